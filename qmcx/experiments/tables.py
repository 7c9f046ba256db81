"""Results as plain text. A line is as wide as it needs to be, so no number is ever cut."""

import json
import math
from collections.abc import Sequence

from qmcx.experiments import records
from qmcx.experiments.job import Outcome
from qmcx.experiments.records import Record

_UNKNOWN = "-"
_FIGURES = ("price", "stderr", "error", "seconds", "gain")


def aligned(rows: Sequence[Sequence[str]], numeric: int = 0) -> str:
    """Rows in columns, of which the last `numeric` are set flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust] * (len(widths) - numeric) + [str.rjust] * numeric
    lines = (
        "  ".join(pad(cell, width) for cell, pad, width in zip(row, pads, widths, strict=True))
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def summary(record: Record) -> str:
    """One run, a fact on each line."""
    rows = [
        ("problem", records.problem_name(record)),
        ("method", records.method_name(record)),
        ("price", _price(record["price"], record["stderr"])),
        ("stderr", _figure(record["stderr"], ".2e")),
    ]
    if record["interval"]:
        ends = (_price(end, record["stderr"]) for end in record["interval"])
        rows.append(("95% interval", " to ".join(ends)))
    if record["reference"] is not None:
        rows.append(("reference", f"{record['reference']:.10g} ({record['reference_source']})"))
        rows.append(("error", _figure(record["error"], "+.2e")))
    size = f"{record['replicates']:,} x {record['points']:,} points"
    rows.append(("evaluations", f"{record['evaluations']:,} ({size})"))
    rows.append(("seconds", f"{record['seconds']:.3g}"))
    return aligned(rows + [("note", note) for note in record["notes"]])


def comparison(outcomes: Sequence[Outcome]) -> str:
    """A sweep: a row for each price, what its gain is measured against, and what did not run."""
    priced = [each.record for each in outcomes if each.record]
    unfinished = [
        f"{each.status.capitalize()} {each.job.label or 'the job'}: {each.reason}"
        for each in outcomes
        if each.reason
    ]
    blocks = [_table(priced), "\n".join(_legend(priced) + _notes(priced))] if priced else []
    return "\n\n".join(filter(None, [*blocks, "\n".join(unfinished)]))


def _table(priced: Sequence[Record]) -> str:
    baselines = _baselines(priced)
    smallest = min((record["stderr"] for record in priced if record["stderr"]), default=None)
    rows = [(*priced[0]["varied"], *_FIGURES)]
    for record in priced:
        figures = (
            _price(record["price"], smallest),
            _figure(record["stderr"], ".2e"),
            _figure(record["error"], "+.2e"),
            f"{record['seconds']:.4f}",
            _gain(record, baselines.get(_problem(record))),
        )
        rows.append((*record["varied"].values(), *figures))
    return aligned(rows, numeric=len(_FIGURES))


def _problem(record: Record) -> str:
    return json.dumps([record["settings"]["model"], record["settings"]["payoff"]])


def _baselines(priced: Sequence[Record]) -> dict[str, Record]:
    """For each model and payoff, the first run that has an efficiency."""
    return {_problem(each): each for each in reversed(priced) if records.efficiency(each)}


def _gain(record: Record, baseline: Record | None) -> str:
    own, other = records.efficiency(record), baseline and records.efficiency(baseline)
    if not (own and other):
        return _UNKNOWN
    return format(own / other, ",.0f" if own / other >= 100 else ".3g")


def _legend(priced: Sequence[Record]) -> list[str]:
    lines = []
    references = {record["reference"] for record in priced}
    if len(references) == 1 and None not in references:
        lines.append(f"error: price minus the reference, {references.pop():.10g}")
    if baselines := list(_baselines(priced).values()):
        against = "the first row with the same model and payoff"
        if len(baselines) == 1:
            against = _label(baselines[0])
        lines.append(f"gain: efficiency, 1 / (stderr^2 x seconds), over that of {against}")
    return lines


def _notes(priced: Sequence[Record]) -> list[str]:
    """Each note once, with the runs that it is about."""
    labels: dict[str, list[str]] = {}
    for record in priced:
        for note in record["notes"]:
            labels.setdefault(note, []).append(_label(record))
    return [
        f"Note: {note}" if len(runs) == len(priced) else f"Note on {'; '.join(runs)}: {note}"
        for note, runs in labels.items()
    ]


def _label(record: Record) -> str:
    return " ".join(f"{key}={text}" for key, text in record["varied"].items()) or "this run"


def _price(value: float, stderr: float | None) -> str:
    """Six decimals, or as many as reach the second digit of the standard error."""
    decimals = 1 - math.floor(math.log10(stderr)) if stderr else 0
    if 0 < abs(value) < 1e-4:
        return f"{value:.6e}"
    return f"{value:.{min(max(decimals, 6), 12)}f}"


def _figure(value: float | None, spec: str) -> str:
    return _UNKNOWN if value is None else format(value, spec)
