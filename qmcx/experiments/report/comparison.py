"""Sorts a selection's runs into problems and methods, and ranks the methods."""

import json
import math
import statistics
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from qmcx.experiments.report.contracts import contract
from qmcx.experiments.report.method_names import MethodNames
from qmcx.experiments.report.scores import Entries, scores
from qmcx.experiments.results import analysis
from qmcx.experiments.results.analysis import Convergence
from qmcx.experiments.results.record import Record


@dataclass(frozen=True)
class ProblemRuns:
    name: str
    runs: list[Record]
    baseline: Record | None

    @property
    def contract(self) -> str:
        return contract(self.runs[0])

    @property
    def reference(self) -> float | None:
        return self.runs[0].result.reference

    @property
    def stand_in(self) -> Record | None:
        """Without a reference, the run with the smallest error and bias that is not doubted."""
        known = [run for run in self.runs if run.trusted_error is not None]
        if self.reference is not None or not known:
            return None
        return min(known, key=lambda run: run.trusted_error or 0)

    @property
    def target(self) -> float | None:
        """The price that the runs are drawn against."""
        return stand_in.result.price if (stand_in := self.stand_in) else self.reference


@dataclass(frozen=True)
class MethodRuns:
    """The runs of one method at one size. Its `family` is the same at every size.

    `parts` says what ran: one text, or one for each choice that `auto` made.
    """

    name: str
    family: str
    parts: list[str]
    runs: list[Record]
    curve: Convergence
    gain: float | None
    variance_reduction: float | None

    @property
    def seconds(self) -> float:
        return statistics.fmean(run.result.seconds for run in self.runs)

    @property
    def bias(self) -> float | None:
        """The largest of its runs'."""
        biases = (run.result.bias for run in self.runs)
        return max((bias for bias in biases if bias is not None), default=None)

    @property
    def gap(self) -> float | None:
        """The widest of its runs'."""
        return max((run.gap for run in self.runs if run.gap is not None), default=None)

    @property
    def doubted(self) -> int:
        return sum(run.is_doubted for run in self.runs)


@dataclass(frozen=True)
class Ranking:
    """Methods, best first, each of which ran on every one of the problems.

    `baseline` names the method whose gain is 1.
    """

    problems: list[ProblemRuns]
    methods: list[MethodRuns]
    baseline: str | None

    def longest(self) -> list[MethodRuns]:
        """Of each family, the method with the most points, whose curve holds the others'."""
        by_size = sorted(self.methods, key=lambda method: method.runs[0].result.points)
        chosen = {method.family: method for method in by_size}
        return [method for method in self.methods if chosen[method.family] is method]


class Comparison:
    """Problems on which the same methods ran share a ranking, and the fullest ranking is first.

    `runs` and `problems` are in the order that they ran.
    """

    def __init__(self, records: Iterable[Record]) -> None:
        records = list(records)
        self.names = MethodNames(records)
        # A repeat has the same random numbers, so it would add weight and no evidence.
        self.runs = list({self._identity(record): record for record in records}.values())
        self.families = list(dict.fromkeys(map(self.names.family, self.runs)))
        self._problems = _problems(self.runs)
        self.problems = list(self._problems.values())
        self._edited = analysis.edited_parts(self.runs)
        groups: dict[Hashable, list[ProblemRuns]] = {}
        for problem in self.problems:
            groups.setdefault(self._ranking_key(problem), []).append(problem)
        self.rankings = sorted(map(self._ranking, groups.values()), key=_fullness, reverse=True)

    def problem(self, run: Record) -> ProblemRuns:
        return self._problems[analysis.problem_key(run)]

    def _identity(self, run: Record) -> str:
        settings = run.settings | {"threads": None}
        versions = analysis.entry_key(run)
        return json.dumps([self.names.family(run), versions, settings], sort_keys=True)

    def _ranking_key(self, problem: ProblemRuns) -> Hashable:
        """The methods that ran on it. A mean over two versions of a payoff would pool them."""
        versions = [
            source
            for part, source in problem.runs[0].sources.items()
            if part in self._edited and part.startswith(("model.", "payoff."))
        ]
        return frozenset(map(self.names.name, problem.runs)), frozenset(versions)

    def _ranking(self, problems: list[ProblemRuns]) -> Ranking:
        entries = [
            Entries(analysis.grouped(each.runs, self.names.name), each.baseline, each.target)
            for each in problems
            if each.baseline and each.target is not None
        ]
        gains = scores(analysis.gain, entries)
        reductions = scores(analysis.variance_reduction, entries)
        baseline = self._baseline(entries, gains)
        everything = (run for problem in problems for run in problem.runs)
        methods = [
            MethodRuns(
                name=name,
                family=self.names.family(runs[0]),
                parts=list(dict.fromkeys(map(self.names.parts, runs))),
                runs=runs,
                curve=analysis.pooled_curve(runs),
                gain=_relative(gains, name, baseline),
                variance_reduction=_relative(reductions, name, baseline),
            )
            for name, runs in analysis.grouped(everything, self.names.name).items()
        ]
        return Ranking(problems, sorted(methods, key=_standing), baseline)

    def _baseline(self, entries: Sequence[Entries], ranked: Collection[str]) -> str | None:
        """Of the ranked methods, the first problem's baseline, with plain Monte Carlo preferred."""
        runs = sorted((each.baseline for each in entries), key=analysis.is_plain, reverse=True)
        return next(
            (name for name in (*map(self.names.name, runs), *ranked) if name in ranked), None
        )


def _relative(figures: Mapping[str, float], name: str, baseline: str | None) -> float | None:
    if baseline is None or not {name, baseline} <= figures.keys():
        return None
    return figures[name] / figures[baseline]


def _problems(runs: Sequence[Record]) -> dict[str, ProblemRuns]:
    baselines, edited = analysis.baselines(runs), analysis.edited_parts(runs)
    problems, uses = {}, Counter[str]()
    for key, own in analysis.grouped(runs, analysis.problem_key).items():
        label = analysis.problem_label(own[0], edited)
        # Two problems share a label if their preset was edited between the runs.
        uses[label] += 1
        name = label if uses[label] == 1 else f"{label} ({uses[label]})"
        problems[key] = ProblemRuns(name, own, baselines.get(key))
    return problems


def _fullness(ranking: Ranking) -> int:
    """How many comparisons it holds."""
    return (len(ranking.methods) - 1) * len(ranking.problems)


def _standing(method: MethodRuns) -> tuple[float, bool, float]:
    """By gain, and then by RMSE for the methods that have none, with doubted RMSEs last."""
    rmse = method.curve.rmse[-1]
    return -(method.gain or 0), method.curve.doubted, math.inf if rmse is None else rmse
