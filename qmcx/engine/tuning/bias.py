"""The bias of the time steps, from the gap between the run's level and a coarser or a finer one.

If the bias is c × step^order, the gap to a coarser level is a known multiple of it. That gap is
large and cheap to measure, but it misleads if the stated order does not hold. So the gap to a still
coarser level checks the order. The fine gap, to a quarter of the step, is most of the bias at any
order, but it is small and dear. It is used if it bounds the bias more tightly than the coarse gap,
if it contradicts it, or if there are not two coarser levels.
"""

import collections
import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx import registry
from qmcx.engine.budget import Budget, Stream
from qmcx.engine.estimating.tails import FEW_EVENTS, hidden_between_levels
from qmcx.engine.integrand.revising import revised
from qmcx.engine.method import Method
from qmcx.engine.problem.grids import Grids
from qmcx.engine.problem.problem import Problem
from qmcx.engine.running.driver import Snapshot, run
from qmcx.engine.running.plan import Plan
from qmcx.engine.tuning.choice import Choice
from qmcx.engine.tuning.parts_race import terms_of
from qmcx.engine.tuning.race import candidates
from qmcx.errors import QmcxError
from qmcx.interfaces import Term, Valuation
from qmcx.interfaces.outputs import PRICE

# The coarse gap spans 2 depths, or else 1, and so does the next, which checks it.
_COARSE_SPANS, _FINE_DEPTHS = (2, 1), (0, -2)
# A span must lengthen the steps by this share of the 2^span that even grids give.
_LEAST_LENGTHENING = 0.7
# The least order that is allowed for is that of a barrier under Euler's scheme.
_LEAST_ORDER, _ORDERS_TRIED = 0.5, 8
_REPLICATES, _FEWEST_POINTS = 12, 32
# Where the coarse gap needs many more points than this, the fine one is too noisy to check it.
_MOST_CHECKING_POINTS = 256
_NOISE_ERRORS = 2.0
# For the terms of the bias after the leading one.
_SAFETY = 1.25
# Two gaps confirm an order if their biases agree to this factor. The safety covers the difference.
_AGREEMENT = 1.1
# Of the run's paths: the coarse gap takes this share, and the fine one a quarter as many.
_SHARE_OF_PATHS = 1 / 10
# A run to a tolerance measures until the noise is under one of these shares of it, or of the bias.
_NOISE_SHARE_OF_TOLERANCE, _NOISE_SHARE_OF_BIAS = 1 / 4, 1 / 3


class _Reading(NamedTuple):
    """The bias with its sign, and its standard error, if it falls at this `order`."""

    bias: float
    stderr: float
    order: float

    @property
    def most(self) -> float:
        return _SAFETY * abs(self.bias) + _NOISE_ERRORS * self.stderr

    @property
    def least(self) -> float:
        return abs(self.bias) - _NOISE_ERRORS * self.stderr


class _Gap(NamedTuple):
    """The level at the second of the `depths` below the `grids`, less that at the first."""

    grids: Grids
    depths: tuple[int, int]
    mean: float
    stderr: float
    points: int

    def multiple(self, order: float) -> float:
        """The gap over the bias on the `grids`, if that falls at this order."""
        first, second = (self.grids.bias_ratio(depth, order) for depth in self.depths)
        return second - first

    def reading(self, order: float) -> _Reading:
        multiple = self.multiple(order)
        return _Reading(self.mean / multiple, self.stderr / abs(multiple), order)


def measure_bias(choice: Choice) -> float | None:
    """A likely bound on its size, or None if no other level can be run, or too few paths pay."""
    budget = choice.budget
    most = _power_of_two(budget.most_points * budget.replicates * _SHARE_OF_PATHS / _REPLICATES)
    near = _coarse_gap(choice, most)
    coarse = near and _checked_reading(choice, near)
    if not (near and coarse):
        fine = _gap(choice, _FINE_DEPTHS, _power_of_two(most / 4), budget.tolerance)
        return fine and fine.reading(fine.grids.order).most
    checking = _power_of_two(min(near.points / 4, _MOST_CHECKING_POINTS))
    if gap := _gap(choice, _FINE_DEPTHS, checking):
        by_fine = gap.reading(coarse.order)
        if by_fine.most < coarse.most or by_fine.least > coarse.most:
            return by_fine.most
    return coarse.most


def _power_of_two(points: float) -> int:
    return 2 ** round(math.log2(max(points, _FEWEST_POINTS)))


def _grids_of(choice: Choice) -> Grids:
    """Those of the coarsest level that is left in the sum of the run's terms."""
    assert choice.problem.grids is not None
    return choice.problem.grids.at(max(choice.total_weights))


def _coarse_gap(choice: Choice, most: int) -> _Gap | None:
    """The widest gap that a still coarser level can check."""
    grids = _grids_of(choice)
    for span in _COARSE_SPANS:
        near, far = (grids.bias_ratio(each, order=1) for each in (span, 2 * span))
        if min(near, far / near) >= _LEAST_LENGTHENING * 2**span:
            return _gap(choice, (0, span), most, choice.budget.tolerance)
    return None


def _checked_reading(choice: Choice, near: _Gap) -> _Reading | None:
    """The bias at the stated order, or at the levels' own if that is lower. None if it is unknown.

    At the true order, the next coarser gap gives the same bias. At too high an order it gives less.
    """
    stated, span = near.reading(near.grids.order), near.depths[1]
    if stated.least <= 0:
        # A gap that is lost in its noise shows no order. A few long steps may be as biased as half
        # as many, so there it shows nothing.
        return stated if span == max(_COARSE_SPANS) else None
    # The farther the levels, the larger their gap, and the fewer points it needs.
    far = _gap(choice, (span, 2 * span), _power_of_two(near.points / span**2))
    if far is None:
        return None
    if far.mean * near.mean <= 0:
        # The bias turns, so it has terms of opposite signs. The stated one may not lead yet.
        order = stated.order if near.grids.is_smooth else min(stated.order, 1.0)
        return _from_two_terms(near, far, order)
    by_far = far.reading(stated.order)
    if abs(stated.bias) <= _AGREEMENT * abs(by_far.bias) + by_far.stderr:
        return stated
    for order in np.linspace(stated.order, min(stated.order, _LEAST_ORDER), _ORDERS_TRIED).tolist():
        if abs(near.reading(order).bias) <= abs(far.reading(order).bias):
            break
    return _from_two_terms(near, far, order)


def _from_two_terms(near: _Gap, far: _Gap, order: float) -> _Reading:
    """The bias a × step^order + b × step^(order + 1) that gives both gaps."""
    multiples = [[gap.multiple(each) for gap in (near, far)] for each in (order, order + 1)]
    of_near, of_far = np.linalg.solve(multiples, np.ones(2)).tolist()
    stderr = math.hypot(of_near * near.stderr, of_far * far.stderr)
    return _Reading(of_near * near.mean + of_far * far.mean, stderr, order)


def _gap(
    choice: Choice, depths: tuple[int, int], most: int, tolerance: float | None = None
) -> _Gap | None:
    """The gap between the run's sum of levels, moved down by each of the `depths`.

    It takes `most` points, or fewer if it is then sharp enough for a `tolerance`. If too few paths
    pay, it takes up to as many as the run.
    """
    weights: dict[int, float] = collections.defaultdict(float)
    for depth, weight in choice.total_weights.items():
        weights[depth + depths[0]] -= weight
        weights[depth + depths[1]] += weight
    term, grids = Term({depth: each for depth, each in weights.items() if each}), _grids_of(choice)
    first = min(8 * _FEWEST_POINTS, most) if tolerance else most
    limit = max(most, _power_of_two(choice.budget.points * choice.budget.replicates / _REPLICATES))
    seed, gaps = Stream.BIAS.seed(choice.budget.seed, int(depths[1] > 0)), []

    def is_enough(snapshot: Snapshot) -> bool:
        if snapshot.paid < FEW_EVENTS or snapshot.points < first:
            return False
        totals = snapshot.terms[0]
        sample = snapshot.statistics.samples(totals.plan)[PRICE]
        stderr = math.hypot(sample.stderr, hidden_between_levels(totals))
        gaps.append(_Gap(grids, depths, sample.mean, stderr, snapshot.points))
        return snapshot.points >= most or _is_sharp(gaps[-1].reading(grids.order), tolerance)

    for method in _methods(choice):
        with contextlib.suppress(QmcxError):  # The steps are too long for the model, or too many.
            budget = Budget(first, _REPLICATES, seed, tolerance=math.inf, max_points=limit)
            run(Plan(choice.problem, method, budget, (term,)), stop=is_enough)
            return gaps[-1] if gaps else None
    return None


def _is_sharp(reading: _Reading, tolerance: float | None) -> bool:
    of_tolerance = _NOISE_SHARE_OF_TOLERANCE * (tolerance or 0.0)
    allowed = max(of_tolerance, _NOISE_SHARE_OF_BIAS * abs(reading.bias))
    return _NOISE_ERRORS * reading.stderr <= allowed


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
