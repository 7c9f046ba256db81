"""Joins a model and a payoff: the market, the contract on it, and the dynamics for its dates."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from qmcx import registry
from qmcx.engine.guard import Guard
from qmcx.engine.problem.grids import Grids
from qmcx.engine.problem.percent import extremes, percent_questions
from qmcx.engine.problem.time_zero import (
    future_contract,
    is_settled,
    settled_contract,
    settled_dynamics,
    through_maturity,
)
from qmcx.engine.spec import Spec
from qmcx.errors import IncompatibleError, SettingError
from qmcx.interfaces import (
    Array,
    ClosedForm,
    Continuous,
    Contract,
    Dynamics,
    Levels,
    Market,
    Markov,
    Model,
    Paths,
    Payoff,
    ReadsState,
    Valuation,
    Watching,
)
from qmcx.interfaces.brownian import check_dimension
from qmcx.interfaces.remarks import Remarks, pass_on
from qmcx.interfaces.schedules import DATE_ROUNDING

_MAX_LOG_DISCOUNT = 300


def bind(model: Model, payoff: Payoff) -> tuple[Market, Contract]:
    """The model's market, and the payoff's contract on it."""
    with Guard("model", model) as guard:
        market = guard.returned(model.market(), Market)
    with Guard("payoff", payoff, ("model", model)) as guard:
        contract = guard.returned(payoff.contract(market), Contract)
    times = guard.returned(contract.times, np.ndarray)
    if not _rise_to(times, contract.maturity):
        raise guard.fault("gave times that do not rise from 0 or more to at most its maturity.")
    largest_rate = max(abs(each) for key in ("rate", "dividend") for each in extremes(market, key))
    if largest_rate * contract.maturity > _MAX_LOG_DISCOUNT:
        overflow = (
            f"model.rate or model.dividend is {largest_rate:g} in size, which overflows over "
            f"payoff.maturity ({contract.maturity:g}). Give rates as fractions, and time in years."
        )
        raise SettingError(" ".join([overflow, *percent_questions(model, market)]))
    if market.random_rates:
        # Even a sure amount is then worth a random one today.
        contract = through_maturity(replace(contract, certain=False).without(ClosedForm))
    if is_settled(contract):
        return market, settled_contract(contract, market)
    return market, future_contract(contract, market) if times[0] == 0 else contract


def _rise_to(times: Array, maturity: float) -> bool:
    """Only time 0 may repeat, as all the dates do at maturity 0."""
    if times.ndim != 1 or not len(times):
        return False
    earlier, later = times[:-1], times[1:]
    rising = (later > earlier).all() or ((later > earlier) | (earlier == 0) & (later == 0)).all()
    return bool(rising and times[0] >= 0 and times[-1] <= maturity * (1 + DATE_ROUNDING))


def valuation_of(model: Model, payoff: Payoff) -> Valuation:
    """Kept for the last problem, which a study prices many times.

    Only registered parts promise to be immutable: one from a notebook may read a global.
    """
    if registry.entry_of(model) and registry.entry_of(payoff) and _hashable((model, payoff)):
        valuation, remarks = _last_valuation(model, payoff)  # type: ignore[arg-type]
        pass_on(remarks)
        return valuation
    return valuation_on(None, model, payoff)


def _hashable(parts: object) -> bool:
    try:
        hash(parts)
    except TypeError:
        return False
    return True


def valuation_on(grids: Grids | None, model: Model, payoff: Payoff) -> Valuation:
    """On the grids of one level, or else on those that the parts choose."""
    market, contract = bind(model, payoff)
    if grids and (levels := contract.offers(Levels)):
        with Guard("payoff", payoff) as guard:
            contract = guard.returned(levels.on_grid(grids.dates), Contract)
    check_dimension(len(contract.times) * len(market.spot))
    if is_settled(contract):
        dynamics = settled_dynamics(contract, market)
    else:
        with Guard("model", model, ("payoff", payoff)) as guard:
            dynamics = guard.returned(model.dynamics(contract.times), Dynamics)
            if grids and (levels := dynamics.offers(Levels)):
                dynamics = guard.returned(levels.on_grid(grids.steps), Dynamics)
            if contract.offers(Watching):
                dynamics = _in_pieces(dynamics, guard)
            elif contract.offers(ReadsState):
                dynamics = _with_state(dynamics)
    notes = percent_questions(model, market) + dynamics.notes + contract.notes
    valuation = Valuation(market, dynamics, contract, notes=notes)
    check_dimension(dynamics.brownian.dimension + valuation.uniforms)
    return valuation


def _in_pieces(dynamics: Dynamics, modelling: Guard) -> Dynamics:
    continuous = dynamics.offers(Continuous)
    if continuous is None:
        raise IncompatibleError(
            "Continuous monitoring needs geometric Brownian motion, or another model that gives "
            "the path between the dates, which this one does not. Use payoff.monitoring=discrete, "
            "or a model that offers Continuous."
        )
    watched: Dynamics = modelling.returned(continuous.dynamics(), Dynamics)
    levels, own = dynamics.offers(Levels), watched.offers(Levels)
    if levels and own:  # Pieces may converge more slowly than prices do.
        levels = replace(levels, order=own.order, smooth=own.smooth)
    return replace(watched, notes=dynamics.notes, capabilities=[levels] if levels else [])


def _with_state(dynamics: Dynamics) -> Dynamics:
    markov, levels = dynamics.offers(Markov), dynamics.offers(Levels)
    if markov is None:
        return dynamics

    def simulate(brownian: Array, uniforms: Array) -> Paths:
        simulated = (markov.simulate or dynamics.simulate)(brownian, uniforms)
        paths = simulated if isinstance(simulated, Paths) else Paths(simulated)
        # A step from a state says nothing of the discount over it.
        return paths if paths.discounts.size else replace(paths, markov=markov)

    return replace(dynamics, simulate=simulate, capabilities=[levels] if levels else [])


def is_exact(valuation: Valuation) -> bool:
    """Whether every path has the same value, by itself or after preintegration."""
    return valuation.certain or bool(valuation.direction and valuation.direction.complete)


def valuation_at(spec: Spec, depth: int) -> Valuation:
    if not depth:
        return valuation_of(spec.model, spec.payoff)
    return valuation_on(grids_at(spec, depth), spec.model, spec.payoff)


def grids_at(spec: Spec, depth: int) -> Grids | None:
    grids = grids_of(spec.model, spec.payoff)
    return grids and grids.at(depth)


def grids_of(model: Model, payoff: Payoff) -> Grids | None:
    """The problem's own grids, if it has a bias that levels can measure."""
    valuation = valuation_of(model, payoff)
    return Grids.of(valuation.contract, valuation.dynamics)


@functools.lru_cache(maxsize=1)
def _last_valuation(model: Any, payoff: Any) -> tuple[Valuation, Remarks]:
    with Remarks() as remarks:
        return valuation_on(None, model, payoff), remarks
