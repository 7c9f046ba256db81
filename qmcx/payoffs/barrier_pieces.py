"""Continuous barriers under a model that gives its path as `Pieces`, each a Brownian bridge.

A path carries the product of its pieces' chances to survive. A jump across a barrier starts the
next piece outside, which makes that product 0.
"""

import math

import numpy as np

from qmcx.analytic.barriers import EVERYWHERE, Corridor
from qmcx.errors import IncompatibleError
from qmcx.interfaces import Array, Contract, Discontinuity, Paths, Pieces, Watching
from qmcx.kernels import kernel
from qmcx.kernels.barriers import piece_survival
from qmcx.kernels.quantiles import inverse_normal
from qmcx.payoffs.barrier_terms import BarrierTerms


def watching_contract(terms: BarrierTerms, times: Array) -> Contract:
    alive, dormant = terms.corridors.alive, terms.corridors.dormant
    breached = terms.spot not in alive
    if terms.market.random_rates and terms.pays_at_hit:
        raise IncompatibleError(
            "A rebate at the hit needs the discount between the dates, which a model with random "
            "rates does not give. Use payoff.monitoring=discrete, or payoff.rebate=0."
        )
    earns_interest = terms.market.curves is not None or terms.interest != 0
    draws_time = not breached and terms.pays_at_hit and earns_interest

    def payout(paths: Paths) -> Array:
        if breached:
            return np.full(paths.prices.shape[2], terms.rebate * math.exp(terms.interest))
        pieces = _pieces_of(paths)
        survival = _survival(terms, pieces, alive)
        amounts = terms.payout(paths, survival, _survival(terms, pieces, dormant))
        if terms.rebate == 0:
            return amounts
        earned = _interest_from_hit(terms, pieces, paths.uniforms) if draws_time else 0
        return amounts + terms.rebate * (1 - survival + earned)

    return Contract(
        times,
        terms.option.maturity,
        payout,
        uniforms=2 if draws_time else 0,
        certain=breached or (terms.rebate == 0 and terms.rebate_only(alive)),
        capabilities=[
            Watching(),
            Discontinuity(barriers_hit=sum(terms.spot not in each for each in (alive, dormant))),
        ],
    )


def _pieces_of(paths: Paths) -> Pieces:
    """As the kernels need them, which check no bounds."""
    pieces = paths.pieces
    if pieces is None:
        raise ValueError("the model's Continuous dynamics gave no pieces. Return Paths with them")
    shape = len(pieces.starts), paths.prices.shape[2]
    *levels, times = (
        np.ascontiguousarray(each, dtype=float)
        for each in (pieces.starts, pieces.ends, pieces.variances, pieces.times)
    )
    if any(each.shape != shape for each in levels) or times.shape not in (shape, (shape[0], 1)):
        shapes = ", ".join(str(each.shape) for each in (*levels, times))
        raise ValueError(f"the model's pieces have the shapes {shapes}. Make each {shape}")
    skews = (
        None
        if pieces.skews is None
        else np.array(np.broadcast_to(pieces.skews, shape), float, order="C")
    )
    return Pieces(levels[0], levels[1], levels[2], times, skews)


def _survival(terms: BarrierTerms, pieces: Pieces, corridor: Corridor) -> Array:
    if terms.spot not in corridor or corridor == EVERYWHERE:
        return np.full(pieces.starts.shape[1], float(terms.spot in corridor))
    logs = corridor.log_returns(1.0)
    skews = np.empty((0, 0)) if pieces.skews is None else pieces.skews
    return piece_survival(pieces.starts, pieces.ends, pieces.variances, logs.low, logs.high, skews)


def _interest_from_hit(terms: BarrierTerms, pieces: Pieces, uniforms: Array) -> Array:
    """An unbiased estimate of the interest that 1, paid at the hit τ, earns until maturity T.

    That is ∫ r(t) G(t) P(τ ≤ t) dt, where 1 grows to G(t) from t to T. One uniform draws the time
    t, and the other the path's place on its bridge then.
    """
    maturity, weights = terms.option.maturity, np.asarray(math.expm1(terms.interest))
    if curves := terms.market.curves:  # The rate may change its sign, so t is drawn evenly.
        stops = maturity * uniforms[0]
        weights = maturity * curves.rate.at(stops) * terms.growth_from(stops)
    else:
        stops = maturity * terms.share_elapsed(uniforms[0])
    normals = inverse_normal(np.ascontiguousarray(uniforms[1:]))[0]
    starts, ends, variances = _until(
        pieces.starts, pieces.ends, pieces.variances, pieces.times, stops, normals
    )
    so_far = Pieces(starts, ends, variances, pieces.times)
    return weights * (1 - _survival(terms, so_far, terms.corridors.alive))


@kernel
def _until(
    starts: Array, ends: Array, variances: Array, times: Array, stops: Array, normals: Array
) -> tuple[Array, Array, Array]:
    """The pieces of paths that stand still from their `stops` on."""
    firsts, lasts, gathered = starts.copy(), ends.copy(), variances.copy()
    began, stride = np.zeros(len(stops)), int(times.shape[1] > 1)
    for piece in range(len(starts)):
        for i, stop in enumerate(stops):
            start, end, ended = starts[piece, i], ends[piece, i], times[piece, i * stride]
            if piece and stop <= began[i]:
                firsts[piece, i] = lasts[piece, i] = lasts[piece - 1, i]
                gathered[piece, i] = 0.0
            elif began[i] < stop < ended and min(start, end) > -math.inf:
                share = (stop - began[i]) / (ended - began[i])
                gathered[piece, i] *= share
                deviation = math.sqrt(gathered[piece, i] * (1 - share))
                lasts[piece, i] = start + share * (end - start) + deviation * normals[i]
            began[i] = ended
    return firsts, lasts, gathered
