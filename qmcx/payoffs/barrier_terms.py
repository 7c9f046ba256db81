"""What a barrier option pays, however its barriers are watched."""

import math
from dataclasses import dataclass

import numpy as np

from qmcx.analytic.barriers import EVERYWHERE, Corridor, LogReturn
from qmcx.interfaces import Array, Market, Paths
from qmcx.payoffs.option import Option, exercise


@dataclass(frozen=True)
class Corridors:
    """A path that stays in `alive` is not knocked out. In `dormant` it is not knocked in either.

    So the option pays on survival(alive) − survival(dormant), for every mix of barriers. Without
    an in-barrier, `dormant` is empty.
    """

    alive: Corridor
    dormant: Corridor


@dataclass(frozen=True, eq=False)
class BarrierTerms:
    """A barrier option on one market."""

    option: Option
    market: Market
    corridors: Corridors
    rebate: float

    @property
    def spot(self) -> float:
        return float(self.market.spot[0])

    @property
    def interest(self) -> float:
        """The rate's integral up to maturity."""
        market, maturity = self.market, self.option.maturity
        if market.curves:
            return float(market.curves.rate.integral(np.array([maturity]))[0])
        return market.rate * maturity

    @property
    def pays_at_hit(self) -> bool:
        return self.rebate != 0 and self.corridors.alive != EVERYWHERE

    def growth_from(self, times: Array) -> Array:
        """What 1 that is paid at each time is worth at maturity, unless the rates are random."""
        return self.market.discounts(times) / self.option.discount(self.market)

    def share_elapsed(self, uniforms: Array) -> Array:
        """Times t / T, drawn in proportion to exp(−r t), for a rate r that is not 0."""
        interest = self.interest
        return np.minimum(-np.log1p(uniforms * math.expm1(-interest)) / interest, 1.0)

    def log_return(self) -> LogReturn:
        """Up to maturity. On curves it has the law of the last price, and not of the path."""
        if self.market.volatility is None:
            end = np.array([self.option.maturity])
            variance = float(self.market.log_variances(end)[0, 0])
            growth = math.log(self.market.forwards(end)[0, 0] / self.spot)
            return LogReturn(growth - variance / 2, variance)
        volatility, maturity = float(self.market.volatility[0]), self.option.maturity
        variance = volatility * volatility * maturity
        growth = self.interest - float(self.market.dividend[0]) * maturity
        return LogReturn(growth - variance / 2, variance)

    def payout(self, paths: Paths, alive: Array, dormant: Array | float) -> Array:
        """All but a knock-out's rebate, from each path's chances to stay in the two corridors."""
        gain = exercise(self.option.sign, self.option.strike)(paths.prices[-1, 0])
        return gain * (alive - dormant) + self.rebate * dormant

    def worthless_in(self, ending: Corridor) -> bool:
        """Whether the plain option pays nothing at any last price in `ending`."""
        strike = self.option.strike
        money = Corridor(strike, math.inf) if self.option.sign > 0 else Corridor(0.0, strike)
        return (ending & money).empty

    def rebate_only(self, ending: Corridor) -> bool:
        """Whether no path is exercised, given that a path which is alive ends in `ending`."""
        return self.corridors.alive == self.corridors.dormant or self.worthless_in(ending)
