"""From merged moments to a price and an error that can be trusted."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qmcx.engine.estimating.tails import hidden_between_levels
from qmcx.engine.guard import Guard
from qmcx.engine.running.driver import Snapshot
from qmcx.engine.running.term_plan import TermPlan
from qmcx.interfaces import Estimate, Estimator, Sample
from qmcx.interfaces.outputs import HIGH_BOUND, PRICE, Output, Role
from qmcx.interfaces.remarks import Remarks

# No error is claimed below this share of the terms that the price is summed from.
_ROUNDING = 2.0**-47
# A part's word that the price is certain is not taken where the samples vary by more than this.
_CERTAIN_TO = 1e-9
# No honest spread falls as fast as this power of the points. It is checked over three doublings.
_COLLAPSE_RATE, _DOUBLINGS_CHECKED = 6, 3
_NO_PATH_PAID = (
    "No path paid, so the error is unknown. The price may be small, but not 0. "
    "Use more points, or method=auto."
)


class Assessment(NamedTuple):
    """The estimates at one snapshot. `sample` is what the estimator was given of the price.

    `high` is the high bound, if there is one, and `others` are the differentiator's outputs.
    `doubt` is a cause to doubt the price's error, with its remedy.
    """

    snapshot: Snapshot
    sample: Sample
    price: Estimate
    high: Estimate | None
    others: dict[Output, Estimate]
    certain: bool
    remarks: Remarks
    doubt: str | None = None

    @property
    def half_width(self) -> float | None:
        """Of the sampling error alone: with a high bound, the mean of the two bounds' own."""
        span = self.span
        return None if span is None else (span[1] - span[0] - self.gap) / 2

    @property
    def gap(self) -> float:
        return max(self.high.value - self.price.value, 0.0) if self.high else 0.0

    @property
    def span(self) -> tuple[float, float] | None:
        """From under the price to over any high bound."""
        interval = self.price.interval
        if interval is None or self.high is None or self.high.interval is None:
            return interval
        return interval[0], max(interval[1], self.high.interval[1])


# The points of each replicate at a checkpoint, and the standard error from their spread.
Spread = tuple[int, float]


def assess(plan: TermPlan, snapshot: Snapshot, earlier: Sequence[Spread]) -> Assessment:
    samples, estimator = snapshot.statistics.samples(plan), plan.method.estimator
    sample, bound = samples.pop(PRICE), samples.pop(HIGH_BOUND, None)
    # The dual bound is skewed, so any estimate but the mean would lower it.
    high = Estimate.student(bound.mean, bound.stderr, bound.freedom) if bound else None
    with Remarks() as remarks:
        price = _estimate(estimator, sample)
        others = {output: _estimate(estimator, each) for output, each in samples.items()}
    certain = plan.integrand.certain and sample.stderr <= _CERTAIN_TO * abs(sample.mean)
    if certain:
        price = Estimate(price.value, 0.0, (price.value, price.value))
    else:
        price = _with_honest_error(plan, snapshot, price, sample, earlier, remarks.notes)
    for output, each in others.items():
        # A Greek of a certain price may still be random, as vega is at volatility 0.
        stderr = each.stderr or (samples[output].stderr if certain else 0.0)
        is_unknown = not sample.freedom and _may_vary(plan, snapshot, output)
        others[output] = Estimate(
            each.value, None if price.stderr is None or is_unknown else stderr
        )
    return Assessment(snapshot, sample, price, high, others, certain, remarks)


def _may_vary(plan: TermPlan, snapshot: Snapshot, output: Output) -> bool:
    """Whether a Greek's values differ, or are too few to show that they do not."""
    highest, negated_lowest = snapshot.terms[0].extremes[plan.outputs.index(output), :, 0]
    return output.role is Role.GREEK and (highest != -negated_lowest or snapshot.points == 1)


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


def _with_honest_error(
    plan: TermPlan,
    snapshot: Snapshot,
    price: Estimate,
    sample: Sample,
    earlier: Sequence[Spread],
    notes: list[str],
) -> Estimate:
    """The estimate with no less error than its spread can hide, or with none if that is unknown."""
    if not snapshot.paid or sample.freedom < 1:
        notes.append(_why_no_error(plan) if snapshot.paid else _NO_PATH_PAID)
        return Estimate(price.value)
    if price.stderr is None or price.interval is None:
        if not notes:
            notes.append("The estimator gave no interval. Use estimator=student.")
        return price
    integrand, variance = plan.integrand, snapshot.statistics.within[plan.price_row]
    deviation = math.sqrt(variance * snapshot.points * plan.replicates)
    rounding = _ROUNDING * (max(abs(price.value), deviation) + integrand.magnitude)
    floor, cause = max(_floors(plan, snapshot.points, deviation))
    if not plan.sampler.independent and not integrand.magnitude:
        spreads = [(1, deviation / math.sqrt(plan.replicates)), *earlier]
        if (kept := _before_collapse(spreads, snapshot.points, sample.stderr, rounding)) > floor:
            floor, cause = kept, "a rare replicate, judging by the spread on fewer points,"
    for term in snapshot.terms:
        if hidden := hidden_between_levels(term):
            price = with_stderr(price, math.hypot(price.stderr or 0.0, hidden), sample.freedom)
    assert price.stderr is not None
    if price.stderr <= rounding and not integrand.magnitude and not floor:
        notes.append(
            "All values coincide, so their spread says nothing of what they all missed. "
            "More points, or method=auto, may show it."
        )
        if not (plan.method.reducers and rounding):
            return Estimate(price.value)
    if max(price.stderr, rounding) < floor:
        notes.append(f"The spread understates the error, so stderr is what {cause} would add.")
    return with_stderr(price, max(rounding, floor), sample.freedom)


def with_stderr(estimate: Estimate, least: float, freedom: int) -> Estimate:
    """The estimate with at least this standard error, and an interval to match."""
    assert estimate.stderr is not None and estimate.interval is not None
    if least <= estimate.stderr:
        return estimate
    ends = *estimate.interval, *(Estimate.student(estimate.value, least, freedom).interval or ())
    return Estimate(estimate.value, least, (min(ends), max(ends)))


def _before_collapse(earlier: list[Spread], points: int, stderr: float, rounding: float) -> float:
    """The error by an earlier spread, if the spread has since collapsed, or else 0.

    Replicates may all count as many points past a jump. A linear scramble may be nearly exact on a
    smooth integrand in all but rare replicates. Either way the error falls as 1 / points or faster.
    """
    stderr, error, left = stderr if stderr > rounding else 0.0, 0.0, _DOUBLINGS_CHECKED
    for fewer, spread in reversed(earlier):
        if spread > rounding and (share := fewer / points) <= 0.5:
            if stderr < spread * share**_COLLAPSE_RATE:
                error = max(error, spread * share)
            if not (left := left - 1):
                break
    return error


def _floors(plan: TermPlan, points: int, deviation: float) -> Iterator[tuple[float, str]]:
    """The errors that the spread can hide, each with its cause. `deviation` is that of a value."""
    integrand = plan.integrand
    yield integrand.rare_value / (points * plan.replicates), "a path too rare to be drawn"
    # Where one coordinate decides an event, each replicate of evenly spread points counts it k or
    # k + 1 times, so they often coincide.
    miscount = 1 / (2 * points * math.sqrt(plan.replicates))
    evenly_spread = not plan.sampler.independent or integrand.strata > 1
    if evenly_spread and integrand.dimension + integrand.valuation.uniforms == 1:
        yield integrand.jump * miscount, "the payoff's jump"
    chance = plan.problem.valuation.dynamics.rare_events
    if not plan.sampler.independent and 0 < chance < 1 and chance * points * plan.replicates >= 1:
        # An event with this chance that moved the value by more would show in its deviation.
        yield deviation / math.sqrt(chance) * miscount, "one rare event more or less"


def _why_no_error(plan: TermPlan) -> str:
    if plan.sampler.deterministic:
        return (
            "The points are deterministic, so one replicate ran and the error is unknown. "
            "A randomizer gives an error estimate."
        )
    if plan.sampler.independent:
        return "One sample gives no error estimate. Use more points."
    return "One randomized replicate gives no error estimate. Use several replicates."
