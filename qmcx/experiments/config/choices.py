"""A part as a config names it: registered, imported from its `_target_`, or already made."""

import dataclasses
import importlib
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qmcx import registry
from qmcx.errors import QmcxError, SettingError
from qmcx.payoffs.function import FunctionPayoff

TARGET = "_target_"

# A kind, and a name.
PartName = tuple[str, str]
# The parts that a notebook has passed to a sweep, by their kind and the name that stands for them.
Given = Mapping[PartName, Any]


@dataclass(frozen=True)
class Choice:
    """A part that is not made yet. Its settings are checked when it is."""

    name: str
    settings: dict[str, Any]
    target: str | None = None
    instance: Any = field(default=None, compare=False)
    # The name under which it was chosen, such as that of a user's file.
    option: str = field(default="", compare=False)
    # A preset's settings that belong to the part which this one replaced.
    dropped: tuple[str, ...] = ()

    def node(self) -> dict[str, Any]:
        """The part under the keys that a user types, but for its name."""
        return {**({TARGET: self.target} if self.target else {}), **self.settings}

    def make(self, kind: str) -> Any:
        try:
            if self.instance is None:
                entry = entry_for(kind, self.name, self.target)
                return registry.make(entry, _copied(self.settings))
            if not self.settings:
                return self.instance
            entry = registry.Entry(kind, self.name, type(self.instance), "your code", "")
            return registry.make(entry, registry.settings_of(self.instance) | self.settings)
        except QmcxError:
            raise
        except (ValueError, TypeError) as error:
            raise SettingError(f"The {kind} {self.name} refused its settings: {error}") from error


def _copied(value: Any) -> Any:
    """A copy of the lists and mappings, which a part may change, though a choice is used again."""
    if type(value) is dict:
        return {key: _copied(each) for key, each in value.items()}
    return [_copied(each) for each in value] if type(value) is list else value


def entry_for(kind: str, name: str, target: str | None) -> registry.Entry:
    """The class behind a node. It is checked to be a part before anything calls it."""
    if target is None:
        return registry.lookup(kind, name)
    module, _, attribute = target.rpartition(".")
    import_from_working_folder()
    try:
        cls = getattr(importlib.import_module(module), attribute)
    except Exception as error:  # A user's file may raise anything as it loads.
        raise SettingError(
            f"{kind}.{TARGET} is {target}, which cannot be imported ({type(error).__name__}: "
            f"{error}). Give MODULE.CLASS, for a file MODULE.py in the working folder. "
            "A part from a notebook runs only there."
        ) from error
    if not (isinstance(cls, type) and dataclasses.is_dataclass(cls)):
        raise SettingError(f"{kind}.{TARGET} is {target}, which is no dataclass. Make it one.")
    if cls is FunctionPayoff:
        raise SettingError("A payoff made from a function is not stored. Run it from Python again.")
    registry.check_methods(kind, target, cls)
    return registry.Entry(kind, attribute, cls, module, "")


def import_from_working_folder() -> None:
    """Python looks there for a script, and not for an installed command."""
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
        importlib.invalidate_caches()
