"""A sweep's skipped and failed jobs. They are no runs, so one of its runs keeps a list of them."""

import dataclasses
import json
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qmcx.experiments.results import strict_json
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.results.record import Origin
from qmcx.experiments.tracking import artifacts, uris
from qmcx.experiments.tracking.faults import with_retries
from qmcx.registry.descriptions import plain

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

_FILE = "unpriced.json"
# It marks the run that has the file.
_TAG = "qmcx.unpriced"


def keep(client: "MlflowClient", runs: Sequence["Run"], outcomes: Sequence[Outcome]) -> None:
    """Add these outcomes to the list of the sweep that has these runs."""
    before = _stored(client, runs)
    after = before | {_job(each.origin): _essentials(each) for each in outcomes}
    if after == before or not runs:
        return
    keeper = max(runs, key=lambda run: _TAG in run.data.tags)
    jobs = [
        {"status": each.status, "reason": each.reason, "folder": each.folder}
        | dataclasses.asdict(each.origin)
        for each in after.values()
    ]
    content = strict_json.as_json(plain({"schema": 1, "jobs": jobs}))
    artifacts.upload(client, keeper, {_FILE: content.encode()})
    with_retries(client.set_tag, keeper.info.run_id, _TAG, _FILE, synchronous=True)


def failures_of(
    client: "MlflowClient", runs: Iterable["Run"], priced: Iterable[Origin]
) -> list[Outcome]:
    """The jobs that these runs list, but for those that have been priced since."""
    done = set(map(_job, priced))
    return [outcome for job, outcome in _stored(client, runs).items() if job not in done]


def _stored(client: "MlflowClient", runs: Iterable["Run"]) -> dict[str, Outcome]:
    outcomes = [each for run in runs if _TAG in run.data.tags for each in _listed(client, run)]
    return {_job(each.origin): each for each in outcomes}


def _listed(client: "MlflowClient", run: "Run") -> list[Outcome]:
    with artifacts.fetched(client, run, _FILE) as file:
        try:
            return [_outcome(job) for job in json.loads(file.read_bytes())["jobs"]]
        except (FileNotFoundError, LookupError, TypeError, ValueError):
            logging.getLogger("qmcx").warning(
                "Run %s has lost its list of skipped and failed jobs. qmcx log writes it again.",
                run.info.run_id,
            )
            return []


def _outcome(job: dict[str, Any]) -> Outcome:
    origin, status = Origin.from_json(job), Status(job["status"])
    return Outcome(origin, Path(job["folder"]), status, reason=job["reason"])


def _essentials(outcome: Outcome) -> Outcome:
    reason = uris.without_secrets(outcome.reason)
    return Outcome(outcome.origin, Path(outcome.folder.name), outcome.status, reason=reason)


def _job(origin: Origin) -> str:
    # A job that failed on a missing file has another fingerprint once the file is there.
    return strict_json.fingerprint([origin.sweep, origin.varied or origin.fingerprint])
