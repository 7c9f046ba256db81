"""From a name to a part, and back."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from qmcx.errors import SettingError, UnknownSettingError, suggestion
from qmcx.registry.annotations import construct
from qmcx.registry.discovery import catalogue
from qmcx.registry.entries import Candidate, Entry, check_kind, check_methods

EARLY_EXERCISE = "Early exercise is payoff=bermudan. With 200 dates it is close to an American."


def lookup(kind: str, name: str) -> Entry:
    """The one part of this kind with this name. `qmcx:NAME` is always qmcx's own."""
    check_kind(kind)
    found = catalogue()
    matches = found.matches(kind, name)
    if not matches:
        broken = "".join(f" The plugin {each.package} failed to load." for each in found.failures)
        is_american = (kind, name.lower()) == ("payoff", "american")
        remedy = EARLY_EXERCISE if is_american else suggestion(name, found.names(kind))
        raise SettingError(f"There is no {kind} called {name!r}. {remedy}{broken}")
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
    return make(lookup(kind, name), settings)


def make(entry: Entry, settings: Mapping[str, Any]) -> Any:
    """The entry's part, once its settings are known to be its own."""
    kind, name = entry.kind, catalogue().name_of(entry)
    for key in settings:
        if key not in entry.defaults:
            remedy = suggestion(key, entry.defaults) if entry.defaults else "It has none."
            raise UnknownSettingError(f"The {kind} {name} has no setting {key!r}. {remedy}")
    for key, default in entry.defaults.items():
        if default is dataclasses.MISSING and key not in settings:
            raise SettingError(f"The {kind} {name} needs a value for {kind}.{key}.")
    return construct(entry, settings)


@functools.cache
def _default(entry: Entry) -> Any:
    return make(entry, {})


def resolve(kind: str, part: Any) -> Any:
    """The part itself, given a name or an instance."""
    if isinstance(part, str):
        return _default(lookup(kind, part))
    if isinstance(part, type):
        raise SettingError(f"The {kind} {part.__name__} is a class. Call it: {part.__name__}().")
    check_methods(kind, type(part).__name__, part)
    return part


def entrant(candidate: Candidate) -> Any:
    """A candidate's part, with its default settings. A package that has the name means its own."""
    entries = catalogue().entered(candidate)
    return _default(entries[0] if len(entries) == 1 else lookup(candidate.kind, candidate.name))


def entry_of(part: object) -> Entry | None:
    """Where a part is registered, or None for a user's own instance."""
    return catalogue().entry_of(type(part))


def is_built_in(part: object) -> bool:
    """The tests check these once and for all, so a run can skip its own trials of them."""
    entry = entry_of(part)
    return entry is not None and entry.package == "qmcx"


def name_of(part: object) -> str:
    """The name that chooses a part: `qmcx:NAME` for one whose name a plugin has taken."""
    cls: type = type(part)
    return catalogue().remembered(_registered_name, cls) or getattr(part, "name", cls.__name__)


def _registered_name(cls: type) -> str | None:
    entry = catalogue().entry_of(cls)
    return catalogue().name_of(entry) if entry else None


def describe(kind: str, part: object) -> str:
    """How a message names a part, such as `the model heston (from qmcx-models)`."""
    entry = entry_of(part)
    origin = f" (from {entry.package})" if entry and entry.package != "qmcx" else ""
    return f"the {kind} {name_of(part)}{origin}"


def settings_of(part: Any) -> dict[str, Any]:
    """The settings from which `create` makes this part again."""
    cls: type = type(part)
    return {name: getattr(part, name) for name in _setting_names(cls)}


@functools.lru_cache(maxsize=256)
def _setting_names(cls: type) -> list[str]:
    return [each.name for each in dataclasses.fields(cls) if each.init]
