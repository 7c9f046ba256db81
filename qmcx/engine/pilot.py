"""Trials for the parts that tune themselves."""

import functools
from dataclasses import dataclass

import numpy as np

from qmcx.engine.spec import Stream, block_size
from qmcx.engine.valuation import Appraiser
from qmcx.interfaces import (
    Array,
    Draws,
    Integrand,
    Ledger,
)
from qmcx.kernels.inverse_normal import inverse_normal


@dataclass
class SeededPilot:
    """Implements `interfaces.Pilot`, on a stream of its own."""

    seed: int
    points: int
    appraise: Appraiser
    uniforms: int

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        return Stream.PILOT.rng(self.seed)

    def sample(self, integrand: Integrand, count: int) -> Array:
        rows = integrand.dimension + integrand.uniforms
        size = block_size(rows)
        blocks = []
        for start in range(0, count, size):
            points = self.rng.random((rows, min(size, count - start)))
            normals, uniforms = np.split(points, [integrand.dimension])
            draws = Draws(inverse_normal(normals), uniforms, start, Ledger(audit=True))
            blocks.append(integrand.evaluate(draws))
        return np.concatenate(blocks, axis=1)

    def value(self, paths: Array) -> Array:
        middle = np.full((self.uniforms, paths.shape[2]), 0.5)
        return self.appraise(np.ascontiguousarray(paths), middle, Ledger(audit=True))[0]
