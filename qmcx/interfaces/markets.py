"""What a model tells the other parts: today's market, its dynamics, and simulated paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from qmcx.errors import IncompatibleError
from qmcx.interfaces.brownian import Brownian
from qmcx.interfaces.curves import Curve, Curves, NoSingleNumber, as_curve
from qmcx.interfaces.levels import Levels
from qmcx.interfaces.offers import offered
from qmcx.interfaces.routes import (
    ConditionallyGaussian,
    Continuous,
    Markov,
    Pieces,
    StepVolatilities,
)
from qmcx.kernels.elementary import logs
from qmcx.kernels.runtime.compiler import Array

_Capability = TypeVar("_Capability")


@dataclass(frozen=True, eq=False)
class Market:
    """Today's prices and rates. Rates and yields are continuous, per year.

    `spot`, `dividend` and `volatility` are (assets,), and `correlation` is (assets, assets). A
    model gives the last two only if it is geometric Brownian motion: closed forms and continuous
    monitoring rely on that. With `random_rates`, the model's `simulate` returns `Paths` with a
    discount factor along each path, and `rate` is only today's. `of_curves` gives `curves`.

    >>> market = Market(spot=np.array([100.0]), rate=0.05, dividend=np.zeros(1))
    >>> market.forwards(np.array([1.0, 2.0])).round(2).tolist()
    [[105.13], [110.52]]
    """

    spot: Array  # (assets,)
    rate: float
    dividend: Array  # (assets,)
    assets: tuple[str, ...] = ()
    volatility: Array | None = None  # (assets,)
    correlation: Array | None = None  # (assets, assets)
    random_rates: bool = False
    curves: Curves | None = None

    def __post_init__(self) -> None:
        if self.random_rates and self.is_lognormal:
            raise ValueError(
                "a market with random_rates is not geometric Brownian motion. "
                "Leave out its volatility"
            )

    @classmethod
    def of_curves(
        cls,
        spot: Array,
        rate: float | Curve,
        dividend: Sequence[float | Curve],
        volatility: Sequence[float | Curve] = (),
        **fields: Any,
    ) -> "Market":
        """The market on these numbers or curves, with a dividend and any volatility for each asset.

        If any is a curve, `volatility` is None, and a curved `rate` or `dividend` refuses to be
        used as a number. So code that was written for flat markets cannot go wrong in silence.

        >>> market = Market.of_curves(np.array([100.0]), Curve([1, 2], [0.0, 0.05]), [0.0])
        >>> market.forwards(np.array([1.0, 2.0])).round(2).tolist()
        [[100.0], [105.13]]
        """
        if not _has_curve(rate, *dividend, *volatility):
            fields["volatility"] = np.array(volatility, dtype=float) if len(volatility) else None
        else:
            by_asset = (tuple(map(as_curve, each)) for each in (dividend, volatility))
            fields["curves"] = Curves(as_curve(rate), *by_asset)
        fields["rate"] = NoSingleNumber("rate") if _has_curve(rate) else rate
        fields["dividend"] = (
            NoSingleNumber("dividend") if _has_curve(*dividend) else np.array(dividend, dtype=float)
        )
        return cls(spot, **fields)

    @property
    def is_lognormal(self) -> bool:
        """Whether the model is geometric Brownian motion, flat or on curves."""
        on_curves = bool(self.curves and self.curves.volatility) and self.correlation is not None
        return on_curves or self.volatility is not None

    def discounts(self, times: Array) -> Array:
        """Today's value of 1 at each time, (dates,)."""
        return np.exp(-self.curves.rate.integral(times) if self.curves else -self.rate * times)

    def forwards(self, times: Array) -> Array:
        """The expected prices, (dates, assets)."""
        return self.spot * np.exp(self._log_growth(times))

    def _log_growth(self, times: Array) -> Array:
        if self.curves is None:
            return times[:, None] * (self.rate - self.dividend)
        paid = np.column_stack([each.integral(times) for each in self.curves.dividend])
        return self.curves.rate.integral(times)[:, None] - paid

    def log_means(self, times: Array) -> Array:
        """The expected log prices under geometric Brownian motion, (dates, assets)."""
        if self.curves:
            return np.log(self.spot) + self._log_growth(times) - self.log_variances(times) / 2
        assert self.volatility is not None
        return np.log(self.spot) + times[:, None] * (
            self.rate - self.dividend - self.volatility**2 / 2
        )

    def log_variances(self, times: Array) -> Array:
        """The variances of the log prices under that motion, (dates, assets)."""
        if not (self.curves and self.curves.volatility):
            return times[:, None] * self.require_lognormal("A log price's variance") ** 2
        grid, volatilities = self.curves.volatility_steps(times)
        gathered = np.cumsum(np.diff(grid, prepend=0.0)[:, None] * volatilities**2, axis=0)
        return gathered[np.searchsorted(grid, times)]

    def variance_of(self, times: Array, weights: Array) -> float:
        """The variance of Σ `weights` × log prices under that motion. They are (dates, assets)."""
        if not (self.curves and self.curves.volatility):
            brownian = self.brownian(times)
            exposure = weights * brownian.scales
            return max(float(np.vdot(exposure, brownian.covariance_with(exposure))), 0.0)
        grid, volatilities = self.curves.volatility_steps(times)
        assert self.correlation is not None
        remaining = np.cumsum(weights[::-1], axis=0)[::-1]
        exposure = remaining[np.searchsorted(times, grid)] * volatilities
        rates = np.sum(exposure @ self.correlation * exposure, axis=1)
        return max(float(np.diff(grid, prepend=0.0) @ rates), 0.0)

    def step_volatilities(self, times: Array) -> Array:
        """Each volatility's root mean square from the time before, (dates, assets)."""
        variances = np.diff(self.log_variances(times), axis=0, prepend=0.0)
        return np.sqrt(variances / np.diff(times, prepend=0.0)[:, None])

    def brownian(self, times: Array) -> Brownian:
        """The motion W in log price = log mean + volatility × W, on a flat market."""
        volatility = self.require_lognormal("market.brownian")
        assert self.correlation is not None
        return Brownian(times, self.correlation, volatility)

    def mean_brownian(self, times: Array) -> Brownian:
        """The same on curves too, where its scales are the volatilities' root mean squares."""
        if self.curves is None:
            return self.brownian(times)
        assert self.correlation is not None
        return Brownian(times, self.correlation, self.step_volatilities(times[-1:])[0])

    def require_lognormal(self, feature: str) -> Array:
        """The volatilities, for a `feature` that has a meaning only under that motion."""
        if self.volatility is None and self.is_lognormal:
            raise IncompatibleError(
                f"{feature} relies on a flat rate, dividend and volatility, but the model has a "
                "curve. Give it numbers, or do without it."
            )
        if self.volatility is None:
            raise IncompatibleError(
                f"{feature} relies on geometric Brownian motion, which this model is not. "
                "Use model=gbm, or do without it."
            )
        return self.volatility

    def require_one_asset(self) -> None:
        if len(self.spot) != 1:
            raise IncompatibleError(
                f"It is written on one asset, but the model has {len(self.spot)}. "
                "Give the model one spot, or choose a payoff on several, such as basket."
            )


def curves_of(market: Market) -> Curves:
    """Any market's rate, dividends and volatilities as curves, so that one code serves them all."""
    if market.curves:
        return market.curves
    volatility = () if market.volatility is None else market.volatility
    rate, *by_asset = (
        tuple(map(as_curve, np.asarray(each).flat))
        for each in (market.rate, market.dividend, volatility)
    )
    return Curves(rate[0], *by_asset)


def _has_curve(*values: float | Curve) -> bool:
    return any(isinstance(each, Curve) for each in values)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """How a model turns randomness into prices at the times that it was asked for.

    `simulate(paths, uniforms)` takes Brownian paths (steps, factors, points), whose times may be
    finer, and `uniforms` extra rows of uniforms. It gives prices (dates, assets, points).

    `forwards` are the exact means of those prices, where known: controls rest on them. `lognormal`
    says that log price = the market's log mean + volatility × path, exactly. `certain` says that
    nothing is random, and `discretized` that the time steps leave a bias.

    `rare_events` is how many events, such as jumps or a default, one path has on average. A run
    that expects too few of them in all is not reliable. `construction` names the one to use by
    default, where the bridge would not suit.

    `capabilities` holds at most one each of `ConditionallyGaussian`, `Continuous`, `Levels`,
    `Markov` and `StepVolatilities`. They describe `simulate`, so a `replace` of that drops them.

    >>> bachelier = Dynamics(Brownian.independent(np.ones(1)), lambda paths, _: 100 + 20 * paths)
    >>> bachelier.simulate(np.array([[[-1.0, 0.5]]]), np.empty((0, 2))).tolist()
    [[[80.0, 110.0]]]
    """

    brownian: Brownian
    simulate: Callable[[Array, Array], Any]
    uniforms: int = 0
    forwards: Array | None = None  # (dates, assets)
    lognormal: bool = False
    certain: bool = False
    discretized: bool = False
    notes: tuple[str, ...] = ()
    rare_events: float = 0.0
    construction: str | None = None
    capabilities: Sequence[object] = ()

    def __post_init__(self) -> None:
        kinds = (ConditionallyGaussian, Continuous, Levels, Markov, StepVolatilities)
        vars(self)["capabilities"] = offered(
            self.capabilities, kinds, kinds, self.simulate, self.brownian
        )

    @property
    def is_gaussian(self) -> bool:
        """Whether the log prices have exactly their market's Gaussian law, flat or on curves."""
        return self.lognormal or self.offers(StepVolatilities) is not None

    def offers(self, kind: type[_Capability]) -> _Capability | None:
        """Its capability of this type, if it has one."""
        return next((each for each in self.capabilities if isinstance(each, kind)), None)


@dataclass(eq=False)
class Paths:
    """One block of simulated prices. Time 0 is not among the dates.

    `prices` and `log_prices` are (dates, assets, points), and read-only. `uniforms` is
    (the contract's extra uniforms, points). A contract that is `Watching` gets `pieces`, and
    one's `PathConditioning` gets `slopes`. One that `ReadsState` gets `factors` and `markov`.
    `discounts` is today's value of 1 on each date: (dates, 1), or (dates, points) if the model
    gives it along each path.

    >>> Paths(np.array([[[1.0, np.e]]]), np.empty((0, 2))).log_prices.round(9).tolist()
    [[[0.0, 1.0]]]
    """

    prices: Array  # (dates, assets, points), read-only
    uniforms: Array = field(default_factory=lambda: np.empty((0, 0)))
    pieces: Pieces | None = None
    slopes: Array | None = None  # (dates, points)
    discounts: Array = field(default_factory=lambda: np.empty((0, 1)))
    factors: Array | None = None  # (dates, factors, points)
    markov: Markov | None = None
    # functools.cached_property would make all threads share one lock on Python 3.11.
    _log_prices: Array | None = field(default=None, init=False, repr=False)

    @property
    def log_prices(self) -> Array:
        if self._log_prices is None:
            self._log_prices = logs(self.prices)
            self._log_prices.flags.writeable = False
        return self._log_prices
