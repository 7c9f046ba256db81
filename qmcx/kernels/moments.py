"""Means and sums of squared deviations, which merge without cancellation (Chan et al., 1979).

A table of moments is (3, outputs, strata): the count, the mean and that sum.
"""

import math

import numpy as np

from qmcx.kernels.runtime.compiler import Array, Integers, brief_kernel, inline

COUNT, MEAN, SQUARES = range(3)
_LANES = 32


@inline
def _column_sums(values: Array, centres: Array, sums: Array, squares: Array) -> None:
    width = len(centres)
    for first in range(0, len(values), width):
        stretch = values[first : first + width]
        for j in range(len(stretch)):
            gap = stretch[j] - centres[j]
            sums[j] += gap
            squares[j] += gap * gap


@brief_kernel
def summarize(values: Array, cuts: Integers, strata: int, tables: Array) -> bool:
    """Fill a table for each replicate and each stretch between two `cuts`. Say if all are finite.

    The replicates lie side by side in `values`. A stretch's points take its table's columns in
    turn, and columns that it does not reach stay 0.
    """
    replicates, stretches, _, _, columns = tables.shape
    most = _LANES + columns
    centres, sums, squares = np.empty(most), np.empty(most), np.empty(most)
    check, first = 0.0, 0
    for index in range(replicates * stretches):
        replicate, stretch = divmod(index, stretches)
        table, count = tables[replicate, stretch], cuts[stretch + 1] - cuts[stretch]
        width = min(strata, count)
        # Several lanes for each column make the sums vectorize, in an order that is fixed.
        lanes = width * max(_LANES // width, 1)
        for output in range(len(values)):
            row = values[output, first : first + count]
            for lane in range(0, lanes, width):
                for j in range(width):
                    # Deviations from a sample keep the sums small, and make equal values exact.
                    centres[lane + j], sums[lane + j], squares[lane + j] = row[j], 0.0, 0.0
            _column_sums(row, centres[:lanes], sums, squares)
            for j in range(width):
                total, square = sums[j], squares[j]
                for lane in range(width + j, lanes, width):
                    total, square = total + sums[lane], square + squares[lane]
                size = (count - j + width - 1) // width
                table[COUNT, output, j] = size
                table[MEAN, output, j] = centres[j] + total / size
                table[SQUARES, output, j] = max(square - total**2 / size, 0.0)
                check += table[MEAN, output, j] + square
        first += count
    return math.isfinite(check)


@brief_kernel
def merge(totals: Array, tables: Array, cuts: Integers, first: int, last: int) -> None:
    """Add to each replicate's table its stretches `first` to `last`, which begin at `cuts`.

    `tables` is (replicates, stretches, 3, outputs, columns).
    """
    for replicate in range(len(totals)):
        for stretch in range(first, last):
            _merge_one(totals[replicate], tables[replicate, stretch], cuts[stretch])


@inline
def _merge_one(total: Array, part: Array, start: int) -> None:
    for output in range(part.shape[1]):
        for j in range(part.shape[2]):
            stratum = (start + j) % total.shape[2]
            before, added = total[COUNT, output, stratum], part[COUNT, output, j]
            if added:
                gap = part[MEAN, output, j] - total[MEAN, output, stratum]
                share = added / (before + added)
                total[COUNT, output, stratum] += added
                total[MEAN, output, stratum] += gap * share
                between = gap * gap * before * share
                total[SQUARES, output, stratum] += part[SQUARES, output, j] + between
