"""The named problems and methods of the Python interface.

Hydra takes a hundred times longer to compose a preset than a small price takes. So a composition is
kept for as long as all that it depended on stays the same, and each call checks that it has.
"""

import copy
import dataclasses
import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore

from qmcx import registry
from qmcx.errors import SettingError
from qmcx.experiments.application import application
from qmcx.experiments.command import Command
from qmcx.experiments.config import files, lookups
from qmcx.experiments.config.choices import Choice
from qmcx.experiments.config.folders import BUILT_IN
from qmcx.experiments.config.job_config import JobConfig
from qmcx.experiments.config.overrides import quoted
from qmcx.interfaces import Model, Payoff

_BASE_FILE = BUILT_IN / f"{files.BASE}.yaml"


@dataclass(frozen=True)
class _Composition:
    config: JobConfig
    surroundings: list[object]
    lookups: lookups.Lookups


_kept: dict[tuple[str, str], _Composition] = {}
# Hydra composes through global state. A `_target_` module may ask for a preset as it is imported.
_composing = threading.RLock()


def problem_parts(name: str) -> tuple[Model, Payoff]:
    """The model and the payoff of a problem preset. They are made anew, for the caller to own."""
    parts = _preset("problem", name).parts
    return parts["model"].make("model"), parts["payoff"].make("payoff")


def method_keywords(name: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `qmcx.price` that a method preset sets, but for those that are `given`."""
    return {
        key: copy.copy(value) if isinstance(value, list) else value
        for key, value in _preset("method", name).arguments().items()
        if key == "method" or (given.get(key) is None and key not in ("model", "payoff"))
    }


def _preset(group: str, name: str) -> JobConfig:
    """The config that `qmcx GROUP=NAME` would price. It is shared, so it stays in this module."""
    if not isinstance(name, str):
        raise SettingError(f"{group} is {name!r}. Give the name of a preset.")
    if config := _current(group, name):
        return config
    with _composing:
        return _current(group, name) or _compose(group, name)


def _current(group: str, name: str) -> JobConfig | None:
    kept = _kept.get((group, name))
    if kept and kept.surroundings == _surroundings() and kept.lookups.are_current():
        return kept.config
    return None


def _compose(group: str, name: str) -> JobConfig:
    surroundings = _surroundings()
    with lookups.recorded() as found, application(Command([f"{group}={quoted(name)}"])) as app:
        jobs = app.jobs()
    if len(jobs) > 1:
        raise SettingError(f"The {group} {name} is a sweep. Run it with qmcx.sweep.")
    config = _with_built_ins_made(jobs[0].config) if group == "method" else jobs[0].config
    # A sweep's glob lists a folder, and a resolver may read anything. Neither is recorded.
    if not app.is_sweep and not any(
        _interpolates(Path(path), data) for path, data in found.contents
    ):
        _kept[group, name] = _Composition(config, surroundings, found)
    return config


def _surroundings() -> list[object]:
    """What decides a composition besides the files that it looks up."""
    catalogue = registry.catalogue()
    return [
        os.getcwd(),  # noqa: PTH109 (making a Path takes longer)
        # Files are looked up under the real path of ./conf, which may be a link that is moved.
        os.access("conf/", os.F_OK) and os.path.realpath("conf"),
        list(catalogue.entries),
        list(catalogue.config_folders),
        list(catalogue.own_folders),
        _stored_configs(ConfigStore.instance().repo),
    ]


def _stored_configs(group: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the groups in Hydra's ConfigStore, which a preset's defaults list may name."""
    return {
        name: _stored_configs(each) if isinstance(each, dict) else each
        for name, each in group.items()
        if name != "hydra"
    }


def _interpolates(path: Path, data: bytes) -> bool:
    """Whether the file has an interpolation.

    Those under `hydra` in qmcx's own config are ignored: they only name the output folders.
    """
    tree = files.parsed(path, data).tree
    return "${" in repr(tree | {"hydra": None} if path == _BASE_FILE else tree)


def _with_built_ins_made(config: JobConfig) -> JobConfig:
    """Make the built-in parts that read no file now, so that calls can share them.

    Any other part may read something that has changed, so each call makes it anew.
    """

    def made(kind: str, choice: Choice) -> Choice:
        is_built_in = not choice.target and registry.lookup(kind, choice.name).package == "qmcx"
        if is_built_in and "file" not in choice.settings:
            return Choice(choice.name, {}, instance=choice.make(kind))
        return choice

    parts = {kind: made(kind, choice) for kind, choice in config.parts.items()}
    reducers = config.reducers and [made("reducer", choice) for choice in config.reducers]
    return dataclasses.replace(config, parts=parts, reducers=reducers)
