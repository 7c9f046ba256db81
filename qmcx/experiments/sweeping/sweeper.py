"""qmcx's Hydra sweeper: the basic sweeper's jobs, made quickly, in a sweep that can be resumed."""

import contextlib
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.core.plugins import Plugins
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig

from qmcx.experiments.config.folders import searched_folders
from qmcx.experiments.config.loader import Loader
from qmcx.experiments.ranking.schedule import scheduled
from qmcx.experiments.results.outcome import Status
from qmcx.experiments.sweeping import resuming
from qmcx.experiments.sweeping.grid import grid_of
from qmcx.experiments.sweeping.job import Job
from qmcx.experiments.sweeping.launchers import launched
from qmcx.experiments.sweeping.planning import Planner
from qmcx.experiments.sweeping.task import Task

_log = logging.getLogger("qmcx")


def sweep(context: HydraContext, task: TaskFunction, master: DictConfig, words: list[str]) -> Any:
    if not isinstance(task, Task):
        return _sweep_another_task(context, task, master, words)
    assert isinstance(context.config_loader, Loader)
    folder = Path(master.hydra.sweep.dir)
    earlier = resuming.Earlier.at(folder)
    grid = grid_of(context.config_loader, master, words, earlier.has_exact_ranges)
    if task.command.suite:
        grid = scheduled(grid, task.command.suite)
    jobs = Planner(task, context, master, earlier.in_its_order(grid)).jobs()
    with resuming.claimed(folder, master, task, jobs) as (finished, left):
        task.expect(jobs)
        for outcome in finished:
            task.report(outcome)
        if finished:
            _log.warning("Resuming: %d of %d jobs are finished.", len(finished), len(jobs))
        if left and has_launcher(master):
            left = _launch(task, left, context, master, folder)
        for job in left:
            if task.run(job).status is Status.INTERRUPTED:
                break
    return task.outcomes


def has_launcher(master: DictConfig) -> bool:
    """Hydra's basic launcher would compose each job again, so its jobs are run without it."""
    return not master.hydra.launcher._target_.endswith(".BasicLauncher")


def _launch(
    task: Task, jobs: Sequence[Job], context: HydraContext, master: DictConfig, folder: Path
) -> list[Job]:
    """Run the jobs on the launcher's workers, and give those that it could not run."""
    left = {job.folder: job for job in jobs}
    try:
        with contextlib.closing(launched(jobs, context, master, folder)) as outcomes:
            for outcome in outcomes:
                del left[outcome.folder]
                task.report(outcome)
    except OSError as error:
        _log.warning("The launcher cannot go on, so the jobs run here: %s", error)
    return list(left.values())


def _sweep_another_task(
    context: HydraContext, task: TaskFunction, master: DictConfig, words: list[str]
) -> Any:
    """A user's own application may start from qmcx.conf. Its task needs every job composed."""
    grid = grid_of(Loader(context.config_loader, searched_folders()), master, words, True)
    launcher = Plugins.instance().instantiate_launcher(context, task, master)
    returns = launcher.launch([list(map(str, each)) for each in grid.combinations], 0)
    return [each.return_value for each in returns]
