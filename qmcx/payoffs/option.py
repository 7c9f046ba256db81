"""The settings that all options share."""

from dataclasses import dataclass

import numpy as np

from qmcx import settings
from qmcx.interfaces import Brownian, Market, Tiled
from qmcx.kernels.paths import intrinsic

# How many dates a payoff watches, by its `monitoring`, if `dates` is not given.
DEFAULT_DATES = {"discrete": 12, "continuous": 1}
_HEAVY_LOG_VARIANCE = 0.5


@dataclass(frozen=True)
class Option:
    """A call or a put, with a `strike`, and a `maturity` in years."""

    kind: str = "call"
    strike: float = 100.0
    maturity: float = 1.0

    def __post_init__(self) -> None:
        settings.choice("payoff.kind", self.kind, ("call", "put"))
        maturity = settings.number("payoff.maturity", self.maturity, least=0)
        settings.store(self, strike=self._checked_strike(), maturity=maturity)

    def _checked_strike(self) -> float | None:
        return settings.number("payoff.strike", self.strike, least=0)

    @property
    def sign(self) -> int:
        """1 for a call and −1 for a put, so that both pay max(sign × (price − strike), 0)."""
        return 1 if self.kind == "call" else -1

    def run_cost(self, brownian: Brownian) -> float:
        return 10 + 0.2 * brownian.dimension

    def _has_heavy_tail(self, market: Market) -> bool:
        """Whether a price's upper tail would cause more error than the payout's kinks do."""
        if not market.is_lognormal or (self.kind == "put" and self.strike is not None):
            return False
        return bool(market.log_variances(np.array([self.maturity])).max() > _HEAVY_LOG_VARIANCE)

    def discount(self, market: Market) -> float:
        return float(market.discounts(np.array([self.maturity]))[0])


def exercise(sign: int, strike: float) -> Tiled:
    """From levels (points,) to max(sign × (level − strike), 0)."""
    return Tiled(intrinsic, sign, float(strike))
