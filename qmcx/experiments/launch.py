"""Runs a plan's jobs: one after another here, or through one of Hydra's launcher plugins."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

from hydra._internal.callbacks import Callbacks
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig

from qmcx.experiments.job import Job, Outcome, Progress, Status, run
from qmcx.experiments.plan import Plan
from qmcx.experiments.presets import hydra_session

Watcher = Callable[[Job], AbstractContextManager[Progress | None]]


def launch(plan: Plan, watch: Watcher) -> Iterator[Outcome]:
    """Each job's outcome, in order. `watch` gives the progress callback of a job that runs here."""
    if plan.is_sweep and plan.master.hydra.runtime.choices["hydra/launcher"] != "basic":
        yield from _through_plugin(plan)
        return
    # Hydra's basic launcher composes each job again, which takes longer than most prices.
    for job in plan.jobs:
        with watch(job) as progress:
            outcome = run(job, progress)
        yield outcome
        if outcome.status is Status.INTERRUPTED:
            return


def _through_plugin(plan: Plan) -> list[Outcome]:
    with hydra_session():
        context = HydraContext(GlobalHydra.instance().config_loader(), Callbacks(plan.master))
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=context,
            task_function=functools.partial(_run_numbered, plan.jobs),
            config=plan.master,
        )
        numbers = [[f"+job={number}"] for number in range(len(plan.jobs))]
        return [each.return_value for each in launcher.launch(numbers, initial_job_idx=0)]


def _run_numbered(jobs: list[Job], config: DictConfig) -> Outcome:
    return run(jobs[config.job])
