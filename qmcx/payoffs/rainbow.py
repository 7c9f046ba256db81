import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qmcx import settings
from qmcx.interfaces import Contract, Discontinuity, Market, Tiled
from qmcx.interfaces.wording import StoredSettings
from qmcx.kernels.paths import beyond_extreme
from qmcx.payoffs.option import Option, exercise
from qmcx.payoffs.phrases import maturing, struck


@dataclass(frozen=True)
class Rainbow(Option):
    """A call or a put on the best or the worst of the assets' prices at maturity."""

    of: str = "best"

    def __post_init__(self) -> None:
        super().__post_init__()
        settings.choice("payoff.of", self.of, ("best", "worst"))

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        return f"A {struck(terms)} on the {terms['of']} of the assets, {maturing(terms)}"

    def contract(self, market: Market) -> Contract:
        side = 1 if self.of == "best" else -1
        pick = Tiled(beyond_extreme, len(market.spot), side, -side * math.inf, 0.0, shape=())
        # On two assets, a call's error lies in its upper tail at any volatility.
        has_enough_assets = len(market.spot) > (2 if self.kind == "call" else 1)
        many_kinks = has_enough_assets and not self._has_heavy_tail(market)
        return Contract(
            np.array([self.maturity]),
            self.maturity,
            pick.then(exercise(self.sign, self.strike)),
            certain=self.strike == 0 and self.sign < 0,
            capabilities=[Discontinuity(many_kinks=many_kinks)],
        )
