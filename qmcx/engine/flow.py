"""A block on its way through the stages. Those on the tiled path wait, and then run as one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qmcx.engine.guard import Guard
from qmcx.interfaces import Array, Tiled
from qmcx.interfaces.integrands import BlockStats
from qmcx.kernels.runtime.tiles import Drawing, Step, run_steps


class Stage(NamedTuple):
    """One part's work on a block. `shape` is that of its result for one point."""

    name: str
    function: Callable[..., Array]
    guard: Guard
    shape: tuple[int, ...]


class Undrawn(NamedTuple):
    """Points that are drawn only as the tiles run, with a drawing for each replicate."""

    drawings: list[Drawing]
    guard: Guard


class Flow:
    """`source` is the block before the stages that wait, and `shape` is one point's after them."""

    def __init__(
        self, source: Array | Undrawn, shape: tuple[int, ...], count: int, stats: BlockStats
    ) -> None:
        self._source, self._shape, self.count, self.stats = source, shape, count, stats
        self._waiting: list[Stage] = []

    @classmethod
    def of(cls, block: Array, stats: BlockStats) -> "Flow":
        return cls(block, block.shape[:-1], block.shape[-1], stats)

    def can_tile(self, stage: Stage) -> bool:
        """An audit looks at each stage's output, so it runs them one by one."""
        function = stage.function
        if self.stats.audit or not isinstance(function, Tiled):
            return False
        return stage.shape == (self._shape if function.shape is None else function.shape)

    def through(self, stage: Stage) -> "Flow":
        if self.can_tile(stage):
            self._waiting.append(stage)
        else:
            self._source = self._call(stage, self.block())
        self._shape = stage.shape
        return self

    def block(self) -> Array:
        """The whole block, after every stage so far."""
        if self._waiting or isinstance(self._source, Undrawn):
            self._source, self._waiting = self._run_tiles(), []
        return self._source

    def _call(self, stage: Stage, block: Array) -> Array:
        with stage.guard as guard:
            block = guard.array(stage.function(block), (*stage.shape, self.count), self.stats.audit)
        self.stats.charge(stage.name)
        return block

    def _run_tiles(self) -> Array:
        source: Array | list[Drawing]
        if isinstance(self._source, Undrawn):
            source = self._source.drawings
            names = ["generator"] * len(source[0].steps)
        else:
            source, names = np.ascontiguousarray(self._source, float).reshape(-1, self.count), []
        steps: list[Step] = []
        for stage in self._waiting:
            assert isinstance(stage.function, Tiled)
            steps += stage.function.steps
            names += [stage.name] * len(stage.function.steps)
        try:
            rows, ticks = run_steps(steps, source, self.count)
        except Exception:
            self._name_the_faulty()
            raise
        self.stats.share(names, ticks)
        return rows.reshape(*self._shape, self.count)

    def _name_the_faulty(self) -> None:
        """Run the stages one by one, each under its own guard."""
        block = self._source
        if isinstance(block, Undrawn):
            with block.guard:
                block, _ = run_steps([], block.drawings, self.count)
        for stage in self._waiting:
            block = self._call(stage, block)
