from dataclasses import dataclass

import numpy as np

from qmcx import SettingError, settings
from qmcx.interfaces import Array, PointSource

_BITS = 32
_SIZE = 2**_BITS


@dataclass(frozen=True)
class Korobov:
    """The rank-1 lattice along (1, a, a², …), ordered so that each 2ᵏ points are a lattice too."""

    multiplier: int = 17797

    def __post_init__(self) -> None:
        odd = settings.integer("generator.multiplier", self.multiplier, least=3, most=_SIZE - 1)
        if odd % 2 == 0:
            raise SettingError(f"generator.multiplier is {odd}. Give an odd number.")
        settings.store(self, multiplier=odd)

    def source(self, dimension: int, rng: np.random.Generator) -> PointSource:
        vector = np.array([pow(self.multiplier, k, _SIZE) for k in range(dimension)], np.uint32)

        def draw(start: int, count: int) -> Array:
            indices = np.arange(start, start + count).astype(np.uint32)
            mirrored = np.zeros_like(indices)
            for bit in range(int(start + count - 1).bit_length()):
                mirrored |= (indices >> bit & 1) << (_BITS - 1 - bit)
            # The products wrap at 2³², which takes the points modulo 1.
            return np.outer(vector, mirrored) / _SIZE

        return PointSource(dimension, draw, capacity=_SIZE, prefers_powers_of_two=True)
