"""Whether a result that is called reliable is right, and how often a result is doubted.

A file of cases is a JSON list. Each has an `id`, a `model`, a `payoff` and a `price`, and may have
a `group` and an `allowance`, as in tests/reference_cases.json. For the cases of `doubts`, see
tests/doubt_cases.py.
"""

import argparse
import json
import re
import statistics
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from awkward_problems import AWKWARD
from timing import ASIAN_252, print_machine, print_table

import qmcx

TESTS = Path(__file__).parents[1] / "tests"
sys.path.append(str(TESTS))

import doubt_cases  # noqa: E402
from random_problems import FAMILIES, Problem, draw, draw_stack, words  # noqa: E402

AUTO = {"method": "auto"}
MOST_ERRORS = 6
MOST_MISSES = 0.08
PLAIN_GROUPS = ("european", "asian", "basket")


@dataclass(frozen=True)
class Case:
    name: str
    group: str
    problem: Problem


AnyCase = TypeVar("AnyCase", Case, doubt_cases.Case)


@dataclass(frozen=True)
class Run:
    """A method's result on a case, or else the words with which it was refused."""

    case: Case
    method: dict
    result: qmcx.Result | None
    refusal: str = ""

    @property
    def reliable(self) -> bool:
        return self.result is not None and self.result.reliable

    @property
    def doubted(self) -> bool:
        return self.result is not None and not self.result.reliable

    @property
    def errors_off(self) -> float:
        return self.case.problem.errors_off(self.result)

    @property
    def covers(self) -> bool:
        """Whether the interval holds the truth, but for rounding."""
        if self.result.interval is None:
            return False
        (low, high), truth = self.result.interval, self.case.problem.truth
        rounding = max(1e-8 * abs(truth), 1e-10)
        return low - rounding <= truth <= high + rounding

    def __str__(self) -> str:
        problem, result = self.case.problem, self.result
        outcome = self.refusal or (f"{result.price:.12g} against {problem.truth:.12g}")
        if result and result.stderr is not None:
            outcome += f", {self.errors_off:.3g} standard errors of {result.stderr:.2g} off"
        notes = result.notes if self.doubted else []
        remarks = [f"# {line}" for line in (f"{self.case.name}: {outcome}", *notes)]
        return "\n".join([*remarks, f"qmcx {problem.label} {words(self.method)} tracking=none"])


def run(case: Case, **method: object) -> Run:
    try:
        return Run(case, method, qmcx.price(*case.problem.parts(), **method))
    except qmcx.QmcxError as refusal:
        return Run(case, method, None, str(refusal))


def read_cases(path: Path) -> list[Case]:
    """A case without a group takes its id, less the number at its end."""
    return [
        Case(
            case["id"],
            case.get("group", re.sub(r"-\d+$", "", case["id"])),
            Problem(case["model"], case["payoff"], case["price"], case.get("allowance", 0.0)),
        )
        for case in json.loads(path.read_text(encoding="utf-8"))
    ]


def chosen(cases: Iterable[AnyCase], options: argparse.Namespace) -> list[AnyCase]:
    matching = [case for case in cases if re.search(options.only, case.name)]
    if not matching:
        sys.exit(f"No case's name matches --only {options.only}.")
    return matching[: options.count]


def seeds(options: argparse.Namespace) -> range:
    return range(options.first_seed, options.first_seed + options.seeds)


def run_all(cases: Iterable[Case], options: argparse.Namespace, **method: object) -> list[Run]:
    method = {"points": options.points, **method}
    return [run(case, **method, seed=seed) for case in cases for seed in seeds(options)]


def share(flags: Iterable[bool]) -> str:
    return f"{statistics.fmean(flags):.1%}"


def print_runs(title: str, runs: list[Run]) -> None:
    if runs:
        print(f"\n{title}: {len(runs)}\n\n```sh", *runs, "```", sep="\n")


def print_verdicts(
    title: str, runs: list[Run], is_wrong: Callable[[Run], bool], list_doubted: bool
) -> None:
    """A row for each group of cases and one for all, and then the runs that offend."""

    def row(group: str, among: list[Run]) -> list[object]:
        return [
            group,
            len(among),
            sum(is_wrong(each) for each in among if each.result),
            max((each.errors_off for each in among if each.reliable), default="none"),
            share(each.doubted for each in among),
            sum(each.result is None for each in among),
        ]

    groups = sorted({each.case.group for each in runs})
    rows = [row(group, [each for each in runs if each.case.group == group]) for group in groups]
    header = [title, "Runs", "Wrong", "Worst reliable, standard errors", "Doubted", "Refused"]
    print_table(header, [*rows, row("all", runs)])
    print_runs("Wrong", [each for each in runs if each.result and is_wrong(each)])
    print_runs("Refused", [each for each in runs if each.result is None])
    if list_doubted:
        print_runs("Doubted", [each for each in runs if each.doubted])


def falsely_reliable(each: Run) -> bool:
    return each.reliable and each.errors_off > MOST_ERRORS


def random(options: argparse.Namespace) -> None:
    """Random problems, under auto and hand-picked stacks. Wrong is reliable and 6 errors off."""
    families = [name for name in FAMILIES if re.search(options.only, name)]
    if not families:
        sys.exit(f"--only {options.only} matches none of {', '.join(FAMILIES)}.")
    by_auto, by_hand = [], []
    for seed in seeds(options):
        problem = draw(seed, families[seed % len(families)] if options.only else None)
        group = "merton" if problem.model["name"] == "merton" else problem.payoff["name"]
        case, size = Case(f"problem {seed}", group, problem), {"points": options.points}
        by_auto.append(run(case, **AUTO, **size, seed=seed))
        for stack in range(1, options.stacks + 1):
            by_hand.append(run(case, **draw_stack([seed, stack], problem), **size, seed=seed))
    print_verdicts("`method=auto`", by_auto, falsely_reliable, options.doubted)
    if by_hand:
        print_verdicts("Hand-picked stacks", by_hand, falsely_reliable, options.doubted)


def awkward(options: argparse.Namespace) -> None:
    """How often the interval misses the truth in a reliable run, by default and under auto."""
    own = (Case(name, name, Problem.solved(*settings)) for name, settings in AWKWARD.items())
    cases = chosen(read_cases(options.file) if options.file else own, options)
    methods = {"Default": {}, "Auto": AUTO}
    runs = {
        case.name: [run_all([case], options, **method) for method in methods.values()]
        for case in cases
    }

    def missed(each: Run) -> bool:
        return each.reliable and not each.covers

    def shares(among: list[Run]) -> list[str]:
        return [share(map(missed, among)), share(each.doubted for each in among)]

    cells = [cell for by_method in runs.values() for cell in by_method]
    runs["all"] = [
        [each for cell in column for each in cell] for column in zip(*runs.values(), strict=True)
    ]
    print_table(
        ["Case", *(f"{name}: {what}" for name in methods for what in ("missed", "doubted"))],
        [[name, *shares(default), *shares(auto)] for name, (default, auto) in runs.items()],
    )
    print_runs(
        f"The worst run of each case and method that missed in over {MOST_MISSES:.0%}",
        [
            max(filter(missed, cell), key=lambda each: each.errors_off)
            for cell in cells
            if statistics.fmean(map(missed, cell)) > MOST_MISSES
        ],
    )
    print_runs("Refused", [cell[0] for cell in cells if cell[0].result is None])
    if options.doubted:
        firsts = (next((each for each in cell if each.doubted), None) for cell in cells)
        print_runs("The first doubted run of each case and method", list(filter(None, firsts)))


def cases(options: argparse.Namespace) -> None:
    """Under auto, wrong is over 5 errors off, or an error over 5%. Then the default's doubts."""

    def disagrees(each: Run) -> bool:
        problem, stderr = each.case.problem, each.result.stderr
        widest = 0.05 * abs(problem.truth) + problem.uncertainty
        return stderr is None or stderr > widest or each.errors_off > 5

    every = chosen(read_cases(options.file or TESTS / "reference_cases.json"), options)
    print_verdicts("`method=auto`", run_all(every, options, **AUTO), disagrees, options.doubted)
    if plain := [case for case in every if case.group in PLAIN_GROUPS]:
        by_default = run_all(plain, options, points=4096)
        print_verdicts("Default, 4,096 points", by_default, falsely_reliable, options.doubted)


def published(options: argparse.Namespace) -> None:
    """Published values, under auto. Wrong is reliable, and 5 errors beyond allowance and bias."""

    def disagrees(each: Run) -> bool:
        problem, result = each.case.problem, each.result
        allowed = problem.uncertainty + 5 * (result.stderr or 0)
        bias = getattr(result, "bias", None) or 0
        return each.reliable and abs(result.price - problem.truth) > allowed + abs(bias)

    runs = run_all(chosen(read_cases(options.file), options), options, **AUTO)
    print_verdicts("`method=auto`", runs, disagrees, options.doubted)


def doubts(options: argparse.Namespace) -> None:
    """Cases that invite a false error or a false alarm, each against the rule of its group."""
    every = doubt_cases.read(options.file) if options.file else doubt_cases.CASES.values()
    tallies = {case.name: case.tally(seeds(options)) for case in chosen(every, options)}
    header = ["Case", "Reliable", "Missed while reliable", "With a wrong, reliable Greek", "Rule"]
    rows = [
        [name, each.reliable, each.missed, each.wrong_greeks, "; ".join(each.broken_rules) or "met"]
        for name, each in tallies.items()
    ]
    print_table(header, rows)
    sys.exit(any(each.broken_rules for each in tallies.values()))


def probe(options: argparse.Namespace) -> None:
    """What probing the tails adds to a run of asian_252 at the default size."""
    jobs = {
        "with": lambda: qmcx.price(*ASIAN_252, points=options.points),
        # One replicate has no interval to doubt, so only this set-up leaves the probe out.
        "without": lambda: qmcx.price(*ASIAN_252, points=options.points, replicates=1),
    }
    runs = {name: [job() for _ in range(options.seeds + 1)][1:] for name, job in jobs.items()}
    prepare = {name: min(each.timings["prepare"] for each in runs[name]) for name in jobs}
    probing, whole = prepare["with"] - prepare["without"], min(r.seconds for r in runs["with"])
    print_machine()
    print_table(
        ["Problem", "Seconds", "Of them probing", "Added"],
        [["asian_252", whole, probing, f"{probing / (whole - probing):.1%}"]],
    )


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is under 1")
    return int(text)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for command, seed_count, points in (
        (random, 200, 4096),
        (awkward, 400, 256),
        (cases, 1, 8192),
        (published, 1, 8192),
        (doubts, 40, None),
        (probe, 7, None),
    ):
        about = command.__doc__
        each = commands.add_parser(command.__name__, help=about.replace("%", "%%"))
        each.set_defaults(command=command)
        # Each seed of `random` is a problem.
        names = ["--seeds", "--count"] if command is random else ["--seeds"]
        each.add_argument(*names, type=positive, default=seed_count, help="default: %(default)s")
        each.add_argument("--first-seed", type=int, default=1)
        if command is not doubts:  # Its cases have their own sizes.
            each.add_argument("--points", type=positive, default=points, help="in each replicate")
        if command is probe:
            continue
        each.add_argument("--only", default="", help="a regular expression for the names to run")
        if command is not doubts:
            each.add_argument("--doubted", action="store_true", help="list the doubted runs too")
        if command is random:
            each.add_argument("--stacks", type=int, default=4, help="hand-picked, for each problem")
        else:
            each.add_argument("file", type=Path, nargs=None if command is published else "?")
            each.add_argument("--count", type=positive, help="run only the first so many cases")
    return parser.parse_args()


if __name__ == "__main__":
    options = arguments()
    options.command(options)
