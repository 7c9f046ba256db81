"""A suite: the problems that entrants are ranked on, and the size of their runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qmcx import registry, settings
from qmcx.engine.budget import MAX_POINTS, MAX_REPLICATES
from qmcx.errors import SettingError, suggestion
from qmcx.experiments.config import files
from qmcx.experiments.config.folders import Folders

STANDARD = "standard"
_LIMITS = {"points": (64, MAX_POINTS), "replicates": (1, MAX_REPLICATES // 2), "rounds": (4, 1000)}
_SIZES = {"points": 8192, "replicates": 16, "rounds": 6}
_KEYS = ("version", "problems", "needs", *_SIZES)


@dataclass(frozen=True)
class Suite:
    """`problems` are those that can run here, and `notes` say why any other cannot.

    An entrant prices each problem `rounds` times, with `replicates` replicates of `points` points.
    """

    name: str
    version: str
    problems: list[str]
    notes: list[str]
    points: int
    replicates: int
    rounds: int


def read(name: str, folders: Folders) -> Suite:
    path = folders.file("suite", name)
    assert path is not None
    tree = _SIZES | files.read(path).tree
    for key in tree:
        if key not in _KEYS:
            raise SettingError(f"{path} has the unknown key {key!r}. {suggestion(key, _KEYS)}")
    if tree.get("version") is None:
        raise SettingError(f"{path} has no version. Add version: 1, and raise it with each change.")
    needs = tree.get("needs") or {}
    if not isinstance(needs, dict):
        raise SettingError(f"In {path}, needs is no mapping. Give it as PROBLEM: PACKAGE.")
    lacks = {each: _lack(each, needs, folders) for each in _names(tree.get("problems"), path)}
    notes = [f"{each} is left out, because {lack}." for each, lack in lacks.items() if lack]
    if all(lacks.values()):
        raise SettingError(f"No problem of the suite {name} can run. {' '.join(notes)}")
    return Suite(
        name=name,
        version=str(tree["version"]),
        problems=[each for each, lack in lacks.items() if not lack],
        notes=notes,
        **{key: checked_size(key, tree[key], f" in {path}") for key in _SIZES},
    )


def checked_size(key: str, value: Any, where: str = "") -> int:
    least, most = _LIMITS[key]
    return settings.integer(key + where, value, least=least, most=most)


def _names(listed: Any, path: Path) -> list[str]:
    if not (isinstance(listed, list) and listed and all(isinstance(x, str) for x in listed)):
        raise SettingError(f"{path} lists no problems by name. Write problems: [asian_50, ...].")
    for name in listed:
        if listed.count(name) > 1:
            raise SettingError(f"{path} lists {name} twice. List each problem once.")
    return listed


def _lack(problem: str, needs: dict[str, Any], folders: Folders) -> str | None:
    """What would have to be installed for the problem to run."""
    if problem in needs and problem not in folders.options("problem"):
        return f"it needs the package {needs[problem]}"
    path = folders.file("problem", problem)
    tree = files.read(path).tree if path else {}
    for kind in ("model", "payoff"):
        node = tree.get(kind)
        if isinstance(node, dict):
            node = None if "_target_" in node else node.get("name")
        if isinstance(node, str) and registry.plain_name(node) not in folders.options(kind):
            return f"its {kind} {node} is not installed"
    return None
