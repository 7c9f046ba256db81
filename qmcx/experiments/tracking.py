"""Builds an MLflow run from a result.json, and from nothing else."""

import json
import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from qmcx.experiments import records, store
from qmcx.experiments.records import Record

_PARAM_LENGTH = 6000


class Tracker:
    """Logs runs to one experiment of one store."""

    def __init__(self, uri: str | None, experiment: str) -> None:
        self._client = store.connect(store.resolve_uri(uri))
        self._experiment = store.experiment_id(self._client, experiment)

    def log(self, result_file: Path) -> str:
        """Make one flat run, and return its id."""
        from mlflow.entities import Metric, Param

        record = records.read(result_file)
        start = round(1000 * record["started"])
        end = start + round(1000 * record["seconds"])
        run = self._client.create_run(self._experiment, start, tags(record), run_name(record))
        run_id = run.info.run_id
        status = "FAILED"
        try:
            self._client.log_batch(
                run_id,
                metrics=[Metric(key, value, end, step) for key, value, step in metrics(record)],
                params=[Param(key, value) for key, value in params(record).items()],
            )
            self._client.log_artifact(run_id, str(result_file))
            self._client.log_text(run_id, records.config_yaml(record), "config.yaml")
            status = "KILLED" if record["partial"] else "FINISHED"
        finally:
            self._client.set_terminated(run_id, status, end)
        return run_id


def run_name(record: Record) -> str:
    """The problem and the method, then the other keys that the sweep varied."""
    named = {"problem", "method", *record["method"]}
    varied = [f"{key}={text}" for key, text in record["varied"].items() if key not in named]
    return " ".join([f"{records.problem_name(record)}:", records.method_name(record), *varied])[
        :250
    ]


def tags(record: Record) -> dict[str, str]:
    versions = {_key(f"version.{name}"): each for name, each in record["versions"].items()}
    # The UI renders this tag as Markdown, in which a code block keeps users' words as text.
    text = textwrap.indent("\n".join(record["notes"]), "    ")
    notes = {"mlflow.note.content": text} if text else {}
    return {"sweep": record["sweep"], "qmcx.id": record["id"], **versions, **notes}


def params(record: Record) -> dict[str, str]:
    """Each part's name under its kind, and each setting under its dotted name."""
    settings = record["settings"]
    found = {"problem": record["problem"] or "custom"}
    for key, value in settings.items():
        if key == "reducer":
            for name, node in value.items():
                found |= _dotted(f"reducer.{name}", node)
        elif isinstance(value, dict):
            found |= {key: value["name"]} | _dotted(key, value)
        else:
            found[key] = value
    found["points"] = record["points"]
    found["method"] = records.method_name(record)
    found["reducers"] = "+".join(record["method"]["reducers"]) or "none"
    return {_key(key): _param_text(value) for key, value in found.items()}


def _dotted(prefix: str, node: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}.{key}": value for key, value in node.items() if key != "name"}


def _param_text(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _PARAM_LENGTH else f"{text[:200]} ... (whole in result.json)"


def metrics(record: Record) -> Iterator[tuple[str, float, int]]:
    """(key, value, step), with the evaluations as the step. An unknown value is left out."""
    final = _finite(
        _estimate(record, record["reference"])
        | {key: record[key] for key in ("seconds", "evaluations", "error")}
        | dict(_greek_metrics(record))
        | {"efficiency": records.efficiency(record)}
        | {_key(f"seconds.{stage}"): seconds for stage, seconds in record["timings"].items()}
    )
    for point in record["curve"]:
        if point["evaluations"] < record["evaluations"]:
            for key, value in _finite(_estimate(point, record["reference"])).items():
                # MLflow shows a metric's last value, which must not be an earlier estimate's.
                if key in final:
                    yield key, value, point["evaluations"]
    for key, value in final.items():
        yield key, value, record["evaluations"]


def _greek_metrics(record: Record) -> Iterator[tuple[str, float | None]]:
    for name, value, stderr in records.greeks(record):
        yield from [(_key(name), value), (_key(f"{name}.stderr"), stderr)]


def _estimate(point: Mapping[str, Any], reference: float | None) -> dict[str, Any]:
    abs_error = None if reference is None else abs(point["price"] - reference)
    return {"price": point["price"], "stderr": point["stderr"], "abs_error": abs_error}


def _finite(values: Mapping[str, Any]) -> dict[str, float]:
    return {
        key: float(value)
        for key, value in values.items()
        if isinstance(value, int | float) and math.isfinite(value)
    }


def _key(text: str) -> str:
    """A key in the few characters that MLflow allows."""
    return re.sub(r"[^\w.\- ]|(?<=\.)\.", "_", text)[:240]
