"""The task function that qmcx hands to Hydra: from a job's config to its objective."""

import contextlib
import dataclasses
import hashlib
import uuid
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from qmcx import registry, settings
from qmcx.experiments.command import Command
from qmcx.experiments.config import overrides
from qmcx.experiments.config.choices import Choice
from qmcx.experiments.config.command_keys import TrackingKeys
from qmcx.experiments.config.composing import resolved
from qmcx.experiments.config.folders import Folders
from qmcx.experiments.config.groups import GROUPS
from qmcx.experiments.config.job_config import JobConfig, Reader
from qmcx.experiments.config.loader import config_errors
from qmcx.experiments.results import strict_json
from qmcx.experiments.results.objective import OBJECTIVES, objective
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.results.record import USUAL_ESTIMATOR, Origin
from qmcx.experiments.sweeping.job import Job, Progress

# These are the command's, so they are no part of what a job stores.
_COMMAND_KEYS = ("output", "tracking")


@dataclass(frozen=True)
class Observer:
    """Who follows a command: `watch` gives a job's progress callback, and `ended` gets outcomes.

    `planned` gets the number of jobs, from a sweeper that knows it.
    """

    watch: Callable[[Job], AbstractContextManager[Progress | None]] = lambda _: (
        contextlib.nullcontext()
    )
    ended: Callable[[Outcome], None] = lambda _: None
    planned: Callable[[int], None] = lambda _: None


@dataclass(frozen=True)
class Task:
    """Any sweeper may call it for each job. qmcx's own asks it for the jobs, and runs them itself.

    `swept` holds the keys that tell one job from another. Only `report` adds to `outcomes`,
    and only `expect` adds to `planned`, the jobs' folders.
    """

    command: Command
    folders: Folders
    swept: Collection[str] = ()
    observer: Observer = field(default_factory=Observer)
    sweep: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    home: Path = field(default_factory=Path.cwd)
    outcomes: list[Outcome] = field(default_factory=list)
    planned: list[Path] = field(default_factory=list)

    def __getstate__(self) -> dict[str, Any]:
        """A launcher's worker reports through the job's folder, and may store what it is sent."""
        command = Command([], given=self.command.given)
        return vars(self) | {"command": command, "observer": Observer(), "outcomes": []}

    def __call__(self, config: DictConfig) -> float:
        hydra = HydraConfig.get()
        with config_errors(self.folders):
            tree = resolved(config)
        job = self.job(
            tree,
            words=cast(list[str], OmegaConf.to_container(hydra.overrides.task)),
            choices=hydra.runtime.choices,
            folder=Path(hydra.runtime.output_dir),
            output_subdir=hydra.output_subdir,
        )
        outcome = self.run(job)
        if outcome.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        return objective(outcome, job.objective)

    def job(
        self,
        tree: Mapping[str, Any],
        words: Sequence[str],
        choices: Mapping[str, Any],
        folder: Path,
        output_subdir: str | None,
    ) -> Job:
        """The job with this resolved config, which these words and groups' `choices` gave."""
        words = [overrides.as_typed(word) for word in words]
        texts = {overrides.key_of(word): word.partition("=")[2] for word in words}
        with contextlib.chdir(self.home):
            reader = Reader(self.folders, texts.keys(), self.command.given, self.command.own_names)
            config = reader.job_config(tree)
            fingerprint = _fingerprint(config)
        tracking = TrackingKeys.of(tree)
        varied = {key: text for key, text in texts.items() if key in self.swept}
        origin = Origin(
            sweep=self.sweep,
            fingerprint=fingerprint,
            problem=choices.get("problem"),
            overrides=[word.lstrip("+") for word in words if _is_the_jobs(word)],
            varied=varied,
            label=label(varied),
            experiment=tracking.experiment,
            name=tracking.name,
            tags=tracking.tags,
        )
        figure = settings.choice("objective", tree.get("objective", "inefficiency"), OBJECTIVES)
        return Job(config, origin, folder.absolute(), self.home, figure, output_subdir)

    def run(self, job: Job) -> Outcome:
        with self.observer.watch(job) as progress:
            outcome = job.run(progress)
        self.report(outcome)
        return outcome

    def expect(self, jobs: Sequence[Job]) -> None:
        """Take note of all the jobs, where the sweeper knows them in advance."""
        self.planned.extend(job.folder for job in jobs)
        self.observer.planned(len(jobs))

    def in_order(self) -> list[Outcome]:
        places = {folder: place for place, folder in enumerate(self.planned)}
        return sorted(self.outcomes, key=lambda each: places.get(each.folder, len(places)))

    def report(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        self.observer.ended(outcome)


def label(varied: Mapping[str, str]) -> str:
    """The shortest text that tells a job from the rest: a name needs no key, and a number does.

    >>> label({"method": "plain", "payoff.strike": "90"})
    'plain strike=90'
    """
    ends = [key.rpartition(".")[2] for key in varied]
    words = []
    for (key, text), end in zip(varied.items(), ends, strict=True):
        is_name = key in (*GROUPS, "reducers") and text not in ("none", "null")
        short_key = end if ends.count(end) == 1 else key
        words.append(text if is_name or end == "_target_" else f"{short_key}={text}")
    return " ".join(words)


def _is_the_jobs(word: str) -> bool:
    return overrides.key_of(word).partition(".")[0] not in _COMMAND_KEYS


def _fingerprint(config: JobConfig) -> str:
    """Equal for jobs with the same config, whose input files have the same bytes."""
    files = [part.settings.get("file") for part in config.parts.values()]
    parts = [*config.parts.values(), *(config.reducers or [])]
    instances = [repr(part.instance) for part in parts if part.instance is not None]
    tree = _as_in_any_installation(config).tree()
    return strict_json.fingerprint([tree, [_digest(f) for f in files if f], *instances])


def _as_in_any_installation(config: JobConfig) -> JobConfig:
    """Without `qmcx:`, which comes and goes with plugins, or an estimator that needs no naming."""

    def plain(part: Choice) -> Choice:
        return dataclasses.replace(part, name=registry.plain_name(part.name))

    parts = {kind: plain(part) for kind, part in config.parts.items()}
    if parts.get("estimator") == Choice(USUAL_ESTIMATOR, {}):
        del parts["estimator"]
    reducers = config.reducers and [plain(part) for part in config.reducers]
    return dataclasses.replace(config, parts=parts, reducers=reducers)


def _digest(file: object) -> str | None:
    with contextlib.suppress(OSError, ValueError):  # The part says what is wrong with its file.
        if (path := Path(str(file))).is_file():
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return None
