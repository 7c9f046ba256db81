"""Builds the one integrand of a run: construction, model and payoff, wrapped by the reducers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from qmcx.differentiators.finite_differences import Sensitivities
from qmcx.engine.flow import Flow, Stage
from qmcx.engine.guard import Guard
from qmcx.engine.integrand.level_sums import FlowValuer, summed
from qmcx.engine.integrand.pilot import SeededPilot
from qmcx.engine.integrand.revising import is_exact, reducer_guards, revised
from qmcx.engine.integrand.valuers import PathValuer
from qmcx.engine.spec import Spec
from qmcx.interfaces import Array, Bracket, Draws, Integrand, Pilot, Reducer, Tiled, Valuation


class Assembly(NamedTuple):
    integrand: Integrand
    reducers: list[Reducer]  # those that applied
    sensitivities: Sensitivities | None
    # Strata rearrange the points and keep the values, so the tails are probed without them.
    unstratified: Integrand


def assemble(spec: Spec, valuation: Valuation) -> Assembly:
    """`valuation` is that of the finest level in the spec's sum."""
    guards = reducer_guards(spec)
    finest, revisers = revised(valuation, guards)
    depths = sorted(spec.weights)
    valuations = [
        finest,
        *(revised(spec.problem.at_level(depth).valuation, guards)[0] for depth in depths[1:]),
    ]
    pricers = [PathValuer(spec.model, spec.payoff, each) for each in valuations]
    greeks = [
        Sensitivities(spec, each, spec.problem.at_level(depth).grids)
        for each, depth in zip(valuations, depths, strict=True)
        if spec.greeks
    ]
    high_rows = 1 if finest.contract.offers(Bracket) else 0
    greek_rows = (greeks[0].count if greeks else 0) + high_rows
    valuer = summed(spec.weights, valuations, greeks or pricers, 1 + greek_rows)
    pilot = SeededPilot(
        spec.seed, spec.points, summed(spec.weights, valuations, pricers, 1), finest.uniforms
    )
    integrand = unstratified = _unreduced(spec, valuations, valuer, greek_rows, pilot)
    applied = []
    for guard in guards:
        with guard:
            reduced = guard.returned(guard.part.reduce(integrand, pilot), Integrand)
        wraps = reduced.evaluate is not integrand.evaluate
        if wraps or guard.part in revisers:
            applied.append(guard.part)
        if wraps:
            reduced = replace(reduced, evaluate=_Checked(reduced, guard))
            if reduced.strata == integrand.strata:
                unstratified = reduced
        integrand = reduced
    if integrand.control_means:
        integrand = replace(integrand, evaluate=_WithoutControls(integrand), control_means=())
    return Assembly(integrand, applied, greeks[0] if greeks else None, unstratified)


def _unreduced(
    spec: Spec, valuations: list[Valuation], valuer: FlowValuer, greek_rows: int, pilot: Pilot
) -> Integrand:
    finest = valuations[0]
    brownian, direction = finest.dynamics.brownian, finest.direction
    with Guard("construction", spec.construction, ("payoff", spec.payoff)) as constructing:
        build_paths = spec.construction.prepare(brownian, pilot)
    construction = Stage("construction", build_paths, constructing, brownian.shape)
    controls = [control for each in reversed(valuations) for control in each.controls]
    return Integrand(
        BuildAndValue(construction, valuer),
        dimension=brownian.dimension,
        uniforms=finest.uniforms,
        greeks=greek_rows,
        valuation=finest,
        build_paths=build_paths,
        control_means=tuple(mean for each in controls for mean in each.means.tolist()),
        jump=0.0 if direction else finest.contract.discontinuity.jump * finest.discount,
        certain=all(map(is_exact, valuations)),
        notes=finest.notes,
    )


@dataclass(frozen=True)
class BuildAndValue:
    """The innermost integrand: from normals to Brownian paths, and on to their values."""

    construction: Stage
    valuer: FlowValuer

    @property
    def is_tiled(self) -> bool:
        """Whether every stage from the normals to the payout is on the tiled path."""
        valuer, build = self.valuer, self.construction.function
        return isinstance(build, Tiled) and isinstance(valuer, PathValuer) and valuer.is_tiled

    def __call__(self, draws: Draws) -> Array:
        draws.stats.charge("reducers")
        return self.of_flow(Flow.of(draws.normals, draws.stats), draws.uniforms)

    def of_flow(self, normals: Flow, uniforms: Array) -> Array:
        return self.valuer.of_flow(normals.through(self.construction), uniforms)


@dataclass(frozen=True)
class _Checked:
    """A reducer's integrand, whose faults bear that reducer's name."""

    integrand: Integrand
    reducing: Guard

    def __call__(self, draws: Draws) -> Array:
        rows = 1 + self.integrand.greeks + len(self.integrand.control_means)
        with self.reducing as guard:
            values = self.integrand.evaluate(draws)
            return guard.array(values, (rows, draws.normals.shape[1]), draws.stats.audit)


@dataclass(frozen=True)
class _WithoutControls:
    """Controls that no reducer has used are no part of the estimate."""

    integrand: Integrand

    def __call__(self, draws: Draws) -> Array:
        return self.integrand.evaluate(draws)[: 1 + self.integrand.greeks]
