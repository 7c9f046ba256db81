"""The bias of the time steps, from the gap between the run's level and a coarser or a finer one.

If the bias is c × step^order, the coarse gap, to four times the step, is a known multiple of it.
That gap is large and cheap to measure, but it misleads if the coarse level is outside that regime.
The fine gap, to a quarter of the step, is most of the bias at any order, but it is small and dear.
So the coarse gap is used, unless the fine gap bounds the bias more tightly or contradicts it.
"""

import collections
import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from qmcx import registry
from qmcx.engine.budget import Budget, Stream
from qmcx.engine.estimating.doubts import FEW_EVENTS
from qmcx.engine.integrand.revising import revised
from qmcx.engine.method import Method
from qmcx.engine.problem.problem import Problem
from qmcx.engine.running.driver import Snapshot, run
from qmcx.engine.running.plan import Plan
from qmcx.engine.tuning.choice import Choice
from qmcx.engine.tuning.parts_race import terms_of
from qmcx.engine.tuning.race import candidates
from qmcx.errors import QmcxError
from qmcx.interfaces import Term, Valuation
from qmcx.interfaces.outputs import PRICE

_DEPTHS_APART = 2
_LEAST_RATIO = 1.8
_REPLICATES, _FEWEST_POINTS = 12, 32
# Where the coarse gap needs many more points than this, the fine one is too noisy to check it.
_MOST_CHECKING_POINTS = 256
_NOISE_ERRORS = 2.0
# For the terms of the bias after the leading one.
_SAFETY = 1.25
# Of the run's paths: the coarse gap takes this share, and the fine one a quarter as many.
_SHARE_OF_PATHS = 1 / 10
# A run to a tolerance measures until the noise is under one of these shares of it, or of the bias.
_NOISE_SHARE_OF_TOLERANCE, _NOISE_SHARE_OF_BIAS = 1 / 4, 1 / 3


class _Reading(NamedTuple):
    """The size of the bias, and its standard error, from so many points in each replicate."""

    size: float
    stderr: float
    points: int

    @property
    def most(self) -> float:
        return _SAFETY * self.size + _NOISE_ERRORS * self.stderr

    @property
    def least(self) -> float:
        return self.size - _NOISE_ERRORS * self.stderr


def measure_bias(choice: Choice) -> float | None:
    """A likely bound on its size, or None if no other level can be run, or too few paths pay."""
    budget = choice.budget
    most = _power_of_two(budget.most_points * budget.replicates * _SHARE_OF_PATHS / _REPLICATES)
    coarse = _read(choice, _DEPTHS_APART, most, budget.tolerance)
    if coarse is None:
        fine = _read(choice, -_DEPTHS_APART, _power_of_two(most / 4), budget.tolerance)
        return fine and fine.most
    checking = _power_of_two(min(coarse.points / 4, _MOST_CHECKING_POINTS))
    fine = _read(choice, -_DEPTHS_APART, checking, None)
    if fine and (fine.most < coarse.most or fine.least > coarse.most):
        return fine.most
    return coarse.most


def _power_of_two(points: float) -> int:
    return 2 ** round(math.log2(max(points, _FEWEST_POINTS)))


def _read(choice: Choice, shift: int, most: int, tolerance: float | None) -> _Reading | None:
    """The bias from the run's sum of levels, less the same sum with each level `shift` deeper."""
    gap: dict[int, float] = collections.defaultdict(float)
    for depth, weight in choice.total_weights.items():
        gap[depth] += weight
        gap[depth + shift] -= weight
    assert choice.problem.grids is not None
    ratio = choice.problem.grids.at(max(choice.total_weights)).bias_ratio(shift)
    if max(ratio, 1 / ratio) < _LEAST_RATIO:
        return None
    term = Term({depth: weight / (ratio - 1) for depth, weight in gap.items() if weight})
    first = min(8 * _FEWEST_POINTS, most) if tolerance else most
    seed = Stream.BIAS.seed(choice.budget.seed, int(shift > 0))
    budget = Budget(first, _REPLICATES, seed, tolerance, most)
    for method in _methods(choice):
        with contextlib.suppress(QmcxError):  # The steps are too long for the model, or too many.
            return _run(Plan(choice.problem, method, budget, (term,)))
    return None


class _UntriedLeader(NamedTuple):
    """An `interfaces.Leader` that has had no trial."""

    valuation: Valuation
    is_rare: bool = False


def _methods(choice: Choice) -> Iterator[Method]:
    """Methods for a gap, the best first. The bias is the same under all, so any may measure it."""
    defaults = {kind: registry.default(kind) for kind in ("generator", "normal")}
    own = replace(choice.method, randomizer=None, **defaults)
    unreduced = replace(own, reducers=())
    for method in (own, unreduced):
        with contextlib.suppress(QmcxError):
            yield _with_sure_reducers(method, choice.problem)
    yield replace(unreduced, generator=registry.generator_of_any_dimension())


def _with_sure_reducers(method: Method, problem: Problem) -> Method:
    """The method with each reducer that leads wherever it fits, and so needs no trial."""
    valuation = revised(problem, method.reducers)[0].valuation
    for kind, part in candidates(["reducer"], dropped=[]):
        with contextlib.suppress(QmcxError):
            if (terms := terms_of(kind, part, _UntriedLeader(valuation))) and not terms.margin:
                changed = method.with_part(kind, part)
                valuation, method = revised(problem, changed.reducers)[0].valuation, changed
    return method


def _run(plan: Plan) -> _Reading | None:
    budget, readings = plan.main.budget, []

    def is_sharp_enough(snapshot: Snapshot) -> bool:
        if snapshot.paid < FEW_EVENTS or snapshot.points < budget.points:
            return False
        gap = snapshot.statistics.samples(plan.main)[PRICE]
        readings.append(_Reading(abs(gap.mean), gap.stderr, snapshot.points))
        of_tolerance = _NOISE_SHARE_OF_TOLERANCE * (budget.tolerance or 0.0)
        allowed = max(of_tolerance, _NOISE_SHARE_OF_BIAS * abs(gap.mean))
        return of_tolerance > 0 and _NOISE_ERRORS * gap.stderr <= allowed

    run(plan, stop=is_sharp_enough)
    return readings[-1] if readings else None
