"""The CSV file: a row for each run, with every digit."""

import csv
import io
from typing import Any

from qmcx.experiments.report import commands
from qmcx.experiments.report.comparison import Comparison
from qmcx.experiments.report.selection import Selection
from qmcx.experiments.results import analysis
from qmcx.experiments.results.record import Record

_FORMULA_STARTS = ("=", "+", "-", "@")


def spreadsheet(selection: Selection, uri: str | None) -> str:
    comparison = Comparison(selection.records.values())
    doubted = analysis.doubted_entries(comparison.runs)
    rows = [
        {"run_id": run_id, "experiment": selection.title}
        | _row(record, comparison, analysis.entry_key(record) in doubted)
        | {"rerun": commands.rerun(run_id, uri), "command": commands.as_typed(record)}
        for run_id, record in selection.records.items()
    ]
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: inert(value) for key, value in row.items()} for row in rows)
    return stream.getvalue()


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run gets a leading apostrophe. Numbers stay numbers."""
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1].isspace()):
        return f"'{cell}"
    return cell


def _row(record: Record, comparison: Comparison, barred: bool) -> dict[str, Any]:
    result, origin, problem = record.result, record.origin, comparison.problem(record)
    baseline = None if barred else problem.baseline
    low, high = result.interval or (None, None)
    points, errors = [at.points for at in result.curve], [at.rmse for at in result.curve]
    row = {
        "sweep": origin.sweep,
        "problem": problem.name,
        "method": comparison.names.parts(record),
        **result.method,
        "reducers": "+".join(result.method["reducers"]) or "none",
        "estimator": record.estimator,
        "seed": record.settings["seed"],
        "points": result.points,
        "replicates": result.replicates,
        "evaluations": result.evaluations,
        "price": result.price,
        "stderr": result.stderr,
        "interval_low": low,
        "interval_high": high,
        "reliable": record.reliable,
        "reference": result.reference,
        "error": result.error,
        "seconds": result.seconds,
        "partial": record.partial,
        "rmse": errors[-1],
        "rate": analysis.fitted_rate(points, errors),
        "efficiency": record.efficiency,
        "variance_reduction": analysis.variance_reduction(record, baseline),
        "gain": analysis.gain(record, baseline),
        **{f"seconds.{stage}": seconds for stage, seconds in result.timings.items()},
        **{f"varied.{key}": _typed(text) for key, text in origin.varied.items()},
        "notes": " ".join(result.notes),
        "label": origin.label,
        "contract": problem.contract,
        "bias": result.bias,
        **record.named_bounds(),
    }
    for name, value, stderr, reliable in record.greeks():
        row |= {f"greeks.{name}": value, f"greeks.{name}.stderr": stderr}
        row[f"greeks.{name}.reliable"] = reliable
    return row | {f"figures.{name}": value for name, value in result.figures.items()}


def _typed(text: str) -> int | float | str:
    """A swept value, as a number if it is one, so that -0.01 gets no apostrophe."""
    try:
        return int(text) if text.isdigit() else float(text)
    except ValueError:
        return text
