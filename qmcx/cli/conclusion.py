"""What a command prints of its jobs, as they end and afterwards."""

import json
import shlex
import sys
from collections.abc import Callable, Sequence

from qmcx.cli.arguments import Exit, say
from qmcx.cli.progress import progress_bar
from qmcx.cli.sending import how_to_send_later, send
from qmcx.errors import SettingError
from qmcx.experiments.application import Application, Execution
from qmcx.experiments.results import tables
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.sweeping.task import Observer
from qmcx.experiments.tracking.destination import Destination

# The worst outcome decides. Skipped jobs do not count, as long as some job ran.
_EXITS = {
    Status.INTERRUPTED: Exit.INTERRUPTED,
    Status.FAILED: Exit.FAILED,
    Status.REFUSED: Exit.BAD_INPUT,
    Status.DONE: Exit.DONE,
    Status.SKIPPED: Exit.BAD_INPUT,
}


def observer(output: str) -> Observer:
    def ended(outcome: Outcome) -> None:
        if outcome.record and output == "json":
            print(json.dumps(outcome.record.to_json(), allow_nan=False), flush=True)

    return Observer(progress_bar, ended)


def conclude(
    app: Application,
    execution: Execution,
    destination: Destination | None,
    show: Callable[[Application, Sequence[Outcome]], None] | None = None,
) -> int:
    """Show and log the results, and give the exit status."""
    outcomes = execution.outcomes
    statuses = {each.status for each in outcomes}
    statuses |= {Status.INTERRUPTED} if execution.interrupted else set()
    worst = next((each for each in _EXITS if each in statuses), Status.FAILED)
    priced = [each for each in outcomes if each.record]
    if not priced and _EXITS[worst] is Exit.BAD_INPUT:
        raise SettingError("\n".join(dict.fromkeys(outcome.reason for outcome in outcomes)))

    # Prices are shown before MLflow is loaded, so they neither wait for it nor depend on it.
    if outcomes:
        (show or _show)(app, outcomes)
    unsaved = [each.unsaved for each in priced if each.unsaved]
    has_files = len(unsaved) < len(priced)
    if unsaved:
        say(
            f"qmcx: {len(unsaved)} of {len(priced)} results could not be saved in "
            f"{app.folder}: {unsaved[0]}. Free some space, or name a folder that you can "
            f"write to with hydra.{'sweep' if app.is_sweep else 'run'}.dir=FOLDER."
        )
    elif priced:
        say(f"Saved in {app.folder}")
    if worst is Status.INTERRUPTED:
        if has_files and destination:
            say(how_to_send_later(app.folder, destination.uri))
        if app.is_resumable:
            folder = shlex.quote(str(app.folder.absolute()))
            say(f"Interrupted. To go on, run: qmcx resume {folder}")
        return Exit.INTERRUPTED
    if has_files and destination:
        send(destination, app.folder, [each for each in outcomes if not each.unsaved])
    return Exit.FAILED if unsaved else _EXITS[worst]


def _show(app: Application, outcomes: Sequence[Outcome]) -> None:
    if app.is_sweep:
        stream = sys.stderr if app.output == "json" else sys.stdout
        print(tables.comparison(outcomes), end="\n\n", file=stream, flush=True)
        if best := app.best_of(outcomes):
            print(f"Best by the objective: {best.origin.label}\n", file=stream, flush=True)
        for each in outcomes if app.output == "race" else ():
            if each.record and each.record.result.race:
                print(each.origin.label, tables.race(each.record.result), "", sep="\n", flush=True)
        return
    [outcome] = outcomes
    if outcome.record and app.output != "json":
        print(tables.summary(outcome.record), end="\n\n", flush=True)
        if app.output == "race":
            print(tables.race(outcome.record.result), end="\n\n", flush=True)
    if outcome.reason:
        say(f"qmcx: {outcome.reason}")
