"""Digital nets in base 2. A word holds a coordinate's 52 binary digits, the first one highest."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from qmcx.kernels.runtime.compiler import Array, Words, brief_kernel, inline
from qmcx.kernels.runtime.tiles import tile_kernel

DIGITS = 52
_ONE = np.float64(1.0).view(np.uint64)
_LOW_BITS = 5
_STRETCH = 1 << _LOW_BITS


@inline
def fraction(word: np.uint64) -> float:
    return float(np.uint64(word | _ONE).view(np.float64)) - 1.0


def first_words(columns: Words, shift: Words) -> Words:
    """The words of the net's first stretch of points, (dimension, stretch)."""
    table = np.zeros((len(columns), _STRETCH), np.uint64)
    _double_up(columns, shift, table)
    return table


@brief_kernel
def _double_up(columns: Words, shift: Words, table: Words) -> None:
    for row in range(len(columns)):
        table[row, 0] = shift[row]
        for bit in range(min(_LOW_BITS, columns.shape[1])):
            for i in range(1 << bit):
                table[row, (1 << bit) + i] = table[row, i] ^ columns[row, bit]


@tile_kernel
def net_points(start: int, points: Array, columns: Words, skip: int, table: Words) -> None:
    """The net's shift, XOR the columns at the set bits of each index from `skip + start`.

    The map from index to word is affine over GF(2). So each aligned stretch of points is the
    `table` of `first_words`, XOR the columns at the set bits of the stretch's first index.
    """
    words, reached, done = np.zeros(len(table), np.uint64), 0, 0
    while done < points.shape[1]:
        index = skip + start + done
        lead = index & (_STRETCH - 1)
        count = min(_STRETCH - lead, points.shape[1] - done)
        changed = (index ^ reached) & ((1 << min(columns.shape[1], 62)) - 1) & -_STRETCH
        while changed:
            bit = trailing_zeros(changed)
            changed &= changed - 1
            for row in range(len(words)):
                words[row] ^= columns[row, bit]
        for row, word in enumerate(words):
            for i in range(count):
                # Unsigned indices need no test for a negative one, which would stop vectorizing.
                place, low = np.uint64(done) + np.uint64(i), np.uint64(lead) + np.uint64(i)
                points[row, place] = fraction(word ^ table[row, low])
        reached, done = index, done + count


def multiply_triangular(noise: Words, columns: Words) -> Words:
    """Each row's columns, times a lower triangular matrix over GF(2) with a unit diagonal.

    `noise[row, k]` gives the entries below the diagonal in the matrix's column k.
    """
    out = np.zeros(columns.shape, np.uint64)
    _add_images(noise, np.ascontiguousarray(columns), out)
    return out


@brief_kernel
def _add_images(noise: Words, columns: Words, out: Words) -> None:
    for row in range(len(columns)):
        source, target = columns[row], out[row]
        used = np.uint64(0)
        for j in range(len(source)):
            used |= source[j]
        for k in range(DIGITS):
            digit = np.uint64(1) << np.uint64(DIGITS - 1 - k)
            if not used & digit:
                continue
            image = digit | (noise[row, k] & (digit - np.uint64(1)))
            for j in range(len(source)):
                target[j] ^= image if source[j] & digit else np.uint64(0)
