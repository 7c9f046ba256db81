"""Geometric Brownian motion from any prices on one date to the next."""

import functools
from collections.abc import Callable

import numpy as np

from qmcx.interfaces import Array, Markov, Tiled
from qmcx.kernels.paths import lognormal_prices
from qmcx.kernels.products import leading_product


def lognormal_markov(spot: Array, forwards: Array, roots: Callable[[int], Array]) -> Markov:
    """`roots(date)` is a square root, (assets, assets), of the covariance of that log return."""

    @functools.cache
    def returns(date: int) -> Tiled:
        root, growth = roots(date), forwards[date] / (forwards[date - 1] if date else spot)
        medians = growth * np.exp(-(root**2).sum(axis=1) / 2)
        shocks = Tiled(leading_product, root, 1, False)
        return shocks.then(Tiled(lognormal_prices, medians[None], np.ones(len(spot))))

    return Markov(spot, lambda date, states, normals: states * returns(date)(normals), len(spot))
