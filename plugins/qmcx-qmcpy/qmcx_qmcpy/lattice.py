"""An extensible rank-1 lattice."""

from dataclasses import dataclass

import numpy as np

from qmcx import IncompatibleError
from qmcx.interfaces import Array, BinaryNet, PointSource
from qmcx_qmcpy.words import WORD_DIGITS

_MAX_DIMENSION = 9125


@dataclass(frozen=True)
class Lattice:
    """QMCPy's extensible rank-1 lattice, with Kuo's generating vector z.

    Point i is φ(i) z modulo 1, where φ mirrors the binary digits of i about the point. So the
    first 2^m points are a lattice, for each m up to 20.
    """

    def source(self, dimension: int, rng: np.random.Generator) -> PointSource:
        if dimension > _MAX_DIMENSION:
            raise IncompatibleError(
                f"The lattice has {_MAX_DIMENSION:,} dimensions, but {dimension:,} are needed. "
                "Use fewer dates, steps or assets, or generator=sobol."
            )
        import qmcpy  # type: ignore[import-untyped]

        lattice = qmcpy.Lattice(dimension, randomize="FALSE")
        vector = lattice.gen_vec[0].astype(float)[:, None]
        mirrored = _van_der_corput(digits=int(lattice.n_limit).bit_length() - 1)

        # QMCPy draws only from one power of two to another, and a block may start anywhere.
        def draw(start: int, count: int) -> Array:
            multiples = vector * mirrored.draw(start, count)  # exact: 20 bits by 20 bits
            multiples -= np.floor(multiples)
            return multiples

        return PointSource(dimension, draw, mirrored.capacity, prefers_powers_of_two=True)


def _van_der_corput(digits: int) -> PointSource:
    identity = [[1 << (WORD_DIGITS - 1 - k) for k in range(digits)]]
    return BinaryNet(np.array(identity, np.uint64), shift=np.zeros(1, np.uint64)).source()
