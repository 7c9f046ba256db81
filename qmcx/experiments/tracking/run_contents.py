"""What an MLflow run holds. It is built from a result.json, and from nothing else."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qmcx.errors import SettingError
from qmcx.experiments.results import job_files, strict_json
from qmcx.experiments.results.record import USUAL_ESTIMATOR, Origin, Record
from qmcx.experiments.tracking import keys
from qmcx.experiments.tracking.metrics import Reading, metrics
from qmcx.registry.descriptions import plain

ID_TAG = "qmcx.id"
JOB_TAG = "qmcx.job"
STUDY_TAG = "qmcx.study"
SWEEP_TAG = "sweep"
NO_STUDY = "-"
# A run has one of these once all of it is logged. KILLED marks a partial estimate.
WHOLE = ("FINISHED", "KILLED")
_TAKEN_TAGS = (SWEEP_TAG, "price", "seconds", "mlflow.runName")
_PARAM_LENGTH = 6000
_NAME_LENGTH = 250


@dataclass(frozen=True)
class RunContents:
    """One result in MLflow's terms. Times are in milliseconds, and artifacts by file name."""

    record: Record
    name: str
    start: int
    end: int
    status: str
    tags: dict[str, str]
    params: dict[str, str]
    metrics: list[Reading]
    artifacts: dict[str, bytes]


def contents_of(record: Record, folder: Path, stored: bytes | None = None) -> RunContents:
    """The run of the job in `folder`. `stored` is its result.json, if that has been read."""
    start = round(1000 * record.started)
    return RunContents(
        record=record,
        name=_run_name(record),
        start=start,
        end=start + round(1000 * record.result.seconds),
        status="KILLED" if record.partial else "FINISHED",
        tags=_users_tags(record.origin) | _own_tags(record, folder),
        params=_params(record),
        metrics=list(metrics(record)),
        artifacts={
            job_files.RESULT_FILE: stored or strict_json.as_json(record.to_json()).encode(),
            "config.yaml": job_files.config_yaml(record).encode(),
        },
    )


def read(result_file: Path) -> RunContents:
    """The whole run, so that a damaged file is found before any of it is sent."""
    record = job_files.read_record(result_file)
    try:
        return contents_of(record, result_file.absolute().parent, result_file.read_bytes())
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise SettingError(f"{result_file} is damaged: {error!r}. Run its job again.") from error


def job_of(record: Record) -> str:
    """A text that two results share if one is the other's job, run again."""
    origin = record.origin
    return strict_json.fingerprint(
        [origin.sweep, origin.fingerprint, origin.varied, record.sources]
    )


def study_of(record: Record) -> str | None:
    """The preset that the command named with `experiment=`."""
    assignments = dict(word.lstrip("+").partition("=")[::2] for word in record.origin.overrides)
    return assignments.get("experiment")


def is_identifier(text: str) -> bool:
    """Whether a text can go into a search: it holds nothing that could be taken for syntax."""
    return bool(re.fullmatch(r"[\w-]+", text))


def _label(record: Record) -> str:
    """What tells a run from the rest of its sweep. One that stands alone shows its method."""
    origin, method = record.origin, record.result.method
    if origin.label:
        return origin.label
    if origin.varied:
        return " ".join(
            text if key in ("problem", "method", *method) else f"{key}={text}"
            for key, text in origin.varied.items()
        )
    presets = [word.partition("=")[2] for word in origin.overrides if word.startswith("method=")]
    if presets:
        return presets[-1]
    parts = "+".join([method["generator"], *method["reducers"]])
    is_usual = record.plain_name("estimator") == USUAL_ESTIMATOR
    return parts if is_usual else f"{parts} {record.estimator}"


def _run_name(record: Record) -> str:
    label, problem = _label(record), record.problem_name
    name = label if problem in re.split("[ ,=]", label) else f"{label} ({problem})"
    return str(record.origin.name or name)[:_NAME_LENGTH]


def _own_tags(record: Record, folder: Path) -> dict[str, str]:
    for text in (record.id, record.origin.sweep):
        if not is_identifier(text):
            raise ValueError(f"{text} is not an id")
    tags = {
        SWEEP_TAG: record.origin.sweep,
        ID_TAG: record.id,
        # For the UI's table, which has no room for the seventeen digits that it gives a metric.
        "price": f"{record.result.price:#.10g}",
        "seconds": f"{record.result.seconds:.4f}",
        # Only their folders tell apart the jobs of `seed=1,1`.
        JOB_TAG: f"{job_of(record)}/{folder.name}",
        STUDY_TAG: study_of(record) or NO_STUDY,
        **{f"version.{name}": version for name, version in record.versions.items()},
        **{f"source.{part}": fingerprint for part, fingerprint in record.sources.items()},
    }
    if record.result.notes:
        # The UI renders this tag as Markdown, in which a code block keeps users' words as text.
        notes = textwrap.indent("\n".join(record.result.notes), "    ")
        own_words = record.origin.tags.get("mlflow.note.content", "")
        tags["mlflow.note.content"] = f"{own_words}\n\n{notes}" if own_words else notes
    return keys.keyed(tags.items())


def _users_tags(origin: Origin) -> dict[str, str]:
    """The tags that the user gave. One that qmcx needs for itself moves under `user.`."""
    tags = {}
    for name, value in origin.tags.items():
        is_taken = name in _TAKEN_TAGS or name.startswith("qmcx.")
        tags[f"user.{name}" if is_taken or not name else name] = _text(value)
    return {
        name if keys.is_allowed(name) else key: tags[name]
        for name, key in zip(tags, keys.distinct(list(tags)), strict=True)
    }


def _params(record: Record) -> dict[str, str]:
    """Each part's name under its kind, and each setting under its dotted name."""
    found: dict[str, Any] = {"problem": record.origin.problem or "custom"}
    for key, value in record.settings.items():
        if key == "reducer":
            for name, node in value.items():
                found.update(_dotted(f"reducer.{name}", node))
        elif isinstance(value, dict):
            found[key] = value["name"]
            found.update(_dotted(key, value))
        else:
            found[key] = value
    found["estimator"] = record.estimator
    found["label"] = _label(record)
    found["points"] = record.result.points
    found["method"] = record.method_name
    found["reducers"] = "+".join(record.result.method["reducers"]) or "none"
    return keys.keyed((name, _text(value)) for name, value in found.items())


def _dotted(prefix: str, node: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    return ((f"{prefix}.{key}", value) for key, value in node.items() if key != "name")


def _text(value: Any) -> str:
    value = plain(value)
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _PARAM_LENGTH else f"{text[:200]} ... (whole in result.json)"
