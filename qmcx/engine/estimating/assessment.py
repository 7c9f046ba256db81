"""From merged moments to a price and an error that can be trusted."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from qmcx.engine.guard import Guard
from qmcx.engine.running.accumulator import Statistics
from qmcx.engine.running.term_plan import Plan
from qmcx.interfaces import Estimate, Estimator, Sample
from qmcx.interfaces.outputs import HIGH_BOUND
from qmcx.interfaces.remarks import Remarks

# No error is claimed below this share of the terms that the price is summed from.
_ROUNDING = 2.0**-47
# A part's word that the price is certain is not taken where the samples vary by more than this.
_CERTAIN_TO = 1e-9
_NO_PATH_PAID = (
    "No path paid, so the error is unknown. The price may be small, but not 0. "
    "Use more points, or method=auto."
)


class Assessment(NamedTuple):
    """`means` and `stderrs` have an entry for each output. The rest is about the price.

    `sample` is what the estimator was given, and `spread` is that of its replicates.
    """

    means: list[float]
    stderrs: list[float] | None
    interval: tuple[float, float] | None
    sample: Sample
    spread: float
    remarks: Remarks
    certain: bool = False
    high: Estimate | None = None

    @property
    def half_width(self) -> float | None:
        """Of the sampling error alone: with a high bound, the mean of the two bounds' own."""
        span = self.span
        return None if span is None else (span[1] - span[0] - self.gap) / 2

    @property
    def gap(self) -> float:
        return max(self.high.value - self.means[0], 0.0) if self.high else 0.0

    @property
    def span(self) -> tuple[float, float] | None:
        """From under the price to over any high bound."""
        if self.interval is None or self.high is None or self.high.interval is None:
            return self.interval
        return self.interval[0], max(self.interval[1], self.high.interval[1])


def assess(plan: Plan, statistics: Statistics, points: int, paid: int) -> Assessment:
    """The estimate after `points` points of each replicate, at which `paid` paths had paid."""
    means, between, within, _, _ = statistics
    samples = statistics.samples(plan.sampler.independent)
    freedom = samples[0].freedom
    with Remarks() as remarks:
        estimates = [_estimate(plan.spec.estimator, each) for each in samples]
    price, values = estimates[0], [each.value for each in estimates]
    stderrs = [each.stderr or 0.0 for each in estimates]
    found = Assessment(values, None, None, samples[0], math.sqrt(between[0]), remarks)
    if HIGH_BOUND in plan.outputs:
        # The dual bound is skewed, so any estimate but the mean would lower it.
        high_bound = samples[plan.outputs.index(HIGH_BOUND)]
        found = found._replace(high=Estimate.student(high_bound.mean, high_bound.stderr, freedom))

    if plan.integrand.certain and samples[0].stderr <= _CERTAIN_TO * abs(means[0]):
        # A Greek may still be random, as vega is at volatility 0.
        stderrs = [
            0.0,
            *(e.stderr or s.stderr for e, s in zip(estimates[1:], samples[1:], strict=True)),
        ]
        return found._replace(stderrs=stderrs, interval=(price.value, price.value), certain=True)
    if not paid or freedom < 1:
        remarks.notes.append(_why_no_error(plan) if paid else _NO_PATH_PAID)
        return found
    if price.interval is None:
        if not remarks.notes:
            remarks.notes.append("The estimator gave no interval. Use estimator=student.")
        return found
    deviation = math.sqrt(within[0] * points * plan.replicates) if statistics.freedom > 0 else 0.0
    least = _least_error(plan, price, points, deviation, remarks.notes)
    if least is None:
        return found
    low, high = price.interval
    if least > stderrs[0]:
        least_low, least_high = Estimate.student(price.value, least, freedom).interval or (
            low,
            high,
        )
        stderrs[0], low, high = least, min(low, least_low), max(high, least_high)
    return found._replace(stderrs=stderrs, interval=(low, high))


def _estimate(estimator: Estimator, sample: Sample) -> Estimate:
    with Guard("estimator", estimator) as guard:
        given: Estimate = guard.returned(estimator.estimate(sample), Estimate)
        value = float(given.value)
        if given.stderr is None and given.interval is None and math.isfinite(value):
            return Estimate(value)
        if given.stderr is not None and given.interval is not None:
            stderr, (low, high) = float(given.stderr), map(float, given.interval)
            if -math.inf < low <= value <= high < math.inf and 0 <= stderr < math.inf:
                return Estimate(value, stderr, (low, high))
    if sample.freedom < 1:  # No error can be known, and a formula for one need not see that.
        return Estimate(value if math.isfinite(value) else sample.mean)
    raise guard.fault(
        f"gave {given}. It must give a finite value, with both a standard error and an interval "
        "that holds the value, or with neither."
    )


def _least_error(
    plan: Plan, price: Estimate, points: int, deviation: float, notes: list[str]
) -> float | None:
    """The standard error below which none is claimed, or None if no error can be."""
    stderr, rounding = (
        price.stderr or 0.0,
        _ROUNDING * (abs(price.value) + plan.integrand.magnitude),
    )
    floor, cause = max(_floors(plan, points, deviation))
    if stderr <= rounding and not plan.integrand.magnitude:
        notes.append(
            f"All {'samples' if plan.sampler.independent else 'replicates'} coincide, so their "
            "spread says nothing of what they all missed. More points, or method=auto, may show it."
        )
        if not floor and not (plan.reducers and rounding):
            return None
    if max(stderr, rounding) < floor:
        notes.append(f"The spread understates the error, so stderr is what {cause} would add.")
    return max(rounding, floor)


def _floors(plan: Plan, points: int, deviation: float) -> Iterator[tuple[float, str]]:
    """Errors that the spread can hide, each with its cause. `deviation` is that of one value."""
    integrand = plan.integrand
    yield integrand.rare_value / (points * plan.replicates), "a path too rare to be drawn"
    # Where one coordinate decides an event, each replicate of evenly spread points counts it k or
    # k + 1 times, so they often coincide.
    miscount = 1 / (2 * points * math.sqrt(plan.replicates))
    evenly_spread = not plan.sampler.independent or integrand.strata > 1
    if evenly_spread and integrand.dimension + integrand.valuation.uniforms == 1:
        yield integrand.jump * miscount, "the payoff's jump"
    chance = plan.valuation.dynamics.rare_events
    if not plan.sampler.independent and 0 < chance < 1 and chance * points * plan.replicates >= 1:
        # An event with this chance that moved the value by more would show in the deviation.
        yield deviation / math.sqrt(chance) * miscount, "one rare event more or less"


def _why_no_error(plan: Plan) -> str:
    if plan.sampler.deterministic:
        return (
            "The points are deterministic, so one replicate ran and the error is unknown. "
            "A randomizer gives an error estimate."
        )
    if plan.sampler.independent:
        return "One sample gives no error estimate. Use more points."
    return "One randomized replicate gives no error estimate. Use several replicates."
