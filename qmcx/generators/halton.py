import functools
import math
from dataclasses import dataclass

import numpy as np

from qmcx import settings
from qmcx.errors import IncompatibleError
from qmcx.interfaces import Numerals, PointSource
from qmcx.kernels.compiler import Integers
from qmcx.kernels.radix import MAX_BASE, MAX_NUMERAL


@dataclass(frozen=True)
class Halton:
    """Halton's sequence (1960): the index, mirrored about the point in a base for each coordinate.

    The bases are the first primes. `skip` drops the first points.
    """

    skip: int = 0

    def __post_init__(self) -> None:
        skip = settings.integer("generator.skip", self.skip, least=0, most=MAX_NUMERAL - 1)
        settings.store(self, skip=skip)

    def source(self, dimension: int, rng: np.random.Generator) -> PointSource:
        def indices(start: int, count: int) -> Integers:
            return np.arange(self.skip + start, self.skip + start + count)[None]

        return Numerals(_first_primes(dimension), indices, MAX_NUMERAL - self.skip).source()


@functools.lru_cache(maxsize=8)
def _first_primes(count: int) -> Integers:
    # The n-th prime is below 16 n for every n that MAX_BASE allows.
    is_prime = np.ones(min(16 * count, MAX_BASE), dtype=bool)
    is_prime[:2] = False
    for factor in range(2, math.isqrt(len(is_prime)) + 1):
        if is_prime[factor]:
            is_prime[factor * factor :: factor] = False
    primes = np.flatnonzero(is_prime)
    if count > len(primes):
        raise IncompatibleError(
            f"It has {len(primes):,} dimensions, and {count:,} are needed (dates × assets). "
            "Use fewer payoff.dates, or generator=pcg64."
        )
    return primes[:count].copy()
