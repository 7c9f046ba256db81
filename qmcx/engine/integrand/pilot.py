"""Trials for the parts that tune themselves."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qmcx.engine.block_sizes import block_size
from qmcx.engine.budget import Stream
from qmcx.engine.flow import Flow
from qmcx.engine.integrand.valuers import Valuer
from qmcx.interfaces import Array, Draws, Integrand
from qmcx.interfaces.integrands import BlockStats
from qmcx.kernels.quantiles import LEAST_UNIFORM, inverse_normal


@dataclass
class SeededPilot:
    """Implements `interfaces.Pilot`, on a stream of its own."""

    seed: int
    points: int
    valuer: Valuer
    uniforms: int

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        return Stream.PILOT.rng(self.seed)

    def sample(self, integrand: Integrand, count: int) -> Array:
        size = block_size(integrand.dimension)
        counts = [min(size, count - start) for start in range(0, count, size)]
        blocks = (inverse_normal(self.rng.random((integrand.dimension, each))) for each in counts)
        return np.hstack([self.evaluate(integrand, normals) for normals in blocks])

    def evaluate(self, integrand: Integrand, normals: Array) -> Array:
        uniforms = self.rng.random((integrand.uniforms, normals.shape[1])).clip(LEAST_UNIFORM)
        return values_at(integrand, normals, uniforms)

    def value(self, paths: Array) -> Array:
        middle = np.full((self.uniforms, paths.shape[2]), 0.5)
        brownian = np.ascontiguousarray(paths, dtype=float)
        return _finite(lambda stats: self.valuer.of_flow(Flow.of(brownian, stats), middle))[0]


def values_at(integrand: Integrand, normals: Array, uniforms: Array, start: int = 0) -> Array:
    return _finite(lambda stats: integrand.evaluate(Draws(normals, uniforms, start, stats)))


def _finite(evaluate: Callable[[BlockStats], Array]) -> Array:
    """An audit is slow, so it runs only to name the part that gave a NaN."""
    values = evaluate(BlockStats())
    return values if np.isfinite(values).all() else evaluate(BlockStats(audit=True))
