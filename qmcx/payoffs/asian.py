import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qmcx import settings
from qmcx.interfaces import Contract, Market, schedule
from qmcx.interfaces.contracts import Dates, checked_dates
from qmcx.payoffs.averages import AVERAGES, Average, average_contract
from qmcx.payoffs.option import Option


@dataclass(frozen=True)
class Asian(Option):
    """A call or a put on one asset's average price.

    Every fixing has the same weight: those on `dates`, the prices in `past_fixings`, and today's
    spot if `include_spot`.
    """

    dates: Dates = 12
    monitoring: str = "discrete"
    average: str = "arithmetic"
    past_fixings: Sequence[float] = ()
    include_spot: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        settings.choice("payoff.monitoring", self.monitoring, ("discrete",))
        settings.choice("payoff.average", self.average, AVERAGES)
        past = () if self.past_fixings is None else self.past_fixings
        settings.store(
            self,
            dates=checked_dates(self.dates, self.maturity),
            past_fixings=settings.number_list("payoff.past_fixings", past, above=0),
            include_spot=settings.flag("payoff.include_spot", self.include_spot),
        )

    def contract(self, market: Market) -> Contract:
        market.require_one_asset()
        times = schedule(self.dates, self.maturity)
        fixed = [*self.past_fixings, *([float(market.spot[0])] * self.include_spot)]
        weight = 1 / (len(fixed) + len(times))
        geometric = self.average == "geometric"
        known = weight * math.fsum(map(math.log, fixed) if geometric else fixed)
        weights = np.full((len(times), 1), weight)
        return average_contract(self, Average(market, times, weights, known, geometric))
