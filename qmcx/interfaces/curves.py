"""Term structures: a rate, a dividend yield or a volatility that changes at known times."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from qmcx import settings
from qmcx.errors import IncompatibleError, SettingError
from qmcx.kernels.runtime.compiler import Array

_EXAMPLE = "such as {times: [0.5, 1], values: [0.03, 0.04]}"


@dataclass(frozen=True)
class Curve:
    """An instantaneous value, which is `values[i]` up to `times[i]`, and the last one for ever.

    >>> rate = Curve(times=[1, 2], values=[0.02, 0.04])
    >>> rate.at(np.array([1.0, 3.0])).tolist(), rate.integral(np.array([1.0, 3.0])).tolist()
    ([0.02, 0.04], [0.02, 0.1])
    """

    times: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        times, values = _checked("curve", self.times, self.values)
        settings.store(self, times=times, values=values)

    @classmethod
    def checked(cls, key: str, given: Any, **bounds: float) -> "float | Curve":
        """A setting that is a number, a curve or `{times, values}`. A flat curve gives a number."""
        if isinstance(given, Curve):
            given = vars(given)
        if not isinstance(given, Mapping):
            return settings.number(key, given, **bounds)
        if set(given) != {"times", "values"}:
            raise SettingError(
                f"{key} has the keys {settings.shown(list(given))}. "
                f"A curve has times and values alone, {_EXAMPLE}."
            )
        times, values = _checked(key, given["times"], given["values"], **bounds)
        return values[0] if len(set(values)) == 1 else cls(times, values)

    def at(self, times: Array) -> Array:
        return np.asarray(np.array(self.values)[np.searchsorted(self.times[:-1], times)])

    def integral(self, times: Array) -> Array:
        """From 0 to each time."""
        starts, values = np.array([0.0, *self.times[:-1]]), np.array(self.values)
        before = np.concatenate(([0.0], np.cumsum(values[:-1] * np.diff(starts))))
        piece = np.searchsorted(starts[1:], times)
        return np.asarray(before[piece] + values[piece] * (times - starts[piece]))


def _checked(
    key: str, times: Any, values: Any, **bounds: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    times = settings.number_list(f"{key}.times", times, above=0)
    values = settings.number_list(f"{key}.values", values, **bounds)
    if len(times) != len(values) or not times:
        raise SettingError(
            f"{key}.times has {len(times)} entries, and {key}.values has {len(values)}. "
            f"Give one value for each time, and at least one, {_EXAMPLE}."
        )
    for earlier, later in itertools.pairwise(times):
        if later <= earlier:
            raise SettingError(
                f"{key}.times has {later:g} after {earlier:g}. Give times that rise."
            )
    return times, values


def as_curve(value: float | Curve) -> Curve:
    """A number as a flat curve. It is not checked again: a market may hold thousands."""
    if isinstance(value, Curve):
        return value
    flat = object.__new__(Curve)
    vars(flat).update(times=(1.0,), values=(float(value),))
    return flat


def with_knots(times: Array, curves: Iterable[Curve]) -> Array:
    """The `times`, and the earlier ones at which any of the curves changes."""
    knots = np.array([knot for curve in curves for knot in curve.times[:-1]])
    return np.union1d(times, knots[knots < times[-1]])


class Curves(NamedTuple):
    """A market's rate, each asset's dividend yield, and each volatility if it is lognormal."""

    rate: Curve
    dividend: tuple[Curve, ...]
    volatility: tuple[Curve, ...] = ()

    def with_knots(self, times: Array) -> Array:
        """A grid through `times`, on each step of which all the curves are flat."""
        return with_knots(times, (self.rate, *self.dividend, *self.volatility))

    def volatility_steps(self, times: Array) -> tuple[Array, Array]:
        """A grid through `times`, and the volatilities (steps, assets), flat on each step."""
        grid = with_knots(times, self.volatility)
        return grid, np.column_stack([each.at(grid) for each in self.volatility])


class NoSingleNumber:
    """Stands where a flat market has a number, and refuses any use as one.

    NaN would not do: a comparison or a `max` turns it into a wrong price in silence.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __repr__(self) -> str:
        return f"<a {self._name} curve>"

    def __getattr__(self, member: str) -> NoReturn:
        if member.startswith("_"):
            raise AttributeError(member)
        self._refuse()

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise IncompatibleError(
            f"It takes market.{self._name} for a constant, but the model's {self._name} is a "
            f"curve. Give a flat model.{self._name}, or have it use market.discounts(times) and "
            "market.forwards(times)."
        )


_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul")
_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_READINGS = ("float", "bool", "neg", "pos", "abs", "round", "array", "getitem", "iter", "len")
for _use in (*_ARITHMETIC, *(f"r{each}" for each in _ARITHMETIC), *_COMPARISONS, *_READINGS):
    setattr(NoSingleNumber, f"__{_use}__", NoSingleNumber._refuse)
