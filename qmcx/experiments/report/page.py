"""The HTML page: one file, with no script, that asks for nothing. Its words are in templates/."""

import datetime
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from qmcx.errors import SettingError
from qmcx.experiments.ranking.board import LEGEND, Leaderboard
from qmcx.experiments.ranking.scoring import is_scheduled, leaderboard
from qmcx.experiments.report import commands
from qmcx.experiments.report.comparison import Comparison, MethodRuns
from qmcx.experiments.report.plots import Plots
from qmcx.experiments.report.selection import Selection
from qmcx.experiments.results import analysis, figures
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.results.record import Record
from qmcx.interfaces import wording


@dataclass(frozen=True)
class NumberedRun:
    """A run as the tables list it. It has the same number in all of them."""

    number: int
    name: str
    detail: str
    commands: list[str]
    record: Record


def page(selection: Selection, uri: str | None) -> str:
    records = list(selection.records.values())
    board = _board(selection)
    comparison = Comparison(records)
    runs = [
        NumberedRun(
            number,
            *_name_and_detail(record, comparison),
            [commands.rerun(run_id, uri), commands.as_typed(record)],
            record,
        )
        for number, (run_id, record) in enumerate(selection.records.items(), 1)
    ]
    origins = [each.origin for each in records] + [job.origin for job in selection.failures]
    versions = (" ".join(each) for record in records for each in record.versions.items())
    return _template().render(
        title=selection.title,
        board=board,
        comparison=comparison,
        plots=Plots(comparison),
        runs=runs,
        greeks=[(run, greek) for run in runs for greek in run.record.greeks()],
        any_bias=any(record.result.bias is not None for record in records),
        any_bounds=any(record.result.bounds for record in records),
        failures=selection.failures,
        edits=analysis.edit_notes(records),
        notes=[*_notes(runs), *selection.left_out],
        started=datetime.datetime.fromtimestamp(max(run.started for run in records), datetime.UTC),
        sweeps=list(dict.fromkeys(origin.sweep for origin in origins)),
        versions=list(dict.fromkeys(versions)),
    )


def _board(selection: Selection) -> Leaderboard | None:
    """The leaderboard, if the runs are those of one ranking."""
    outcomes = [
        Outcome(record.origin, Path(), Status.DONE, record)
        for record in selection.records.values()
        if not record.partial
    ]
    outcomes += selection.failures
    if len({each.origin.sweep for each in outcomes}) != 1:
        return None
    if not all(is_scheduled(each.origin) for each in outcomes):
        return None
    try:
        return leaderboard(outcomes)
    except SettingError:  # Too few of its jobs were logged. The runs are still worth a page.
        return None


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qmcx.experiments.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        counted=wording.counted,
        listed=wording.listed,
        factor=figures.factor,
        shown=figures.shown,
        yes_or_no=figures.yes_or_no,
        reliability=_reliability,
    )
    environment.globals.update(
        ERROR=figures.ERROR,
        PRICE=figures.PRICE,
        SECONDS=figures.SECONDS,
        UNKNOWN=figures.UNKNOWN,
        LEGEND=LEGEND,
    )
    return environment.get_template("page.html")


def _name_and_detail(run: Record, comparison: Comparison) -> tuple[str, str]:
    """A label tells a run only from the rest of its sweep, so what ran is given under it."""
    name = run.origin.label or comparison.names.name(run)
    details = [comparison.names.parts(run)]
    if len(comparison.problems) > 1:
        details.append(comparison.problem(run).name)
    return name, " · ".join(each for each in details if each not in name)


def _reliability(method: MethodRuns) -> str:
    flags = [run.reliable for run in method.runs]
    if len(set(flags)) == 1:
        return figures.yes_or_no(flags[0])
    if method.doubted:
        return f"{len(flags) - method.doubted:,} of {len(flags):,} runs"
    return figures.UNKNOWN


def _notes(runs: Sequence[NumberedRun]) -> list[str]:
    """Each note once, with the runs that it is about."""
    about: dict[str, list[int]] = {}
    for run in runs:
        partial = ["Stopped early, so the estimate is partial."] if run.record.partial else []
        for note in (*partial, *run.record.result.notes):
            about.setdefault(note, []).append(run.number)

    def subject(numbers: Sequence[int]) -> str:
        if len(numbers) == len(runs):
            return "Every run"
        return f"Run{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"

    return [f"{subject(numbers)}: {note}" for note, numbers in about.items()]
