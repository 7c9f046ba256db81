"""What the digit scrambles share."""

import numpy as np

from qmcx.errors import IncompatibleError
from qmcx.interfaces import Array, BinaryNet, Numerals, PointSource
from qmcx.kernels.permutations import permute_digits


def digits_of(source: PointSource) -> BinaryNet | Numerals:
    if source.digits is None:
        raise IncompatibleError(
            "It scrambles digits, and the generator exposes none. "
            "Use randomizer=shift or none, or a generator such as sobol or halton."
        )
    return source.digits


def permuted(numerals: Numerals, rng: np.random.Generator, nested: bool) -> PointSource:
    """The sequence with its digits permuted: place by place, or by all the digits before."""
    keys = rng.bit_generator.random_raw(len(numerals.bases))

    def draw(start: int, count: int) -> Array:
        return permute_digits(numerals.draw(start, count), numerals.bases, keys, nested)

    return PointSource(len(keys), draw, numerals.capacity)
