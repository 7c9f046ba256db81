"""What the installed plugins offer, and what counts as a part."""

import dataclasses
import functools
import inspect
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qmcx.errors import SettingError, suggestion
from qmcx.interfaces import Reference
from qmcx.interfaces.parts import REQUIRED_METHODS

KINDS = tuple(REQUIRED_METHODS)


@dataclass(frozen=True)
class Entry:
    """A registered part, and the package that it came from."""

    kind: str
    name: str
    cls: type
    package: str
    version: str

    @property
    def summary(self) -> str:
        return inspect.cleandoc(self.cls.__doc__ or "").partition("\n")[0]

    @functools.cached_property
    def defaults(self) -> dict[str, Any]:
        """Each setting with its default, which is `dataclasses.MISSING` for a required one."""
        return {
            each.name: each.default_factory() if callable(each.default_factory) else each.default
            for each in dataclasses.fields(self.cls)
            if each.init
        }


@dataclass(frozen=True)
class Failure:
    """A plugin that could not be loaded."""

    package: str
    reason: str


@dataclass
class Catalogue:
    """All that the installed plugins offer."""

    entries: list[Entry] = field(default_factory=list)
    config_folders: list[Path] = field(default_factory=list)
    references: list[Reference] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)

    def matches(self, kind: str, name: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.name == name and entry.kind == kind]

    def names(self, kind: str) -> list[str]:
        return list(dict.fromkeys(entry.name for entry in self.entries if entry.kind == kind))


def check_kind(kind: str) -> None:
    if kind not in KINDS:
        raise SettingError(f"{kind!r} is not a kind of part. {suggestion(kind, KINDS)}")


def check_methods(kind: str, name: str, part: object) -> None:
    for method in REQUIRED_METHODS[kind]:
        if not callable(getattr(part, method, None)):
            raise SettingError(f"{name} is no {kind}: it needs a method called {method}.")
