"""Sequences of points in the unit cube, and the digits that some of them expose."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qmcx.interfaces.tiles import Tiled, TiledDraw
from qmcx.kernels.nets import first_words, net_points
from qmcx.kernels.radix import MAX_NUMERAL, radical_inverse
from qmcx.kernels.runtime.compiler import Array, Integers, Words


@dataclass(frozen=True, eq=False)
class PointSource:
    """A sequence with no cursor: `draw(start, count)` gives `(dimension, count)` values in [0, 1).

    `capacity` is how many points it has. `digits` lets the scrambles work on it.
    `independent` says that the points are pseudo-random, so their spread measures the error.
    `randomized` says that the generator's `rng` made each point uniform, though they depend on each
    other. Each replicate then asks the generator for a source of its own, with another `rng`.
    `randomizer` names the one to use by default, where the usual choice would not suit.

    >>> import numpy as np
    >>> def draw(start, count):
    ...     return np.outer([1, 3], np.arange(start, start + count)) % 8 / 8
    >>> PointSource(2, draw, capacity=8).draw(2, 2).tolist()
    [[0.25, 0.375], [0.75, 0.125]]

    `sized(points)` is for a set that depends on how many points a replicate has. A run calls it,
    and uses the source that it gives in place of this one. A run to a tolerance may draw past
    `points`, as far as that source's `capacity`.

    >>> def midpoints(points):
    ...     def draw(start, count):
    ...         return (np.arange(start, start + count)[None] + 0.5) / points
    ...     return PointSource(1, draw, capacity=points, sized=midpoints)
    >>> midpoints(1024).for_run(5).draw(0, 5).tolist()
    [[0.1, 0.3, 0.5, 0.7, 0.9]]
    """

    dimension: int
    draw: Callable[[int, int], Array]
    capacity: int = 2**48
    independent: bool = False
    prefers_powers_of_two: bool = False
    digits: "BinaryNet | Numerals | None" = None
    randomizer: str | None = None
    notes: tuple[str, ...] = ()
    randomized: bool = False
    sized: "Callable[[int], PointSource] | None" = None

    def for_run(self, points: int) -> "PointSource":
        """The sequence as a replicate of so many points uses it."""
        return self if self.sized is None else self.sized(points)

    def map(self, move: Callable[[Array], Array]) -> "PointSource":
        """The sequence with `move` applied to each block. It must treat each point by itself."""

        def draw(start: int, count: int) -> Array:
            return move(self.draw(start, count))

        are_tiled = isinstance(self.draw, TiledDraw) and isinstance(move, Tiled)
        return replace(
            self,
            draw=self.draw.then(move) if are_tiled else draw,  # type: ignore[attr-defined]
            digits=None,
            sized=(lambda points: self.for_run(points).map(move)) if self.sized else None,
        )


@dataclass(frozen=True, eq=False)
class BinaryNet:
    """A digital sequence in base 2, whose words hold 52 digits.

    Point i is `shift`, XOR `columns[:, k]` for each set bit k of `skip + i`, over 2⁵².
    `columns` is `(dimension, bits of the index)` and `shift` is `(dimension,)`, both of `uint64`.

    >>> import numpy as np
    >>> columns = np.array([[0b10, 0b01], [0b10, 0b11]], np.uint64) << np.uint64(50)
    >>> BinaryNet(columns, shift=np.zeros(2, np.uint64)).source().draw(0, 4).tolist()
    [[0.0, 0.5, 0.25, 0.75], [0.0, 0.5, 0.75, 0.25]]
    """

    columns: Words
    shift: Words
    skip: int = 0

    def source(self) -> PointSource:
        columns, dimension = np.ascontiguousarray(self.columns), len(self.columns)
        parameters = columns, self.skip, first_words(columns, np.asarray(self.shift, np.uint64))
        return PointSource(
            dimension=dimension,
            draw=TiledDraw(net_points, *parameters, dimension=dimension),
            capacity=2 ** self.columns.shape[1] - self.skip,
            prefers_powers_of_two=True,
            digits=self,
        )


@dataclass(frozen=True, eq=False)
class Numerals:
    """A sequence in any bases. A coordinate is its numeral's digits, mirrored about the point.

    `bases` is `(dimension,)`. `draw(start, count)` gives integers below 2⁴⁸: `(dimension, count)`,
    or `(1, count)` if all coordinates share them.

    >>> import numpy as np
    >>> def indices(start, count):
    ...     return np.arange(start, start + count)[None]
    >>> Numerals(np.array([2, 10]), indices).source().draw(12, 2).tolist()
    [[0.1875, 0.6875], [0.21, 0.31]]
    """

    bases: Integers
    draw: Callable[[int, int], Integers]
    capacity: int = MAX_NUMERAL

    def source(self) -> PointSource:
        return PointSource(
            dimension=len(self.bases),
            draw=lambda start, count: radical_inverse(self.draw(start, count), self.bases),
            capacity=self.capacity,
            digits=self,
        )
