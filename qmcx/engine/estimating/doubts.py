"""The causes that a run may have to doubt its own interval. No reference enters them."""

import math

from qmcx.engine.estimating.assessment import Assessment
from qmcx.engine.estimating.probe import Probe, probe_tails
from qmcx.engine.running.term_plan import TermPlan
from qmcx.errors import PartError
from qmcx.interfaces import Array

# With fewer events than this, their spread is too uncertain to give an error.
FEW_EVENTS = 30
# The share of the interval's half-width that may be lacking beyond the run's 1st, 4th and 16th
# most extreme values. The deeper the cut, the more of the run's ordinary error lies beyond it.
_ALLOWED_SHORTFALL = {1: 0.5, 4: 0.75, 16: 1.0}
# The same for the farthest paths, of which the run expects 1, 2 or 4.
_ALLOWED_SURPRISE = {1: 0.45, 2: 0.7, 4: 1.3}
# A cut says little unless most of the points lie inside it.
_SAMPLES_PER_DEPTH = 8
# A wild replicate or two on one side move the mean from the median by under so many of its errors.
_MOST_ERRORS_FROM_THE_MEAN = 1.5


class Doubts:
    """Probes a plan once, and then judges its estimate at any size."""

    def __init__(self, plan: TermPlan) -> None:
        self._plan = plan
        self._probe: Probe | None = None
        self._fault: PartError | None = None
        has_interval = plan.replicates > 1 or plan.sampler.independent
        if has_interval and not plan.integrand.certain:
            samples = plan.budget.points * plan.replicates
            try:
                self._probe = probe_tails(plan.assembly.unstratified, samples, plan.budget.seed)
            except PartError as error:  # The run itself may never go so far.
                self._fault = error

    def about(self, found: Assessment) -> str | None:
        """The plainest cause for doubt, with its remedy."""
        if found.certain or found.span is None:
            return None
        return (
            self._few_rare_events(found)
            or self._few_paying_paths(found)
            or _lopsided(found)
            or self._unmet_tail(found)
        )

    def _few_rare_events(self, found: Assessment) -> str | None:
        for_each_point = self._plan.problem.valuation.dynamics.rare_events * self._plan.replicates
        expected = for_each_point * found.snapshot.points
        if not 0 < expected < FEW_EVENTS:
            return None
        enough = 2 ** math.ceil(math.log2(FEW_EVENTS) - math.log2(for_each_point))
        return (
            f"The model expects only {expected:.2g} rare events, such as jumps, in the whole run, "
            f"so the interval may leave their effect out. Use points={enough} or more."
        )

    def _few_paying_paths(self, found: Assessment) -> str | None:
        if found.snapshot.paid >= FEW_EVENTS:
            return None
        return (
            f"Only {found.snapshot.paid} path(s) paid, so the error is itself uncertain. "
            "Use more points, or method=auto."
        )

    def _unmet_tail(self, found: Assessment) -> str | None:
        if self._fault:
            return f"The tails could not be probed, because a far path fails. {self._fault}"
        half_width, samples = found.half_width, found.snapshot.points * self._plan.replicates
        if self._probe is None or not half_width:
            return None
        at_stake = _at_stake(self._probe, found.snapshot.extremes, samples, half_width)
        if not at_stake:
            return None
        return (
            f"A far tail holds about {at_stake:.2g} of the price, and the run met too little of "
            "it, so the interval may miss. With method=auto and a tolerance, a run goes on until "
            "it has met the tail."
        )


def _lopsided(found: Assessment) -> str | None:
    """Only the replicates' mean is sure to be unbiased, so another estimate must stay near it."""
    sample, gap = found.sample, abs(found.price.value - found.sample.mean)
    if gap <= _MOST_ERRORS_FROM_THE_MEAN * sample.stderr + 4 * math.ulp(sample.mean):
        return None
    return (
        f"The estimate is {gap:.2g} from the replicates' mean, which is unbiased. They are "
        "lopsided, so the interval may miss. Use estimator=student."
    )


def _at_stake(probe: Probe, extremes: Array, samples: int, half_width: float) -> float:
    """The largest effect of a tail that is too large for this interval, or else 0."""
    deepest = max(samples // _SAMPLES_PER_DEPTH, 1)
    effects = [
        (probe.shortfall(extremes, samples, depth), allowed)
        for depth, allowed in _ALLOWED_SHORTFALL.items()
        if depth <= deepest
    ] + [
        (probe.surprise(depth / samples), allowed)
        for depth, allowed in _ALLOWED_SURPRISE.items()
        if depth < deepest
    ]
    return max((each for each, allowed in effects if each > allowed * half_width), default=0.0)
