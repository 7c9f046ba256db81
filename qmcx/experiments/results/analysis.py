"""The figures that compare runs, as pure functions of their records."""

import json
import math
import statistics
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from qmcx.engine.result import Checkpoint
from qmcx.experiments.results.record import USUAL_ESTIMATOR, Record

_PROBLEM_PARTS = ("model", "payoff")
_METHOD_PARTS = ("generator", "randomizer", "normal", "construction", "estimator")
_UNREMARKABLE = (("skip", 0), ("scheme", "exact"))

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Convergence:
    """The cost and error of one replicate of a method, at each number of points.

    Every problem has the same weight. Where one has no reference, the runs' own means stand in.
    An error is None where some problem has none, and a relative error also where one is worth 0.
    Doubted runs count like the rest. The curve is `doubted` if most of its runs are, or most of
    those on a problem with no reference to measure them against.
    """

    points: list[int]
    evaluations: list[float]
    seconds: list[float]
    rmse: list[float | None]
    relative_rmse: list[float | None]
    problems: int
    doubted: bool

    @property
    def rate(self) -> float | None:
        return fitted_rate(self.points, self.rmse)


def scheme_keys(record: Record) -> tuple[str, ...]:
    """The settings that say how the problem is simulated, and so belong to the method."""
    is_continuous = record.settings["payoff"].get("monitoring") == "continuous"
    dates_are_steps = is_continuous and record.plain_name("payoff") == "asian"
    return ("model.scheme", "model.steps", *(["payoff.dates"] if dates_are_steps else []))


def problem_key(record: Record) -> str:
    """Equal for runs that price the same option in the same model, by whatever scheme."""
    scheme = scheme_keys(record)
    parts = [
        {
            key: value
            for key, value in record.settings[kind].items()
            if f"{kind}.{key}" not in scheme
        }
        for kind in _PROBLEM_PARTS
    ]
    return json.dumps([*parts, *_versions(record, _PROBLEM_PARTS, None)], sort_keys=True)


def problem_label(record: Record, edited: Collection[str] | None = None) -> str:
    """The preset and what was changed in it, such as `asian_50 payoff.strike=90`.

    It names the version of each part that is not qmcx's own, or only of the `edited` ones.
    """
    changes = []
    for word in record.origin.overrides:
        key = word.lstrip("+~").partition("=")[0]
        if key.partition(".")[0] in _PROBLEM_PARTS and key not in scheme_keys(record):
            changes.append(word)
    return " ".join([record.problem_name, *changes, *_versions(record, _PROBLEM_PARTS, edited)])


def method_label(record: Record, edited: Collection[str] | None = None) -> str:
    """The parts and their settings, such as `pcg64 inverse bridge stratified strata=8 points=64`.

    Runs that differ only in their seed, replicates or threads have the same label. It names the
    version of each part that is not qmcx's own, or only of the `edited` ones.
    """
    settings = record.settings
    parts = [*(settings.get(kind, {}) for kind in _METHOD_PARTS), *settings["reducer"].values()]
    paths = (key.split(".") for key in scheme_keys(record))
    scheme = {key: settings[kind].get(key) for kind, key in paths}
    words = [
        f"{key}={_as_typed(value)}"
        for part in (*parts, scheme)
        for key, value in part.items()
        if key not in ("name", "_target_")
        and value is not None
        and (key, value) not in _UNREMARKABLE
    ]
    versions = _versions(record, (*_METHOD_PARTS, "reducer"), edited)
    return " ".join([record.method_name, *words, f"points={record.result.points}", *versions])


def _as_typed(value: Any) -> str:
    return f"[{','.join(map(_as_typed, value))}]" if isinstance(value, list) else str(value)


def _versions(record: Record, kinds: Sequence[str], edited: Collection[str] | None) -> list[str]:
    return [
        _version(part, source)
        for part, source in sorted(record.sources.items())
        if part.partition(".")[0] in kinds and (edited is None or part in edited)
    ]


def _version(part: str, source: str) -> str:
    return f"{part.partition('.')[2]}@{source[:8]}"


def edited_parts(records: Iterable[Record]) -> dict[str, list[str]]:
    """The parts, such as `generator.mine`, that ran in several versions, with their sources."""
    sources: dict[str, dict[str, None]] = {}
    for record in records:
        for part, source in record.sources.items():
            sources.setdefault(part, {})[source] = None
    return {part: list(found) for part, found in sources.items() if len(found) > 1}


def edit_notes(records: Iterable[Record]) -> list[str]:
    return [
        f"The {part.replace('.', ' ', 1)} was edited between these runs, so its versions are kept "
        f"apart: {', '.join(_version(part, source) for source in sources)}."
        for part, sources in edited_parts(records).items()
    ]


def is_plain(record: Record) -> bool:
    """Whether a run is plain Monte Carlo: the mean over pseudo-random points, and no reducer."""
    # Only pseudo-random points give a standard error without a randomizer.
    names = [record.plain_name("randomizer"), record.plain_name("estimator")]
    is_bare = names == ["none", USUAL_ESTIMATOR] and not record.result.method["reducers"]
    return is_bare and bool(record.result.stderr)


def entry_key(record: Record) -> tuple[str, str]:
    """Equal for the runs of one method on one problem."""
    return method_label(record), problem_key(record)


def doubted_entries(records: Iterable[Record]) -> set[tuple[str, str]]:
    """Those with most of their runs doubted, whose other seeds may only have been luckier.

    A sound method has a doubted seed now and then, so a few bar nothing but themselves.
    """
    entries = grouped(records, entry_key)
    return {key for key, runs in entries.items() if _most([run.is_doubted for run in runs])}


def _most(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def counted_stderrs(runs: Sequence[Record]) -> list[float] | None:
    """The standard error with which each run of one method on one problem enters an average.

    To drop the doubted runs would flatter the method, and so would their own claims. Each counts
    with the largest of its claim, the sound runs' root mean square, and its distance from the
    reference, or else from the sound runs' mean. It is None if most of the runs are doubted.
    """
    sound = [run for run in runs if run.trusted_stderr is not None]
    if not sound or _most([run.trusted_stderr is None for run in runs]):
        return None
    typical = math.hypot(*(run.trusted_stderr or 0 for run in sound)) / math.sqrt(len(sound))
    value = _value(sound)
    return [
        max(run.result.stderr or 0, typical, abs(run.result.price - value))
        if run.trusted_stderr is None
        else run.trusted_stderr
        for run in runs
    ]


def on_the_same_problems(records: Iterable[Record]) -> list[list[Record]]:
    """The runs in groups, in each of which every method ran every problem."""
    groups: dict[frozenset[str], list[Record]] = {}
    for runs in grouped(records, problem_key).values():
        groups.setdefault(frozenset(map(method_label, runs)), []).extend(runs)
    return list(groups.values())


def baselines(records: Sequence[Record]) -> dict[str, Record]:
    """By `problem_key`: the first plain run, else the first with an efficiency. None is doubted."""
    doubted = doubted_entries(records)
    sound = (run for run in records if run.efficiency and entry_key(run) not in doubted)
    candidates = grouped(sound, problem_key)
    return {key: next(filter(is_plain, runs), runs[0]) for key, runs in candidates.items()}


def baseline_of_each(records: Sequence[Record]) -> list[Record | None]:
    """What each run is measured against. One that is partial, or mostly doubted, has nothing."""
    whole = [record for record in records if not record.partial]
    chosen, doubted = baselines(whole), doubted_entries(whole)
    return [
        None if run.partial or entry_key(run) in doubted else chosen.get(problem_key(run))
        for run in records
    ]


def variance_reduction(record: Record, baseline: Record | None) -> float | None:
    """How many times smaller than the baseline's the variance per evaluated path is."""
    if not (baseline and baseline.trusted_stderr and record.trusted_stderr):
        return None
    ratio = baseline.trusted_stderr / record.trusted_stderr
    return ratio * ratio * baseline.result.evaluations / record.result.evaluations


def gain(record: Record, baseline: Record | None) -> float | None:
    """The efficiency, which counts any bias and gap, divided by the baseline's."""
    own, other = record.efficiency, baseline.efficiency if baseline else None
    return own / other if own and other else None


def fitted_rate(points: Sequence[float], errors: Sequence[float | None]) -> float | None:
    """The least-squares slope of log error against log points, if two sizes have an error."""
    logs = [
        (math.log(size), math.log(error))
        for size, error in zip(points, errors, strict=True)
        if size and error
    ]
    if len({size for size, _ in logs}) < 2:
        return None
    return statistics.linear_regression(*zip(*logs, strict=True)).slope


def convergence(records: Iterable[Record]) -> dict[str, Convergence]:
    """By `method_label`: the curve of one replicate, pooled over replicates, seeds and problems."""
    return {label: pooled_curve(runs) for label, runs in grouped(records, method_label).items()}


def pooled_curve(runs: list[Record]) -> Convergence:
    problems = list(grouped(runs, problem_key).values())
    sizes = sorted(set.intersection(*({each.points for each in run.result.curve} for run in runs)))
    values = [_value(problem) for problem in problems]
    errors = [[_rmse(problem, size) for problem in problems] for size in sizes]
    unmeasured = [problem for problem in problems if problem[0].result.reference is None]
    return Convergence(
        points=sizes,
        evaluations=[_cost(runs, size, "evaluations") for size in sizes],
        seconds=[_cost(runs, size, "seconds") for size in sizes],
        rmse=[_root_mean_square(row, [1.0] * len(problems)) for row in errors],
        relative_rmse=[_root_mean_square(row, values) for row in errors],
        problems=len(problems),
        doubted=any(_most(list(map(_has_doubted_error, each))) for each in (runs, *unmeasured)),
    )


def _has_doubted_error(run: Record) -> bool:
    """Not so a run that claims no standard error, and is simply measured against a reference."""
    return run.is_doubted and (run.result.stderr is not None or run.result.reference is None)


def _value(runs: list[Record]) -> float:
    reference = runs[0].result.reference
    return statistics.fmean(run.result.price for run in runs) if reference is None else reference


def _rmse(runs: list[Record], points: int) -> float | None:
    """Over all the replicates of one problem's runs."""
    errors = [(_at(run, points).rmse, run.result.replicates) for run in runs]
    known = [(error, count) for error, count in errors if error is not None]
    if not known:
        return None
    total = sum(count for _, count in known)
    return math.hypot(*(error * math.sqrt(count / total) for error, count in known))


def _cost(runs: list[Record], points: int, field: str) -> float:
    return statistics.fmean(
        getattr(_at(run, points), field) / run.result.replicates for run in runs
    )


def _root_mean_square(errors: Sequence[float | None], units: Sequence[float]) -> float | None:
    scaled = [e / unit for e, unit in zip(errors, units, strict=True) if e is not None and unit]
    return math.hypot(*scaled) / math.sqrt(len(scaled)) if len(scaled) == len(errors) else None


def _at(run: Record, points: int) -> Checkpoint:
    return next(checkpoint for checkpoint in run.result.curve if checkpoint.points == points)


def grouped(records: Iterable[Record], key: Callable[[Record], Key]) -> dict[Key, list[Record]]:
    groups: dict[Key, list[Record]] = {}
    for record in records:
        groups.setdefault(key(record), []).append(record)
    return groups
