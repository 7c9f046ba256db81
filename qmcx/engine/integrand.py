"""Builds the one integrand of a run: construction, model and payoff, wrapped by the reducers."""

import math
from dataclasses import replace
from typing import NamedTuple

from qmcx.engine.blame import Blame
from qmcx.engine.greeks import Sensitivities
from qmcx.engine.pilot import SeededPilot
from qmcx.engine.spec import Spec
from qmcx.engine.valuation import along, appraiser
from qmcx.interfaces import (
    Array,
    Draws,
    Integrand,
    Reducer,
    Valuation,
)


class Assembly(NamedTuple):
    integrand: Integrand
    reducers: list[Reducer]  # those that applied
    sensitivities: Sensitivities | None


def assemble(spec: Spec, valuation: Valuation) -> Assembly:
    blames = [Blame("reducer", reducer, ("payoff", spec.payoff)) for reducer in spec.reducers]
    revisers = []
    for blame in blames:
        if hasattr(blame.part, "revise"):
            with blame:
                before, valuation = (
                    valuation,
                    blame.returned(blame.part.revise(valuation), Valuation),
                )
            if vars(before) | {"notes": ()} != vars(valuation) | {"notes": ()}:
                revisers.append(blame.part)

    dynamics, contract, line = valuation.dynamics, valuation.contract, valuation.line
    plain = appraiser(spec.model, spec.payoff, valuation)
    pilot = SeededPilot(spec.seed, spec.points, along(line, plain), valuation.uniforms)
    greeks = Sensitivities(spec, valuation) if spec.greeks else None
    appraise = along(line, greeks.beside(plain) if greeks else plain)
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
        uniforms=greeks.uniforms if greeks else pilot.uniforms,
        greeks=greeks.count if greeks else 0,
        valuation=valuation,
        build_paths=build_paths,
        control_means=tuple(mean for each in valuation.controls for mean in each.means.tolist()),
        jump=0.0 if line else contract.jump * math.exp(-valuation.market.rate * contract.maturity),
        certain=dynamics.certain or contract.certain or bool(line and line.complete),
        notes=valuation.notes,
    )
    applied = []
    for blame in blames:
        with blame:
            reduced = blame.returned(blame.part.reduce(integrand, pilot), Integrand)
        wrapped = reduced.evaluate is not integrand.evaluate
        if wrapped or any(each is blame.part for each in revisers):
            applied.append(blame.part)
        integrand = _guarded(reduced, blame) if wrapped else reduced
    return Assembly(integrand, applied, greeks)


def _guarded(integrand: Integrand, blame: Blame) -> Integrand:
    def evaluate(draws: Draws) -> Array:
        with blame:
            shape = (1 + integrand.greeks + len(integrand.control_means), draws.normals.shape[1])
            return blame.array(integrand.evaluate(draws), shape, draws.ledger.audit)

    return replace(integrand, evaluate=evaluate)
