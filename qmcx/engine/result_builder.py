"""Gathers a `Result` from the request, the choice that tuning made, and the run's history."""

from qmcx import registry
from qmcx.engine.estimating.assessment import Assessment
from qmcx.engine.estimating.greeks import judged_greeks
from qmcx.engine.estimating.history import History
from qmcx.engine.estimating.tolerance import Tolerance
from qmcx.engine.method import Method
from qmcx.engine.problem.references import reference_of
from qmcx.engine.request import Request
from qmcx.engine.result import MethodNames, Result, traced
from qmcx.engine.running.plan import Plan
from qmcx.engine.tuning.choice import Choice
from qmcx.interfaces import Rejects
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.remarks import Remarks
from qmcx.kernels.runtime.clock import clock
from qmcx.registry.provenance import Provenance

# A reference is far outside at so many half-widths, beside the digits that it is good to.
_FAR_OUTSIDE, _REFERENCE_DIGITS = 2.5, 1e-8


class ResultBuilder:
    """It is made before the first block, and can give a result from the first checkpoint on."""

    def __init__(self, request: Request, choice: Choice, whole: Plan, started: float) -> None:
        self._request, self._choice = request, choice
        self._plan = plan = whole.main
        problem, budget = choice.problem, choice.budget
        with clock.paused():
            self._reference, self._source = reference_of(request.model, request.payoff, problem)
            parts = {"model": problem.model, "payoff": problem.stated_payoff, **plan.method.parts}
            self._provenance = self._provenance_of(parts)
            used = *parts.values(), *choice.method.reducers
            on_parts = Remarks([note for part in used for note in registry.notes_on(part)])
        self._remarks = Remarks.joined(
            problem.remarks, Remarks(choice.race_notes), plan.remarks, choice.remarks, on_parts
        )
        bias, counts = choice.bias or 0.0, request.tolerance_counts_bias
        tolerance = Tolerance(budget.tolerance, plan, bias, counts) if budget.tolerance else None
        self.history = History(whole, tolerance, self._reference, started)

    def _provenance_of(self, parts: dict[str, object]) -> Provenance:
        """What was chosen stands in place of what was left open, so a repeat needs no race."""
        request, choice, budget = self._request, self._choice, self._choice.budget
        counts_bias = request.is_auto and budget.tolerance and choice.bias is not None
        options = {
            "points": budget.points,
            "replicates": budget.replicates,
            "seed": budget.seed,
            "threads": request.threads,
            # With every part named, all that auto does is to count the bias in the tolerance.
            "method": "auto" if counts_bias else None,
            "tolerance": budget.tolerance,
            "max_points": budget.max_points if budget.tolerance else None,
            "greeks": request.greeks,
        }
        assets = choice.problem.valuation.market.assets
        return Provenance.of(parts, choice.method.reducers, options, assets)

    def result(self, *first_notes: str) -> Result | None:
        """The result at the last checkpoint, if one was reached."""
        if self.history.latest is None:
            return None
        (found, curve), plan, choice = self.history.latest, self._plan, self._choice
        found = self.history.judged(found)
        tolerance, reference = self.history.tolerance, self._reference
        price, bias = found.price.value, choice.bias or 0.0
        doubts = [each for each in (found.doubt, self._unmeasured_bias()) if each]
        reliable = found.span is not None and not doubts
        greeks, on_greeks = judged_greeks(found, self.history.doubts, reliable, bias)
        remarks = Remarks.joined(self._remarks, found.snapshot.remarks)
        result = Result(
            price=price,
            stderr=found.price.stderr,
            interval=found.span and (found.span[0] - bias, found.span[1] + bias),
            evaluations=curve[-1].evaluations,
            seconds=curve[-1].seconds,
            timings={"prepare": self.history.seconds_to_prepare, **found.snapshot.timings},
            reference=reference,
            reference_source=self._source,
            error=None if reference is None else price - reference,
            greeks=greeks,
            notes=[
                *first_notes,
                *(["The parts were chosen by method=auto."] if choice.entrants else []),
                *(tolerance.notes(found, self.history.is_finished(found)) if tolerance else []),
                *found.remarks.notes,
                *doubts,
                *on_greeks,
                *self._reference_notes(found),
                *self._method_notes(found.snapshot.points),
                *remarks.notes,
            ],
            method=_names_of(plan.method),
            points=found.snapshot.points,
            replicates=plan.replicates,
            curve=curve,
            reliable=reliable,
            replicate_means=found.sample.means.tolist(),
            figures=remarks.figures | found.remarks.figures,
            race=choice.entrants,
            bias=choice.bias,
            bounds=(price, price + found.gap) if found.high else None,
        )
        return traced(result, self._provenance)

    def _unmeasured_bias(self) -> str | None:
        """This doubt does not hold up a tolerance, because the run's points cannot settle it."""
        problem = self._choice.problem
        is_known = self._choice.bias is not None or problem.valuation.contract.certain
        if is_known or not problem.is_discretized:
            return None
        cause = "too few paths pay, or no other steps can run. Use more points, or method=auto."
        if problem.grids is None:
            cause = "a part gives no levels. Compare runs with more steps, or have it offer Levels."
        return (
            "Time is discretized, and the interval leaves that bias out. It could not be measured: "
            + cause
        )

    def _reference_notes(self, found: Assessment) -> list[str]:
        reference = self._reference
        if reference is None or found.half_width is None:
            return []
        half_width = found.half_width + found.gap / 2 + (self._choice.bias or 0.0)
        allowed = _FAR_OUTSIDE * half_width + _REFERENCE_DIGITS * max(abs(reference), 1e-3)
        if abs(found.price.value - reference) <= allowed:
            return []
        remedy = "Try method=auto, and check any plugin with qmcx.testing."
        if self._plan.problem.is_discretized:
            remedy = "The time steps' bias is the likely cause: use more of them."
        return [f"The reference {reference:.10g} lies far outside the interval. {remedy}"]

    def _method_notes(self, points: int) -> list[str]:
        plan, bias = self._plan, self._choice.bias
        source, normal = plan.sampler.source, plan.method.normal
        # The notes of reducers that auto chose are left out, unless the price is exact.
        are_chosen = self._choice.method.reducers and not self._request.method.reducers
        is_quiet = are_chosen and not plan.integrand.certain
        notes = [*source.notes, *(plan.problem.valuation if is_quiet else plan.integrand).notes]
        if source.prefers_powers_of_two and points & (points - 1):
            notes.append(
                f"These points are evenly spread only at powers of two: points={points} would do "
                f"better as {1 << points.bit_length()}."
            )
        if has(normal, Rejects) and normal.rejects and not source.independent:
            notes.append(
                f"The normal {registry.name_of(normal)} rejects and redraws uniforms, which spoils "
                "the structure of low-discrepancy points. normal=inverse keeps it."
            )
        if bias is not None:
            notes.append(f"Time is discretized. The interval allows {bias:.2g} for that bias.")
        return notes


def _names_of(method: Method) -> MethodNames:
    return MethodNames(
        generator=registry.name_of(method.generator),
        randomizer=registry.name_of(method.randomizer),
        normal=registry.name_of(method.normal),
        construction=registry.name_of(method.construction),
        reducers=[registry.name_of(reducer) for reducer in method.reducers],
        estimator=registry.name_of(method.estimator),
    )
