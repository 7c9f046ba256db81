"""The jobs of a ranking: each entrant and the baseline, on each problem, in each round."""

import itertools
from collections.abc import Iterator

from qmcx import settings
from qmcx.engine.budget import MAX_SEED
from qmcx.experiments.config.overrides import Assignment, check_job_count, literal, quoted, single
from qmcx.experiments.ranking.suite import Suite, checked_size
from qmcx.experiments.sweeping.grid import Combination, Grid

BASELINE = "plain"
SUITE_TAG, NOTES_TAG = "rank_suite", "rank_notes"
# The schedule sets these, so they tell no entrant from another.
SCHEDULED = ("problem", "points", "replicates", "seed")
# These say where a job runs and what becomes of it, so the baseline takes them too.
_FOR_ALL = ("tracking", "output", "objective", "threads", "executor")
# The rate comes from whole runs of fewer points. A long run's early checkpoints would not do:
# the first points of a Latin hypercube are no Latin hypercube.
_SHORTER = (4, 16)


def is_for_all(key: str) -> bool:
    return key.partition(".")[0] in _FOR_ALL


def scheduled(entrants: Grid, suite: Suite) -> Grid:
    """Entrants take turns, so that a busy spell of the machine slows them all alike."""
    typed = {each.key: each for each in entrants.combinations[0]}
    common = [each for key, each in typed.items() if is_for_all(key) and key not in entrants.swept]
    methods = _methods(entrants, common)
    runs = list(_runs(suite, {key: each.value for key, each in typed.items()}))
    check_job_count("This ranking", len(runs) * len(methods))
    shared = (*common, *_tags(suite))
    keys = dict.fromkeys(each.key for method in methods for each in method)
    return Grid(
        [(*method, *run, *shared) for run in runs for method in methods],
        [*keys, *SCHEDULED],
    )


def _methods(entrants: Grid, common: list[Assignment]) -> list[Combination]:
    """The words of the baseline, and of each entrant that is not the baseline again."""
    methods = [
        tuple(each for each in words if each.key not in SCHEDULED and each not in common)
        for words in entrants.combinations
    ]
    baseline = (single(f"method={BASELINE}"),)
    return list({tuple(map(str, each)): each for each in (baseline, *methods)}.values())


def _runs(suite: Suite, typed: dict[str, object]) -> Iterator[Combination]:
    points = checked_size("points", typed.get("points", suite.points))
    replicates = checked_size("replicates", typed.get("replicates", suite.replicates))
    sizes = [(points // divisor, 2 * replicates) for divisor in _SHORTER]
    sizes += [(points, replicates)] * suite.rounds
    count = len(sizes) * len(suite.problems)
    seed = settings.integer("seed", typed.get("seed", 1), least=0, most=MAX_SEED // count - 1)
    # No two runs of an entrant share a seed, within a ranking or between the seeds of two.
    runs = enumerate(itertools.product(sizes, suite.problems), seed * count)
    for own_seed, (size, problem) in runs:
        text = problem if problem.isidentifier() and problem.isascii() else quoted(problem)
        numbers = zip(SCHEDULED[1:], (*size, own_seed), strict=True)
        yield (
            Assignment("problem", problem, text),
            *(Assignment(key, number, str(number)) for key, number in numbers),
        )


def _tags(suite: Suite) -> list[Assignment]:
    """By these a report knows the runs of a ranking."""
    tags = {SUITE_TAG: f"{suite.name}, version {suite.version}", NOTES_TAG: " ".join(suite.notes)}
    return [
        single(f"tracking.tags.{key}={quoted(literal(text))}") for key, text in tags.items() if text
    ]
