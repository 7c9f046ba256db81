"""From merged moments to a price and an error that can be trusted."""

import functools
import math
from typing import NamedTuple

import numpy as np

from qmcx.engine.moments import COUNT, MEAN, SQUARES
from qmcx.engine.plan import Plan
from qmcx.interfaces import Array
from qmcx.kernels.clock import clock
from qmcx.kernels.compiler import brief_kernel

# No error is claimed below the rounding of the sums, relative to the price.
_ROUNDING = 2.0**-48
FEW_PATHS = 30


class Estimate(NamedTuple):
    """`means` and `stderrs` have an entry for each output. `spread` is that of the replicates."""

    means: list[float]
    stderrs: list[float] | None
    freedom: int
    spread: float
    notes: tuple[str, ...] = ()
    shaky: bool = False

    @property
    def half_width(self) -> float | None:
        """Of the price's 95% interval."""
        return None if self.stderrs is None else self.stderrs[0] * _student_quantile(self.freedom)


@functools.lru_cache(maxsize=256)
def _student_quantile(freedom: int) -> float:
    with clock.paused():
        from scipy.special import stdtrit  # Slow to import, and many commands never need it.
    return float(stdtrit(max(freedom, 1), 0.975))


@brief_kernel
def _statistics(moments: Array) -> Array:
    """From (replicates, 3, outputs, strata), three rows with an entry for each output.

    They are the mean, the variance between replicates (over their number), and the variance of
    the mean if all the points are independent.
    """
    replicates, _, outputs, strata = moments.shape
    out, means = np.zeros((3, outputs)), np.empty(replicates)
    for k in range(outputs):
        for r in range(replicates):
            means[r] = 0.0
            for s in range(strata):
                means[r] += moments[r, MEAN, k, s] / strata
            # Gaps from the first replicate keep equal means exact.
            out[0, k] += (means[r] - means[0]) / replicates
        out[0, k] += means[0]
        for r in range(replicates):
            out[1, k] += (means[r] - out[0, k]) ** 2 / replicates
        for s in range(strata):
            size, centre, squares = moments[0, COUNT, k, s], 0.0, 0.0
            for r in range(replicates):
                centre += moments[r, MEAN, k, s] / replicates
            for r in range(replicates):
                squares += moments[r, SQUARES, k, s] + size * (moments[r, MEAN, k, s] - centre) ** 2
            pooled = size * replicates
            out[2, k] += squares / (pooled - 1) / pooled / strata**2
    return out


def estimate(plan: Plan, moments: Array, points: int, paid: int) -> Estimate:
    """The estimate after `points` points of each replicate, at which `paid` paths had paid."""
    means, between, within = _statistics(moments).tolist()
    replicates, strata = plan.replicates, moments.shape[3]
    spread = math.sqrt(between[0])
    if plan.sampler.independent:
        variances, freedom = within, points * replicates - strata
    else:
        variances, freedom = [each / max(replicates - 1, 1) for each in between], replicates - 1

    if plan.integrand.certain:
        # A Greek may still be random, as vega is at volatility 0.
        greeks = [math.sqrt(each) if freedom else 0.0 for each in variances[1:]]
        return Estimate(means, [0.0, *greeks], freedom, spread)
    if not paid:
        note = "No path paid, so the error is unknown. The price may be small, but not 0."
        return Estimate(means, None, freedom, spread, (note,))
    if freedom < 1:
        return Estimate(means, None, freedom, spread, (_why_no_error(plan),))

    stderrs, notes = [math.sqrt(each) for each in variances], []
    if paid < FEW_PATHS:
        notes.append(
            f"Only {paid} path(s) paid, so the error is itself uncertain. Use more points."
        )
    rounding, unseen = _ROUNDING * abs(means[0]), plan.integrand.unseen / (points * replicates)
    floor = max(_jump_floor(plan, points), unseen)
    if stderrs[0] <= rounding:
        notes.append(
            f"All {'samples' if plan.sampler.independent else 'replicates'} coincide, so their "
            "spread says nothing of what they all missed."
        )
        if not floor and not (plan.reducers and rounding):
            return Estimate(means, None, freedom, spread, tuple(notes))
    if stderrs[0] < floor:
        cause = "a path too rare to be drawn" if floor == unseen else "the payoff's jump"
        notes.append(f"The spread understates the error, so stderr is what {cause} would add.")
    stderrs[0] = max(stderrs[0], rounding, floor)
    return Estimate(means, stderrs, freedom, spread, tuple(notes), shaky=paid < FEW_PATHS)


def _jump_floor(plan: Plan, points: int) -> float:
    """In one dimension each replicate counts k or k + 1 paying points, so they often coincide."""
    evenly_spread = not plan.sampler.independent or plan.integrand.strata > 1
    if not evenly_spread or plan.integrand.dimension + plan.integrand.uniforms > 1:
        return 0.0
    return plan.integrand.jump / (2 * points * math.sqrt(plan.replicates))


def _why_no_error(plan: Plan) -> str:
    if plan.sampler.deterministic:
        return (
            "The points are deterministic, so one replicate ran and the error is unknown. "
            "A randomizer gives an error estimate."
        )
    if plan.sampler.independent:
        return "One sample gives no error estimate. Use more points."
    return "One randomized replicate gives no error estimate. Use several replicates."
