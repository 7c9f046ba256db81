"""Builds the one integrand of a run: construction, model and payoff, wrapped by the reducers."""

import math
from dataclasses import replace

from qmcx.engine.blame import Blame
from qmcx.engine.pilot import SeededPilot
from qmcx.engine.spec import Spec
from qmcx.engine.valuation import appraiser
from qmcx.interfaces import (
    Array,
    Draws,
    Integrand,
    Reducer,
    Valuation,
)


def build_integrand(spec: Spec, valuation: Valuation) -> tuple[Integrand, list[Reducer]]:
    """The run's integrand, and the reducers that applied to it."""
    blames = [Blame("reducer", reducer, ("payoff", spec.payoff)) for reducer in spec.reducers]
    for blame in blames:
        if hasattr(blame.part, "revise"):
            with blame:
                valuation = blame.returned(blame.part.revise(valuation), Valuation)

    dynamics, contract = valuation.dynamics, valuation.contract
    appraise = appraiser(spec.model, spec.payoff, valuation)
    pilot = SeededPilot(spec.seed, spec.points, appraise, dynamics.uniforms + contract.uniforms)
    with Blame("construction", spec.construction, ("payoff", spec.payoff)) as constructing:
        build_paths = spec.construction.prepare(dynamics.brownian, pilot)

    def evaluate(draws: Draws) -> Array:
        ledger, shape = draws.ledger, (*dynamics.brownian.shape, draws.normals.shape[1])
        ledger.charge("reducers")
        with constructing:
            paths = constructing.array(build_paths(draws.normals), shape, ledger.audit)
        ledger.charge("construction")
        return appraise(paths, draws.uniforms, ledger)

    integrand = Integrand(
        evaluate,
        dimension=dynamics.brownian.dimension,
        uniforms=pilot.uniforms,
        brownian=dynamics.brownian,
        build_paths=build_paths,
        control_means=tuple(mean for each in valuation.controls for mean in each.means.tolist()),
        jump=contract.jump * math.exp(-valuation.market.rate * contract.maturity),
        certain=dynamics.certain or contract.certain,
        notes=valuation.notes,
    )
    applied = []
    for blame in blames:
        with blame:
            reduced = blame.returned(blame.part.reduce(integrand, pilot), Integrand)
        if reduced.evaluate is not integrand.evaluate:
            applied.append(blame.part)
            reduced = _guarded(reduced, blame)
        integrand = reduced
    return integrand, applied


def _guarded(integrand: Integrand, blame: Blame) -> Integrand:
    def evaluate(draws: Draws) -> Array:
        with blame:
            shape = (1 + len(integrand.control_means), draws.normals.shape[1])
            return blame.array(integrand.evaluate(draws), shape, draws.ledger.audit)

    return replace(integrand, evaluate=evaluate)
