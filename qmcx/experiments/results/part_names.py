"""Which part a stored run meant by a name that both qmcx and a plugin have."""

import dataclasses
from collections.abc import Collection, Iterator, Mapping
from typing import Any, cast

from qmcx import registry
from qmcx.errors import SettingError
from qmcx.experiments.config.choices import TARGET, PartName
from qmcx.experiments.config.groups import PARTS
from qmcx.experiments.results.record import USUAL_ESTIMATOR, Record
from qmcx.experiments.results.recording import NUMERICAL_PACKAGES
from qmcx.registry.entries import is_own


def own_parts(record: Record) -> set[PartName]:
    """The run's parts that were qmcx's own, and are stored under their plain names."""
    plugins = _plugins(record)

    def was_own(kind: str, name: str) -> bool:
        # A plugin's part has a source, except in the records of the first release.
        if not plugins or (record.judged and f"{kind}.{name}" not in record.sources):
            return True
        packages = {each.package for each in registry.catalogue().holders(kind, name)}
        return any(map(is_own, packages)) and packages.isdisjoint(plugins) and not _lost(record)

    return {part for part in _parts(record) if _is_plain(part[1]) and was_own(*part)}


def settings_to_repeat(record: Record) -> dict[str, Any]:
    """The run's settings, under the names that mean its parts among those installed."""
    if lost := _lost(record):
        raise SettingError(
            f"This run used a part from {' and '.join(lost)}, which is not loaded. Install it."
        )
    usual = {"estimator": {"name": registry.catalogue().own_name("estimator", USUAL_ESTIMATOR)}}
    return usual | _renamed(record, _shadowed(record) & own_parts(record)).settings


def told_apart(records: Mapping[str, Record]) -> dict[str, Record]:
    """The records, with `qmcx:NAME` for qmcx's own part wherever the name can mean another."""
    shared: set[PartName] = set()
    with_source: set[PartName] = set()
    built_in: set[PartName] = set()
    for record in records.values():
        shared |= _shadowed(record)
        for kind, name in _parts(record):
            if not _is_plain(name):
                shared.add((kind, registry.plain_name(name)))
            elif f"{kind}.{name}" in record.sources:
                with_source.add((kind, name))
            elif record.judged:
                built_in.add((kind, name))
    shared |= with_source & built_in
    return {key: _renamed(run, shared & own_parts(run)) for key, run in records.items()}


def _parts(record: Record) -> Iterator[PartName]:
    """Those that were registered."""
    settings = record.settings
    nodes = [(kind, settings[kind]["name"], settings[kind]) for kind in PARTS if kind in settings]
    nodes += [("reducer", name, node) for name, node in settings["reducer"].items()]
    return ((kind, name) for kind, name, node in nodes if TARGET not in node)


def _is_plain(name: str) -> bool:
    return registry.plain_name(name) == name


def _shadowed(record: Record) -> set[PartName]:
    return {part for part in _parts(record) if registry.catalogue().is_shadowed(*part)}


def _plugins(record: Record) -> set[str]:
    """Other people's packages that gave the run a part."""
    packages = record.versions.keys() - {"python", *NUMERICAL_PACKAGES}
    return {package for package in packages if not is_own(package)}


def _lost(record: Record) -> list[str]:
    """The run's plugins that are gone, if a part of qmcx's might be taken for one of theirs."""
    catalogue = registry.catalogue()
    holders = {each.package for part in _parts(record) for each in catalogue.holders(*part)}
    # A package that was renamed still gives its parts.
    successors = {package for package in holders - _plugins(record) if not is_own(package)}
    return [] if successors else sorted(_plugins(record) - holders)


def _renamed(record: Record, parts: Collection[PartName]) -> Record:
    def named(kind: str, name: str) -> str:
        return registry.qualified_name(name) if (kind, name) in parts else name

    if not parts:
        return record
    settings, method = dict(record.settings), cast(dict[str, Any], dict(record.result.method))
    for kind in settings.keys() & PARTS:
        settings[kind] = settings[kind] | {"name": named(kind, settings[kind]["name"])}
    for kind in method.keys() & PARTS:
        method[kind] = named(kind, method[kind])
    reducers = {named("reducer", name): node for name, node in settings["reducer"].items()}
    settings |= {"reducer": reducers, "reducers": "+".join(reducers) or "none"}
    method["reducers"] = [named("reducer", name) for name in method["reducers"]]
    sources = {}
    for key, source in record.sources.items():
        kind, _, name = key.partition(".")
        sources[f"{kind}.{named(kind, name)}"] = source
    result = dataclasses.replace(record.result, method=cast(Any, method))
    return dataclasses.replace(record, result=result, settings=settings, sources=sources)
