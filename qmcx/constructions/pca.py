from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qmcx.errors import IncompatibleError
from qmcx.interfaces import Array, Brownian, Leader, PathBuilder, Pilot, RaceTerms, Tiled
from qmcx.kernels.products import MOST_ROWS, leading_product

MAX_STEPS = 4096
_MOST_STEPS_IN_A_RACE = 512


@dataclass(frozen=True)
class PCA:
    """Principal components, largest first (Acworth, Broadie and Glasserman, 1998).

    The covariance is a Kronecker product of time and assets, so each is decomposed by itself.
    """

    race_order: ClassVar[int] = 45

    def prepare(self, brownian: Brownian, pilot: Pilot) -> PathBuilder:
        steps, factors = brownian.shape
        if steps > MAX_STEPS:
            raise IncompatibleError(
                f"It takes up to {MAX_STEPS:,} dates, because its cost grows as their square, and "
                f"{steps:,} are needed. Use construction=bridge."
            )
        over_time, time_sizes = _time_components(brownian)
        if factors == 1:
            return _product(over_time, brownian.shape)

        _, factor_sizes, rotation = np.linalg.svd(brownian.scales[:, None] * brownian.cholesky)
        over_factors = brownian.cholesky @ rotation.T
        if steps == 1:
            return _product(over_time * over_factors, brownian.shape)

        by_size = np.argsort(-np.outer(time_sizes, factor_sizes), axis=None, kind="stable")
        rank = np.argsort(by_size)

        def build(normals: Array) -> Array:
            coupled = over_factors @ normals[rank].reshape(steps, factors, -1)
            return (over_time @ coupled.reshape(steps, -1)).reshape(coupled.shape)

        return build

    def run_cost(self, brownian: Brownian) -> float:
        return (0.3 + 0.045 * sum(brownian.shape)) * brownian.dimension

    def race_terms(self, leader: Leader) -> RaceTerms | None:
        brownian = leader.valuation.dynamics.brownian
        may_win = brownian.dimension > 1 and len(brownian.times) <= _MOST_STEPS_IN_A_RACE
        return RaceTerms(helps_on_kinks=False) if may_win else None


def _product(loadings: Array, shape: tuple[int, int]) -> PathBuilder:
    if len(loadings) <= MOST_ROWS:
        return Tiled(leading_product, loadings, 1, False, shape=shape)
    return lambda normals: (loadings @ normals).reshape(*shape, -1)


def _time_components(brownian: Brownian) -> tuple[Array, Array]:
    """The principal components of min(s, t) as columns, and their lengths."""
    times, steps = brownian.times, len(brownian.times)
    if np.ptp(brownian.intervals) <= 4e-16 * times[-1]:
        # Even steps have sines for eigenvectors (Åkesson and Lehoczky, 1998).
        angles = np.arange(1, 2 * steps, 2) * np.pi / (2 * steps + 1)
        sizes = np.sqrt(times[-1] / steps) / (2 * np.sin(angles / 2))
        vectors = np.sin(np.outer(np.arange(1, steps + 1), angles)) * 2 / np.sqrt(2 * steps + 1)
        return vectors * sizes, sizes
    values, vectors = np.linalg.eigh(np.minimum.outer(times, times))
    sizes = np.sqrt(np.maximum(values[::-1], 0.0))
    return vectors[:, ::-1] * sizes, sizes
