"""From a composed config to all that decides one price."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from qmcx import registry, settings
from qmcx.engine.pricing import EXECUTORS
from qmcx.engine.running.cluster import Dask
from qmcx.errors import SettingError, UnknownSettingError, suggestion
from qmcx.experiments.config import files
from qmcx.experiments.config.choices import TARGET, Choice, Given, PartName, entry_for
from qmcx.experiments.config.folders import Folders
from qmcx.experiments.config.groups import OPTIONS, PARTS


@dataclass(frozen=True)
class JobConfig:
    """A kind missing from `parts` is left to the engine, as are `reducers` of None."""

    parts: dict[str, Choice]
    reducers: list[Choice] | None
    options: dict[str, Any]
    notes: list[str]

    def arguments(self) -> dict[str, Any]:
        """The keywords of `qmcx.price`, with the parts made."""
        parts = {kind: choice.make(kind) for kind, choice in self.parts.items()}
        chosen = self.reducers
        reducers = None if chosen is None else [choice.make("reducer") for choice in chosen]
        return parts | self.options | {"reducers": reducers, "executor": self._executor()}

    def _executor(self) -> str | Dask:
        node = dict(self.options.get("executor", {"name": "threads"}))
        name = settings.choice("executor", node.pop("name", "threads"), EXECUTORS)
        known = [each.name for each in dataclasses.fields(Dask)] if name == "dask" else []
        for key in node:
            if key not in known:
                remedy = suggestion(key, known) if known else "Add executor=dask."
                raise UnknownSettingError(f"The executor {name} has no setting {key!r}. {remedy}")
        return Dask(**node) if name == "dask" else name

    def tree(self) -> dict[str, Any]:
        """The config under the keys that a user types, without the parts' defaults."""
        reducers = {part.name: part.node() for part in self.reducers or []}
        return {
            **{kind: {"name": part.name, **part.node()} for kind, part in self.parts.items()},
            "reducers": None if self.reducers is None else "+".join(reducers) or "none",
            "reducer": reducers,
            **self.options,
        }

    def tree_with_defaults(self) -> dict[str, Any]:
        tree = self.tree()
        parts = {kind: files.with_defaults(kind, tree[kind]) for kind in self.parts}
        reducers = {
            name: files.defaults_of("reducer", name) | node
            for name, node in tree["reducer"].items()
        }
        return tree | parts | {"reducer": reducers}


@dataclass(frozen=True)
class Reader:
    """Reads composed configs. `typed` holds the keys that the user typed, where that is known.

    `own_names` mean qmcx's own parts, because they did before a plugin took them.
    """

    folders: Folders
    typed: Collection[str] | None = None
    given: Given = field(default_factory=dict)
    own_names: Collection[PartName] = ()

    def job_config(self, tree: Mapping[str, Any]) -> JobConfig:
        notes: list[str] = []
        parts = {}
        for kind in PARTS:
            node = _mapping(kind, tree.get(kind))
            if node.get("name") is not None or node.get(TARGET):
                parts[kind] = self._choice(kind, kind, node, notes)
            elif node.keys() - {"name"} or kind in ("model", "payoff"):
                remedy = suggestion("", self.folders.options(kind))
                raise SettingError(f"No {kind} is named. Add {kind}=NAME. {remedy}")
        options = {key: tree[key] for key in OPTIONS if key in tree}
        return JobConfig(parts, self._reducers(tree, notes), options, notes)

    def _reducers(self, tree: Mapping[str, Any], notes: list[str]) -> list[Choice] | None:
        listed, nodes = tree.get("reducers"), dict(_mapping("reducer", tree.get("reducer")))
        chosen = []
        if "name" in nodes or TARGET in nodes:  # The option of the group, as in reducer=control.
            own = {key: nodes.pop(key) for key in list(nodes) if not isinstance(nodes[key], dict)}
            node = own | nodes.get(str(own.get("name")), {})
            chosen.append(self._choice("reducer", "reducer", node, notes))
        elif listed is None:
            return None
        names = listed if isinstance(listed, list) else str(listed).split("+")
        names = [] if listed in (None, "none") else list(map(str, names))
        taken = {name for kind, name in self.own_names if kind == "reducer"}
        names = [registry.qualified_name(name) if name in taken else name for name in names]
        for name in names:
            # No key can be typed with a colon, so qmcx:NAME has the settings under NAME.
            key = name if registry.plain_name(name) in names else registry.plain_name(name)
            node = _mapping(f"reducer.{name}", nodes.get(name))
            node = node | _mapping(f"reducer.{key}", nodes.get(key))
            if TARGET not in node and ("reducer", name) not in self.given:
                file = self.folders.file("reducer", name)
                node = (files.read(file).tree if file else {}) | node
            choice = self._choice("reducer", f"reducer.{key}", {"name": name} | node, notes)
            chosen.append(dataclasses.replace(choice, option=key))
        return chosen

    def _choice(self, kind: str, path: str, node: Mapping[str, Any], notes: list[str]) -> Choice:
        name, target = str(node.get("name")), node.get(TARGET)
        given = {key: value for key, value in node.items() if key not in ("name", TARGET)}
        typed = {key for key in given if self._is_typed(f"{path}.{key}")}
        if (kind, name) in self.given:
            return Choice(name, {key: given[key] for key in typed}, None, self.given[kind, name])
        if (kind, name) in self.own_names and not target:
            # Hydra has filled in the defaults of the plugin's part.
            filled = files.defaults_of(kind, name).items()
            given = {k: v for k, v in given.items() if k in typed or (k, v) not in filled}
            name = registry.qualified_name(name)
        entry = entry_for(kind, name, target and str(target))
        shortest = entry.name if target else registry.catalogue().name_of(entry)
        defaults = files.defaults_of(kind, name)
        chosen = {
            key: value
            for key, value in given.items()
            if (target and key in typed) or key not in defaults or not _same(value, defaults[key])
        }
        lacking = [key for key in chosen if key not in entry.defaults and key not in typed]
        if dropped := [key for key in lacking if self._is_left_over(kind, key)]:
            keys = ", ".join(f"{path}.{key}" for key in dropped)
            notes.append(f"Dropped the preset's {keys}, which the {kind} {shortest} lacks.")
        kept = {key: value for key, value in chosen.items() if key not in dropped}
        return Choice(shortest, kept, target and str(target), dropped=tuple(dropped))

    def _is_typed(self, key: str) -> bool:
        return any(f"{each}.".startswith(f"{key}.") for each in self.typed or ())

    def _is_left_over(self, kind: str, key: str) -> bool:
        """Whether a setting may be that of a preset's part, which another has replaced."""
        entries = registry.catalogue().entries
        is_anothers = any(each.kind == kind and key in each.defaults for each in entries)
        replaced = {kind, f"{kind}.name", f"{kind}.{TARGET}"}
        return is_anothers and (self.typed is None or not replaced.isdisjoint(self.typed))


def _mapping(key: str, node: Any) -> dict[str, Any]:
    if node is not None and not isinstance(node, dict):
        raise SettingError(
            f"{key} is {settings.shown(node)}. Give its settings as {key}.KEY=VALUE."
        )
    if any(each is True for each in node or {}):  # From a file that another program read.
        raise SettingError(f'{key} has a key that YAML read as true. Put it in quotes, as "on".')
    return node or {}


def _same(value: Any, default: Any) -> bool:
    """As equality, but 0 is not false: the part is to refuse one in place of the other."""
    return bool(value == default) and isinstance(value, bool) == isinstance(default, bool)
