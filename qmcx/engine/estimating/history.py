"""The state of a run: the one place that the curve, the result and Ctrl-C all read."""

import collections
import math
from dataclasses import dataclass

from qmcx.engine.estimating.assessment import assess
from qmcx.engine.estimating.doubts import Doubts, Evidence
from qmcx.engine.provenance import Provenance
from qmcx.engine.result import Checkpoint, Entrant, Greek, Result, traced
from qmcx.engine.running.extremes import merge_extremes, no_extremes
from qmcx.engine.running.accumulator import Accumulator
from qmcx.engine.running.term_plan import Plan, Summary
from qmcx.engine.running.plan import Terms
from qmcx.interfaces import Estimate, Rejects
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.remarks import Remarks
from qmcx.kernels.runtime.clock import clock

# A reference is far outside at so many half-widths, beside the digits that it is good to.
_FAR_OUTSIDE, _REFERENCE_DIGITS = 2.5, 1e-8
_MOST_BIAS_SHARE = 0.9


@dataclass(frozen=True)
class Preparation:
    """What was learnt before the first block. `bias` bounds that of the time steps."""

    started: float
    reference: tuple[float, str] | None
    provenance: Provenance
    remarks: Remarks
    race: list[Entrant]
    bias: float | None


class Tally:
    """Takes summaries in the plan's order, and keeps the estimate at each checkpoint."""

    def __init__(self, terms: Terms, preparation: Preparation) -> None:
        self._terms, self._plan, self._preparation = terms, terms.main, preparation
        self._remarks, self._bias = preparation.remarks, preparation.bias
        self._reference = preparation.reference[0] if preparation.reference else None
        self._source = preparation.reference[1] if preparation.reference else None
        self._doubts = Doubts(terms.main)
        self._prepared = clock() - preparation.started
        self._accumulators = [Accumulator(plan) for plan in terms.plans]
        self._extremes = no_extremes()
        self._seconds: dict[str, float] = collections.defaultdict(float)
        self._evaluations = self._paid = 0
        self.points_done = 0
        # Replaced whole, so that Ctrl-C never finds the estimate and the curve out of step.
        self._state: tuple[Evidence, list[Checkpoint]] | None = None

    def add(self, summary: Summary) -> None:
        block, stats = summary.block, summary.stats
        self._evaluations += stats.evaluations
        for stage, seconds in stats.seconds.items():
            self._seconds[stage] += seconds
        reached = self._accumulators[block.term].add(summary)
        if block.term:
            return
        self.points_done += block.stop - block.start
        self._paid += stats.paid
        if summary.remarks:
            self._remarks.extend(summary.remarks)
        merge_extremes(self._extremes, summary.extremes)
        running = clock() - self._preparation.started - self._prepared
        for points in reached:
            self._record(points, points / block.stop, running)

    def _record(self, points: int, share: float, running: float) -> None:
        """Note the estimate at a checkpoint that took `share` of the work so far."""
        statistics = self._accumulators[0].at_checkpoints[points]
        for term, others in enumerate(self._accumulators[1:], 1):
            statistics = statistics.plus(others.nearest(self._terms.points_of(term, points)))
        found = assess(self._plan, statistics, points, self._paid)
        price = found.means[0]
        if self._reference is not None:
            rmse = math.hypot(found.spread, found.sample.mean - self._reference)
        elif (replicates := self._plan.replicates) > 1:
            rmse = found.spread * math.sqrt(replicates / (replicates - 1))
        else:
            rmse = None
        checkpoint = Checkpoint(
            points=points,
            evaluations=round(self._evaluations * share),
            seconds=self._prepared + running * share,
            price=price,
            stderr=found.stderrs[0] if found.stderrs else None,
            rmse=rmse,
        )
        evidence = Evidence(found, points, self._paid, self._extremes.copy())
        self._state = evidence, [*(self._state[1] if self._state else []), checkpoint]

    @property
    def within_tolerance(self) -> bool:
        spec = self._plan.spec
        if not spec.tolerance or self._state is None:
            return False
        evidence, _ = self._state
        half_width = evidence.estimate.half_width
        if (
            evidence.points < spec.points
            or half_width is None
            or half_width > self._sampling_goal(evidence.estimate.gap)
        ):
            return False
        return not self._doubts.about(evidence)

    def _sampling_goal(self, gap: float) -> float:
        """What the bias and the bounds leave of the tolerance, unless that is next to nothing."""
        spec, tolerance = self._plan.spec, self._plan.spec.tolerance or 0.0
        taken = gap / 2 + ((self._bias or 0.0) if spec.tolerance_holds_bias else 0.0)
        # A wide gap is known soon enough, and no points will close it.
        return (
            tolerance - taken if taken < _MOST_BIAS_SHARE * tolerance else max(tolerance, gap / 20)
        )

    def _tolerance_notes(self, points: int, half_width: float | None, gap: float) -> list[str]:
        tolerance, bias, notes = self._plan.spec.tolerance, self._bias or 0.0, []
        is_met = self.within_tolerance
        if tolerance and not is_met and points == self._plan.most_points:
            notes.append(
                f"The tolerance {tolerance:g} was not met: the run stopped at its cap of "
                f"{points:,} points. Raise max_points, or try method=auto."
            )
        if not tolerance or (half_width or 0.0) <= tolerance:
            return notes
        if gap / 2 > bias and (is_met or gap / 2 > tolerance):
            notes.append(
                f"The tolerance {tolerance:g} was not met: the gap of {gap:.2g} between the bounds "
                "did not close, and more points would not close it. Widen the tolerance, or give "
                "the payoff a better basis."
            )
        elif is_met or bias > tolerance:
            notes.append(
                f"The tolerance {tolerance:g} was not met once the time steps' bias of {bias:.2g} "
                "is counted. Give more steps, or leave them to method=auto with a wider tolerance."
            )
        return notes

    def result(self, *notes: str) -> Result | None:
        """The result at the last checkpoint, if one was reached."""
        if self._state is None:
            return None
        evidence, curve = self._state
        found, doubt = evidence.estimate, self._doubts.about(evidence)
        last, bias = curve[-1], self._bias or 0.0
        interval = found.span and (found.span[0] - bias, found.span[1] + bias)
        half_width = None if found.half_width is None else found.half_width + found.gap / 2 + bias
        stderrs = found.stderrs or [None] * len(found.means)
        estimates = dict(zip(self._plan.outputs, map(Estimate, found.means, stderrs), strict=True))
        greeks = self._plan.differentiator.read(estimates) if self._plan.differentiator else {}
        if self._preparation.race:
            notes += ("The parts were chosen by method=auto.",)
        result = Result(
            price=last.price,
            stderr=last.stderr,
            interval=interval,
            evaluations=last.evaluations,
            seconds=last.seconds,
            timings=self._timings(last.seconds),
            reference=self._reference,
            reference_source=self._source,
            error=None if self._reference is None else last.price - self._reference,
            greeks={name: Greek.of(each) for name, each in greeks.items()},
            notes=[
                *notes,
                *self._tolerance_notes(last.points, half_width, found.gap),
                *found.remarks.notes,
                *([doubt] if doubt else []),
                *self._reference_notes(last.price, half_width),
                *_method_notes(self._plan, last.points, self._bias),
                *self._remarks.notes,
            ],
            method=self._plan.method,
            points=last.points,
            replicates=self._plan.replicates,
            curve=curve,
            reliable=half_width is not None and not doubt,
            replicate_means=found.sample.means.tolist(),
            figures=self._remarks.figures | found.remarks.figures,
            race=self._preparation.race,
            bias=self._bias,
            bounds=(last.price, last.price + found.gap) if found.high else None,
        )
        return traced(result, self._preparation.provenance)

    def _reference_notes(self, price: float, half_width: float | None) -> list[str]:
        if self._reference is None or half_width is None:
            return []
        allowed = _FAR_OUTSIDE * half_width + _REFERENCE_DIGITS * max(abs(self._reference), 1e-3)
        if abs(price - self._reference) <= allowed:
            return []
        valuation = self._plan.valuation
        remedy = (
            "The time steps' bias is the likely cause: use more of them."
            if valuation.dynamics.discretized or valuation.contract.discretized
            else "Try method=auto, and check any plugin with qmcx.testing."
        )
        return [f"The reference {self._reference:.10g} lies far outside the interval. {remedy}"]

    def _timings(self, seconds: float) -> dict[str, float]:
        # Threads overlap, so the stages share the wall time in proportion to their own.
        scale = (seconds - self._prepared) / (sum(self._seconds.values()) or 1.0)
        stages = {stage: spent * scale for stage, spent in self._seconds.items()}
        return {"prepare": self._prepared, **stages}


def _method_notes(plan: Plan, points: int, bias: float | None) -> list[str]:
    source = plan.sampler.source
    # A user who named no reducer has no use for word of what one of them dropped.
    is_quiet = plan.spec.reducers_are_automatic and not plan.integrand.certain
    notes = [*source.notes, *(plan.valuation if is_quiet else plan.integrand).notes]
    if source.prefers_powers_of_two and points & (points - 1):
        notes.append(
            f"These points are evenly spread only at powers of two: points={points} would do "
            f"better as {1 << points.bit_length()}."
        )
    if has(plan.spec.normal, Rejects) and plan.spec.normal.rejects and not source.independent:
        notes.append(
            f"The normal {plan.method['normal']} rejects and redraws uniforms, which spoils the "
            "structure of low-discrepancy points. normal=inverse keeps it."
        )
    if bias is not None:
        notes.append(f"Time is discretized. The interval allows {bias:.2g} for that bias.")
    elif plan.valuation.dynamics.discretized or plan.valuation.contract.discretized:
        notes.append(
            "Time is discretized, and the interval leaves that bias out: it could not be measured. "
            "Compare a run with more steps."
        )
    return notes
