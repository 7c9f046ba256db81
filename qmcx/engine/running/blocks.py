"""How a term's points are cut into blocks, and the summary that each block gives back."""

import itertools
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qmcx.interfaces import Array
from qmcx.interfaces.integrands import BlockStats
from qmcx.interfaces.remarks import Remarks
from qmcx.kernels.runtime.compiler import Integers


class Block(NamedTuple):
    """Points `start` to `stop` of each of these replicates, in one of the plan's terms."""

    replicates: range
    start: int
    stop: int
    term: int

    @property
    def points(self) -> int:
        return len(self.replicates) * (self.stop - self.start)


class Summary(NamedTuple):
    """A block's `moments`: a table for each replicate and each stretch between two `cuts`."""

    block: Block
    cuts: Integers
    moments: Array
    extremes: Array
    stats: BlockStats
    remarks: Remarks


Summaries = Generator[Summary, None, None]


@dataclass(frozen=True)
class BlockLayout:
    """The replicates advance together in rounds, and the run is assessed at the `checkpoints`.

    A block holds at most `length` points of a replicate. Where a round is shorter than that, a
    block may span several replicates, up to `spanned_points` in all. Sums restart at each multiple
    of `cut_every`, so that their rounding errors do not depend on `length`.
    """

    replicates: int
    first_points: int
    checkpoints: list[int]
    cut_every: int
    length: int
    spanned_points: int

    def rounds(self) -> list[tuple[int, int]]:
        """The start and the stop of each. The first may hold several checkpoints."""
        first = min(self.length, self.first_points)
        return list(itertools.pairwise([0, first, *(n for n in self.checkpoints if n > first)]))

    def blocks(self, start: int, stop: int, term: int) -> Iterator[Block]:
        """The blocks of one round."""
        firsts, replicates = range(start - start % self.length, stop, self.length), self.replicates
        span = max(self.spanned_points // (stop - start), 1) if len(firsts) == 1 else 1
        for replicate, first in ((r, f) for r in range(0, replicates, span) for f in firsts):
            spanned = range(replicate, min(replicate + span, replicates))
            yield Block(spanned, max(first, start), min(first + self.length, stop), term)

    def cuts(self, block: Block) -> Integers:
        """The block's ends, and the checkpoints and the multiples of `cut_every` between them."""
        size = self.cut_every
        multiples = range(block.start - block.start % size + size, block.stop, size)
        checkpoints = (n for n in self.checkpoints if block.start < n < block.stop)
        return np.array(sorted({block.start, *multiples, *checkpoints, block.stop}))
