"""Finds the runs that a report is about. They are chosen here, so no name enters a query."""

import urllib.parse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qmcx.errors import SettingError, suggestion
from qmcx.experiments import store
from qmcx.experiments.records import Record

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

# A run that Ctrl-C cut short is KILLED, and holds a partial estimate.
_LOGGED = ("FINISHED", "KILLED")
_MOST_SUGGESTIONS = 10


@dataclass(frozen=True)
class Selection:
    """Records by MLflow run id, oldest first, and a sentence on each run that was left out."""

    title: str
    records: dict[str, Record]
    left_out: Sequence[str] = ()


def select(uri: str, *, sweep: str | None = None, experiment: str | None = None) -> Selection:
    """One sweep, or every run of a tracking experiment or a study, or else the latest sweep."""
    if urllib.parse.urlparse(uri).scheme in ("", "file"):
        # MLflow would take it for a folder of runs, and make that folder.
        raise SettingError(f"The store {uri!r} is a path. Give a URI, such as sqlite:///mlflow.db.")
    try:
        client = store.open_existing(uri)
        names = {each.experiment_id: each.name for each in _pages(client.search_experiments)}
        found = list(_pages(client.search_runs, list(names))) if names else []
    except SettingError:
        raise
    except Exception as error:  # MLflow passes on the errors of whichever backend it uses.
        raise OSError(store.without_secrets(f"{uri} does not open: {_cause(error)}")) from error

    runs = sorted(filter(_sweep, found), key=lambda run: run.info.start_time or 0)
    logged = [run for run in runs if run.info.status in _LOGGED]
    if not logged:
        raise SettingError(
            f"The store {store.without_secrets(uri)} holds no finished run of qmcx. "
            "Make some with qmcx experiment=quickstart, or give another --uri."
        )
    if experiment is not None:
        return _experiment(client, runs, names, experiment)
    sweep = _sweep(logged[-1]) if sweep is None else sweep
    if not (members := [run for run in runs if _sweep(run) == sweep]):
        latest = list(dict.fromkeys(map(_sweep, reversed(logged))))[:_MOST_SUGGESTIONS]
        raise SettingError(f"There is no sweep {sweep!r}. The latest are: {', '.join(latest)}.")
    return _read(client, members)


def _experiment(
    client: "MlflowClient", runs: Sequence["Run"], names: dict[str, str], name: str
) -> Selection:
    if members := [run for run in runs if names[run.info.experiment_id] == name]:
        return _read(client, members, name)
    everything = _read(client, runs).records
    sweeps = {record["sweep"] for record in everything.values() if _study(record) == name}
    if not sweeps:
        known = {names[run.info.experiment_id] for run in runs}
        known.update(filter(None, map(_study, everything.values())))
        remedy = suggestion(name, sorted(known))
        raise SettingError(f"No run belongs to an experiment called {name!r}. {remedy}")
    return _read(client, [run for run in runs if _sweep(run) in sweeps], name)


def _read(client: "MlflowClient", runs: Sequence["Run"], title: str | None = None) -> Selection:
    records, left_out = {}, []
    for run in runs:
        run_id, status = run.info.run_id, run.info.status
        if status not in _LOGGED:
            left_out.append(f"Run {run_id} is left out, because its status is {status}.")
            continue
        try:
            records[run_id] = store.read_record(client, run)
        except Exception as error:  # So are those of whichever place holds the artifacts.
            left_out.append(f"Run {run_id} is left out: {_cause(error)}")
    if not records:
        raise SettingError(f"None of the chosen runs can be read. {left_out[0]}")
    # MLflow's milliseconds cannot order the quickest runs, and the first is the baseline.
    records = dict(sorted(records.items(), key=lambda item: item[1]["started"]))
    first = next(iter(records.values()))
    return Selection(title or _study(first) or f"Sweep {first['sweep']}", records, left_out)


def _pages(search: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    """All that an MLflow search finds. One call gives at most 1,000."""
    page = search(*arguments)
    yield from page
    while page.token:
        page = search(*arguments, page_token=page.token)
        yield from page


def _sweep(run: "Run") -> str:
    """The run's sweep, or nothing if qmcx did not log it."""
    return run.data.tags.get("sweep", "") if "qmcx.id" in run.data.tags else ""


def _study(record: Record) -> str | None:
    assignments = dict(word.partition("=")[::2] for word in record["overrides"])
    return assignments.get("experiment")


def _cause(error: Exception) -> str:
    return store.without_secrets(str(error).strip().partition("\n")[0])
