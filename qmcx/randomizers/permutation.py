from dataclasses import dataclass, replace

import numpy as np

from qmcx.interfaces import BinaryNet, PointSource
from qmcx.kernels.nets import DIGITS
from qmcx.randomizers.digits import digits_of, permuted


@dataclass(frozen=True)
class Permutation:
    """Permute the digits at random, with one permutation for each coordinate and place."""

    def randomize(self, source: PointSource, rng: np.random.Generator) -> PointSource:
        digits = digits_of(source)
        if isinstance(digits, BinaryNet):
            # To permute 0 and 1 is to flip or not: a digital shift.
            flips = rng.bit_generator.random_raw(source.dimension) >> np.uint64(64 - DIGITS)
            return replace(digits, shift=digits.shift ^ flips).source()
        return permuted(digits, rng, nested=False)
