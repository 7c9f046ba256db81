"""Builds an integrand: the construction, the model and the payoff, wrapped by the reducers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qmcx.differentiators.finite_differences import FiniteDifferences
from qmcx.engine.budget import Budget
from qmcx.engine.flow import Flow, Stage
from qmcx.engine.guard import Guard
from qmcx.engine.integrand.level_sums import summed
from qmcx.engine.integrand.pilot import SeededPilot
from qmcx.engine.integrand.preintegration import preintegrated
from qmcx.engine.integrand.revising import reducer_guard, revised
from qmcx.engine.integrand.valuers import GreekValuer, PathValuer, Valuer
from qmcx.engine.method import Method
from qmcx.engine.problem.problem import Problem
from qmcx.interfaces import Array, Construction, Draws, Integrand, Pilot, Reducer, Tiled
from qmcx.interfaces.outputs import Output


class Assembly(NamedTuple):
    """An `integrand` with a row for each of the `outputs`, and the `reducers` that applied.

    `unstratified` is the integrand without stratification, for the probe of the tails.
    """

    integrand: Integrand
    outputs: tuple[Output, ...]
    reducers: tuple[Reducer, ...]
    differentiator: FiniteDifferences | None
    unstratified: Integrand


def assemble(
    problem: Problem,
    method: Method,
    budget: Budget,
    weights: Mapping[int, float],
    greeks: tuple[str, ...],
) -> Assembly:
    """The integrand of a sum of levels, in which `weights[d]` multiplies level d."""
    depths = sorted(weights)
    finest, revisers = revised(problem.at_level(depths[0]), method.reducers)
    levels = [finest, *(revised(problem.at_level(d), method.reducers)[0] for d in depths[1:])]
    level_weights = [weights[depth] for depth in depths]

    path_valuers = [PathValuer(each) for each in levels]
    valuer = price_valuer = summed(level_weights, levels, path_valuers)
    differentiator = None
    if greeks:
        with_greeks = [GreekValuer(each, greeks) for each in path_valuers]
        valuer = summed(level_weights, levels, with_greeks)
        differentiator = with_greeks[0].differentiator

    pilot = SeededPilot(budget.seed, budget.points, price_valuer, finest.valuation.uniforms)
    integrand = unstratified = _unreduced(method.construction, levels, valuer, pilot)
    applied = []
    for reducer in method.reducers:
        before, integrand = integrand, _reduced(integrand, reducer_guard(reducer, problem), pilot)
        wraps = integrand.evaluate is not before.evaluate
        if wraps or reducer in revisers:
            applied.append(reducer)
        if wraps and integrand.strata == before.strata:
            unstratified = integrand
    integrand = _only_outputs(integrand, len(valuer.outputs))
    return Assembly(integrand, valuer.outputs, tuple(applied), differentiator, unstratified)


@dataclass(frozen=True)
class BuildAndValue:
    """The innermost integrand: from normals to Brownian paths, and on to their values."""

    construction: Stage
    valuer: Valuer

    @property
    def is_tiled(self) -> bool:
        return isinstance(self.construction.function, Tiled) and self.valuer.is_tiled

    def __call__(self, draws: Draws) -> Array:
        draws.stats.charge("reducers")
        return self.of_flow(Flow.of(draws.normals, draws.stats), draws.uniforms)

    def of_flow(self, normals: Flow, uniforms: Array) -> Array:
        return self.valuer.of_flow(normals.through(self.construction), uniforms)


def _unreduced(
    construction: Construction, levels: Sequence[Problem], valuer: Valuer, pilot: Pilot
) -> Integrand:
    finest = levels[0].valuation
    brownian = finest.dynamics.brownian
    with Guard("construction", construction, ("payoff", levels[0].payoff)) as guard:
        build_paths = construction.prepare(brownian, pilot)
    controls = [control for each in reversed(levels) for control in each.valuation.controls]
    as_valued = [preintegrated(each.valuation) for each in levels]
    return Integrand(
        BuildAndValue(Stage("construction", build_paths, guard, brownian.shape), valuer),
        dimension=brownian.dimension,
        uniforms=finest.uniforms,
        valuation=finest,
        build_paths=build_paths,
        greeks=len(valuer.outputs) - 1,  # To a reducer, every output after the price is a Greek.
        control_means=tuple(mean for each in controls for mean in each.means.tolist()),
        jump=as_valued[0].contract.discontinuity.jump * finest.discount,
        certain=all(each.certain for each in as_valued),
        notes=finest.notes,
    )


def _reduced(integrand: Integrand, guard: Guard, pilot: Pilot) -> Integrand:
    """The integrand after the guard's reducer. A fault in its `evaluate` bears its name."""
    with guard:
        reduced: Integrand = guard.returned(guard.part.reduce(integrand, pilot), Integrand)
    if reduced.evaluate is integrand.evaluate:
        return reduced
    rows = 1 + reduced.greeks + len(reduced.control_means)

    def evaluate(draws: Draws) -> Array:
        with guard:
            values = reduced.evaluate(draws)
            return guard.array(values, (rows, draws.normals.shape[1]), draws.stats.audit)

    return replace(reduced, evaluate=evaluate)


def _only_outputs(integrand: Integrand, outputs: int) -> Integrand:
    """Controls that no reducer has used are no part of the estimate."""
    if 1 + integrand.greeks + len(integrand.control_means) == outputs:
        return integrand
    evaluate = integrand.evaluate
    return replace(integrand, evaluate=lambda draws: evaluate(draws)[:outputs], control_means=())
