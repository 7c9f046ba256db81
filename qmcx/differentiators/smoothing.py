"""The directions along which a path's value is preintegrated before its Greeks are taken."""

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx.differentiators.bumps import trial_draws
from qmcx.engine.guard import Guard
from qmcx.engine.integrand.valuers import PathValuer
from qmcx.engine.spec import Spec, fitting_points
from qmcx.errors import IncompatibleError
from qmcx.interfaces import Conditioning, Direction, Valuation
from qmcx.interfaces.integrands import BlockStats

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


def smoothing_of(spec: Spec, valuation: Valuation) -> Smoothing:
    contract, dynamics, direction = valuation.contract, valuation.dynamics, valuation.direction
    jump, conditioning = contract.discontinuity.jump, contract.offers(Conditioning)
    if direction is None and (jump or len(contract.times) <= _MOST_DATES_TO_SMOOTH):
        with contextlib.suppress(IncompatibleError), Guard("payoff", spec.payoff):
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
        _gamma_noise(spec, valuation, each) for each in (direction, first_step)
    )
    return Smoothing(direction, first_step if first_noise < own_noise else None)


def _gamma_noise(spec: Spec, valuation: Valuation, direction: Direction) -> float:
    """The spread, over trial paths, of the value's second difference as all prices move."""
    dynamics, times = valuation.dynamics, valuation.contract.times
    count = fitting_points(_TRIAL_VALUES, len(times), _FEWEST_TRIALS, _MOST_TRIALS)
    paths, uniforms = trial_draws(dynamics, count)
    valuer = PathValuer(
        spec.model, spec.payoff, replace(valuation, direction=direction, controls=())
    )
    rest, move = direction.rest(paths), _TRIAL_SHARE * math.sqrt(times[0])
    down, centre, up = (
        valuer.of_rest(rest + each, uniforms, BlockStats())[0] for each in (-move, 0, move)
    )
    return float(np.std(down - 2 * centre + up))
