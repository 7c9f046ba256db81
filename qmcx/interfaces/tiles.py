"""The tiled path: stages that hand each other a few points at a time, inside the cache.

A part joins it by giving a `Tiled` where it would give a function. That is still the function, so
any other part can call or wrap it. Where several follow each other, the engine runs them as one.
"""

import math
from typing import Any, Self

import numpy as np

from qmcx.kernels.runtime.compiler import Array
from qmcx.kernels.runtime.tiles import Drawing, Step, TileKernel, run_steps


class _Chain:
    steps: tuple[Step, ...]
    shape: tuple[int, ...] | None

    def then(self, later: "Tiled") -> Self:
        """The stage that applies `later` to what this one gives."""
        both = object.__new__(type(self))
        vars(both).update(vars(self), steps=self.steps + later.steps)
        both.shape = self.shape if later.shape is None else later.shape
        return both


class Tiled(_Chain):
    """A normal's `transform`, a path builder, a model's `simulate` or a contract's `payout`.

    `kernel(source, target, *parameters)` reads `source` and fills all of `target`. Both are
    `(rows, points)`, for any number of points, with dates and assets flattened into the rows.
    `shape` is that of one point's result: `()` for a payout, and by default the source's own.
    The parameters are numbers and arrays. A kernel is given no extra uniforms.

    >>> from qmcx.kernels import tile_kernel
    >>> @tile_kernel
    ... def last_less_first(prices, amounts, notional):
    ...     for i in range(prices.shape[1]):
    ...         amounts[0, i] = notional * (prices[-1, i] - prices[0, i])
    >>> payout = Tiled(last_less_first, 10.0, shape=())
    >>> payout(np.array([[[100.0, 90.0]], [[101.0, 95.0]]])).tolist()
    [10.0, 50.0]
    """

    def __init__(
        self, kernel: TileKernel, *parameters: object, shape: tuple[int, ...] | None = None
    ) -> None:
        self.shape = None if shape is None else tuple(shape)
        rows = None if shape is None else math.prod(shape)
        self.steps = (Step(kernel, parameters, rows, draws=False),)

    def __call__(self, source: Any, uniforms: object = None) -> Array:
        """`source` is an array whose last axis is the points, or `Paths` for their prices."""
        block = np.ascontiguousarray(
            source if isinstance(source, np.ndarray) else source.prices, float
        )
        *shape, count = block.shape
        rows, _ = run_steps(self.steps, block.reshape(math.prod(shape), count), count)
        return rows.reshape(*(shape if self.shape is None else self.shape), count)


class TiledDraw(_Chain):
    """A source's `draw`. `kernel(start, target, *parameters)` fills `(dimension, points)`.

    >>> from qmcx.kernels import tile_kernel
    >>> @tile_kernel
    ... def multiples(start, points, step):
    ...     for i in range(points.shape[1]):
    ...         points[0, i] = (start + i) * step % 1.0
    >>> TiledDraw(multiples, 0.375, dimension=1)(2, 3).tolist()
    [[0.75, 0.125, 0.5]]
    """

    def __init__(self, kernel: TileKernel, *parameters: object, dimension: int) -> None:
        self.shape = (dimension,)
        self.steps = (Step(kernel, parameters, dimension, draws=True),)

    def __call__(self, start: int, count: int) -> Array:
        return run_steps([], [Drawing(self.steps, int(start))], int(count))[0]
