"""A part as plain data, which outlives the process: its settings, and a fingerprint of its code."""

import dataclasses
import datetime
import enum
import inspect
import math
import numbers
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qmcx.interfaces import Curve
from qmcx.registry.code_fingerprint import array_text, code_fingerprint, without_address
from qmcx.registry.parts import entry_of, name_of, settings_of

# A larger array is a table of data, which would take longer to list than to price with.
_MOST_LISTED = 2**14
_VALUES = (str, numbers.Number, np.ndarray, np.generic, os.PathLike, enum.Enum, datetime.date)


def plain(value: Any) -> Any:
    """A value in the types of strict JSON. What has no such form, like infinity, becomes text."""
    if value is None or type(value) in (bool, int, str):
        return value
    if hasattr(value, "tolist") and not isinstance(value, type):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or type(value) in (bool, int):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, Curve):
        return plain(vars(value))
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if hasattr(value, "__qualname__"):
        return _import_path(value)
    return without_address(str(value))


def description(part: object) -> dict[str, Any]:
    """The name and settings of a part, and the `_target_` class of one that is not registered."""
    target = {} if entry_of(part) else {"_target_": _import_path(type(part))}
    settings = {key: _stored(value) for key, value in _settings(part).items()}
    return {"name": str(name_of(part))} | target | settings


def source_of(part: object) -> str | None:
    """A fingerprint of the code of a part or its class. It is None if all of it is qmcx's own."""
    cls = part if isinstance(part, type) else type(part)
    is_own = cls.__module__.partition(".")[0] == "qmcx"
    if is_own and entry_of(part):
        return None
    held = [] if part is cls else list(_objects_in(_settings(part)))
    return None if is_own and not held else code_fingerprint(cls, *held)


def _stored(setting: object) -> Any:
    is_table = isinstance(setting, np.ndarray) and setting.size > _MOST_LISTED
    return array_text(np.asarray(setting)) if is_table else plain(setting)


def _import_path(value: Any) -> str:
    return f"{getattr(value, '__module__', None)}.{value.__qualname__}"


def _settings(part: object) -> dict[str, Any]:
    """A dataclass's fields. Of another class, the arguments that it keeps under their names."""
    if dataclasses.is_dataclass(part):
        return settings_of(part)
    kept = getattr(part, "__dict__", {})
    arguments = inspect.signature(type(part).__init__).parameters
    return {name: kept[key] for name in arguments for key in (f"_{name}", name) if key in kept}


def _objects_in(value: object) -> Iterator[object]:
    """The functions and other objects in some settings, which `plain` can only name."""
    if isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _objects_in(each)
    elif value is not None and not isinstance(value, (*_VALUES, Curve)):
        yield value
