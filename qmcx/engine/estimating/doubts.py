"""The causes that a run may have to doubt its own errors. No reference enters them."""

import math

from qmcx.engine.estimating.assessment import Assessment, with_stderr
from qmcx.engine.estimating.probe import Probe, probe_tails
from qmcx.engine.estimating.tails import FEW_EVENTS, Tail, Unmet
from qmcx.engine.running.plan import Plan
from qmcx.engine.running.term_plan import TermPlan
from qmcx.errors import PartError
from qmcx.interfaces.estimates import student_quantile
from qmcx.interfaces.outputs import PRICE, Output
from qmcx.interfaces.remarks import Remarks

# A wild replicate or two on one side move the mean from the median by under so many of its errors.
_MOST_ERRORS_FROM_THE_MEAN = 1.5
_MORE_POINTS = "Use more points, or method=auto."


class Doubts:
    """Probes each term of a plan once, and then judges its estimates at any size."""

    def __init__(self, plan: Plan) -> None:
        self._plan = main = plan.main
        self._probes: list[dict[Output, Probe]] = []
        self._fault: PartError | None = None
        has_error = main.replicates > 1 or main.sampler.independent
        # A Greek of a certain price may still be random.
        if has_error and (not main.integrand.certain or main.assembly.differentiator):
            try:
                self._probes = [_probes_of(each) for each in plan.term_plans]
            except PartError as error:  # The run itself may never go so far.
                self._fault = error

    def judged(self, found: Assessment) -> Assessment:
        """The assessment with the plainest cause for doubt, or else allowing for any light tail."""
        if found.certain or found.half_width is None:
            return found
        rare_events = self._plan.problem.valuation.dynamics.rare_events
        doubt = (
            self.few_rare_events(found, rare_events, "in the whole run")
            or _few_paying_paths(found)
            or _lopsided(found)
        )
        if not doubt:
            effect, doubt = self.of_tails(found, PRICE, "the price", found.half_width)
            if effect and not doubt:
                return _widened(found, effect)
        return found._replace(doubt=doubt)

    def few_rare_events(self, found: Assessment, chance: float, where: str) -> str | None:
        """The doubt, if the run expects few of the model's events that have this `chance`."""
        for_each_point = chance * self._plan.replicates
        expected = for_each_point * found.snapshot.points
        if not 0 < expected < FEW_EVENTS:
            return None
        enough = 2 ** math.ceil(math.log2(FEW_EVENTS) - math.log2(for_each_point))
        return (
            f"The model expects only {expected:.2g} rare events, such as jumps, {where}, "
            f"so the error may leave their effect out. Use points={enough} or more."
        )

    def of_tails(
        self, found: Assessment, output: Output, name: str, half_width: float
    ) -> tuple[float, str | None]:
        """The effect of the output's tails that the run has not met, and any doubt they give."""
        if self._fault:
            return 0.0, f"The tails could not be probed, because a far path fails. {self._fault}"
        effect = 0.0
        for level, probes in enumerate(self._probes):
            unmet = Tail(found.snapshot.terms[level], output).unmet(probes[output], half_width)
            if unmet.is_doubtful:
                return 0.0, _about(unmet, output, name + (f" on level {level}" if level else ""))
            effect += unmet.effect or 0.0
        return effect, None


def _probes_of(plan: TermPlan) -> dict[Output, Probe]:
    samples = plan.budget.points * plan.replicates
    probes = probe_tails(plan.assembly.unstratified, samples, plan.budget.seed)
    return dict(zip(plan.outputs, probes, strict=False))  # Unused controls may follow the outputs.


def _about(unmet: Unmet, output: Output, name: str) -> str:
    if unmet.effect is not None:
        remedy = "With method=auto and a tolerance, a run goes on until it has met the tail."
        remedy += " A pole needs a change of variables instead." if unmet.heavy_index else ""
        return (
            f"A far tail holds about {unmet.effect:.2g} of {name}, and the run met too little of "
            f"it, so the error may be far too small. {remedy if output == PRICE else _MORE_POINTS}"
        )
    return (
        f"A few very large values carry {name}. Their tail index is {unmet.heavy_index:.2g}: above "
        "0.5 the variance seems infinite, and above 1 so does the mean. For a far tail, use "
        "reducers=importance. For a pole or a narrow peak, change variables to flatten it."
    )


def _widened(found: Assessment, effect: float) -> Assessment:
    """The half-width grows by the effect, and the standard error in proportion."""
    price, freedom = found.price, found.sample.freedom
    assert price.stderr is not None
    note = f"The run met too few extreme values, so the interval allows {effect:.2g} more for them."
    return found._replace(
        price=with_stderr(price, price.stderr + effect / student_quantile(freedom), freedom),
        remarks=Remarks.joined(found.remarks, Remarks([note])),
    )


def _few_paying_paths(found: Assessment) -> str | None:
    if found.snapshot.paid >= FEW_EVENTS:
        return None
    return (
        f"Only {found.snapshot.paid} path(s) paid, so the error is itself uncertain. "
        + _MORE_POINTS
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
