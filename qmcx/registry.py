"""Finds the parts that installed packages offer, and makes them by name."""

import dataclasses
import functools
import importlib.metadata
import inspect
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pluggy

from qmcx.errors import SettingError, UnknownSettingError, suggestion
from qmcx.interfaces import REQUIRED_METHODS, Reference

KINDS = tuple(REQUIRED_METHODS)

hookimpl = pluggy.HookimplMarker("qmcx")
_hookspec = pluggy.HookspecMarker("qmcx")
_log = logging.getLogger("qmcx")


class _Hooks:
    @_hookspec
    def qmcx_parts(self) -> Mapping[str, Mapping[str, type]] | None:
        """The plugin's classes, as `{kind: {name: class}}`."""

    @_hookspec
    def qmcx_config(self) -> Path | None:
        """A folder that holds the plugin's `problem/` and `experiment/` files."""

    @_hookspec
    def qmcx_references(self) -> Iterable[Reference] | None:
        """Tabulated prices."""


_HOOK_NAMES = [name for name in vars(_Hooks) if name.startswith("qmcx_")]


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

    def names(self, kind: str) -> list[str]:
        return list(dict.fromkeys(entry.name for entry in self.entries if entry.kind == kind))


@functools.cache
def catalogue() -> Catalogue:
    """Load every plugin, once. One that fails is set aside, and harms no other."""
    found = Catalogue()
    entry_points = importlib.metadata.entry_points(group="qmcx")
    for point in sorted(entry_points, key=lambda point: (_package(point) != "qmcx", point.value)):
        try:
            _load(point, found)
        except (Exception, SystemExit) as error:
            failure = Failure(_package(point), f"{type(error).__name__}: {error}")
            found.failures.append(failure)
            _log.warning("The plugin %s was not loaded. %s", failure.package, failure.reason)
    return found


def _package(point: importlib.metadata.EntryPoint) -> str:
    return point.dist.name if point.dist else point.name


def _load(point: importlib.metadata.EntryPoint, found: Catalogue) -> None:
    # A manager for each plugin ties every answer, and every fault, to its package.
    manager = pluggy.PluginManager("qmcx")
    manager.add_hookspecs(_Hooks)
    plugin = point.load()
    manager.register(plugin)
    hooks = [caller.name for caller in manager.get_hookcallers(plugin) or []]
    for hook in hooks:
        if hook not in _HOOK_NAMES:
            raise SettingError(f"{hook} is not a hook. {suggestion(hook, _HOOK_NAMES)}")
    if not hooks:
        raise SettingError(f"{point.value} has no hook. Mark qmcx_parts with @qmcx.hookimpl.")

    package, version = _package(point), point.dist.version if point.dist else "unknown"
    entries = [
        Entry(kind, name, _checked_class(kind, name, cls), package, version)
        for parts in manager.hook.qmcx_parts()
        for kind, classes in parts.items()
        for name, cls in classes.items()
    ]
    folders = [Path(folder) for folder in manager.hook.qmcx_config()]
    references = [each for table in manager.hook.qmcx_references() for each in table]
    found.entries += entries
    found.config_folders += folders
    found.references += references


def _checked_class(kind: str, name: str, cls: type) -> type:
    _check_kind(kind)
    if not (isinstance(name, str) and name.isascii() and name.replace("-", "_").isidentifier()):
        raise SettingError(f"The {kind} name {name!r} may hold only letters, digits, _ and -.")
    if not (isinstance(cls, type) and dataclasses.is_dataclass(cls)):
        raise SettingError(f"The {kind} {name} must be a dataclass (the class, not an instance).")
    _check_methods(kind, name, cls)
    return cls


def _check_kind(kind: str) -> None:
    if kind not in KINDS:
        raise SettingError(f"{kind!r} is not a kind of part. {suggestion(kind, KINDS)}")


def _check_methods(kind: str, name: str, part: object) -> None:
    for method in REQUIRED_METHODS[kind]:
        if not callable(getattr(part, method, None)):
            raise SettingError(f"{name} is no {kind}: it needs a method called {method}.")


def lookup(kind: str, name: str) -> Entry:
    """The one part of this kind with this name."""
    _check_kind(kind)
    found = catalogue()
    matches = [entry for entry in found.entries if entry.name == name and entry.kind == kind]
    if not matches:
        broken = "".join(f" The plugin {each.package} failed to load." for each in found.failures)
        raise SettingError(
            f"There is no {kind} called {name!r}. {suggestion(name, found.names(kind))}{broken}"
        )
    if len(matches) > 1:
        packages = " and ".join(entry.package for entry in matches)
        raise SettingError(
            f"The {kind} {name} is offered by both {packages}. Uninstall one, or rename its part."
        )
    return matches[0]


def create(kind: str, name: str, /, **settings: Any) -> Any:
    """Make a registered part.

    >>> create("payoff", "european", kind="put", strike=90).strike
    90.0
    """
    entry = lookup(kind, name)
    for key in settings:
        if key not in entry.defaults:
            remedy = suggestion(key, entry.defaults) if entry.defaults else "It has none."
            raise UnknownSettingError(f"The {kind} {name} has no setting {key!r}. {remedy}")
    for key, default in entry.defaults.items():
        if default is dataclasses.MISSING and key not in settings:
            raise SettingError(f"The {kind} {name} needs a value for {kind}.{key}.")
    return entry.cls(**settings)


def resolve(kind: str, part: Any) -> Any:
    """The part itself, given a name or an instance."""
    if isinstance(part, str):
        return create(kind, part)
    if isinstance(part, type):
        raise SettingError(f"The {kind} {part.__name__} is a class. Call it: {part.__name__}().")
    _check_methods(kind, type(part).__name__, part)
    return part


def entry_of(part: object) -> Entry | None:
    """Where a part is registered, or None for a user's own instance."""
    return next((entry for entry in catalogue().entries if entry.cls is type(part)), None)


def name_of(part: object) -> str:
    entry = entry_of(part)
    return entry.name if entry else getattr(part, "name", type(part).__name__)


def describe(kind: str, part: object) -> str:
    """How a message names a part, such as `the model heston (from qmcx-models)`."""
    entry = entry_of(part)
    origin = f" (from {entry.package})" if entry and entry.package != "qmcx" else ""
    return f"the {kind} {name_of(part)}{origin}"


def settings_of(part: Any) -> dict[str, Any]:
    """The settings from which `create` makes this part again."""
    return {each.name: getattr(part, each.name) for each in dataclasses.fields(part) if each.init}
