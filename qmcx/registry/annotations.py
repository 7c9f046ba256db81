"""Holds a plugin's settings to their annotations, where those are int, float, str or bool."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from qmcx.errors import SettingError
from qmcx.registry.entries import Entry
from qmcx.settings import shown

_WANTED = {
    "int": "a whole number",
    "float": "a number",
    "str": "text",
    "bool": "true or false",
    "None": "null",
}


def construct(entry: Entry, settings: Mapping[str, Any]) -> Any:
    """The part with these settings. Its own checks and conversions have the first word."""
    types = _plain_types(entry)
    # The command line reads 1e3 as a float.
    counts = {
        key: int(value)
        for key, value in settings.items()
        if types.get(key) in (["int"], ["int", "None"])
        and isinstance(value, float)
        and value.is_integer()
    }
    try:
        part = entry.cls(**{**settings, **counts})
    except TypeError:
        _check(entry, {**settings, **counts}, types)
        raise
    _check(entry, {key: getattr(part, key) for key in settings}, types)
    return part


def _plain_types(entry: Entry) -> dict[str, list[str]]:
    """The names of the types that each field allows, for the fields that allow only plain ones."""
    types = {}
    for field in dataclasses.fields(entry.cls):
        text = field.type.__name__ if isinstance(field.type, type) else str(field.type)
        names = text.replace(" ", "").split("|")
        if _WANTED.keys() >= set(names):
            types[field.name] = names
    return types


def _check(entry: Entry, values: Mapping[str, Any], types: Mapping[str, list[str]]) -> None:
    for key, value in values.items():
        if key in types and value is not entry.defaults[key] and not _fits(value, types[key]):
            group = f"reducer.{entry.name}" if entry.kind == "reducer" else entry.kind
            wanted = " or ".join(_WANTED[name] for name in types[key])
            raise SettingError(
                f"{group}.{key} is {shown(value)}. "
                f"The {entry.kind} {entry.name} (from {entry.package}) needs {wanted}."
            )


def _fits(value: object, names: list[str]) -> bool:
    if isinstance(value, bool | np.bool_):
        return "bool" in names
    if isinstance(value, numbers.Integral):
        return "int" in names or "float" in names
    if isinstance(value, numbers.Real):
        return "float" in names and not math.isnan(value)
    return "None" in names if value is None else "str" in names and isinstance(value, str)
