"""The directions along which a path's value is preintegrated before its Greeks are taken."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qmcx.errors import IncompatibleError
from qmcx.interfaces import Conditioning, Contract, Direction
from qmcx.interfaces.conditional_route import conditioned_on_own_draws
from qmcx.interfaces.differentiation import BoundProblem, PathPricer
from qmcx.interfaces.integrands import BlockStats
from qmcx.interfaces.preintegration import averaged

# On more dates, a payoff with no jump is smoothed only if its price is: it would cost 7 prices.
_MOST_DATES_TO_SMOOTH = 64
_TRIAL_VALUES, _FEWEST_TRIALS, _MOST_TRIALS = 2**19, 64, 4096
# Of the first date's deviation: about as far as gamma bumps a value that has corners.
_TRIAL_SHARE = 0.1


class Smoothing(NamedTuple):
    """The payoff's own `direction`, if it has one.

    Where several jumps meet, as a barrier's dates do, that direction leaves corners, and an early
    date all but keeps its jump. The direction of the `first_step` moves every price in proportion,
    just as the spot does, so along it the value is smooth in the spot. It is given where it makes
    gamma less noisy, as it does near a barrier.
    """

    direction: Direction | None = None
    first_step: Direction | None = None

    def direction_for(self, setting: str) -> Direction | None:
        return self.first_step if setting == "spot" and self.first_step else self.direction


def on_conditional_route(problem: BoundProblem) -> BoundProblem:
    """The problem preintegrated path by path, if its model is only conditionally Gaussian."""
    valuation = problem.valuation
    if valuation.route or valuation.dynamics.is_gaussian or not _repays(valuation.contract):
        return problem
    with contextlib.suppress(IncompatibleError), problem.guard("model"):
        on_route = conditioned_on_own_draws(valuation)
        if on_route.uniforms == valuation.uniforms:
            return problem.with_valuation(on_route)
    return problem


def _repays(contract: Contract) -> bool:
    """Whether smoothing this contract is worth its cost."""
    return bool(contract.discontinuity.jump) or len(contract.times) <= _MOST_DATES_TO_SMOOTH


def on_rest(problem: BoundProblem, direction: Direction | None) -> BoundProblem:
    """The problem without controls, for paths from which the `direction` was already taken."""
    valuation, contract = problem.valuation, problem.valuation.contract
    if direction:
        contract = averaged(contract, direction, valuation.market)
    return problem.with_valuation(
        replace(valuation, contract=contract, direction=None, controls=())
    )


def smoothing_of(problem: BoundProblem, pricer_of: Callable[[Any], PathPricer]) -> Smoothing:
    valuation = problem.valuation
    contract, dynamics, direction = valuation.contract, valuation.dynamics, valuation.direction
    jump, conditioning = contract.discontinuity.jump, contract.offers(Conditioning)
    if direction is None and _repays(contract):
        with contextlib.suppress(IncompatibleError), problem.guard("payoff"):
            direction = Direction.of(contract, dynamics)
    if direction is None or direction.complete or not jump or conditioning is None:
        return Smoothing(direction)
    # A payoff's conditional mean is trusted only on directions like its own: all prices rise.
    if len(valuation.market.spot) > 1 or direction.loadings.min() <= 0 or valuation.uniforms:
        return Smoothing(direction)
    first_date = np.eye(len(contract.times), 1)
    first_step = Direction.of(
        contract.offering(replace(conditioning, weights=lambda: first_date)), dynamics
    )
    own_noise, first_noise = (
        _gamma_noise(problem, each, pricer_of(on_rest(problem, each)))
        for each in (direction, first_step)
    )
    return Smoothing(direction, first_step if first_noise < own_noise else None)


def _gamma_noise(problem: BoundProblem, direction: Direction, pricer: PathPricer) -> float:
    """The spread, over trial paths, of the value's second difference as all prices move."""
    times = problem.valuation.contract.times
    fitting = 1 << (_TRIAL_VALUES // len(times)).bit_length() - 1
    paths, uniforms = problem.trial_paths(min(max(fitting, _FEWEST_TRIALS), _MOST_TRIALS))
    rest, move = direction.rest(paths), _TRIAL_SHARE * math.sqrt(times[0])
    down, centre, up = (pricer(rest + each, uniforms, BlockStats()) for each in (-move, 0, move))
    return float(np.std(down - 2 * centre + up))
