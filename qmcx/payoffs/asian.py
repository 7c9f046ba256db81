import functools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qmcx import settings
from qmcx.analytic.black import black
from qmcx.errors import SettingError
from qmcx.interfaces import Array, ClosedForm, Contract, Levels, Market, schedule
from qmcx.interfaces.schedules import MAX_DATES, Dates, checked_dates
from qmcx.interfaces.wording import StoredSettings, counted, listed, values, years
from qmcx.payoffs.average import AVERAGES, Average
from qmcx.payoffs.average_contract import average_contract
from qmcx.payoffs.average_strike import AverageStrike
from qmcx.payoffs.option import DEFAULT_DATES, Option
from qmcx.payoffs.phrases import dates_in_words, maturing, struck

_FIXINGS = DEFAULT_DATES["discrete"]
# The trapezoid rule's bias is about the price / (8 dates²).
_CONTINUOUS_DATES = 256


@dataclass(frozen=True)
class Asian(Option):
    """A call or a put on one asset's average price.

    In a discrete average every fixing has the same weight: those on `dates` (12), the prices in
    `past_fixings`, and today's spot if `include_spot`. With `dates` 0 or [], none is still to come.
    A continuous average runs from today to maturity, by the trapezoid rule on `dates` (256).
    With `strike` None the average is the strike: a call pays the price at maturity less it.
    """

    strike: float | None = 100.0  # type: ignore[assignment]
    dates: Dates | None = None
    monitoring: str = "discrete"
    average: str = "arithmetic"
    past_fixings: Sequence[float] = ()
    include_spot: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        settings.choice("payoff.monitoring", self.monitoring, ("discrete", "continuous"))
        settings.choice("payoff.average", self.average, AVERAGES)
        past = () if self.past_fixings is None else self.past_fixings
        settings.store(
            self,
            dates=self._checked_dates(),
            past_fixings=settings.number_list("payoff.past_fixings", past, above=0),
            include_spot=settings.flag("payoff.include_spot", self.include_spot),
        )
        if self.monitoring == "continuous" and (self.past_fixings or self.include_spot):
            raise SettingError(
                "A continuous average has no fixings. Leave out payoff.past_fixings and "
                "payoff.include_spot, or use payoff.monitoring=discrete."
            )
        if self.dates == 0 and not (self.past_fixings or self.include_spot):
            raise SettingError(
                "payoff.dates gives no date, so there is nothing to average. Give 1 or more, or "
                "the payoff.past_fixings of a discrete average that is all fixed."
            )

    def _checked_strike(self) -> float | None:
        return None if self.strike is None else super()._checked_strike()

    def _checked_dates(self) -> Dates | None:
        dates: Any = self.dates
        if dates is None:
            return None
        if settings.is_list(dates):
            count = len(dates)
        else:
            count = settings.integer("payoff.dates", dates, least=0, most=MAX_DATES)
        return checked_dates(dates, self.maturity) if count else 0

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        average, life = terms["average"], years(terms["maturity"])
        is_floating = terms["strike"] is None
        option = f"{terms['kind']} struck at" if is_floating else f"{struck(terms)} on"
        if terms["monitoring"] == "continuous":
            return f"A {option} the continuous {average} average over {life}"
        past = terms["past_fixings"]
        fixings = [f"{counted(len(past), 'past fixing')} ({values(past)})"] if past else []
        if terms["include_spot"]:
            fixings.append("today's price")
        if terms["dates"] == 0:
            ending = f", {maturing(terms)}"
        else:
            fixings.append(dates_in_words(terms, "fixing"))
            ending = f" over {life}"
        return f"A {option} the {average} average of {listed(fixings)}{ending}"

    def contract(self, market: Market) -> Contract:
        market.require_one_asset()
        if self.monitoring == "continuous" and self.maturity > 0:
            return self._continuous(market)
        return self._discrete(market)

    def _discrete(self, market: Market) -> Contract:
        dates = np.empty(0) if self.dates == 0 else schedule(self.dates or _FIXINGS, self.maturity)
        times = dates[dates > 0]
        fixings_today = int(self.include_spot) + len(dates) - len(times)
        fixed = [*self.past_fixings, *[float(market.spot[0])] * fixings_today]
        if not len(times):
            return self._all_fixed(market, fixed)
        weight = 1 / (len(fixed) + len(times))
        return self._on(market, times, np.full(len(times), weight), fixed, weight)

    def _all_fixed(self, market: Market, fixed: list[float]) -> Contract:
        # Measured from one fixing, equal fixings have exactly that average.
        first = fixed[0]
        if self.average == "geometric":
            average = first * statistics.geometric_mean(each / first for each in fixed)
        else:
            average = first + statistics.fmean(each - first for each in fixed)
        if self.strike is None:
            last = Average(market, np.array([self.maturity]), np.ones((1, 1)))
            return average_contract(Option(self.kind, average, self.maturity), last)
        amount = max(0.0, self.sign * (average - self.strike))
        return Contract(
            np.zeros(1), self.maturity, lambda paths: np.full(paths.prices.shape[2], amount)
        )

    def _continuous(self, market: Market) -> Contract:
        dates = schedule(self.dates or _CONTINUOUS_DATES, self.maturity)
        return self._by_trapezoids(market, np.union1d(dates[dates > 0], self.maturity))

    def _by_trapezoids(self, market: Market, times: Array) -> Contract:
        halves = np.diff(times, prepend=0.0, append=self.maturity) / (2 * self.maturity)
        contract = self._on(market, times, halves[:-1] + halves[1:], [market.spot[0]], halves[0])
        closed_form = ClosedForm(lambda: self._kemna_vorst(market))
        on_grid = functools.partial(self._by_trapezoids, market)
        levels = Levels(times, on_grid, order=2.0, smooth=True, setting="dates")
        return replace(contract, discretized=True).offering(closed_form, levels)

    def _on(
        self, market: Market, times: Array, weights: Array, fixed: list[float], fixed_weight: float
    ) -> Contract:
        geometric = self.average == "geometric"
        known = float(fixed_weight) * math.fsum(map(math.log, fixed) if geometric else fixed)
        average = Average(market, times, weights[:, None], known, geometric)
        if self.strike is None:
            return AverageStrike(self.sign, self.maturity, average).contract()
        return average_contract(self, average)

    def _kemna_vorst(self, market: Market) -> float | None:
        """The continuous geometric average is lognormal, with a third of the variance.

        So is its ratio to the price at maturity.
        """
        if self.average != "geometric" or market.volatility is None:
            return None
        variance = market.volatility[0] ** 2 * self.maturity / 3
        forward = math.exp(market.log_means(np.array([self.maturity / 2]))[0, 0] + variance / 2)
        strike = self.strike
        if strike is None:
            forward, strike = float(market.forwards(np.array([self.maturity]))[0, 0]), forward
        return self.discount(market) * black(self.sign, forward, strike, math.sqrt(variance))
