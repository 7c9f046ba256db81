"""From a generator and a randomizer to each replicate's points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qmcx import registry, settings
from qmcx.engine.budget import MAX_SEED, Stream
from qmcx.engine.flow import Flow, Undrawn
from qmcx.engine.guard import Guard
from qmcx.errors import PartError, SettingError
from qmcx.interfaces import Array, Generator, PointSource, Randomizer, Tiled, TiledDraw
from qmcx.interfaces.brownian import MAX_DIMENSION
from qmcx.interfaces.integrands import BlockStats
from qmcx.kernels import tile_kernel
from qmcx.kernels.runtime.tiles import Drawing

_MAX_VALUES = 2**28
# Scrambles are kept for reuse up to this many coordinates in all, which is about 150 MB.
_CACHED_COORDINATES = 2**18


class Sampler:
    """The replicates of one sequence. Each is an independent randomization, made when needed.

    `points` is how many a replicate has, or has at first in a run to a tolerance.
    """

    def __init__(
        self,
        generator: Generator,
        randomizer: Randomizer | None,
        dimension: int,
        seed: int,
        points: int,
        user: tuple[str, Any] | None = None,
    ) -> None:
        self._generator, self._seed, self._points = generator, seed, points
        self.dimension = dimension
        self._generating = Guard("generator", generator, user)
        self.source = self._generate(0)
        self.randomizer: Randomizer = randomizer or registry.default_randomizer(
            self.source, generator
        )
        self._randomizing = Guard("randomizer", self.randomizer, ("generator", generator))
        self._is_own_randomizer = registry.is_built_in(self.randomizer)
        self._replicates: dict[int, PointSource] = {}
        first = self.replicate(0)
        self.independent = first.independent
        self.deterministic = first is self.source and not (first.independent or first.randomized)

    def _generate(self, replicate: int) -> PointSource:
        with self._generating as guard:
            rng = Stream.GENERATOR.rng(self._seed, replicate, registry.is_built_in(self._generator))
            made = guard.returned(self._generator.source(self.dimension, rng), PointSource)
            source: PointSource = guard.returned(made.for_run(self._points), PointSource)
        return source

    def _before_randomizer(self, replicate: int) -> PointSource:
        return self._generate(replicate) if replicate and self.source.randomized else self.source

    def replicate(self, index: int) -> PointSource:
        source = self._replicates.get(index)
        if source is None:
            generated = self._before_randomizer(index)
            with self._randomizing as guard:
                rng = Stream.RANDOMIZER.rng(self._seed, index, self._is_own_randomizer)
                source = guard.returned(self.randomizer.randomize(generated, rng), PointSource)
            if len(self._replicates) * self.dimension > _CACHED_COORDINATES:
                self._replicates.clear()
            self._replicates[index] = source
        return source

    def flow(self, starts: Mapping[int, int], count: int, stats: BlockStats) -> Flow:
        """`count` points of each replicate in `starts`, from its start there, side by side."""
        shape = (self.dimension,)
        drawings = [
            Drawing(draw.steps, start)
            for replicate, start in starts.items()
            if isinstance(draw := self.replicate(replicate).draw, TiledDraw) and draw.shape == shape
        ]
        are_alike = len(drawings) == len(starts) and len({len(d.steps) for d in drawings}) == 1
        if are_alike and not stats.audit:
            flow = Flow(Undrawn(drawings, self._generating), shape, len(starts) * count, stats)
        else:
            blocks = [self.draw(*each, count, stats.audit) for each in starts.items()]
            flow = Flow.of(np.hstack(blocks) if len(blocks) > 1 else blocks[0], stats)
        stats.charge("generator")
        return flow

    def draw(self, replicate: int, start: int, count: int, audit: bool) -> Array:
        """A block of points. With `audit`, they are checked to lie in the unit cube."""
        source = self.replicate(replicate)
        try:
            return self._checked_draw(self._randomizing, source, start, count, audit)
        except PartError:
            # The randomizer is at fault only if the generator's own points are sound.
            generated = self._before_randomizer(replicate)
            self._checked_draw(self._generating, generated, start, count, audit=True)
            raise

    def _checked_draw(
        self, guard: Guard, source: PointSource, start: int, count: int, audit: bool
    ) -> Array:
        with guard:
            points = guard.array(source.draw(start, count), (self.dimension, count))
        if audit and not ((points >= 0) & (points <= 1)).all():
            raise guard.fault("gave NaN, or a point outside the unit cube.")
        return points

    def require(self, needed: int, remedy: str) -> None:
        if needed > self.source.capacity:
            name = registry.name_of(self._generating.part)
            raise SettingError(
                f"The generator {name} has {self.source.capacity:,} points left in "
                f"{self.dimension:,} dimension(s) before its period or range ends, "
                f"and {needed:,} are needed. {remedy}"
            )


@tile_kernel
def _off_the_edges(points: Array, moved: Array) -> None:
    for row in range(len(points)):
        for i in range(points.shape[1]):
            u = points[row, i]
            # NaN leads to an audit, which names the part that left the cube.
            inside = u if (u > 0.0) & (u < 1.0) else np.nan
            moved[row, i] = 0.5 if (u == 0.0) | (u == 1.0) else inside


# Moves exactly 0 or 1 to ½, where the normal is 0 and not infinite.
off_the_edges = Tiled(_off_the_edges)


def points(
    generator: str | Generator,
    count: int,
    dimension: int,
    *,
    randomizer: str | Randomizer = "none",
    seed: int = 0,
    start: int = 0,
) -> Array:
    """Points `start` to `start + count` of a sequence, as a `(count, dimension)` array.

    A set that depends on its size, as a Latin hypercube does, has `start + count` points.

    >>> points("halton", 3, 2).round(3).tolist()
    [[0.0, 0.0], [0.5, 0.333], [0.25, 0.667]]
    """
    dimension = settings.integer("dimension", dimension, least=1, most=MAX_DIMENSION)
    count = settings.integer("count", count, least=0, most=_MAX_VALUES // dimension)
    start = settings.integer("start", start, least=0, most=2**62)
    sampler = Sampler(
        registry.resolve("generator", generator),
        registry.resolve("randomizer", randomizer),
        dimension,
        settings.integer("seed", seed, least=0, most=MAX_SEED),
        points=max(start + count, 1),
    )
    sampler.require(start + count, "Lower count, start or generator.skip.")
    return np.ascontiguousarray(sampler.draw(0, start, count, audit=True).T)
