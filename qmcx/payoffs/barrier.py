import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qmcx import settings
from qmcx.analytic.barriers import EVERYWHERE, NOWHERE, Corridor
from qmcx.errors import SettingError
from qmcx.interfaces import Contract, Market, schedule
from qmcx.interfaces.schedules import Dates, checked_dates
from qmcx.interfaces.wording import StoredSettings, listed, number
from qmcx.payoffs.barrier_continuous import continuous_contract
from qmcx.payoffs.barrier_discrete import discrete_contract
from qmcx.payoffs.barrier_pieces import watching_contract
from qmcx.payoffs.barrier_terms import BarrierTerms, Corridors
from qmcx.payoffs.option import DEFAULT_DATES, Option
from qmcx.payoffs.phrases import maturing, struck, watched

_BARRIERS = ("up_in", "up_out", "down_in", "down_out")
_KNOCKS = {
    "up_in": "in if the price rises to",
    "down_in": "in if the price falls to",
    "up_out": "out if the price rises to",
    "down_out": "out if the price falls to",
}


@dataclass(frozen=True)
class Barrier(Option):
    """A call or a put that barriers knock in or out.

    It pays if no out-barrier was hit and, where it has in-barriers, one of them was. Touching is a
    hit. Otherwise it pays `rebate`: at the hit if knocked out, and at maturity if never knocked in.

    Discrete `monitoring` watches `dates`, 12 by default. Under continuous monitoring they are
    only a grid: it is exact in one step under gbm, and follows another model's own steps.
    """

    up_in: float | None = None
    up_out: float | None = None
    down_in: float | None = None
    down_out: float | None = None
    dates: Dates | None = None
    monitoring: str = "discrete"
    rebate: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        settings.choice("payoff.monitoring", self.monitoring, tuple(DEFAULT_DATES))
        dates = DEFAULT_DATES[self.monitoring] if self.dates is None else self.dates
        settings.store(
            self,
            dates=checked_dates(dates, self.maturity),
            rebate=settings.number("payoff.rebate", self.rebate, least=0),
            **self._checked_barriers(),
        )

    def _checked_barriers(self) -> dict[str, float]:
        levels = {
            key: settings.number(f"payoff.{key}", level, above=0)
            for key in _BARRIERS
            if (level := getattr(self, key)) is not None
        }
        if not levels:
            raise SettingError(
                "A barrier option needs at least one barrier. Give payoff.up_in, payoff.up_out, "
                "payoff.down_in or payoff.down_out, such as payoff.down_out=90."
            )
        for down, up in (("down_in", "up_in"), ("down_out", "up_out")):
            if levels.get(down, 0.0) >= levels.get(up, math.inf):
                raise SettingError(
                    f"payoff.{down} is {levels[down]} and payoff.{up} is {levels[up]}, so every "
                    f"price hits one of them. Give a {down} below the {up}."
                )
        return levels

    @property
    def corridors(self) -> Corridors:
        alive = Corridor(self.down_out or -math.inf, self.up_out or math.inf)
        not_in = Corridor(self.down_in or -math.inf, self.up_in or math.inf)
        return Corridors(alive, NOWHERE if not_in == EVERYWHERE else alive & not_in)

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        knocks = [
            f"{words} {number(terms[key])}"
            for key, words in _KNOCKS.items()
            if terms[key] is not None
        ]
        # One in-barrier is enough, and so is one out-barrier.
        ways = [[each for each in knocks if each.startswith(way)] for way in ("in", "out")]
        phrase = ", and ".join(listed(way, "or") for way in ways if way)
        rebate = f", with a rebate of {number(terms['rebate'])}" if terms["rebate"] else ""
        return (
            f"A {struck(terms)}, {maturing(terms)}, that knocks {phrase}, {watched(terms)}{rebate}"
        )

    def contract(self, market: Market) -> Contract:
        market.require_one_asset()
        assert self.dates is not None
        terms = BarrierTerms(self, market, self.corridors, self.rebate)
        dates = schedule(self.dates, self.maturity)
        if self.monitoring == "continuous" and self.maturity > 0:
            watched = watching_contract if market.volatility is None else continuous_contract
            return watched(terms, np.union1d(dates[dates > 0], self.maturity))
        hit_today = bool(dates[0] == 0) and self._is_hit_at(terms.spot)
        if dates[0] == 0 < dates[-1] and not hit_today:
            dates = dates[1:]  # It changes nothing, and would rule preintegration out.
        times = dates if dates[-1] == self.maturity else np.append(dates, self.maturity)
        contract = discrete_contract(terms, dates, times)
        return contract.offering(replace(contract.discontinuity, barriers_hit=int(hit_today)))

    def _is_hit_at(self, price: float) -> bool:
        highest_down = max(self.down_in or 0.0, self.down_out or 0.0)
        lowest_up = min(self.up_in or math.inf, self.up_out or math.inf)
        return not highest_down < price < lowest_up
