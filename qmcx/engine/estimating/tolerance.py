"""When a run's interval is narrow enough, and what to say if it never is."""

from dataclasses import dataclass

from qmcx.engine.estimating.assessment import Assessment
from qmcx.engine.running.term_plan import TermPlan

# If the bias and the bounds take more of the tolerance than this, the run stops allowing for them.
_MOST_SHARE_TAKEN = 0.9


@dataclass(frozen=True)
class Tolerance:
    """The budget's tolerance, as a `half_width`. With `counts_bias`, the `bias` must fit in it."""

    half_width: float
    plan: TermPlan
    bias: float
    counts_bias: bool

    def holds(self, found: Assessment) -> bool:
        if found.snapshot.points < self.plan.budget.points or found.half_width is None:
            return False
        taken = found.gap / 2 + (self.bias if self.counts_bias else 0.0)
        if taken < _MOST_SHARE_TAKEN * self.half_width:
            return found.half_width <= self.half_width - taken
        # More points will not close a wide gap between the bounds, so it need only be measured.
        return found.half_width <= max(self.half_width, found.gap / 20)

    def notes(self, found: Assessment, is_finished: bool) -> list[str]:
        wanted, gap, bias, notes = self.half_width, found.gap, self.bias, []
        if not is_finished and found.snapshot.points == self.plan.most_points:
            notes.append(
                f"The tolerance {wanted:g} was not met: the run stopped at its cap of "
                f"{self.plan.most_points:,} points. Raise max_points, or try method=auto."
            )
        if found.half_width is None or found.half_width + gap / 2 + bias <= wanted:
            return notes
        if gap / 2 > bias and (is_finished or gap / 2 > wanted):
            notes.append(
                f"The tolerance {wanted:g} was not met: the gap of {gap:.2g} between the bounds "
                "did not close, and more points would not close it. Widen the tolerance, or give "
                "the payoff a better basis."
            )
        elif is_finished or bias > wanted:
            notes.append(
                f"The tolerance {wanted:g} was not met once the time steps' bias of {bias:.2g} "
                "is counted. Give more steps, or leave them to method=auto with a wider tolerance."
            )
        return notes
