import copy
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmcx import settings
from qmcx.errors import SettingError, UnknownSettingError
from qmcx.interfaces import Array, Brownian, Continuous, Curve, Dynamics, Market, Tiled, refine
from qmcx.interfaces.schedules import MAX_DATES
from qmcx.interfaces.wording import StoredSettings, assets_in_words, counted, percent, values
from qmcx.kernels.paths import lognormal_prices
from qmcx.models.bridges import bridged
from qmcx.models.correlation import checked_correlation, correlation_matrix
from qmcx.models.euler import euler_dynamics
from qmcx.models.on_curves import curve_dynamics
from qmcx.models.stepping import lognormal_markov

MAX_ASSETS = 2000
_EULER_STEPS = 64

_NumberOrCurve = float | Curve | Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class GBM:
    """Geometric Brownian motion, for one asset or many.

    `spot`, `volatility` and `dividend` are each a number for all assets, or a list. `correlation`
    is a number for all pairs, or a matrix, which may be singular. `assets` names them. A rate, a
    dividend or a volatility may be a curve, `{times: [...], values: [...]}`.

    The `exact` scheme has no bias. `euler` takes at least `steps` steps (64) of S ← S (1 + μ Δt +
    σ ΔW), and is there so that its bias can be studied.
    """

    spot: float | Sequence[float] = 100.0
    volatility: _NumberOrCurve | Sequence[_NumberOrCurve] = 0.2
    rate: _NumberOrCurve = 0.05
    dividend: _NumberOrCurve | Sequence[_NumberOrCurve] = 0.0
    correlation: float | Sequence[Sequence[float]] = 0.0
    assets: Sequence[str] | None = None
    scheme: str = "exact"
    steps: int | None = None

    def __post_init__(self) -> None:
        settings.store(
            self,
            spot=settings.number_or_list("model.spot", self.spot, above=0),
            volatility=_one_or_each("model.volatility", self.volatility, least=0),
            rate=Curve.checked("model.rate", self.rate),
            dividend=_one_or_each("model.dividend", self.dividend),
            assets=None if self.assets is None else _checked_names(self.assets),
        )
        settings.store(self, correlation=checked_correlation(self.correlation, self._count()))
        settings.choice("model.scheme", self.scheme, ("exact", "euler"))
        if self.scheme == "euler" and self.market().curves:
            raise SettingError(
                "Euler's scheme takes a flat rate, dividend and volatility. Give numbers, or use "
                "model.scheme=exact, which has no bias on curves."
            )
        if self.steps is not None:
            steps = settings.integer("model.steps", self.steps, least=1, most=MAX_DATES)
            settings.store(self, steps=steps)
            if self.scheme == "exact":
                raise UnknownSettingError(
                    "The exact scheme takes no model.steps. Drop it, or add model.scheme=euler."
                )

    def _count(self) -> int:
        """The number of assets, on which all the lists must agree."""
        keys = ("spot", "volatility", "dividend", "assets", "correlation")
        lengths = {
            key: len(value)
            for key in keys
            if not isinstance(value := getattr(self, key), float) and settings.is_list(value)
        }
        first, count = next(iter(lengths.items()), ("spot", 1))
        for key, length in lengths.items():
            if length != count:
                raise SettingError(
                    f"model.{key} has {length} entries, but model.{first} has {count}. "
                    "Give one for each asset."
                )
        if not 1 <= count <= MAX_ASSETS:
            raise SettingError(f"model.{first} lists {count:,} assets. Give 1 to {MAX_ASSETS:,}.")
        return count

    @functools.cached_property
    def _matrix(self) -> Array:
        return correlation_matrix(self.correlation, self._count())

    def bumped(self, **changes: Any) -> "GBM":
        """A copy that shares the correlations, which are large and were costly to check."""
        twin = copy.copy(self)
        settings.store(twin, **changes, _matrix=self._matrix)
        return twin

    def market(self) -> Market:
        count = len(self._matrix)
        rate: Any = self.rate
        return Market.of_curves(
            spot=np.full(count, self.spot),
            rate=rate,
            dividend=_for_each(self.dividend, count),
            volatility=_for_each(self.volatility, count),
            assets=tuple(self.assets or ()),
            correlation=self._matrix,
        )

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        lists = [terms[key] for key in ("spot", "volatility", "dividend", "correlation")]
        count = max(len(assets), *(len(each) if isinstance(each, list) else 1 for each in lists))
        phrases = [
            f"spot {values(terms['spot'])}",
            f"volatility {_rates_in_words(terms['volatility'])}",
        ]
        if (dividend := _rates_in_words(terms["dividend"])) != "0%":
            phrases.append(f"dividend yield {dividend}")
        if count > 1:
            phrases.append(f"correlation {_correlations_in_words(terms['correlation'])}")
        phrases.append(f"interest rate {_rates_in_words(terms['rate'])}")
        subject = f" of {assets_in_words(assets, count)}" if assets or count > 1 else ""
        return f"geometric Brownian motion{subject}: {'; '.join(phrases)}"

    def run_cost(self, brownian: Brownian) -> float:
        return 5 + 0.9 * brownian.dimension

    def dynamics(self, times: Array) -> Dynamics:
        market = self.market()
        if market.curves:
            return curve_dynamics(market, times)
        if self.scheme == "euler":
            return euler_dynamics(market, times, refine(times, self.steps or _EULER_STEPS)[0])
        brownian, forwards = market.brownian(times), market.forwards(times)
        # With no volatility this is the forward to the last bit, as a digital at the money needs.
        medians = forwards * np.exp(-times[:, None] * brownian.scales**2 / 2)

        def root(date: int) -> Array:
            deviations = brownian.scales * np.sqrt(brownian.intervals[date])
            return np.asarray(deviations[:, None] * brownian.cholesky)

        exact = functools.partial(
            Dynamics,
            brownian,
            simulate=Tiled(lognormal_prices, medians, brownian.scales),
            forwards=forwards,
            lognormal=True,
            certain=not np.count_nonzero(brownian.scales),
        )

        def watched() -> Dynamics:
            variances = brownian.intervals[:, None] * brownian.scales**2
            return bridged(market, exact(), variances, slice(None))

        markov = lognormal_markov(market.spot, forwards, root)
        return exact(capabilities=[Continuous(watched), markov])


def _one_or_each(key: str, given: Any, **bounds: float) -> object:
    if not settings.is_list(given):
        return Curve.checked(key, given, **bounds)
    return tuple(Curve.checked(f"{key}[{i}]", each, **bounds) for i, each in enumerate(given))


def _for_each(setting: Any, count: int) -> Sequence[float | Curve]:
    return tuple(setting) if settings.is_list(setting) else (setting,) * count


def _checked_names(names: Sequence[str]) -> tuple[str, ...]:
    if not settings.is_list(names) or not all(isinstance(name, str) and name for name in names):
        raise SettingError(
            f"model.assets is {settings.shown(names)}. Give a list of names, such as [AAPL,IBM]; "
            "quote a name that is a number."
        )
    if len(set(names)) < len(names):
        twice = next(name for name in names if list(names).count(name) > 1)
        raise SettingError(f"model.assets holds {twice} twice. Give each asset its own name.")
    return tuple(names)


def _rates_in_words(given: Any) -> str:
    """A rate or a volatility: one, one for each asset, or a curve."""
    if isinstance(given, Mapping):
        return f"on a curve with {counted(len(given['times']), 'time')}"
    if isinstance(given, list) and any(isinstance(each, Mapping) for each in given):
        return "on curves"
    return values(given, percent)


def _correlations_in_words(given: float | Sequence[Sequence[float]]) -> str:
    if not isinstance(given, Sequence):
        return f"{given:.3g}"
    pairs = [value for index, row in enumerate(given) for value in row[:index]]
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(pairs), max(pairs))))
