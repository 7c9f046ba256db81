"""Refuses a payout in which one point's amount depends on the other points of its block.

`prices.max()` for `prices.max(axis=0)` gives a wrong price with a tight interval. So a few trial
paths are paid together, and then each among copies of itself. The block's shape and the path's
place in it stay the same, so a matrix product rounds alike in both.
"""

import math

import numpy as np

from qmcx import registry
from qmcx.engine.guard import Guard
from qmcx.engine.problem.problem import Problem
from qmcx.interfaces import Array, Contract, Paths, Payoff, ReadsState, Watching

# Each trial path drifts to this many deviations, with this share of the usual noise about that
# line. Far paths reach a payoff that seldom pays, and calm ones survive a near barrier.
_DRIFTS = np.array([0.0, 0.1, -0.1, 0.5, -0.5, 1.0, -1.0, 2.0, -2.0, 3.0, -3.0, 6.0, -6.0])
_NOISE = np.array([1.0, 0.02, 0.02, 1.0, 1.0, 0.1, 0.1, 1.0, 1.0, 0.1, 0.1, 1.0, 1.0])
# Rounding, or a solver that runs until all its points settle, may move an amount by this share of
# itself, and by this share of its path's prices.
_AMOUNT_TOLERANCE, _PRICE_TOLERANCE = 1e-5, 1e-9
_REMEDY = (
    "The last axis of the prices holds the points, so give max, min, mean, sum, sort and the like "
    "an axis: axis=0 for the dates, or axis=1 for the assets of (dates, assets, points)."
)


def require_amount_for_each(amounts: Array, count: int, payoff_guard: Guard) -> None:
    if np.shape(amounts) != (count,):
        raise payoff_guard.fault(
            f"gave an array of shape {np.shape(amounts)}. It must be ({count},), with an amount "
            f"for each point. A reduction over the wrong axes mixes points. {_REMEDY}"
        )


def require_separate_points(problem: Problem, payoff: Payoff) -> None:
    """`payoff` is the user's own, which the problem may hold in a trained form."""
    contract = problem.valuation.contract
    sees_more_than_prices = contract.offers(Watching) or contract.offers(ReadsState)
    if registry.is_built_in(payoff) or sees_more_than_prices:
        return
    try:
        fault = _fault(contract, _drifting_paths(problem))
    except Exception:  # The run names a part that fails on its paths. These may lie further out.
        return
    if fault:
        raise Guard("payoff", payoff).fault(f"{fault} {_REMEDY}")


def _drifting_paths(problem: Problem) -> Paths:
    brownian = problem.valuation.dynamics.brownian
    noise, uniforms = problem.trial_paths(len(_NOISE))
    # The path on which every normal is alike, scaled so that it ends one deviation out.
    line = np.outer(brownian.times, brownian.cholesky.sum(axis=1))
    line /= math.sqrt(brownian.times[-1] * brownian.shape[1])
    return problem.valuation.paths(_NOISE * noise + _DRIFTS * line[:, :, None], uniforms)


def _fault(contract: Contract, trial: Paths) -> str | None:
    count = trial.prices.shape[2]

    def amounts(points: list[int]) -> Array:
        paths = Paths(trial.prices.take(points, axis=-1), trial.uniforms.take(points, axis=-1))
        by_point = trial.discounts.shape[1] > 1
        paths.discounts = trial.discounts.take(points, axis=-1) if by_point else trial.discounts
        return np.array(contract.payout(paths), dtype=float)

    everyone = list(range(count))
    together = amounts(everyone)
    if together.shape != (count,):
        return None  # The run says so, at its first block.
    alone = np.array([amounts([point] * count)[point] for point in everyone])
    allowed = _AMOUNT_TOLERANCE * abs(together) + _PRICE_TOLERANCE * abs(trial.prices).max((0, 1))
    moved = np.isfinite(together) & ~(abs(alone - together) <= allowed)
    # A payout that draws random numbers of its own differs from call to call in any company.
    if not moved.any() or not np.array_equal(amounts(everyone), together, equal_nan=True):
        return None
    point = moved.argmax()
    return (
        f"mixes points: one path paid {alone[point]:.6g} by itself, and {together[point]:.6g} "
        "beside others."
    )
