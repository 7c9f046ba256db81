"""The bias of the time steps, from the gaps between a run's levels and coarser and finer ones.

With a bias that goes as the step to a known order, the gap to four times the step is a multiple of
it. That gap is large and cheap, but it misleads if the coarse level is outside that regime. The gap
to a quarter of the step is most of the bias whatever the order, but it is small and dear. So the
first is used unless the second is sharper, or contradicts it.
"""

import collections
import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from qmcx import registry
from qmcx.engine.budget import Stream
from qmcx.engine.estimating.doubts import FEW_EVENTS
from qmcx.engine.problem.grids import Grids
from qmcx.engine.running.accumulator import Accumulator
from qmcx.engine.running.term_plan import Plan
from qmcx.engine.spec import Spec
from qmcx.engine.tuning.race import without_trials
from qmcx.errors import QmcxError
from qmcx.interfaces.remarks import Remarks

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


def measure_bias(spec: Spec, grids: Grids) -> float | None:
    """A likely bound on its size, or None if no other level can be run, or too few paths pay."""
    largest = spec.max_points if spec.tolerance else spec.points
    most = _power_of_two(largest * spec.replicates * _SHARE_OF_PATHS / _REPLICATES)
    with Remarks():
        coarse = _read(spec, grids, _DEPTHS_APART, most, spec.tolerance)
        if coarse is None:
            fine = _read(spec, grids, -_DEPTHS_APART, _power_of_two(most / 4), spec.tolerance)
            return fine and fine.most
        checking = _power_of_two(min(coarse.points / 4, _MOST_CHECKING_POINTS))
        fine = _read(spec, grids, -_DEPTHS_APART, checking, None)
    if fine and (fine.most < coarse.most or fine.least > coarse.most):
        return fine.most
    return coarse.most


def _power_of_two(points: float) -> int:
    return 2 ** round(math.log2(max(points, _FEWEST_POINTS)))


def _read(
    spec: Spec, grids: Grids, shift: int, most: int, tolerance: float | None
) -> _Reading | None:
    """From the run's sum of levels, less the same sum with each level `shift` deeper."""
    gap: dict[int, float] = collections.defaultdict(float)
    for depth, weight in spec.total_weights.items():
        gap[depth] += weight
        gap[depth + shift] -= weight
    deepest = max(spec.total_weights)
    ratio = grids.at(deepest).bias_ratio(shift)
    if max(ratio, 1 / ratio) < _LEAST_RATIO:
        return None
    pilot = replace(
        spec,
        weights={depth: weight / (ratio - 1) for depth, weight in gap.items() if weight},
        points=min(8 * _FEWEST_POINTS, most) if tolerance else most,
        max_points=most,
        tolerance=tolerance,
        replicates=_REPLICATES,
        seed=Stream.BIAS.seed(spec.seed, int(shift > 0)),
        greeks=(),
    )
    for each in _stacks(pilot):
        with contextlib.suppress(QmcxError):  # The steps are too long for the model, or too many.
            return _run(Plan(each))
    return None


def _stacks(pilot: Spec) -> Iterator[Spec]:
    """The bias is the same under every method, so the gap gets a good one, whatever the run has."""
    points = {kind: registry.default(kind) for kind in ("generator", "normal")}
    own = replace(pilot, randomizer=None, **points)
    for each in (own, replace(own, reducers=())):
        with contextlib.suppress(QmcxError):
            yield without_trials(each)
    yield replace(own, reducers=(), generator=registry.generator_of_any_dimension())


def _run(plan: Plan) -> _Reading | None:
    accumulator, reading, paid = Accumulator(plan), None, 0
    for block in plan.blocks():
        summary = plan.run(block)
        paid += summary.stats.paid
        for points in accumulator.add(summary)[-1:]:
            if paid < FEW_EVENTS or points < plan.spec.points:
                continue
            gap = accumulator.at_checkpoints[points].samples(plan.sampler.independent)[0]
            reading = _Reading(abs(gap.mean), gap.stderr, points)
            if _is_sharp_enough(reading, plan.spec.tolerance or 0.0):
                return reading
    return reading


def _is_sharp_enough(reading: _Reading, tolerance: float) -> bool:
    allowed = max(_NOISE_SHARE_OF_TOLERANCE * tolerance, _NOISE_SHARE_OF_BIAS * reading.size)
    return tolerance > 0 and _NOISE_ERRORS * reading.stderr <= allowed
