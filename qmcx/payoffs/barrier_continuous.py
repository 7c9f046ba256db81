"""Continuous barriers on lognormal prices. Each path carries its exact chance to survive."""

import math
import sys

import numpy as np

from qmcx.analytic.barriers import EVERYWHERE, Corridor, surviving_option
from qmcx.interfaces import Array, ClosedForm, Contract, Discontinuity, Paths
from qmcx.kernels.barriers import bridge_survival
from qmcx.kernels.elementary import logs
from qmcx.payoffs.barrier_terms import BarrierTerms


def continuous_contract(terms: BarrierTerms, times: Array) -> Contract:
    """`times` are only the simulation's grid: the price does not depend on them."""
    maturity, motion = terms.option.maturity, terms.log_return()
    alive = terms.corridors.alive.log_returns(terms.spot)
    dormant = terms.corridors.dormant.log_returns(terms.spot)
    variances = motion.variance * np.diff(times, prepend=0.0) / maturity
    breached = 0 not in alive
    exit_known = breached or motion.variance == 0 or alive == EVERYWHERE
    draws_time = not exit_known and terms.rebate != 0 and terms.interest != 0

    def payout(paths: Paths) -> Array:
        # An Euler step can end at or below 0, which is under every barrier.
        path = logs(np.maximum(paths.prices[:, 0] / terms.spot, sys.float_info.min))
        whole = np.ones(path.shape[1])
        survival = _survival(path, alive, variances, whole)
        amounts = terms.payout(paths, survival, _survival(path, dormant, variances, whole))
        if terms.rebate == 0:
            return amounts
        if exit_known:
            exit_value = motion.discounted_exit(alive, terms.interest)
            return amounts + terms.rebate * math.exp(terms.interest) * exit_value
        earned = _interest_from_hit(terms, alive, path[-1], paths.uniforms[0]) if draws_time else 0
        return amounts + terms.rebate * (1 - survival + earned)

    return Contract(
        times,
        maturity,
        payout,
        uniforms=int(draws_time),
        certain=breached or (terms.rebate == 0 and terms.rebate_only(terms.corridors.alive)),
        capabilities=[
            ClosedForm(lambda: _price(terms)),
            Discontinuity(barriers_hit=sum(0 not in each for each in (alive, dormant))),
        ],
    )


def _survival(path: Array, corridor: Corridor, variances: Array, scales: Array) -> Array:
    if 0 not in corridor:
        return np.zeros(len(scales))
    return bridge_survival(path, corridor.low, corridor.high, variances, scales)


def _interest_from_hit(terms: BarrierTerms, alive: Corridor, last: Array, uniforms: Array) -> Array:
    """An unbiased estimate of the interest that 1, paid at the hit τ, earns until maturity T.

    By parts, E[exp(r(T − τ)) − 1; τ ≤ T] = ∫ r exp(r(T − t)) P(τ ≤ t) dt over (0, T). The time t is
    drawn in proportion to its weight, and Brownian scaling of the `last` log return gives one at t.
    """
    motion, interest = terms.log_return(), terms.interest
    elapsed = terms.share_elapsed(uniforms)
    then = elapsed * motion.mean + np.sqrt(elapsed) * (last - motion.mean)
    survival = _survival(then[None], alive, np.array([motion.variance]), elapsed)
    return math.expm1(interest) * (1 - survival)


def _price(terms: BarrierTerms) -> float:
    option, motion, spot = terms.option, terms.log_return(), terms.spot
    alive, dormant = terms.corridors.alive, terms.corridors.dormant

    def exercise(corridor: Corridor) -> float:
        return surviving_option(option.sign, spot, option.strike, motion, corridor, EVERYWHERE)

    discount = option.discount(terms.market)
    price = discount * max(exercise(alive) - exercise(dormant), 0.0)
    if terms.rebate:
        at_maturity = discount * motion.survival(dormant.log_returns(spot))
        at_hit = motion.discounted_exit(alive.log_returns(spot), terms.interest)
        price += terms.rebate * max(at_maturity + at_hit, 0.0)
    return price
