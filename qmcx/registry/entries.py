"""What the installed plugins offer, and what counts as a part."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from qmcx.errors import SettingError, suggestion
from qmcx.interfaces import Reference
from qmcx.interfaces.parts import REQUIRED_METHODS
from qmcx.registry.misspellings import near_miss

_Fact = TypeVar("_Fact")

KINDS = tuple(REQUIRED_METHODS)
# Before a name, this asks for qmcx's own part, even where a plugin has taken the name.
OWN = "qmcx:"
# They are listed, because anyone's plugin may be called qmcx-NAME.
OWN_PACKAGES = ("qmcx", "qmcx-example", "qmcx-models", "qmcx-qmcpy")


def plain_name(name: str) -> str:
    """The name without `qmcx:`, a prefix that comes and goes as plugins are installed.

    >>> plain_name("qmcx:sobol"), plain_name("sobol")
    ('sobol', 'sobol')
    """
    return name.removeprefix(OWN)


def qualified_name(name: str) -> str:
    """The name with `qmcx:`, which means qmcx's own part whatever is installed."""
    return OWN + plain_name(name)


@functools.cache
def is_own(package: str) -> bool:
    return re.sub(r"[-_.]+", "-", package).lower() in OWN_PACKAGES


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
class Candidate:
    """A part that `package` enters in the race of `method=auto`. It may be another package's."""

    kind: str
    name: str
    package: str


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
    own_folders: list[Path] = field(default_factory=list)
    references: list[Reference] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    _indexed: tuple[list[Entry], dict[object, list[Any]]] = field(
        default_factory=lambda: ([], {}), init=False, repr=False, compare=False
    )

    def holders(self, kind: str, name: str) -> list[Entry]:
        """Every part that was registered under this name. qmcx's comes first."""
        return list(self._index().get((kind, name), ()))

    def remembered(self, function: Callable[[Any], _Fact], argument: Hashable) -> _Fact:
        """`function(argument)`, which is worked out only once while the entries stay the same."""
        index, key = self._index(), (function, argument)
        if key not in index:
            index[key] = [function(argument)]
        fact: _Fact = index[key][0]
        return fact

    def entry_of(self, cls: type) -> Entry | None:
        return self._index().get(cls, [None])[0]

    def _index(self) -> dict[object, list[Any]]:
        """The entries by kind and name, and by class. It is made anew whenever they change."""
        entries, index = self._indexed
        if entries != self.entries:
            entries, index = list(self.entries), {}
            for entry in entries:
                index.setdefault((entry.kind, entry.name), []).append(entry)
                index.setdefault(entry.cls, []).append(entry)
            self._indexed = entries, index
        return index

    def matches(self, kind: str, name: str) -> list[Entry]:
        """The part that a user means by this name. There are several only if plugins clash."""
        holders = self.holders(kind, plain_name(name))
        if name.startswith(OWN):
            return [entry for entry in holders if is_own(entry.package)][:1]
        if len(holders) < 2:
            return holders
        plugins = [entry for entry in holders if entry.package != "qmcx"]
        return [entry for entry in plugins if not is_own(entry.package)] or plugins

    def is_shadowed(self, kind: str, name: str) -> bool:
        """Whether a plugin has taken this name from a part of qmcx's own."""
        holders = self._index().get((kind, name), ())
        return len(holders) > 1 and any(is_own(entry.package) for entry in holders)

    def own_name(self, kind: str, name: str) -> str:
        """The shortest name that means qmcx's own part, where it has one."""
        return OWN + name if self.is_shadowed(kind, name) else name

    def name_of(self, entry: Entry) -> str:
        """The shortest name that means this part."""
        kind, name = entry.kind, entry.name
        yields = self.is_shadowed(kind, name) and entry in self.matches(kind, OWN + name)
        return OWN + name if yields else name

    def names(self, kind: str) -> list[str]:
        return list(dict.fromkeys(self.name_of(each) for each in self.entries if each.kind == kind))

    def entered(self, candidate: Candidate) -> list[Entry]:
        """As `matches`, but a package that has the name means its own part."""
        kind, name = candidate.kind, candidate.name
        its_own = [each for each in self.holders(kind, name) if each.package == candidate.package]
        meant = self.own_name(kind, name) if is_own(candidate.package) else name
        return its_own or self.matches(kind, meant)


def check_kind(kind: str) -> None:
    if kind not in KINDS:
        raise SettingError(f"{kind!r} is not a kind of part. {suggestion(kind, KINDS)}")


def check_methods(kind: str, name: str, part: object) -> None:
    for method in REQUIRED_METHODS[kind]:
        if not callable(getattr(part, method, None)):
            near = near_miss(part if isinstance(part, type) else type(part), method)
            hint = f" It has {near}: rename that." if near else ""
            raise SettingError(f"{name} is no {kind}: it needs a method called {method}.{hint}")
