"""A sweep as a pandas frame."""

import contextlib
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qmcx.experiments.results import analysis
from qmcx.experiments.results.outcome import Outcome
from qmcx.experiments.results.record import Record

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = (
    *("price", "stderr", "seconds", "reliable", "error", "reference", "low", "high", "bias"),
    *("bounds.low", "bounds.high", "vrf", "gain", "points", "replicates", "evaluations"),
)
_WORDS = {"true": True, "false": False, "null": None}
_TEXTS = ("label", "status", "reason", "notes", "folder")


def frame(outcomes: Sequence[Outcome]) -> "pd.DataFrame":
    """A row for each job, in order: its varied keys, its figures and Greeks, and how it ended.

    `low` and `high` are the ends of the 95% interval. A number that a part adds is
    `figures.NAME`. A job without a result has NaN for figures.
    """
    import pandas as pd  # It takes longer to load than most sweeps take to run.

    priced = [each.record for each in outcomes if each.record]
    baselines = iter(analysis.baseline_of_each(priced))
    figures = pd.DataFrame(
        [_figures(each.record, next(baselines)) if each.record else {} for each in outcomes],
        index=range(len(outcomes)),
    )
    figures = figures.reindex(columns=list(dict.fromkeys([*_FIGURES, *figures])))
    figures["reliable"] = figures["reliable"].eq(True)
    varied = pd.DataFrame(
        [{key: _typed(text) for key, text in each.origin.varied.items()} for each in outcomes],
        index=figures.index,
    )
    # A key such as `points` is a figure too, which is known even where it was not varied.
    for key in varied.columns.intersection(figures.columns):
        ran = figures.pop(key)
        varied[key] = varied[key].where(varied[key].notna(), ran)
    texts = pd.DataFrame(map(_texts, outcomes), columns=_TEXTS)
    return pd.concat([varied, figures, texts], axis="columns")


def _figures(record: Record, baseline: Record | None) -> dict[str, Any]:
    result = record.result
    low, high = result.interval or (None, None)
    figures = {
        "price": result.price,
        "stderr": result.stderr,
        "seconds": result.seconds,
        "reliable": result.reliable,
        "error": result.error,
        "reference": result.reference,
        "low": low,
        "high": high,
        "bias": result.bias,
        **record.named_bounds(),
        "vrf": analysis.variance_reduction(record, baseline),
        "gain": analysis.gain(record, baseline),
        "points": result.points,
        "replicates": result.replicates,
        "evaluations": result.evaluations,
    }
    for name, value, stderr, reliable in record.greeks():
        figures |= {name: value, f"{name}_stderr": stderr, f"{name}_reliable": reliable}
    figures |= {f"figures.{name}": value for name, value in result.figures.items()}
    return {name: math.nan if value is None else value for name, value in figures.items()}


def _texts(outcome: Outcome) -> tuple[str, ...]:
    notes = " ".join(outcome.record.result.notes) if outcome.record else ""
    return outcome.origin.label, str(outcome.status), outcome.reason, notes, str(outcome.folder)


def _typed(text: str) -> int | float | bool | str | None:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return text
