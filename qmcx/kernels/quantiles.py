"""The inverse of the normal distribution function, good to 1e-14, relative."""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from qmcx.kernels.coefficients import CENTRE_BOTTOM, CENTRE_TOP, TAIL_BOTTOM, TAIL_TOP
from qmcx.kernels.elementary import log, polynomial
from qmcx.kernels.runtime.compiler import Array, inline
from qmcx.kernels.runtime.tiles import Step, run_steps, tile_kernel
from qmcx.kernels.runtime.vectors import interleaved

# A uniform of exactly 0 would have an infinite quantile.
LEAST_UNIFORM = 2.0**-53
_CENTRE_LIMIT = 2.0**-7
_LOG_OF_SCALE = 64 * math.log(2)
_STRETCH, _MARKS_AT_ONCE, _BATCH = 64, 3, 48
_BITS = 1 << np.arange(_STRETCH)


@inline
def _centre(u: float) -> float:
    v = u * (1.0 - u)
    return (u - 0.5) * polynomial(CENTRE_TOP, v) / polynomial(CENTRE_BOTTOM, v)


@inline
def _tail(u: float) -> float:
    chance = u if u < 0.5 else 1.0 - u
    is_tiny = chance < 2.0**-1000  # This logarithm takes no subnormal number.
    logarithm = log(chance * 2.0**64 if is_tiny else chance) - (_LOG_OF_SCALE if is_tiny else 0.0)
    s = math.sqrt(-logarithm)
    size = polynomial(TAIL_TOP, s) / polynomial(TAIL_BOTTOM, s)
    return 0.0 if chance == 0.0 else -size if u < 0.5 else size


@tile_kernel
def invert(uniforms: Array, normals: Array) -> None:
    """Φ⁻¹ of each element, except that exactly 0 or 1 gives 0: no infinity reaches a path.

    One rational function, with no logarithm, covers all but 1.6% of the points. It runs on them
    all, while those in the tails are noted. These are then gathered and mended, as vectors too.
    """
    source, target = uniforms.reshape(-1), normals.reshape(-1)
    places, tails = np.empty(_BATCH + 2 * _STRETCH, np.uint64), np.empty(_BATCH + 2 * _STRETCH)
    noted = 0
    for first in range(0, len(source), _STRETCH):
        given, wanted = source[first : first + _STRETCH], target[first:]
        marks = 0
        for i in interleaved(len(given)):
            wanted[i] = _centre(given[i])
            marks |= _BITS[i] if given[i] * (1.0 - given[i]) < _CENTRE_LIMIT else 0
        while True:
            for _ in range(_MARKS_AT_ONCE):  # With no branch to mispredict, marked or not.
                places[noted] = first + trailing_zeros(marks)
                noted += marks != 0
                marks &= marks - 1
            if not marks:
                break
        if noted >= _BATCH or first + _STRETCH >= len(source):
            for i in range(noted):
                tails[i] = source[places[i]]
            for i in range(noted):
                tails[i] = _tail(tails[i])
            for i in range(noted):
                target[places[i]] = tails[i]
            noted = 0


_INVERTING = [Step(invert, (), rows=None, draws=False)]


def inverse_normal(uniforms: Array) -> Array:
    """`invert`, on an array of any shape."""
    row = np.ascontiguousarray(uniforms, dtype=float).reshape(1, -1)
    return run_steps(_INVERTING, row, row.size)[0].reshape(uniforms.shape)
