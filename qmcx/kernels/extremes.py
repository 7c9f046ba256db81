"""The highest and the lowest values that a run has met.

A table of extremes is (2, KEPT): the highest values from the top down, and the same of the negated
values. Places that no value has filled hold minus infinity.
"""

import numpy as np

from qmcx.kernels.runtime.compiler import Array, brief_kernel

KEPT = 16
_STRETCH = 32
_NO_EXTREMES = np.full((2, KEPT), -np.inf)


def no_extremes() -> Array:
    return _NO_EXTREMES.copy()


def extremes_of(values: Array) -> Array:
    table = no_extremes()
    _keep_highest(table[0], values, 1.0)
    _keep_highest(table[1], values, -1.0)
    return table


def merge_extremes(total: Array, part: Array) -> None:
    for side in range(2):
        _keep_highest(total[side], part[side], 1.0)


@brief_kernel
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
