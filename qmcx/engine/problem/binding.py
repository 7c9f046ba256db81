"""Asks a model for its market, a payoff for its contract, and the model for its dynamics."""

import itertools
from dataclasses import replace

import numpy as np

from qmcx.engine.guard import Guard
from qmcx.engine.problem.grids import Grids
from qmcx.engine.problem.percent import largest_values, percent_questions
from qmcx.engine.problem.time_zero import (
    future_contract,
    is_settled,
    settled_contract,
    settled_dynamics,
    through_maturity,
)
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
from qmcx.interfaces.markets import curves_of
from qmcx.interfaces.schedules import DATE_ROUNDING

_MAX_LOG_DISCOUNT = 300


def valuation_of(model: Model, payoff: Payoff, grids: Grids | None = None) -> Valuation:
    """The valuation on these `grids`, or else on those that the parts choose."""
    market, contract = market_and_contract(model, payoff)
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
                dynamics = _with_pieces(dynamics, guard)
            elif contract.offers(ReadsState):
                dynamics = _with_state(dynamics)
    notes = percent_questions(model, market) + dynamics.notes + contract.notes
    valuation = Valuation(market, dynamics, contract, notes=notes)
    check_dimension(dynamics.brownian.dimension + valuation.uniforms)
    return valuation


def market_and_contract(model: Model, payoff: Payoff) -> tuple[Market, Contract]:
    with Guard("model", model) as guard:
        market = guard.returned(model.market(), Market)
    with Guard("payoff", payoff, ("model", model)) as guard:
        contract = guard.returned(payoff.contract(market), Contract)
    times = guard.returned(contract.times, np.ndarray)
    if not _rise_to(times, contract.maturity):
        raise guard.fault("gave times that do not rise from 0 or more to at most its maturity.")
    _refuse_overflow(model, market, contract.maturity)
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
    rise = all(a < b or a == b == 0 for a, b in itertools.pairwise(times.tolist()))
    return bool(rise and times[0] >= 0 and times[-1] <= maturity * (1 + DATE_ROUNDING))


def _refuse_overflow(model: Model, market: Market, maturity: float) -> None:
    curves = curves_of(market)
    largest_rate = max(map(abs, largest_values([curves.rate, *curves.dividend])))
    if largest_rate * maturity > _MAX_LOG_DISCOUNT:
        overflow = (
            f"model.rate or model.dividend is {largest_rate:g} in size, which overflows over "
            f"payoff.maturity ({maturity:g}). Give rates as fractions, and time in years."
        )
        raise SettingError(" ".join([overflow, *percent_questions(model, market)]))


def _with_pieces(dynamics: Dynamics, model_guard: Guard) -> Dynamics:
    """Dynamics whose paths hold what happens between the dates, for a contract that watches it."""
    continuous = dynamics.offers(Continuous)
    if continuous is None:
        raise IncompatibleError(
            "Continuous monitoring needs geometric Brownian motion, or another model that gives "
            "the path between the dates, which this one does not. Use payoff.monitoring=discrete, "
            "or a model that offers Continuous."
        )
    watched: Dynamics = model_guard.returned(continuous.dynamics(), Dynamics)
    levels, own = dynamics.offers(Levels), watched.offers(Levels)
    if levels and own:  # Pieces may converge more slowly than prices do.
        levels = replace(levels, order=own.order, smooth=own.smooth)
    return replace(watched, notes=dynamics.notes, capabilities=[levels] if levels else [])


def _with_state(dynamics: Dynamics) -> Dynamics:
    """Dynamics whose paths hold the model's state on each date, for a contract that reads it."""
    markov, levels = dynamics.offers(Markov), dynamics.offers(Levels)
    if markov is None:
        return dynamics

    def simulate(brownian: Array, uniforms: Array) -> Paths:
        simulated = (markov.simulate or dynamics.simulate)(brownian, uniforms)
        paths = simulated if isinstance(simulated, Paths) else Paths(simulated)
        # Markov.advance gives no discount factor, so it cannot serve a model with random rates.
        return paths if paths.discounts.size else replace(paths, markov=markov)

    return replace(dynamics, simulate=simulate, capabilities=[levels] if levels else [])
