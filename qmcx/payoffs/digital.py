import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qmcx import settings
from qmcx.analytic.black import normal_cdf
from qmcx.errors import UnknownSettingError
from qmcx.interfaces import (
    Array,
    ClosedForm,
    Conditioning,
    Contract,
    Discontinuity,
    Market,
    PathConditioning,
    Paths,
    Tiled,
)
from qmcx.interfaces.wording import StoredSettings, number
from qmcx.kernels import kernel, log, tile_kernel
from qmcx.kernels import normal_cdf as compiled_cdf
from qmcx.kernels.gaussian import masses
from qmcx.payoffs.option import Option
from qmcx.payoffs.phrases import maturing, struck


@dataclass(frozen=True)
class Digital(Option):
    """Pays `cash` (1), or the asset itself, if the option ends in the money."""

    pays: str = "cash"
    cash: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        settings.choice("payoff.pays", self.pays, ("cash", "asset"))
        if self.cash is not None:
            settings.store(self, cash=settings.number("payoff.cash", self.cash))
            if self.pays == "asset":
                raise UnknownSettingError(
                    "A digital that pays the asset takes no payoff.cash. Drop one of the two."
                )

    @property
    def amount(self) -> float:
        """What it pays just inside the money."""
        return self.strike if self.pays == "asset" else 1.0 if self.cash is None else self.cash

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        cash = 1 if terms["cash"] is None else terms["cash"]
        amount = number(cash) if terms["pays"] == "cash" else "the asset"
        return (
            f"A digital {struck(terms)}, {maturing(terms)}, "
            f"that pays {amount} if it ends in the money"
        )

    def contract(self, market: Market) -> Contract:
        market.require_one_asset()

        payout = Tiled(_payout, self.sign, self.strike, self.amount, self.pays == "asset", shape=())

        def conditional(paths: Paths, slopes: Array) -> Array:
            last, slope = paths.prices[-1, 0], slopes[0, 0]
            depth = self.sign * np.log(last / self.strike) / slope
            if self.pays == "cash":
                return self.amount * masses(-depth, np.full_like(last, np.inf))
            chance = masses(-depth - self.sign * slope, np.full_like(last, np.inf))
            return last * math.exp(slope**2 / 2) * chance

        def along_own_slope(paths: Paths) -> Array:
            assert paths.slopes is not None
            last, in_asset = paths.prices[-1, 0], self.pays == "asset"
            return _mean(last, paths.slopes[-1], self.sign, self.strike, self.amount, in_asset)

        always_cash = self.pays == "cash" and (self.strike == 0 or self.amount == 0)
        return Contract(
            np.array([self.maturity]),
            self.maturity,
            payout,
            certain=always_cash or (self.strike == 0 and self.sign < 0),
            capabilities=[
                ClosedForm(lambda: self._price(market)),
                Conditioning(weights=lambda: np.ones((1, 1)), mean=conditional, on_curves=True),
                PathConditioning(weights=lambda: np.ones(1), mean=along_own_slope),
                Discontinuity(jump=abs(self.amount)),
            ],
        )

    def _price(self, market: Market) -> float | None:
        if not market.is_lognormal:
            return None
        forward = market.forwards(np.array([self.maturity]))[0, 0]
        deviation = math.sqrt(market.log_variances(np.array([self.maturity]))[0, 0])
        in_asset = self.pays == "asset"
        if deviation and self.strike:
            tilt = deviation / 2 if in_asset else -deviation / 2
            chance = normal_cdf(self.sign * (math.log(forward / self.strike) / deviation + tilt))
        else:
            chance = float(self.sign * (forward - self.strike) > 0)
        return self.discount(market) * chance * (forward if in_asset else self.amount)


@tile_kernel
def _payout(
    prices: Array, amounts: Array, sign: int, strike: float, cash: float, pays_asset: int
) -> None:
    for i in range(amounts.shape[1]):
        last = prices[-1, i]
        amount = last if pays_asset or last != last else cash
        amounts[0, i] = 0.0 if sign * (last - strike) <= 0.0 else amount


@kernel
def _mean(
    forwards: Array, slopes: Array, sign: int, strike: float, cash: float, pays_asset: bool
) -> Array:
    """Black's formula for the digital, with a deviation for each point."""
    out, tilt = np.empty(len(forwards)), 0.5 if pays_asset else -0.5
    for i in range(len(out)):
        forward, slope = forwards[i], slopes[i]
        chance = compiled_cdf(sign * (log(forward / strike) / slope + tilt * slope))
        chance = 0.0 if (forward == 0.0) & (strike == 0.0) else chance
        out[i] = chance * (forward if pays_asset else cash)
    return out
