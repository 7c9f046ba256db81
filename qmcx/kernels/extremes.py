"""The highest and the lowest values that a run has met.

A table of extremes is (rows, 2, KEPT). For each row of values it holds the highest from the top
down, and the same of the negated values. Places that no value has filled hold minus infinity.
"""

import numpy as np

from qmcx.kernels.runtime.compiler import Array, Integers, brief_kernel, inline

KEPT = 64
_PARTS, _STRETCH = 2 * KEPT, 32
_ALL_BUT_THE_SIGN = 2**63 - 1


def no_extremes(rows: int) -> Array:
    return np.full((rows, 2, KEPT), -np.inf)


@brief_kernel
def extremes_of(values: Array) -> Array:
    """The table of `values` (rows, points).

    Insertions are slow, so the row is cut into parts, and the median of their tops is a floor: KEPT
    values are known to reach it. Only the parts that rise above it are read again.
    """
    table, size = np.empty((len(values), 2, KEPT)), -(-values.shape[1] // _PARTS)
    for index in range(len(values)):
        row = np.ascontiguousarray(values[index])
        tops = _tops_of_parts(row.view(np.int64), size)
        for side in range(2):
            ranked = table[index, side]
            ranked[:] = _least_kept(tops[side])
            for part in range(_PARTS):
                if tops[side, part] > ranked[KEPT - 1]:
                    _keep_highest(ranked, row[part * size : (part + 1) * size], 1.0 - 2 * side)
    return table


@inline
def _tops_of_parts(bits: Integers, size: int) -> Array:
    """Each part's highest value and its lowest, negated. Comparing integers lets it vectorize."""
    tops = np.full((2, _PARTS), -np.inf)
    top_bits = tops.view(np.int64)
    for part in range(-(-len(bits) // size)):
        own = bits[part * size : (part + 1) * size]
        highest = lowest = _in_order(own[0])
        for i in range(len(own)):
            highest, lowest = max(highest, _in_order(own[i])), min(lowest, _in_order(own[i]))
        top_bits[0, part], top_bits[1, part] = _in_order(highest), _in_order(lowest)
        tops[1, part] = -tops[1, part]
    return tops


@inline
def _in_order(bits: int) -> int:
    """From a float's bits to an integer that sorts as the float does, and back."""
    return bits ^ (bits >> 63 & _ALL_BUT_THE_SIGN)


@inline
def _least_kept(values: Array) -> float:
    """The KEPT-th highest."""
    found = -np.inf
    for value in values:
        if value > found:
            reaching = 0
            for i in range(len(values)):
                reaching += values[i] >= value
            found = value if reaching >= KEPT else found
    return found


@inline
def _keep_highest(ranked: Array, values: Array, sign: float) -> None:
    for first in range(0, len(values), _STRETCH):
        stretch, least, records = values[first : first + _STRETCH], ranked[KEPT - 1], 0
        for i in range(len(stretch)):  # This loop vectorizes, and most stretches hold no record.
            records += sign * stretch[i] > least
        for i in range(len(stretch) if records else 0):
            value, place = sign * stretch[i], KEPT - 1
            if value > ranked[place]:
                while place and ranked[place - 1] < value:
                    ranked[place] = ranked[place - 1]
                    place -= 1
                ranked[place] = value


@brief_kernel
def merged_extremes(first: Array, second: Array) -> Array:
    table = np.empty_like(first)
    for row in range(len(table)):
        for side in range(2):
            one, other, taken = first[row, side], second[row, side], 0
            for place in range(KEPT):
                from_one, from_other = one[taken], other[place - taken]
                table[row, side, place] = max(from_one, from_other)
                taken += from_one >= from_other
    return table
