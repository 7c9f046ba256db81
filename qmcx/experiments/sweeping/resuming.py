"""The file sweep.json, with which a sweep goes on where it stopped."""

import contextlib
import dataclasses
import json
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import filelock
from omegaconf import DictConfig, OmegaConf

from qmcx import registry
from qmcx.errors import QmcxError, SettingError
from qmcx.experiments.config.choices import PartName
from qmcx.experiments.config.command_keys import URI_FROM_ENVIRONMENT, URI_KEY
from qmcx.experiments.config.overrides import key_of
from qmcx.experiments.results import job_files, part_names, strict_json
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.results.record import Record
from qmcx.experiments.results.sources import edited, sources_of
from qmcx.experiments.sweeping.grid import Combination, Grid
from qmcx.experiments.sweeping.job import Job
from qmcx.experiments.sweeping.task import Task
from qmcx.files import write_whole
from qmcx.registry.descriptions import plain
from qmcx.registry.entries import is_own

SCHEMA = 1
SWEEP_FILE = "sweep.json"
# What a sweep may change when it goes on.
FREE_KEYS = ("output", "tracking", "hydra/launcher", "hydra.launcher", "hydra.verbose")
# A URI's credentials come before the first of these, or after one of the others.
_SECRET_MARKS = "@?#;"

_log = logging.getLogger("qmcx")


@dataclass(frozen=True)
class Sweep:
    """The command that started a sweep. `fingerprint` covers all its jobs.

    The first release's sweeps lack `exact_ranges`. They keep the values that Hydra gave their
    ranges, and their fingerprints are of another form, so their results are checked one by one.
    `plugin_parts` are those of its parts that came from other people's plugins, as `kind.name`.
    A ranking has the name of its `suite`.
    """

    id: str
    fingerprint: str
    overrides: list[str]
    config_dirs: list[str]
    working_dir: str
    config_name: str | None = None
    exact_ranges: bool = False
    plugin_parts: list[str] | None = None
    suite: str | None = None


def read(folder: Path) -> Sweep:
    path = folder / SWEEP_FILE
    remedy = "Name the folder of a sweep, such as multirun/DATE/TIME."
    stored = strict_json.read_versioned(path, SCHEMA, remedy)
    for each in dataclasses.fields(Sweep):
        if each.name not in stored and each.default is dataclasses.MISSING:
            raise SettingError(f"{path} lacks the key {each.name!r}. {remedy}")
    return Sweep(**{f.name: stored[f.name] for f in dataclasses.fields(Sweep) if f.name in stored})


def own_names(folder: Path, sweep: Sweep) -> set[PartName]:
    """The names that meant qmcx's own parts when the sweep began, and that a plugin has taken."""
    catalogue = registry.catalogue()
    names = {(each.kind, each.name) for each in catalogue.entries}
    taken = {part for part in names if catalogue.is_shadowed(*part)}
    if sweep.plugin_parts is not None or not taken:
        return {part for part in taken if ".".join(part) not in (sweep.plugin_parts or ())}
    records = Earlier.at(folder).results.values()
    return taken & {part for record in records for part in part_names.own_parts(record)}


def is_free(word: str) -> bool:
    return any(f"{key_of(word)}.".startswith(f"{key}.") for key in FREE_KEYS)


@dataclass(frozen=True)
class Earlier:
    """What a folder holds of a sweep: its file, if it has results, and those by their folders."""

    sweep: Sweep | None
    results: dict[Path, Record]

    @classmethod
    def at(cls, folder: Path) -> "Earlier":
        if not (folder / SWEEP_FILE).exists():
            return cls(None, {})
        sweep = read(folder)
        outcomes = job_files.stored_outcomes(folder, sweep.id)
        results = {each.folder.absolute(): each.record for each in outcomes if each.record}
        return cls(sweep if outcomes else None, results)

    @property
    def has_exact_ranges(self) -> bool:
        return self.sweep is None or self.sweep.exact_ranges

    def in_its_order(self, grid: Grid) -> Grid:
        """The grid with each finished job under its old number, which a shuffle would change."""
        numbered = {
            int(folder.name): json.dumps(record.origin.varied, sort_keys=True)
            for folder, record in self.results.items()
            if folder.name.isdecimal() and int(folder.name) < len(grid.combinations)
        }
        waiting: dict[str, list[int]] = {}
        for index, each in enumerate(grid.combinations):
            waiting.setdefault(json.dumps(grid.varied(each), sort_keys=True), []).append(index)
        placed = {
            number: waiting[key].pop(0) for number, key in numbered.items() if waiting.get(key)
        }
        others = iter(sorted(index for indices in waiting.values() for index in indices))
        order = [placed[n] if n in placed else next(others) for n in range(len(grid.combinations))]
        combinations: list[Combination] = [grid.combinations[index] for index in order]
        return Grid(combinations, grid.swept)


@contextlib.contextmanager
def claimed(
    folder: Path, master: DictConfig, task: Task, jobs: Sequence[Job]
) -> Iterator[tuple[list[Outcome], list[Job]]]:
    """Hold the sweep's folder. Gives the outcomes that it has, and the jobs that are left."""
    sweep = _sweep_of(task, jobs)
    with contextlib.ExitStack() as stack:
        earlier = Earlier(None, {})
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(folder))
            earlier = Earlier.at(folder)
            sweep = _continued(sweep, earlier, jobs, folder)
            write_whole(
                {
                    folder / SWEEP_FILE: strict_json.as_json({"schema": SCHEMA, **vars(sweep)}),
                    folder / "multirun.yaml": OmegaConf.to_yaml(master),
                }
            )
        except OSError as error:  # The prices can still be computed and printed.
            _log.warning("%s cannot be written: %s", SWEEP_FILE, error)
        yield _split([_under(job, sweep.id) for job in jobs], earlier)


def _sweep_of(task: Task, jobs: Sequence[Job]) -> Sweep:
    words = [word for word in task.command.words if key_of(word) != "hydra.sweep.dir"]
    each_job = [
        strict_json.fingerprint([job.origin.fingerprint, job.origin.varied]) for job in jobs
    ]
    return Sweep(
        id=task.sweep,
        fingerprint=strict_json.fingerprint(sorted(each_job)),
        overrides=[_without_secret(word) for word in words],
        config_dirs=[str(folder.resolve()) for folder in task.command.config_dirs],
        working_dir=str(task.home),
        config_name=task.command.config_name,
        exact_ranges=True,
        plugin_parts=sorted({part for job in jobs for part in _plugin_parts(job)}),
        suite=task.command.suite.name if task.command.suite else None,
    )


def _plugin_parts(job: Job) -> Iterator[str]:
    reducers = [("reducer", part) for part in job.config.reducers or []]
    for kind, part in (*job.config.parts.items(), *reducers):
        entries = [] if part.target else registry.catalogue().matches(kind, part.name)
        if entries and not is_own(entries[0].package):
            yield f"{kind}.{part.name}"


def _continued(sweep: Sweep, earlier: Earlier, jobs: Sequence[Job], folder: Path) -> Sweep:
    """The sweep as it is to be stored: under the earlier one's id, if it is the same."""
    if earlier.sweep is None:
        return sweep
    if earlier.sweep.exact_ranges:
        has_its_parts = earlier.sweep.plugin_parts in (None, sweep.plugin_parts)
        is_same = has_its_parts and earlier.sweep.fingerprint == sweep.fingerprint
    else:
        by_folder = {job.folder: job for job in jobs}
        is_same = _job_words(earlier.sweep) == _job_words(sweep) and all(
            place in by_folder and _was_priced_by(record, by_folder[place])
            for place, record in earlier.results.items()
        )
    if is_same:
        return dataclasses.replace(earlier.sweep, overrides=sweep.overrides)
    if earlier.results:
        raise SettingError(
            f"{folder} holds the results of a sweep with other jobs, presets or input files"
            f"{_plugins_needed(earlier.sweep, sweep)}. "
            "Give another hydra.sweep.dir, or go on with that sweep as it was: qmcx resume FOLDER."
        )
    return sweep


def _plugins_needed(earlier: Sweep, sweep: Sweep) -> str:
    lacking = sorted({*(earlier.plugin_parts or ())} - {*(sweep.plugin_parts or ())})
    return f", and a plugin's {' and '.join(lacking)}" if lacking else ""


def _job_words(sweep: Sweep) -> list[str]:
    return [word for word in sweep.overrides if not is_free(word)]


def _was_priced_by(record: Record, job: Job) -> bool:
    """Whether a result has every setting that the job asks for."""
    try:
        arguments = job.config.arguments()
        settings = part_names.settings_to_repeat(record)
    except QmcxError:
        return False
    parts = [(settings[kind], arguments[kind]) for kind in job.config.parts]
    for reducer in arguments["reducers"] or []:
        name = registry.name_of(reducer)
        parts.append(({"name": name, **settings["reducer"].get(name, {})}, reducer))
    for stored, part in parts:
        asked = plain({"name": registry.name_of(part), **registry.settings_of(part)})
        if any(asked.get(key) != value for key, value in stored.items()):
            return False
    # What the engine settles, such as one replicate of deterministic points, is stored as it ran.
    settled = ("method", "replicates") if record.result.replicates == 1 else ("method",)
    options = {k: v for k, v in job.config.options.items() if v is not None and k not in settled}
    stored_options = {key: record.settings.get(key, value) for key, value in options.items()}
    return record.origin.varied == job.origin.varied and stored_options == options


def _under(job: Job, sweep: str) -> Job:
    return dataclasses.replace(job, origin=dataclasses.replace(job.origin, sweep=sweep))


def _split(jobs: Sequence[Job], earlier: Earlier) -> tuple[list[Outcome], list[Job]]:
    """A result of a part that was edited since is not finished: the sweep would mix the two."""
    finished, left, changes = [], [], set()
    for job in jobs:
        record = earlier.results.get(job.folder)
        if record and not record.partial and record.origin.varied == job.origin.varied:
            changed = edited(record.sources, _sources_now(job)) if record.sources else []
            changes.update(changed)
            if not changed:
                finished.append(Outcome(record.origin, job.folder, Status.DONE, record))
                continue
        left.append(job)
    if changes:
        _log.warning(
            "%s was edited since this sweep ran, so its jobs run again. Old results are kept.",
            " and ".join(sorted(changes)),
        )
    return finished, left


def _sources_now(job: Job) -> dict[str, str]:
    arguments = job.config.arguments()
    return sources_of({kind: arguments[kind] for kind in (*job.config.parts, "reducers")})


def _without_secret(word: str) -> str:
    if key_of(word) == URI_KEY and any(mark in word for mark in _SECRET_MARKS):
        return f"{URI_KEY}={URI_FROM_ENVIRONMENT}"
    return word


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lifts this lock when the process ends, however it ends."""
    lock = filelock.FileLock(folder / ".lock", blocking=False)
    try:
        with contextlib.suppress(NotImplementedError):  # Some network file systems lock nothing.
            lock.acquire()
    except filelock.Timeout:
        raise SettingError(
            f"A sweep is running in {folder}. Wait for it, or give another hydra.sweep.dir."
        ) from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()
