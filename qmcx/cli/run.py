"""`qmcx key=value ...`: price one option, or a sweep of them."""

import argparse
import importlib.metadata
import json
import sys
from collections.abc import Sequence
from pathlib import Path

import yaml

from qmcx.cli.arguments import Exit, Parser
from qmcx.cli.help import help_text
from qmcx.cli.progress import progress_bar
from qmcx.cli.sending import send
from qmcx.errors import SettingError
from qmcx.experiments import records, tables
from qmcx.experiments.job import Outcome, Status
from qmcx.experiments.launch import launch
from qmcx.experiments.plan import Plan, plan
from qmcx.experiments.presets import Presets

# The worst outcome decides. Skipped jobs do not count, as long as some job ran.
_EXITS = {
    Status.INTERRUPTED: Exit.INTERRUPTED,
    Status.FAILED: Exit.FAILED,
    Status.REFUSED: Exit.BAD_INPUT,
    Status.DONE: Exit.DONE,
    Status.SKIPPED: Exit.BAD_INPUT,
}


def main(words: Sequence[str]) -> int:
    arguments = _parse(words)
    if arguments.version:
        print(f"qmcx {importlib.metadata.version('qmcx')}")
        return Exit.DONE
    presets = Presets(arguments.config_dir)
    if arguments.help:
        print(help_text(presets))
        return Exit.DONE
    planned = plan(arguments.overrides, multirun=arguments.multirun, presets=presets)
    if arguments.cfg:
        configs = [job.config.tree() for job in planned.jobs]
        print(yaml.safe_dump_all(configs, sort_keys=False, default_flow_style=None), end="")
        return Exit.DONE
    return execute(planned)


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = Parser(prog="qmcx", add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-cd", "--config-dir", action="append", type=Path, default=[])
    parser.add_argument("-c", "--cfg", choices=["job"])
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--version", action="store_true")
    return parser.parse_intermixed_args(words)


def execute(planned: Plan) -> int:
    """Run the jobs, show and log their results, and give the exit status."""
    outcomes = []
    for outcome in launch(planned, progress_bar):
        outcomes.append(outcome)
        if outcome.record and planned.output == "json":
            print(json.dumps(outcome.record, allow_nan=False), flush=True)
    statuses = {outcome.status for outcome in outcomes}
    worst = next(status for status in _EXITS if status in statuses)
    result_files = [each.job.folder / records.RESULT_FILE for each in outcomes if each.record]
    if not result_files and _EXITS[worst] is Exit.BAD_INPUT:
        raise SettingError("\n".join(dict.fromkeys(outcome.reason for outcome in outcomes)))

    # Prices are shown before MLflow is loaded, so they neither wait for it nor depend on it.
    _show(planned, outcomes)
    if result_files:
        _say(f"Saved in {planned.folder}")
        if planned.tracking:
            send(planned.tracking, planned.folder, result_files)
    return _EXITS[worst]


def _show(planned: Plan, outcomes: list[Outcome]) -> None:
    if planned.is_sweep:
        stream = sys.stdout if planned.output == "text" else sys.stderr
        print(tables.comparison(outcomes), end="\n\n", file=stream, flush=True)
        return
    [outcome] = outcomes
    if outcome.record and planned.output == "text":
        print(tables.summary(outcome.record), end="\n\n", flush=True)
    if outcome.reason:
        _say(f"qmcx: {outcome.reason}")


def _say(message: str) -> None:
    print(message, file=sys.stderr)
