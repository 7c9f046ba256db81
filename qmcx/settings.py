"""Checks on settings, made once, at the edge. Each returns the value in its canonical form."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qmcx.errors import SettingError, suggestion

__all__ = ["choice", "flag", "integer", "number", "store"]


def shown(value: object) -> str:
    """A value, short enough for a message."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set)


def number(
    key: str,
    value: Any,
    *,
    least: float = -math.inf,
    most: float = math.inf,
    above: float = -math.inf,
) -> float:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not abs(value) < 1e300:
        raise SettingError(f"{key} is {shown(value)}. Give a finite number.")
    exact = float(value)
    if exact <= above:
        raise SettingError(f"{key} is {shown(value)}. Give a number above {above:g}.")
    if not least <= exact <= most:
        span = f"of {least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
        raise SettingError(f"{key} is {shown(value)}. Give a number {span}.")
    return exact


def integer(key: str, value: Any, *, least: int, most: int) -> int:
    whole = isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not least <= value <= most:
        raise SettingError(
            f"{key} is {shown(value)}. Give a whole number from {least:,} to {most:,}."
        )
    return int(value)


def number_list(key: str, values: Any, **bounds: float) -> tuple[float, ...]:
    if not is_list(values):
        raise SettingError(f"{key} is {shown(values)}. Give a list of numbers, such as [1,2].")
    return tuple(number(f"{key}[{i}]", value, **bounds) for i, value in enumerate(values))


def number_or_list(key: str, value: Any, **bounds: float) -> float | tuple[float, ...]:
    return number_list(key, value, **bounds) if is_list(value) else number(key, value, **bounds)


def choice(key: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise SettingError(f"{key} is {shown(value)}. {suggestion(value, choices)}")
    return value


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SettingError(f"{key} is {shown(value)}. Give true or false.")
    return bool(value)


def store(part: object, /, **values: object) -> None:
    """Put checked values into a frozen part, from its `__post_init__`."""
    for name, value in values.items():
        object.__setattr__(part, name, value)
