"""The bias of the time steps, from the gap between the run's level and a coarser or a finer one.

If the bias is c × step^order, the gap to a coarser level is a known multiple of it. That gap is
large and cheap to measure, but it misleads if the stated order does not hold. So the gap to a still
coarser level checks the order. The fine gap, to a quarter of the step, is most of the bias at any
order, but it is small and dear. It is used if it bounds the bias more tightly than the coarse gap,
if it contradicts it, or if the coarser levels cannot be checked.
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
from qmcx.engine.estimating.tails import FEW_EVENTS, Tail, hidden_between_levels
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

# A gap is between two depths. Each depth has about half the steps of the one before.
_COARSE_DEPTHS, _FINE_DEPTHS = (0, 2), (0, -2)
# The coarse level must have at least this multiple of the run's own bias.
_LEAST_RATIO = 1.8
# With fewer steps than this, coarser levels may all be about as biased as the run's own.
_FEW_STEPS = 12
# Going k depths coarser should make the steps 2^k times as long. A gap can check the order only if
# they grow by at least this share of that factor.
_LEAST_LENGTHENING = 0.7
# The least order that is allowed for is that of a barrier under Euler's scheme.
_LEAST_ORDER, _ORDERS_TRIED = 0.5, 8
_REPLICATES, _FEWEST_POINTS = 12, 32
# The cap on the fine gap's points when it only checks the coarse gap.
_MOST_CHECKING_POINTS = 256
# A bound allows so many standard errors, and a gap shows an order only at so many.
_NOISE_ERRORS, _CLEAR_ERRORS = 2.0, 3.0
# For the terms of the bias after the leading one.
_SAFETY = 1.25
# Two gaps confirm the stated order if their biases agree to this factor, which the safety covers.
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

    @property
    def is_clear(self) -> bool:
        """Whether it stands out from its noise."""
        return abs(self.mean) > _CLEAR_ERRORS * self.stderr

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
    coarse, points = _coarse_reading(choice, most) or (None, 0)
    if coarse is None:
        gap = _gap(choice, _FINE_DEPTHS, _power_of_two(most / 4), budget.tolerance)
        # Nothing has checked the order, so a bias that shows is read at the least one.
        return gap and gap.reading(_LEAST_ORDER if gap.is_clear else gap.grids.order).most
    if gap := _gap(choice, _FINE_DEPTHS, _power_of_two(min(points / 4, _MOST_CHECKING_POINTS))):
        fine = gap.reading(coarse.order)
        if fine.least > coarse.most:  # The order that gave the coarse bound cannot be right.
            return gap.reading(_LEAST_ORDER).most
        return min(fine.most, coarse.most)
    return coarse.most


def _power_of_two(points: float) -> int:
    return 2 ** round(math.log2(max(points, _FEWEST_POINTS)))


def _grids_of(choice: Choice) -> Grids:
    """Those of the coarsest level that is left in the sum of the run's terms."""
    assert choice.problem.grids is not None
    return choice.problem.grids.at(max(choice.total_weights))


def _coarse_reading(choice: Choice, most: int) -> tuple[_Reading, int] | None:
    """The bias by coarser levels, and the points that it took. None if they cannot tell."""
    grids, tolerance, wide = _grids_of(choice), choice.budget.tolerance, None
    has_many_steps = len(grids.steps) >= _FEW_STEPS
    if has_many_steps and grids.bias_ratio(_COARSE_DEPTHS[1]) >= _LEAST_RATIO:
        if (wide := _gap(choice, _COARSE_DEPTHS, most, tolerance)) is None:
            return None
        if not wide.is_clear:  # There is too little bias to show an order.
            return wide.reading(grids.order), wide.points
    if wide and _has_two_gaps(grids, span=2):
        near, span = wide, 2
    elif _has_two_gaps(grids, span=1) and (narrow := _gap(choice, (0, 1), most, tolerance)):
        near, span = narrow, 1
    else:
        return None
    if not near.is_clear:
        return (near.reading(grids.order), near.points) if has_many_steps else None
    # The farther the levels, the larger their gap, and the fewer points it needs.
    far = _gap(choice, (span, 2 * span), _power_of_two(near.points / span))
    return far and (_checked_reading(near, far), near.points)


def _has_two_gaps(grids: Grids, span: int) -> bool:
    """Whether the steps can be lengthened twice over, by so many depths each time."""
    once, twice = (grids.bias_ratio(depth, order=1) for depth in (span, 2 * span))
    return min(once, twice / once) >= _LEAST_LENGTHENING * 2**span


def _checked_reading(near: _Gap, far: _Gap) -> _Reading:
    """The bias at the stated order, or at the levels' own if that is lower.

    At the true order the two gaps give the same bias. At too high an order the far one gives less.
    """
    stated = near.grids.order
    if far.is_clear and far.mean * near.mean < 0:
        # The bias turns, so it has terms of opposite signs. The stated one may not lead yet.
        return _from_two_terms(near, far, stated if near.grids.is_smooth else min(stated, 1.0))
    # Noise must not confirm an order, so the far gap is taken at its least.
    least_far = math.copysign(1, near.mean) * far.mean - _NOISE_ERRORS * far.stderr
    orders = np.linspace(stated, min(stated, _LEAST_ORDER), _ORDERS_TRIED).tolist()
    for order in orders:
        slack = _AGREEMENT if order == stated else 1.0
        if abs(near.reading(order).bias) <= slack * least_far / far.multiple(order):
            return near.reading(order)
    return near.reading(orders[-1])


def _from_two_terms(near: _Gap, far: _Gap, order: float) -> _Reading:
    """The bias a × step^order + b × step^(order + 1) that gives both gaps."""
    multiples = [[gap.multiple(each) for gap in (near, far)] for each in (order, order + 1)]
    # The bias is a + b, which these weights on the two gaps give.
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
    # Stream 0 is the fine gap's, 1 is the near gap's, and 2 is the far gap's.
    seed = Stream.BIAS.seed(choice.budget.seed, sum(depth > 0 for depth in depths))
    # Only a budget with a tolerance may go past its first points. `is_enough` is what ends it.
    budget, gaps = Budget(first, _REPLICATES, seed, tolerance=math.inf, max_points=limit), []

    def is_enough(snapshot: Snapshot) -> bool:
        totals = snapshot.terms[0]
        seldom_pays = totals.paid < FEW_EVENTS and not totals.plan.integrand.certain
        if seldom_pays or snapshot.points < first:
            return False
        sample = snapshot.statistics.samples(totals.plan)[PRICE]
        # Two fine levels seldom fall on opposite sides of the payoff's jump, so the fine gap's
        # error allows for such paths even if it met none. A coarse gap meets them far more often.
        allows_jump = depths == _FINE_DEPTHS and not totals.plan.integrand.certain
        hidden = (
            hidden_between_levels(totals) if allows_jump else Tail(totals, PRICE).hidden_error()
        )
        stderr = math.hypot(sample.stderr, hidden)
        gaps.append(_Gap(grids, depths, sample.mean, stderr, snapshot.points))
        return snapshot.points >= most or _is_sharp(gaps[-1].reading(grids.order), tolerance)

    for method in _methods(choice):
        with contextlib.suppress(QmcxError):  # The steps are too long for the model, or too many.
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
