"""Sends results to an MLflow store, each job exactly once."""

import collections
import contextlib
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from qmcx.errors import SettingError
from qmcx.experiments.results.outcome import Outcome
from qmcx.experiments.tracking import artifacts, experiments, store, unpriced, uris, view, waiting
from qmcx.experiments.tracking.database import Database
from qmcx.experiments.tracking.destination import Destination
from qmcx.experiments.tracking.faults import with_retries
from qmcx.experiments.tracking.run_contents import ID_TAG, JOB_TAG, WHOLE, RunContents, job_of
from qmcx.experiments.tracking.searching import Search, UnreadableRun, read_record

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

FAILURE = "Logging to MLflow at {} failed"


@dataclass
class Receipt:
    """What became of some results. `run_ids` and `refusals` are by the result's id.

    `sent` counts those that the store lacked, and `experiments` names where they all are.
    `page` is the address, within the UI, of the last sweep's view.
    """

    sent: int = 0
    run_ids: dict[str, str] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    experiments: list[str] = field(default_factory=list)
    page: str = ""


def deliver(
    destination: Destination, results: Sequence[RunContents], failures: Sequence[Outcome] = ()
) -> Receipt:
    """Log the results that the store lacks, and list with them their sweeps' jobs that failed.

    A result's own experiment comes before the destination's.
    """
    uri = uris.resolve(destination.uri)
    by_sweep = collections.defaultdict(list)
    for result in results:
        by_sweep[result.record.origin.sweep].append(result)

    def work() -> Receipt:
        with store.opened(uri, writing=True, summary=FAILURE) as client:
            database = Database.at(uri)
            lock_file = database.lock_file if database else waiting.lock_file_for(uri)
            with waiting.turn(lock_file) as advance:
                tracker = _Tracker(client, destination.experiment, advance)
                for sweep, members in by_sweep.items():
                    failed = [each for each in failures if each.origin.sweep == sweep]
                    tracker.send(sweep, members, failed)
                tracker.save_view()
                return tracker.receipt

    return waiting.interruptibly(work) if results else Receipt()


class _Tracker:
    """Logs flat runs to one store, and calls `advance` after each step."""

    def __init__(
        self, client: "MlflowClient", experiment: str | None, advance: Callable[[], None]
    ) -> None:
        self.receipt = Receipt()
        self._client, self._default_experiment, self._advance = client, experiment, advance
        self._search = Search.everywhere(client, deleted=True)
        self._experiment = functools.cache(functools.partial(experiments.opened, client))
        self._context = _context_tags()

    def send(self, sweep: str, results: Sequence[RunContents], failed: Sequence[Outcome]) -> None:
        known = _Known(self._client, self._search.of_sweep(sweep))
        runs = []
        for result in results:
            try:
                run = known.run_of(result) or self._create(result)
                if not _is_settled(run):
                    self._complete(run, result)
                    self.receipt.sent += 1
            except SettingError as error:
                self.receipt.refusals[result.record.id] = str(error)
                continue
            runs.append(run)
            self.receipt.run_ids[result.record.id] = run.info.run_id
            name = self._search.experiments[run.info.experiment_id]
            if name not in self.receipt.experiments:
                self.receipt.experiments.append(name)
            self._advance()
        if failed and runs:
            active = [run for run in (*known.runs, *runs) if run.info.lifecycle_stage == "active"]
            unpriced.keep(self._client, active, failed)

    def save_view(self) -> None:
        """Point the UI at the last sweep. Its runs are logged, whatever becomes of this."""
        if run_ids := list(self.receipt.run_ids.values()):
            with contextlib.suppress(Exception):
                last = self._client.get_run(run_ids[-1])
                self.receipt.page = view.page_of_sweep(self._client, last)

    def _create(self, result: RunContents) -> "Run":
        record = result.record
        experiment = self._experiment(record.origin.experiment or self._default_experiment)
        self._search.experiments[experiment.experiment_id] = experiment.name
        there = Search(self._client, {experiment.experiment_id: experiment.name})
        has_tried = False

        def attempt() -> "Run":
            nonlocal has_tried
            # A request whose answer was lost may have made the run all the same.
            if has_tried and (made := there.runs(f"tags.`{ID_TAG}` = '{record.id}'")):
                return made[0]
            has_tried = True
            tags = self._context | result.tags
            return self._client.create_run(
                experiment.experiment_id, result.start, tags, result.name
            )

        return with_retries(attempt)

    def _complete(self, run: "Run", result: RunContents) -> None:
        """Fill a new or half-logged run. Each step can be repeated, and the status comes last."""
        from mlflow.entities import Metric, Param

        with_retries(
            self._client.log_batch,
            run.info.run_id,
            metrics=[Metric(key, value, result.end, step) for key, value, step in result.metrics],
            params=[
                Param(*each) for each in result.params.items() if each[0] not in run.data.params
            ],
            # In the background, as MLFLOW_ENABLE_ASYNC_LOGGING asks, a failure would go unseen.
            synchronous=True,
        )
        artifacts.upload(self._client, run, result.artifacts)
        with_retries(self._client.set_terminated, run.info.run_id, result.status, result.end)


class _Known:
    """The runs that a store has of one sweep, in any experiment, deleted ones included."""

    def __init__(self, client: "MlflowClient", runs: Sequence["Run"]) -> None:
        self._client, self.runs = client, runs
        self._by_id = {run.data.tags[ID_TAG]: run for run in sorted(runs, key=_is_settled)}

    def run_of(self, result: RunContents) -> "Run | None":
        """The result's own run, or the finished run of a job that has been priced again since."""
        return (
            self._by_id.get(result.record.id)
            or self._by_job.get(result.tags[JOB_TAG])
            or self._by_job.get(job_of(result.record))
        )

    @functools.cached_property
    def _by_job(self) -> dict[str, "Run"]:
        found = {}
        for run in self.runs:
            if run.info.status == "FINISHED" and _is_settled(run):
                # The first release set no such tag.
                with contextlib.suppress(UnreadableRun):
                    job = run.data.tags.get(JOB_TAG) or job_of(read_record(self._client, run))
                    found[job] = run
        return found


def _is_settled(run: "Run") -> bool:
    """Whether a run is whole, or its owner has deleted it.

    The first release could end a run whose metrics or params were lost in the background.
    """
    has_data = "seconds" in run.data.metrics and "problem" in run.data.params
    return (run.info.status in WHOLE and has_data) or run.info.lifecycle_stage != "active"


def _context_tags() -> dict[str, str]:
    """The user, the source and the git commit, as `mlflow.start_run` would set them."""
    from mlflow.tracking.context.jupyter_notebook_context import JupyterNotebookRunContext
    from mlflow.tracking.context.registry import resolve_tags

    # That provider calls Jupyter's server, which the user did not name.
    tags = resolve_tags(ignore=[JupyterNotebookRunContext])  # type: ignore[list-item]
    # A git remote's URL may hold a token.
    return {key: uris.without_secrets(str(value)) for key, value in tags.items()}
