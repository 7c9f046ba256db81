from dataclasses import dataclass

import numpy as np

from qmcx import settings
from qmcx.interfaces import Contract, Market
from qmcx.kernels.paths import intrinsic
from qmcx.payoffs.option import Option


@dataclass(frozen=True)
class Rainbow(Option):
    """A call or a put on the best or the worst of the assets' prices at maturity."""

    of: str = "best"

    def __post_init__(self) -> None:
        super().__post_init__()
        settings.choice("payoff.of", self.of, ("best", "worst"))

    def contract(self, market: Market) -> Contract:
        pick = np.max if self.of == "best" else np.min
        return Contract(
            np.array([self.maturity]),
            self.maturity,
            lambda paths: intrinsic(pick(paths.prices[-1], axis=0), self.sign, self.strike),
            certain=self.strike == 0 and self.sign < 0,
        )
