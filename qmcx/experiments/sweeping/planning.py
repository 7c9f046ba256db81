"""Turns a sweep's grid into jobs. Every name is checked before any job runs."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import env_override
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, open_dict, read_write

from qmcx.errors import SettingError
from qmcx.experiments.config.composing import Composed, Composer, resolved
from qmcx.experiments.config.loader import Loader, config_errors
from qmcx.experiments.config.overrides import literal
from qmcx.experiments.sweeping.grid import Combination, Grid
from qmcx.experiments.sweeping.job import Job
from qmcx.experiments.sweeping.task import Task

_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


class Planner:
    def __init__(self, task: Task, context: HydraContext, master: DictConfig, grid: Grid) -> None:
        assert isinstance(context.config_loader, Loader)
        self._task = dataclasses.replace(task, swept=grid.swept)
        self._context, self._grid = context, grid
        self._composer = Composer(context.config_loader, master)
        self._folder = Path(master.hydra.sweep.dir)
        self._shared_yaml: dict[int, str] = {}

    def jobs(self) -> list[Job]:
        jobs = [self._job(*numbered) for numbered in enumerate(self._grid.combinations)]
        if len({job.folder for job in jobs}) < len(jobs):
            raise SettingError(
                "hydra.sweep.subdir gives several jobs one folder. Put what varies in it, as "
                "${hydra.job.num} or ${hydra.job.override_dirname} do."
            )
        _check_reducers_are_used(self._grid, jobs)
        return jobs

    def _job(self, number: int, combination: Combination) -> Job:
        words = [str(each) for each in combination]
        composed = self._composer.quickly(combination, self._grid.swept)
        if _needs_hydra(composed):
            return self._job_inside_hydra(number, words)
        job = self._task.job(
            self._composer.resolved(composed.tree),
            words,
            composed.hydra["runtime"]["choices"],
            self._folder / str(number),
            composed.hydra["output_subdir"],
        )
        return dataclasses.replace(job, hydra_yaml=self._hydra_yaml(composed, job, number, words))

    def _job_inside_hydra(self, number: int, words: list[str]) -> Job:
        config = self._composer.in_full(words)
        callers = HydraConfig.instance().cfg
        try:
            with open_dict(config), config_errors(self._task.folders):
                config.hydra.job.id = config.hydra.job.num = number
                HydraConfig.instance().set_config(config)
                folder = (self._folder / str(config.hydra.sweep.subdir)).absolute()
                with read_write(config.hydra.runtime):
                    config.hydra.runtime.output_dir = literal(str(folder))
                HydraConfig.instance().set_config(config)
                with env_override(config.hydra.job.env_set):
                    tree = resolved(config)
        finally:
            HydraConfig.instance().cfg = callers
            OmegaConf.set_readonly(config.hydra, False)
        choices, subdir = config.hydra.runtime.choices, config.hydra.output_subdir
        job = self._task.job(tree, words, choices, folder, subdir)
        return dataclasses.replace(job, hydra=(self._context, config))

    def _hydra_yaml(self, composed: Composed, job: Job, number: int, words: list[str]) -> str:
        """What Hydra would write. Most of it is the same for each job, and is dumped once."""
        node = composed.hydra
        parts = {kind: part.name for kind, part in job.config.parts.items()}
        choices = node["runtime"]["choices"] | parts
        choices |= {key: text for key, text in job.origin.varied.items() if key in choices}
        own = {
            "overrides": node["overrides"] | {"task": words},
            "job": node["job"]
            | {"id": str(number), "num": number, "override_dirname": ",".join(sorted(words))},
            "runtime": node["runtime"] | {"output_dir": str(job.folder), "choices": choices},
        }
        if id(node) not in self._shared_yaml:
            shared = {key: value for key, value in node.items() if key not in own}
            self._shared_yaml[id(node)] = _dumped(shared)
        return self._shared_yaml[id(node)] + _dumped(own).removeprefix("hydra:\n")


def _dumped(node: Mapping[str, Any]) -> str:
    return yaml.dump({"hydra": node}, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def _needs_hydra(composed: Composed) -> bool:
    """Whether a job asks for something that only Hydra's own way of running one gives."""
    hydra, job = composed.hydra, composed.hydra["job"]
    return bool(
        hydra["callbacks"]
        or job["chdir"]
        or job["env_set"]
        or (hydra["job_logging"] or {}).get("root")
        or hydra["sweep"]["subdir"] != "${hydra.job.num}"
        or "${" in str(hydra["output_subdir"])
        or "${hydra" in repr(composed.tree)
    )


def _check_reducers_are_used(grid: Grid, jobs: Sequence[Job]) -> None:
    used = {each.option or each.name for job in jobs for each in job.config.reducers or []}
    for key in {each.key for combination in grid.combinations for each in combination}:
        head, *path = key.split(".")
        if head == "reducer" and len(path) > 1 and path[0] not in used:
            raise SettingError(f"{key} is set, but no job uses {path[0]}. Add reducers={path[0]}.")
