from dataclasses import dataclass

import numpy as np

from qmcx.interfaces import PointSource


@dataclass(frozen=True)
class Baker:
    """A random shift, then the tent map, which makes the integrand periodic for a lattice."""

    def randomize(self, source: PointSource, rng: np.random.Generator) -> PointSource:
        shift = rng.random((source.dimension, 1))
        return source.map(lambda points: 1 - abs(2 * ((points + shift) % 1) - 1))
