import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qmcx import settings
from qmcx.errors import IncompatibleError, SettingError
from qmcx.interfaces import (
    Array,
    Bracket,
    Brownian,
    Contract,
    Discontinuity,
    Market,
    Paths,
    ReadsState,
    Tiled,
    Trainer,
    Training,
    add_note,
    schedule,
)
from qmcx.interfaces.schedules import Dates, checked_dates
from qmcx.interfaces.wording import StoredSettings
from qmcx.kernels import tile_kernel
from qmcx.kernels.elementary import logs
from qmcx.kernels.paths import geometric_mean
from qmcx.payoffs.exercise.rule import Rule
from qmcx.payoffs.exercise.training import train
from qmcx.payoffs.option import Option
from qmcx.payoffs.phrases import dates_in_words, maturing, struck

_LEVELS = ("spot", "best", "worst", "mean", "geometric")
MOST_DATES = 1000
_LOG_FLOOR = 0.02
_MOST_RANKS, _MOST_ASSETS_BY_NAME = 6, 10


@dataclass(frozen=True)
class Bermudan(Option):
    """A call or a put that can be exercised on any of its `dates`, and not today.

    It is `on` one asset's `spot`, or on the `best`, the `worst`, the `mean` or the `geometric` mean
    of several. The result's `bounds` hold the price between them. A subclass may give its own
    `exercise_value` or `basis`.
    """

    dates: Dates = 12
    on: str = "spot"

    def __post_init__(self) -> None:
        super().__post_init__()
        settings.choice("payoff.on", self.on, _LEVELS)
        settings.store(self, dates=checked_dates(self.dates, self.maturity))
        times = schedule(self.dates, self.maturity)
        if len(times) > MOST_DATES:
            raise SettingError(
                f"payoff.dates gives {len(times):,} dates, and a rule is fitted for each. Give up "
                f"to {MOST_DATES:,}: 200 are close to an American option."
            )
        if times[0] == 0 < self.maturity:
            raise SettingError(
                "payoff.dates holds 0, and there is no exercise today. Give times above 0, and "
                "compare the price with today's exercise value."
            )

    def exercise_value(self, prices: Array) -> Array:
        """What exercise pays, (points,), at prices (assets, points). Below 0 counts as 0."""
        return self.sign * (self._level(prices) - self.strike)

    def basis(self, prices: Array, factors: Array) -> Array:
        """What the value of holding on is regressed on, (features, points), the weightiest first.

        `factors` are the model's others, such as a variance. The fit adds bends of its own.
        """
        if self.on in ("spot", "geometric"):
            return self._with_logarithm(self._level(prices), factors)
        leading = self._level(prices) if self.on == "mean" else self._ranked(prices)[:2]
        return self._with_logarithm(leading, prices[:_MOST_ASSETS_BY_NAME], factors)

    def _with_logarithm(self, *features: Array) -> Array:
        """Prices spread evenly in their logarithm, and pay in proportion to themselves."""
        level = np.atleast_2d(features[0])[0]
        floor = _LOG_FLOOR * (self.strike or 1.0)  # A price may be absorbed at 0.
        return np.vstack([logs(np.maximum(level, 0.0) + floor), *features])

    def _ranked(self, prices: Array) -> Array:
        side = 1.0 if self.on == "best" else -1.0
        return Tiled(_ranked, side, shape=(min(len(prices), _MOST_RANKS),))(prices)

    def _level(self, prices: Array) -> Array:
        if self.on == "geometric":
            weights = np.full(len(prices), 1 / len(prices))
            return Tiled(geometric_mean, weights, 0.0, shape=())(prices)
        if self.on == "spot":
            return np.asarray(prices[0])
        reduce = {"best": np.max, "worst": np.min, "mean": np.mean}[self.on]
        return np.asarray(reduce(prices, axis=0))  # type: ignore[operator]

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        level = {"geometric": "geometric mean"}.get(terms["on"], terms["on"])
        subject = "" if level == "spot" else f" on the {level} of the assets"
        return (
            f"A Bermudan {struck(terms)}{subject}, {maturing(terms)}, "
            f"that can be exercised on {dates_in_words(terms, 'date')}"
        )

    def contract(self, market: Market) -> Contract:
        if self.on == "spot" and len(market.spot) > 1 and type(self) is Bermudan:
            raise IncompatibleError(
                f"It is on one asset's spot, but the model has {len(market.spot)}. "
                "Give payoff.on=best, worst, mean or geometric."
            )
        times = schedule(self.dates, self.maturity)

        def at_the_last_date(paths: Paths) -> Array:
            return np.maximum(self.exercise_value(paths.prices[-1]), 0.0)

        if len(times) == 1 or times[-1] == 0:  # There is no choice to make.
            both = Bracket(lambda paths: np.tile(at_the_last_date(paths), (2, 1)))
            return Contract(times, float(times[-1]), at_the_last_date, capabilities=[both])
        capabilities = [ReadsState(), Training(functools.partial(self._trained, market))]
        return Contract(times, float(times[-1]), at_the_last_date, 1, capabilities=capabilities)

    def _trained(self, market: Market, trainer: Trainer) -> "_Ruled":
        is_ranked = type(self) is Bermudan and self.on in ("best", "worst") and _are_alike(market)
        rule = train(_ByRank(self) if is_ranked else self, trainer)
        if not rule.draws:
            add_note(
                "The model cannot step from a given state, so the high bound is that of perfect "
                "foresight, and the gap is wide. A model that offers Markov closes it."
            )
        return _Ruled(self, rule)


def _are_alike(market: Market) -> bool:
    """Whether the assets could swap their prices without changing what the future holds."""
    if market.volatility is None or market.correlation is None:
        return False
    pairs = market.correlation[np.triu_indices(len(market.spot), 1)]
    return all(len(set(each.tolist())) <= 1 for each in (market.volatility, market.dividend, pairs))


@dataclass(frozen=True)
class _ByRank:
    """Among assets that are alike, the prices in their order say all, and need fewer features."""

    bermudan: Bermudan

    def exercise_value(self, prices: Array) -> Array:
        return self.bermudan.exercise_value(prices)

    def basis(self, prices: Array, factors: Array) -> Array:
        return self.bermudan._with_logarithm(self.bermudan._ranked(prices))


@dataclass(frozen=True, eq=False)
class _Ruled:
    """A Bermudan whose rule is fitted, and stays as it is on any market."""

    bermudan: Bermudan
    rule: Rule

    name = "bermudan"

    def contract(self, market: Market) -> Contract:
        def bounds(paths: Paths) -> Array:
            return np.asarray(self.rule.bounds(paths) / paths.discounts[-1])

        times = schedule(self.bermudan.dates, self.bermudan.maturity)
        return Contract(
            times,
            float(times[-1]),
            payout=lambda paths: bounds(paths)[0],
            uniforms=1,
            capabilities=[ReadsState(), Bracket(bounds), Discontinuity(many_kinks=True)],
        )

    def run_cost(self, brownian: Brownian) -> float:
        holding = self.rule.dates[0].holding
        ramps = len(holding.heights) if holding else 0
        return (1 + self.rule.draws) * (
            len(self.rule.dates) * (10 + ramps) + 5 * brownian.dimension
        )


@tile_kernel
def _ranked(prices: Array, ranked: Array, side: float) -> None:
    """The highest prices, from the top down. With a `side` of −1, the lowest, from the bottom."""
    count = prices.shape[1]
    moving = np.empty(count)
    for rank in range(len(ranked)):
        for i in range(count):
            ranked[rank, i] = -np.inf
    for asset in range(len(prices)):
        for i in range(count):
            moving[i] = side * prices[asset, i]
        for rank in range(min(asset + 1, len(ranked))):
            for i in range(count):
                held, other = ranked[rank, i], moving[i]
                ranked[rank, i], moving[i] = max(other, held), min(other, held)
    for rank in range(len(ranked)):
        for i in range(count):
            ranked[rank, i] *= side
