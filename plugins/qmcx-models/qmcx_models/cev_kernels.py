"""Steps of X = price / forward, which follows dX = X^beta dW on a clock of its own.

A step multiplies X by max(L − (1 − beta), 0), divided by the mean of that, where L is lognormal
with the mean 1. So X stays a martingale, and stays at 0 once there. L's deviation makes the first
five moments right to the square of the step. That leaves the error of the few steps near 0,
which falls as the step to the power 1 + min(beta, ½), or faster. With beta = 1 a step is exact.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qmcx.interfaces import Array
from qmcx.kernels import exp, inline, log, normal_cdf, tile_kernel
from qmcx_models.markov import bridged

# At beta = 0 a step is a limit, 0 / 0. This much skew keeps 12 digits, and adds next to no bias.
_LEAST_SKEW = 1e-4
_LEAST_RATIO = 1e-100
_LEAST_LOG = math.log(_LEAST_RATIO)
# A floor this many deviations away moves the mean by less than rounding does.
_OUT_OF_REACH = 8.0
# The local variance has no bound near 0. A bridge with all of it would reach any upper barrier.
_MOST_BRIDGE_VARIANCE = 0.25


@tile_kernel
def prices_at_dates(
    paths: Array,
    prices: Array,
    beta: float,
    lengths: Array,
    clock_steps: Array,
    places: NDArray[np.int64],
    forwards: Array,
) -> None:
    count, date = paths.shape[1], 0
    ratios, deviations = np.ones(count), np.empty(count)
    for step in range(places[-1] + 1):
        _advance(ratios, deviations, paths, step, beta, lengths[step], clock_steps[step])
        if step == places[date]:
            forward = forwards[date]
            for i in range(count):
                prices[date, i] = forward * ratios[i]
            date += 1


@tile_kernel
def next_prices(
    source: Array,
    prices: Array,
    beta: float,
    lengths: Array,
    clock_steps: Array,
    knots: Array,
    splits: NDArray[np.int64],
    earlier_forward: float,
    forward: float,
) -> None:
    """From a price and the normals of a bridge, to the price after all the steps."""
    count = source.shape[1]
    ratios, deviations = np.empty(count), np.empty(count)
    for i in range(count):
        ratios[i] = source[0, i] / earlier_forward
    paths = bridged(source[1], source[2:], knots, splits)
    for step in range(len(lengths)):
        _advance(ratios, deviations, paths, step, beta, lengths[step], clock_steps[step])
    for i in range(count):
        prices[0, i] = forward * ratios[i]


@tile_kernel
def whole_path(
    paths: Array, path: Array, beta: float, lengths: Array, clock_steps: Array, log_forwards: Array
) -> None:
    """The log prices today and after each step, and then each step's local variance."""
    count, last = paths.shape[1], len(lengths)
    ratios, deviations, earlier = np.ones(count), np.empty(count), np.zeros(count)
    for i in range(count):
        path[0, i] = log_forwards[0]
    for step in range(last):
        clock_step, log_forward = clock_steps[step], log_forwards[step + 1]
        most = max(_MOST_BRIDGE_VARIANCE, clock_step)
        _advance(ratios, deviations, paths, step, beta, lengths[step], clock_step)
        for i in range(count):
            path[step + 1, i] = log_forward + log(ratios[i])
        for i in range(count):
            later = path[step + 1, i] - log_forward
            local = clock_step * exp((beta - 1) * max(earlier[i] + later, _LEAST_LOG))
            path[last + 1 + step, i] = min(local, most) if earlier[i] > -math.inf else 0.0
            earlier[i] = later


@inline
def _advance(
    ratios: Array,
    deviations: Array,
    paths: Array,
    step: int,
    beta: float,
    length: float,
    clock_step: float,
) -> None:
    count, skew = len(ratios), max(beta, _LEAST_SKEW)
    strike = 1 - skew
    inverse_mean = 1 / (1 - strike)
    distance, damping = -log(strike), skew * strike * clock_step / 2
    earlier_row, has_earlier = max(step - 1, 0), 1.0 if step else 0.0
    to_normal, near_zero = 1 / math.sqrt(length), 0
    for i in range(count):
        deviations[i] = (2 - 2 * beta) * log(ratios[i] + _LEAST_RATIO)
    for i in range(count):
        b = skew * math.sqrt(clock_step / (exp(deviations[i]) + damping))
        deviations[i] = b
        near_zero += _is_near_zero(ratios[i], b, distance)
    for i in range(count):
        z = (paths[step, i] - has_earlier * paths[earlier_row, i]) * to_normal
        b = deviations[i]
        ratios[i] = max(ratios[i] * (exp(b * (z - b / 2)) - strike) * inverse_mean, 0.0)
    if near_zero:
        _restore_means(ratios, deviations, strike, distance)


@inline
def _restore_means(ratios: Array, deviations: Array, strike: float, distance: float) -> None:
    """Where 0 is within reach, the floor lifts the mean from 1 − strike to Black's formula."""
    listed, found = np.empty(len(ratios), np.uint64), np.uint64(0)
    for i in range(len(ratios)):
        listed[found], b = i, deviations[i]
        deviations[found] = b
        found += np.uint64(_is_near_zero(ratios[i], b, distance))
    for j in range(found):
        b = deviations[j]
        d = distance / b
        deviations[j] = (1 - strike) / (normal_cdf(d + b / 2) - strike * normal_cdf(d - b / 2))
    for j in range(found):
        ratios[listed[j]] *= deviations[j]


@inline
def _is_near_zero(ratio: float, b: float, distance: float) -> bool:
    return (b * (_OUT_OF_REACH + b / 2) > distance) & (ratio > 0.0)
