from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qmcx import settings
from qmcx.errors import IncompatibleError, SettingError
from qmcx.interfaces import (
    Array,
    Brownian,
    Conditioning,
    Contract,
    Discontinuity,
    Market,
    PathConditioning,
    Paths,
    Tiled,
    Training,
    schedule,
)
from qmcx.interfaces.schedules import Dates, checked_dates
from qmcx.interfaces.wording import StoredSettings, number, percent, values
from qmcx.payoffs.autocallable_kernels import cash_flows, mean_along, mean_along_own_slopes
from qmcx.payoffs.phrases import dates_in_words, maturing


@dataclass(frozen=True)
class Autocallable:
    """A note that ends early, with its coupons, once the worst of the assets is high enough.

    It watches the lowest price / `initial` level. On date j, at or over `trigger`, it ends and pays
    `notional` × (1 + `coupon` × j). Else it pays the notional at `maturity`, times that ratio if it
    is under `protection`. The initial levels are today's spots by default. Greeks keep them fixed.
    """

    maturity: float = 1.0
    dates: Dates = 4
    trigger: float = 1.0
    coupon: float = 0.02
    protection: float = 0.7
    notional: float = 100.0
    initial: float | Sequence[float] | None = None

    def __post_init__(self) -> None:
        for name in ("maturity", "trigger", "coupon", "protection"):
            checked = settings.number(f"payoff.{name}", getattr(self, name), least=0)
            settings.store(self, **{name: checked})
        settings.store(
            self,
            notional=settings.number("payoff.notional", self.notional, above=0),
            dates=checked_dates(self.dates, self.maturity),
        )
        if self.initial is not None:
            initial = settings.number_or_list("payoff.initial", self.initial, above=0)
            settings.store(self, initial=initial)
        times = schedule(self.dates, self.maturity)
        if times[0] == 0 < self.maturity:
            raise SettingError(
                "payoff.dates holds 0, and the note cannot end today. Give times above 0."
            )
        if times[-1] < self.maturity:
            raise SettingError(
                f"payoff.dates ends at {times[-1]:g}, and the note's last date is its maturity "
                f"({self.maturity:g}). Add that date, or change payoff.maturity."
            )

    def run_cost(self, brownian: Brownian) -> float:
        return 15 + 2 * brownian.dimension

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        initial, dates = terms["initial"], dates_in_words(terms, "date")
        start = "today's price" if initial is None else f"its initial level ({values(initial)})"
        return (
            f"An autocallable note of {number(terms['notional'])}, {maturing(terms)}, that ends on "
            f"any of {dates} if every asset is at {percent(terms['trigger'])} of "
            f"{start} or more, with a coupon of {percent(terms['coupon'])} for each date and "
            f"protection down to {percent(terms['protection'])}"
        )

    def contract(self, market: Market) -> Contract:
        times, initial = schedule(self.dates, self.maturity), self._initial_levels(market)
        redemptions = self.notional * (1 + self.coupon * np.arange(1, len(times) + 1))
        terms = (initial, self.trigger, self.protection, self.notional)
        capabilities: list[object] = [Discontinuity(jump=float(redemptions[-1]))]
        if self.initial is None:
            # A Greek's bump moves the spot, and must leave these levels where they are.
            struck = replace(self, initial=tuple(initial.tolist()))
            capabilities.append(Training(lambda trainer: struck))
        if not market.random_rates:
            discounts = market.discounts(times)
            capabilities += _means(market, times, redemptions * discounts / discounts[-1], terms)
        amounts = Tiled(cash_flows, redemptions, *terms, shape=times.shape)
        return Contract.of_cash_flows(
            times, amounts, capabilities=capabilities, notes=self._percent_questions()
        )

    def _initial_levels(self, market: Market) -> Array:
        if self.initial is None:
            return np.array(market.spot, dtype=float)
        if isinstance(self.initial, tuple) and len(self.initial) != len(market.spot):
            raise IncompatibleError(
                f"payoff.initial lists {len(self.initial)} levels, but the model's assets number "
                f"{len(market.spot)}. Give one for each, or null for today's spots."
            )
        return np.full(len(market.spot), self.initial, dtype=float)

    def _percent_questions(self) -> tuple[str, ...]:
        return tuple(
            f"payoff.{name} is {value:g}, which is {value:.0%}. Was {value / 100:g} meant?"
            for name, most in (("trigger", 10), ("protection", 10), ("coupon", 0.5))
            if (value := getattr(self, name)) > most
        )


def _means(
    market: Market, times: Array, carried: Array, terms: tuple[Array, float, float, float]
) -> list[object]:
    """`carried` is each date's redemption, as an amount at maturity."""
    # Most notes end early, so the early dates matter most.
    by_date = 1 / np.arange(1.0, len(times) + 1)

    def along(paths: Paths, slopes: Array) -> Array:
        return Tiled(mean_along, slopes.ravel(), carried, *terms, shape=())(paths)

    def along_own_slopes(paths: Paths) -> Array:
        assert paths.slopes is not None
        prices, slopes = np.ascontiguousarray(paths.prices[:, 0]), paths.slopes
        return mean_along_own_slopes(prices, slopes, carried, *terms)

    conditioning = Conditioning(
        weights=lambda: np.outer(by_date, _lifting(market.mean_brownian(times))),
        mean=along,
        # Volatility curves change the mix, which may then lower an asset that opposes the others.
        on_curves=market.correlation is None or bool(market.correlation.min() >= 0),
    )
    if len(market.spot) > 1:
        return [conditioning]
    return [conditioning, PathConditioning(lambda: by_date, along_own_slopes)]


def _lifting(brownian: Brownian) -> Array:
    """The mix of the assets' motions whose lowest correlation with any of them is the highest.

    It is the mix of least variance among those with no negative weight.
    """
    assets = len(brownian.correlation)
    if assets == 1:
        return np.ones(1)
    from scipy.optimize import nnls  # Slow to import, and needed for several assets alone.

    rows = np.vstack([brownian.cholesky.T, np.ones(assets)])
    return np.asarray(nnls(rows, np.append(np.zeros(assets), 1.0))[0])
