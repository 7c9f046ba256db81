"""qmcx as a Hydra application: it has Hydra run a command, and gathers what the jobs gave."""

import contextlib
import dataclasses
import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from qmcx import settings
from qmcx.errors import SettingError
from qmcx.experiments.command import Command
from qmcx.experiments.config import overrides
from qmcx.experiments.config.choices import import_from_working_folder
from qmcx.experiments.config.command_keys import OUTPUTS, URI_KEY, apart_from_uri, resolved_uri
from qmcx.experiments.config.composing import Composed
from qmcx.experiments.config.folders import Folders
from qmcx.experiments.config.job_config import Reader
from qmcx.experiments.config.loader import Loader, config_errors
from qmcx.experiments.config.overrides import is_hydra, key_of
from qmcx.experiments.config.session import hydra_session
from qmcx.experiments.results import job_files
from qmcx.experiments.results.objective import OBJECTIVES, objective
from qmcx.experiments.results.outcome import Outcome
from qmcx.experiments.results.part_names import settings_to_repeat
from qmcx.experiments.results.record import Record
from qmcx.experiments.sweeping.grid import grid_of, params_of
from qmcx.experiments.sweeping.job import Job
from qmcx.experiments.sweeping.planning import Planner
from qmcx.experiments.sweeping.sweeper import has_launcher
from qmcx.experiments.sweeping.task import Observer, Task
from qmcx.experiments.tracking.destination import Destination

_OWN_SWEEPER, _BASIC_SWEEPER = ".ResumableSweeper", ".BasicSweeper"
_ONE_FOR_ALL_JOBS = ("output", "tracking", "tracking.enabled")


@dataclass(frozen=True)
class Execution:
    """The outcomes in the order of their jobs, and whether Ctrl-C came outside a job."""

    outcomes: list[Outcome]
    interrupted: bool


@contextlib.contextmanager
def application(command: Command) -> Iterator["Application"]:
    folders = Folders.find(command.config_dirs, command.config_name)
    with hydra_session(folders, command.given) as (hydra, loader), config_errors(folders):
        yield Application(command, hydra, loader)


class Application:
    """One command, composed and checked. `hydra` is Hydra's own application object."""

    def __init__(self, command: Command, hydra: Any, loader: Loader) -> None:
        self._command, self.hydra, self._loader = command, hydra, loader
        words, self._typed_uri = apart_from_uri(command.words)
        self.words = overrides.in_grammar(words)
        self._swept = [word for word in self.words if overrides.is_sweep(word)]
        for word in self._swept:
            if is_hydra(key_of(word)) or key_of(word) in _ONE_FOR_ALL_JOBS:
                raise SettingError(f"{key_of(word)} cannot be swept. Give it one value.")
        self._configs = self._one_for_each_experiment()
        self._config = loader.preview(self.words)
        modes = [each.hydra.mode for each in self._configs]
        self.is_sweep = command.multirun or (len(modes) == 1 and modes[0] == RunMode.MULTIRUN)
        self.config_name = loader.folders.config_name

    def _one_for_each_experiment(self) -> list[DictConfig]:
        swept = [word for word in self._swept if key_of(word) == "experiment"]
        choices = overrides.values_of(swept[-1], self._loader.folders.options) if swept else []
        preview = self._loader.preview
        return [preview([*self.words, str(each)]) for each in choices] or [preview(self.words)]

    def _shared(self, key: str) -> Any:
        """The value of a key that belongs to the whole command."""
        first, *others = (OmegaConf.select(each, key) for each in self._configs)
        if any(each != first for each in others):
            raise SettingError(f"The experiments differ in {key}. Type one value for it.")
        return first

    @property
    def folder(self) -> Path:
        hydra = self._config.hydra
        return Path(hydra.sweep.dir if self.is_sweep else hydra.run.dir)

    @property
    def output(self) -> str:
        return settings.choice("output", self._shared("output") or OUTPUTS[0], OUTPUTS)

    @property
    def destination(self) -> Destination | None:
        """Where the runs are logged, if they are. Each job names its own experiment."""
        enabled = self._shared("tracking.enabled")
        if enabled is None or not settings.flag("tracking.enabled", enabled):
            return None
        return Destination(resolved_uri(self._typed_uri or self._shared(URI_KEY)))

    @property
    def is_resumable(self) -> bool:
        return self.is_sweep and self._has_sweeper(_OWN_SWEEPER)

    @property
    def is_search(self) -> bool:
        """Whether the sweeper chooses its jobs by their objective."""
        return self.is_sweep and not (self.is_resumable or self._has_sweeper(_BASIC_SWEEPER))

    def _has_sweeper(self, name: str) -> bool:
        return bool(self._config.hydra.sweeper._target_.endswith(name))

    def jobs(self) -> list[Job]:
        """The jobs that the command would run, none of which is run."""
        task = Task(self._command, self._loader.folders)
        mode = RunMode.MULTIRUN if self.is_sweep else RunMode.RUN
        master = self._loader.load_configuration(self.config_name, self.words, mode)
        words = [word for word in self.words if not is_hydra(key_of(word))]
        if not self.is_sweep:
            self._check_single()
            master.hydra.sweeper.params = None
        grid = grid_of(self._loader, master, words, exact_ranges=True)
        # No job runs, so no callback is made.
        context = HydraContext(self._loader, cast(Any, None))
        return Planner(task, context, master, grid).jobs()

    def show_config(self, part: str, package: str | None, resolve: bool) -> None:
        """Hydra's `--cfg`, without the preset's settings that a typed part lacks."""
        if not self.is_sweep:
            self._check_single()
        with contextlib.suppress(SettingError):  # A faulty config is worth seeing too.
            self._leave_out_dropped()
        self.hydra.show_cfg(self.config_name, self.words, part, package, resolve)

    def _leave_out_dropped(self) -> None:
        tree, typed = Composed.of(self._config).tree, [key_of(word) for word in self.words]
        config = Reader(self._loader.folders, typed).job_config(tree)
        reducers = config.tree_with_defaults()["reducer"]
        with open_dict(self._config):
            for kind, part in config.parts.items():
                for key in part.dropped:
                    del self._config[kind][key]
            self._config.reducer = reducers | (tree.get("reducer") or {})

    def complete(self, words: Sequence[str]) -> None:
        """Hydra's `--shell-completion`. Half-typed words are no fault, so its own loader serves."""
        self.hydra.config_loader = self._loader.hydras
        try:
            self.hydra.shell_completion(self.config_name, list(words))
        except ValueError as error:
            raise SettingError(f"{' '.join(str(error).split())}. Try -sc install=bash.") from None

    def best_of(self, outcomes: Sequence[Outcome]) -> Outcome | None:
        """The job with the least objective, if a search was after that."""
        if not self.is_search or OmegaConf.is_interpolation(self._config, "objective"):
            return None
        name = self._config.get("objective", OBJECTIVES[0])
        best = min(outcomes, key=lambda each: objective(each, name))
        return best if math.isfinite(objective(best, name)) else None

    def execute(self, observer: Observer | None = None) -> Execution:
        self._check_unused_keys()
        if self._config.hydra.callbacks:
            import_from_working_folder()
        # qmcx's own sweeper finds the swept keys by itself.
        swept = self._swept_words() if self.is_sweep and not self.is_resumable else {}
        task = Task(self._command, self._loader.folders, list(swept), observer or Observer())
        interrupted = False
        try:
            if self.is_sweep:
                self.hydra.multirun(self.config_name, task, self._for_the_sweeper(swept.values()))
            else:
                self._run(task)
        except KeyboardInterrupt:
            interrupted = True
        if self.is_sweep and not self.is_resumable:
            self._collect_from_workers(task)
        return Execution(task.in_order(), interrupted)

    def repeat(self, stored: Record, observer: Observer) -> Execution:
        """Run the job that gave a record, here: the bits are the same on any executor."""
        tree = settings_to_repeat(stored) | {"executor": {"name": "threads"}}
        config = Reader(self._loader.folders, typed=()).job_config(tree)
        job = self._only_job()
        origin = dataclasses.replace(
            job.origin,
            fingerprint=stored.origin.fingerprint,
            problem=stored.origin.problem,
            overrides=stored.origin.overrides,
        )
        task = Task(self._command, self._loader.folders, observer=observer)
        return Execution([task.run(dataclasses.replace(job, config=config, origin=origin))], False)

    def _only_job(self) -> Job:
        """The job of a single run, for running without Hydra."""
        [job] = self.jobs()
        return dataclasses.replace(job, folder=self.folder.absolute(), hydra=None, hydra_yaml=None)

    def _run(self, task: Task) -> None:
        # Planning refuses bad input before Hydra makes a folder.
        job = self._only_job()
        try:
            self.hydra.run(self.config_name, task, self.words)
        except OSError:
            if task.outcomes:
                raise
            # Hydra cannot write its files, but there can be a price.
            task.run(job)

    def _swept_words(self) -> dict[str, str]:
        """The words that sweep, by their keys. A typed word replaces the experiment's."""
        given = {key_of(word): word for word in [*params_of(self._config), *self.words]}
        return {key: word for key, word in given.items() if overrides.is_sweep(word)}

    def _for_the_sweeper(self, swept: Iterable[str]) -> list[str]:
        """The words as another sweeper is to get them. qmcx's own reads them by itself."""
        if self.is_resumable:
            return self.words
        if len(self._configs) > 1 and any(map(params_of, self._configs)):
            raise SettingError(
                "This sweeper would ignore the hydra.sweeper.params of swept experiments. "
                "Leave out hydra/sweeper, or run one experiment at a time."
            )
        # A launcher may reuse workers that started in another folder.
        folder = overrides.quoted(overrides.literal(str(self.folder.absolute())))
        words = [*self.words, f"hydra.sweep.dir={folder}"]
        if self.is_search:
            return words
        self.jobs()
        # Hydra's own ranges would give other values, and so other prices.
        return [*words, *(self._listed(word) for word in swept if "range(" in word)]

    def _listed(self, word: str) -> str:
        values = overrides.values_of(word, self._loader.folders.options)
        return f"{word.partition('=')[0]}=choice({','.join(str(each.text) for each in values)})"

    def _collect_from_workers(self, task: Task) -> None:
        seen = {each.folder for each in task.outcomes}
        for outcome in job_files.stored_outcomes(self.folder.absolute(), task.sweep):
            if outcome.folder not in seen:
                task.report(outcome)

    def _check_single(self) -> None:
        for word in self._swept:
            raise SettingError(
                f"{key_of(word)} has several values. Add -m to sweep over them, "
                "or put them in [brackets] if they are one list."
            )

    def _check_unused_keys(self) -> None:
        keys = {key_of(word) for word in self.words}
        own, other = ("sweep", "run") if self.is_sweep else ("run", "sweep")
        if f"hydra.{other}.dir" in keys and f"hydra.{own}.dir" not in keys:
            raise SettingError(
                f"This is a {own}, so hydra.{other}.dir is unused. Give hydra.{own}.dir."
            )
        launches = has_launcher(self._config)
        if not launches and any(key.startswith("hydra.launcher.") for key in keys):
            raise SettingError("hydra.launcher has no settings until you add hydra/launcher=NAME.")
        if self.is_sweep:
            return
        if launches and "hydra/launcher" in keys:
            raise SettingError("hydra/launcher runs the jobs of a sweep. Add -m, or leave it out.")
        if params_of(self._config):
            logging.getLogger("qmcx").warning(
                "This is one run, so hydra.sweeper.params is unused. Add -m to sweep."
            )
