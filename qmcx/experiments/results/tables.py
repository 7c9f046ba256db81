"""Results as plain text. A line is as wide as it needs to be, so no number is ever cut."""

import itertools
from collections.abc import Collection, Sequence

from qmcx.engine.result import Result, facts
from qmcx.experiments.results import analysis
from qmcx.experiments.results.figures import factor
from qmcx.experiments.results.outcome import Outcome
from qmcx.experiments.results.record import Origin, Record
from qmcx.formatting import UNKNOWN, as_text, price_text, shown, yes_or_no

_FIGURES = ("price", "high bound", "stderr", "bias", "error", "seconds", "vrf", "gain", "reliable")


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
    rows = dict(own := facts(record.result, record.assets))
    stored = {"price": rows["price"] + _mark(record), "reliable": yes_or_no(record.reliable)}
    return as_text(
        [("problem", record.problem_name), *((name, stored.get(name, text)) for name, text in own)]
    )


def race(result: Result) -> str:
    """Who ran under `method=auto`, in their order, with each one's variance and cost."""
    rows = [("race", f"{'variance':10}{'cost (ns)':11}outcome")]
    for each in result.race:
        figures = f"{shown(each.variance, '.2e'):10}{shown(each.cost, ',.0f'):11}"
        rows.append((each.method, figures + each.outcome))
    return as_text(rows) if result.race else "There was no race. method=auto runs one."


def comparison(outcomes: Sequence[Outcome]) -> str:
    """A sweep: a row for each price, how each method converges, and what did not run."""
    priced = [each.record for each in outcomes if each.record]
    whole = [record for record in priced if not record.partial]
    unfinished = [
        f"{each.status.capitalize()} {_label(each.origin) or 'the job'}: {each.reason}"
        for each in outcomes
        if each.reason
    ]
    blocks = [_table(priced), _legend(whole), _greeks(priced)] if priced else []
    if whole:
        blocks.append(_convergence(whole))
    return "\n\n".join(filter(None, [*blocks, "\n".join(_notes(priced)), "\n".join(unfinished)]))


def _names(priced: Sequence[Record]) -> list[list[str]]:
    """The header and the cells that tell the rows apart: varied keys, and edited parts."""
    keys = list(dict.fromkeys(key for record in priced for key in record.origin.varied))
    edited = analysis.edited_parts(priced)
    rows = [
        [record.origin.varied.get(key, UNKNOWN) for key in keys]
        + [record.sources.get(part, UNKNOWN)[:8] for part in edited]
        for record in priced
    ]
    return [[*keys, *edited], *rows]


def _table(priced: Sequence[Record]) -> str:
    smallest = min(filter(None, (record.result.stderr for record in priced)), default=None)
    header, *names = _names(priced)
    rows = [(*header, *_FIGURES)]
    for name, record, baseline in zip(
        names, priced, analysis.baseline_of_each(priced), strict=True
    ):
        result = record.result
        figures = (
            price_text(result.price, smallest) + _mark(record),
            price_text(result.bounds[1], smallest) if result.bounds else UNKNOWN,
            shown(result.stderr, ".2e"),
            shown(result.bias, ".2e"),
            shown(result.error, "+.2e"),
            f"{result.seconds:.4f}",
            factor(analysis.variance_reduction(record, baseline)),
            factor(analysis.gain(record, baseline)),
            yes_or_no(record.reliable),
        )
        rows.append((*name, *figures))
    is_needed = {
        "high bound": _any_bounds(priced),
        "bias": _any_bias(priced),
        "reliable": not all(run.reliable for run in priced),
    }
    kept = [True] * len(header) + [is_needed.get(name, True) for name in _FIGURES]
    rows = [tuple(itertools.compress(row, kept)) for row in rows]
    return aligned(rows, numeric=sum(kept) - len(header))


def _any_bias(records: Sequence[Record]) -> bool:
    return any(record.result.bias is not None for record in records)


def _any_bounds(records: Sequence[Record]) -> bool:
    return any(record.result.bounds for record in records)


def _mark(record: Record) -> str:
    return " (partial)" if record.partial else ""


def _doubt(doubted: bool) -> str:
    return " (not reliable)" if doubted else ""


def _greeks(priced: Sequence[Record]) -> str:
    header, *names = _names(priced)
    rows = [
        (
            *name,
            greek + _doubt(reliable is False),
            f"{value:.7g}",
            shown(stderr, ".2e"),
        )
        for name, record in zip(names, priced, strict=True)
        for greek, value, stderr, reliable in record.greeks()
    ]
    return aligned([(*header, "greek", "value", "stderr"), *rows], numeric=2) if rows else ""


def _legend(whole: Sequence[Record]) -> str:
    lines = []
    references = {record.result.reference for record in whole}
    if len(references) == 1 and None not in references:
        lines.append(f"error: price minus the reference, {references.pop():.10g}")
    square = "stderr^2"
    if _any_bias(whole):
        square = "(stderr^2 + bias^2)"
        lines.append("bias: a bound on the bias of the time steps, which vrf does not see")
    if _any_bounds(whole):
        square = "(stderr^2 + (bias + gap)^2)" if _any_bias(whole) else "(stderr^2 + gap^2)"
        lines.append("high bound: the price is the low one, and vrf does not see the gap between")
    if baselines := list(analysis.baselines(whole).values()):
        lines += [
            "vrf: variance reduction factor, the baseline's variance per path divided by the row's",
            f"gain: efficiency, 1 / ({square} x seconds), divided by the baseline's",
            f"baseline: {_baseline_names(baselines, analysis.edited_parts(whole))}",
        ]
    if any(record.is_doubted for record in whole):
        lines.append(
            "reliable: if not, the run has no vrf or gain, nor has a method on a problem where "
            "most of its runs are not; see the notes"
        )
    return "\n".join(lines)


def _baseline_names(baselines: Sequence[Record], edited: Collection[str]) -> str:
    methods = {analysis.method_label(record, edited) for record in baselines}
    if len(baselines) > 1 and len(methods) == 1:
        return f"{methods.pop()}, on the same problem"
    return "; ".join(_label(record.origin) or "this run" for record in baselines)


def _convergence(whole: Sequence[Record]) -> str:
    """A table for each set of methods that ran the same problems, which alone are comparable."""
    groups, edited = analysis.on_the_same_problems(whole), analysis.edited_parts(whole)
    blocks, pooled = [], False
    for runs in groups:
        problems = analysis.grouped(runs, analysis.problem_key).values()
        labels = "; ".join(analysis.problem_label(first, edited) for first, *_ in problems)
        title = f"On {labels}:\n" if len(groups) > 1 else ""
        blocks.append(title + _rates(runs, edited, pooled=len(problems) > 1))
        pooled |= len(problems) > 1
    legend = ["rate: the slope of log RMSE against log points"]
    if pooled:
        legend.append("RMSE: of one replicate with all its points, over replicates and problems")
    if any(record.result.reference is None for record in whole):
        legend.append("Where there is no reference, the mean of a run's replicates stands in.")
    return "\n\n".join([*blocks, "\n".join(legend)])


def _rates(runs: Sequence[Record], edited: Collection[str], pooled: bool) -> str:
    """Each method's fitted rate, and its errors over the problems if there are several."""
    labels = {analysis.method_label(run): analysis.method_label(run, edited) for run in runs}
    rows = [("convergence of", "rate", "problems", "RMSE", "relative RMSE")]
    rows += [
        (
            labels[key] + _doubt(curve.doubted),
            shown(curve.rate, ".2f"),
            str(curve.problems),
            shown(curve.rmse[-1], ".2e"),
            shown(curve.relative_rmse[-1], ".2e"),
        )
        for key, curve in analysis.convergence(runs).items()
    ]
    columns = 5 if pooled else 2
    return aligned([row[:columns] for row in rows], numeric=columns - 1)


def _notes(priced: Sequence[Record]) -> list[str]:
    """Each note once, with the runs that it is about."""
    labels: dict[str, list[str]] = {}
    for record in priced:
        for note in record.result.notes:
            labels.setdefault(note, []).append(_label(record.origin) or "this run")
    return [
        f"Note: {note}" if len(runs) == len(priced) else f"Note on {'; '.join(runs)}: {note}"
        for note, runs in labels.items()
    ] + [f"Note: {note}" for note in analysis.edit_notes(priced)]


def _label(origin: Origin) -> str:
    return " ".join(f"{key}={text}" for key, text in origin.varied.items())
