"""Loops over blocks of paths, whose last axis is the points."""

import numpy as np

from qmcx.kernels.compiler import Array, kernel
from qmcx.kernels.elementary import exp


@kernel
def lognormal_prices(mean: Array, volatility: Array, brownian: Array) -> Array:
    """exp(mean[date, asset] + volatility[asset] × brownian[date, asset, point])."""
    out = np.empty(brownian.shape)
    for date in range(brownian.shape[0]):
        for asset in range(brownian.shape[1]):
            centre, scale = mean[date, asset], volatility[asset]
            source, target = brownian[date, asset], out[date, asset]
            for i in range(len(target)):
                target[i] = exp(centre + scale * source[i])
    return out


@kernel
def weighted_sum(weights: Array, paths: Array) -> Array:
    """Σ weights[date, asset] × paths[date, asset, point], for each point."""
    total = np.zeros(paths.shape[2])
    for date in range(paths.shape[0]):
        for asset in range(paths.shape[1]):
            weight, source = weights[date, asset], paths[date, asset]
            for i in range(len(total)):
                total[i] += weight * source[i]
    return total


@kernel
def count_outside_unit_interval(values: Array) -> int:
    """How many of a flat array's values are not strictly between 0 and 1."""
    inside = 0
    for i in range(values.size):
        inside += (values[i] > 0.0) & (values[i] < 1.0)
    return values.size - inside
