"""A discrete barrier's mean payout over a normal z that raises every price.

Each date bounds z from both sides, so the z that keep a path in a corridor form a range.
"""

from collections.abc import Callable

from qmcx.analytic.barriers import Corridor
from qmcx.interfaces import Array, Paths
from qmcx.kernels.gaussian import (
    lognormal_excess,
    masses,
    own_lognormal_excess,
    own_surviving_range,
    surviving_range,
)
from qmcx.payoffs.barrier_terms import BarrierTerms, Corridors

# From a corridor of log prices and a mark for each date, to the mean exercise of a path that stays
# inside, the two ends of the range of z, and the mean mark of the first date outside.
_Within = Callable[[Corridor, Array], tuple[Array, Array, Array, Array]]


def mean_along(terms: BarrierTerms, dates: Array, paths: Paths, slopes: Array) -> Array:
    """For `Conditioning`, where all paths share their `slopes`."""
    option, last, logs = terms.option, paths.prices[-1, 0], paths.log_prices[:, 0]

    def within(corridor: Corridor, marks: Array) -> tuple[Array, Array, Array, Array]:
        low, high, marked = surviving_range(logs, slopes, corridor.low, corridor.high, marks)
        exercise = lognormal_excess(last, slopes[-1], option.sign, option.strike, low, high)
        return exercise, low, high, marked

    return _mean(terms, terms.corridors, dates, within)


def mean_along_own(terms: BarrierTerms, corridors: Corridors, dates: Array, paths: Paths) -> Array:
    """For `PathConditioning`. A slope may be too small to move a price off a barrier.

    So the `corridors` are the payout's own, which count a price within rounding as a touch.
    """
    assert paths.slopes is not None
    option, slopes = terms.option, paths.slopes
    last, logs = paths.prices[-1, 0], paths.log_prices[:, 0]

    def within(corridor: Corridor, marks: Array) -> tuple[Array, Array, Array, Array]:
        low, high, marked = own_surviving_range(logs, slopes, corridor.low, corridor.high, marks)
        exercise = own_lognormal_excess(last, slopes[-1], option.sign, option.strike, low, high)
        return exercise, low, high, marked

    return _mean(terms, corridors, dates, within)


def _mean(terms: BarrierTerms, corridors: Corridors, dates: Array, within: _Within) -> Array:
    rebates = terms.rebate * terms.growth_from(dates)
    exercise, _, _, knocked_out = within(corridors.alive.log_returns(1.0), rebates)
    if corridors.dormant.empty:
        return exercise + knocked_out
    never_in, low, high, _ = within(corridors.dormant.log_returns(1.0), 0 * rebates)
    waiting = terms.rebate * masses(low, high) if terms.rebate else 0.0
    return exercise - never_in + waiting + knocked_out
