"""Finds the runs of qmcx in a store, with searches that leave all other runs on the server."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self

from qmcx.errors import SettingError
from qmcx.experiments.results import job_files
from qmcx.experiments.results.record import Record
from qmcx.experiments.tracking import artifacts, faults, store, uris
from qmcx.experiments.tracking.faults import with_retries
from qmcx.experiments.tracking.run_contents import (
    ID_TAG,
    NO_STUDY,
    STUDY_TAG,
    SWEEP_TAG,
    WHOLE,
    is_identifier,
    study_of,
)

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

# Databricks searches no more at once.
_MOST_EXPERIMENTS = 100
_OF_QMCX = f"tags.`{ID_TAG}` != ''"


class Search:
    """Searches some experiments, whose names `experiments` gives by id."""

    def __init__(
        self, client: "MlflowClient", experiments: dict[str, str], *, deleted: bool = False
    ) -> None:
        self.client, self.experiments = client, experiments
        self._view = _view(deleted)

    @classmethod
    def everywhere(cls, client: "MlflowClient", *, deleted: bool = False) -> Self:
        found = _pages(client.search_experiments, _view(deleted))
        return cls(client, {each.experiment_id: each.name for each in found}, deleted=deleted)

    @classmethod
    def within(cls, client: "MlflowClient", name: str) -> Self:
        """A search of one experiment, which finds nothing if there is none of this name."""
        found = with_retries(client.get_experiment_by_name, name)
        is_there = found and found.lifecycle_stage == "active"
        return cls(client, {found.experiment_id: name} if found and is_there else {})

    def runs(self, *conditions: str) -> list["Run"]:
        """The runs that meet all the conditions, oldest first."""
        query = " AND ".join([_OF_QMCX, *conditions])
        found = [
            run
            for batch in self._batches()
            for run in _pages(self.client.search_runs, batch, query, self._view)
        ]
        return sorted(found, key=_start)

    def of_sweep(self, sweep: str) -> list["Run"]:
        if not is_identifier(sweep):
            return []
        return self.runs(f"tags.{SWEEP_TAG} = '{sweep}'")

    def of_study(self, name: str) -> list["Run"]:
        """The runs of the commands that said `experiment=name`."""
        pattern = "".join(each if is_identifier(each) else "_" for each in name)
        candidates = self.runs(f"tags.`{STUDY_TAG}` LIKE '{pattern}'")
        candidates += self._runs_without(STUDY_TAG)
        studies = self.studies(candidates)
        return sorted((run for run in candidates if studies[run.info.run_id] == name), key=_start)

    def studies(self, runs: Iterable["Run"]) -> dict[str, str | None]:
        """Each run's study by run id. The first release has it only in a sweep's artifacts."""
        found: dict[str, str | None] = {}
        of_sweeps: dict[str, str | None] = {}
        for run in runs:
            tag, sweep = run.data.tags.get(STUDY_TAG), sweep_of(run)
            if tag is None and sweep not in of_sweeps:
                with contextlib.suppress(UnreadableRun):
                    of_sweeps[sweep] = study_of(read_record(self.client, run))
            found[run.info.run_id] = None if tag == NO_STUDY else tag or of_sweeps.get(sweep)
        return found

    def latest(self, count: int) -> list["Run"]:
        """The newest runs that were logged to their end, newest first."""
        found: list[Run] = []
        for batch in self._batches():
            for status in WHOLE:
                query = f"{_OF_QMCX} AND attributes.status = '{status}'"
                order = ["attributes.start_time DESC"]
                found += with_retries(
                    self.client.search_runs, batch, query, self._view, count, order
                )
        return sorted(found, key=_start, reverse=True)[:count]

    def _runs_without(self, tag: str) -> list["Run"]:
        from mlflow.exceptions import MlflowException

        try:
            return self.runs(f"tags.`{tag}` IS NULL")
        except MlflowException as error:
            # Older servers do not know IS NULL.
            if error.error_code != "INVALID_PARAMETER_VALUE":
                raise
            return [run for run in self.runs() if tag not in run.data.tags]

    def _batches(self) -> Iterator[list[str]]:
        ids = list(self.experiments)
        for first in range(0, len(ids), _MOST_EXPERIMENTS):
            yield ids[first : first + _MOST_EXPERIMENTS]


def sweep_of(run: "Run") -> str:
    return run.data.tags.get(SWEEP_TAG, "")


class UnreadableRun(SettingError):
    """A run's result.json is missing or damaged, though its store works."""


def read_record(client: "MlflowClient", run: "Run") -> Record:
    """The result.json that a run was built from."""
    with artifacts.fetched(client, run, job_files.RESULT_FILE) as file:
        try:
            return job_files.read_record(file)
        except SettingError as error:
            raise UnreadableRun(
                f"The artifact {job_files.RESULT_FILE} of run {run.info.run_id} is missing or "
                f"damaged. It belongs in {uris.without_secrets(run.info.artifact_uri)}."
            ) from error


def record_of_run(uri: str, run_id: str) -> Record:
    """The record of the run with this id."""
    with store.opened(uri) as client:
        from mlflow.exceptions import MlflowException

        try:
            run = with_retries(client.get_run, run_id)
        except MlflowException as error:
            if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
                raise
            raise SettingError(
                f"{faults.cause(error)}. Give a run id from qmcx report or the UI."
            ) from error
        return read_record(client, run)


def _pages(search: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    """All that an MLflow search finds. One call gives at most 1,000."""
    page = with_retries(search, *arguments)
    yield from page
    while page.token:
        page = with_retries(search, *arguments, page_token=page.token)
        yield from page


def _view(deleted: bool) -> int:
    from mlflow.entities import ViewType

    return ViewType.ALL if deleted else ViewType.ACTIVE_ONLY


def _start(run: "Run") -> int:
    return run.info.start_time or 0
