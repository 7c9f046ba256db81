import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qmcx import settings
from qmcx.analytic.extremes import expected_extremum
from qmcx.errors import IncompatibleError
from qmcx.interfaces import (
    Array,
    ClosedForm,
    Contract,
    Discontinuity,
    Market,
    Paths,
    Tiled,
    schedule,
)
from qmcx.interfaces.schedules import Dates, checked_dates
from qmcx.interfaces.wording import StoredSettings, number, years
from qmcx.kernels.elementary import logs
from qmcx.kernels.paths import beyond_extreme
from qmcx.payoffs.option import DEFAULT_DATES, Option, exercise
from qmcx.payoffs.phrases import struck, watched


@dataclass(frozen=True)
class Lookback(Option):
    """A call or a put on one asset's highest or lowest price, today's included.

    With a `strike`, a call is on the highest price and a put on the lowest. Without one, a call
    buys at the lowest price and a put sells at the highest. `extremum` is that price so far, for
    a seasoned option. Discrete `monitoring` watches `dates` (12). Continuous monitoring is exact
    in one step, and `dates` are then only the simulation's grid.
    """

    strike: float | None = None  # type: ignore[assignment]
    dates: Dates | None = None
    monitoring: str = "discrete"
    extremum: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        settings.choice("payoff.monitoring", self.monitoring, tuple(DEFAULT_DATES))
        if self.dates is not None:
            settings.store(self, dates=checked_dates(self.dates, self.maturity))
        if self.extremum is not None:
            settings.store(
                self, extremum=settings.number("payoff.extremum", self.extremum, above=0)
            )

    def _checked_strike(self) -> float | None:
        return None if self.strike is None else super()._checked_strike()

    @property
    def _side(self) -> int:
        """1 if it watches the highest price, and −1 if the lowest."""
        return -self.sign if self.strike is None else self.sign

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        is_call = terms["kind"] == "call"
        if terms["strike"] is None:
            phrase = "call that buys at the lowest" if is_call else "put that sells at the highest"
        else:
            phrase = f"{struck(terms)} on the {'highest' if is_call else 'lowest'}"
        so_far = "" if terms["extremum"] is None else f" ({number(terms['extremum'])} so far)"
        return (
            f"A lookback {phrase} price{so_far}, {watched(terms)} over {years(terms['maturity'])}"
        )

    def contract(self, market: Market) -> Contract:
        market.require_one_asset()
        continuous = self.monitoring == "continuous" and self.maturity > 0
        dates = schedule(self.dates or DEFAULT_DATES[self.monitoring], self.maturity)
        times = np.union1d(dates, self.maturity)
        if continuous and market.curves:  # A step is a Brownian bridge only where they are flat.
            times = market.curves.with_knots(times)
        spot, further = float(market.spot[0]), np.maximum if self._side > 0 else np.minimum
        so_far = float(further(spot, self.extremum or spot))
        variances = _step_variances(market, times) if continuous else np.zeros(0)

        # Without a strike it pays the gap between the extremum and the last price.
        last_weight = 1.0 if self.strike is None else 0.0
        gain = exercise(self._side, self.strike or 0.0)

        def watched_always(paths: Paths) -> Array:
            watched = spot * np.exp(_bridge_extremes(paths, spot, variances, self._side))
            extremum = further.reduce(watched, axis=0, initial=so_far)
            return gain(extremum - paths.prices[-1, 0] if last_weight else extremum)

        watched_dates = len(np.unique(dates))  # At maturity 0 they are all one time.
        on_dates = Tiled(beyond_extreme, watched_dates, self._side, so_far, last_weight, shape=())
        discontinuity = Discontinuity(
            barriers_hit=int(self._sets_record(spot)),
            many_kinks=watched_dates > 2 and not (continuous or self._has_heavy_tail(market)),
        )
        contract = Contract(
            times,
            self.maturity,
            watched_always if continuous else on_dates.then(gain),
            uniforms=len(times) if continuous else 0,
            certain=(self.strike == 0 and self.sign < 0) or (continuous and not variances.any()),
            capabilities=[discontinuity],
        )
        if not continuous or market.volatility is None:
            return contract
        volatility = float(market.volatility[0])
        return contract.offering(ClosedForm(lambda: self._price(market, so_far, volatility)))

    def _sets_record(self, spot: float) -> bool:
        """Whether the spot is past any extremum and strike, where the price has a corner."""
        levels = [level for level in (self.extremum, self.strike) if level is not None]
        return all(self._side * (spot - level) > 0 for level in levels)

    def _price(self, market: Market, so_far: float, volatility: float) -> float:
        spot, side = market.spot[0], self._side
        growth = (market.rate - market.dividend[0]) * self.maturity
        if self.strike is None:
            against = spot * math.exp(growth)
        else:
            against, so_far = self.strike, side * max(side * so_far, side * self.strike)
        mean = expected_extremum(side, spot, so_far, growth, volatility * math.sqrt(self.maturity))
        return self.discount(market) * side * (mean - against)


def _step_variances(market: Market, times: Array) -> Array:
    if not market.is_lognormal:
        raise IncompatibleError(
            "Continuous monitoring of a lookback draws each step's extreme under geometric "
            "Brownian motion, which this model is not. Use model=gbm, or "
            "payoff.monitoring=discrete."
        )
    return np.diff(market.log_variances(times), axis=0, prepend=0.0)


def _bridge_extremes(paths: Paths, spot: float, variances: Array, side: int) -> Array:
    """Each step's extreme log return, drawn from its exact law given the step's two ends."""
    # An Euler step can end at or below 0.
    ends = logs(np.maximum(paths.prices[:, 0] / spot, sys.float_info.min))
    moves = np.diff(ends, axis=0, prepend=0.0)
    return ends - (moves - side * np.sqrt(moves**2 - 2 * variances * logs(paths.uniforms))) / 2
