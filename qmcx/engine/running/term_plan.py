"""A prepared run, and the pure function that computes one block of it."""

import itertools
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qmcx import registry
from qmcx.engine.block_sizes import block_size, tiled_block_size
from qmcx.engine.flow import Flow, Stage
from qmcx.engine.guard import Guard
from qmcx.engine.integrand.assembly import BuildAndValue, assemble
from qmcx.engine.result import Method
from qmcx.engine.running.extremes import extremes_of
from qmcx.engine.running.moments import summarize
from qmcx.engine.running.sampling import Sampler, off_the_edges
from qmcx.engine.spec import Spec
from qmcx.errors import IncompatibleError, PartError, SettingError
from qmcx.interfaces import Array, Draws, NeedsSpareUniforms, TakesEdges, Tiled, TiledDraw
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.integrands import BlockStats
from qmcx.interfaces.remarks import Remarks
from qmcx.kernels.runtime.compiler import Integers

_FIRST_CHECKPOINT = 16
_MAX_STRATA_IN_ALL = 2**23


class Block(NamedTuple):
    """Points `start` to `stop` of one replicate, of one of the run's terms."""

    replicate: int
    start: int
    stop: int
    term: int = 0


@dataclass(frozen=True)
class Summary:
    """A block's moments, with a table for each stretch of it. The stretches begin at `starts`."""

    block: Block
    starts: Integers
    moments: Array
    extremes: Array
    stats: BlockStats
    remarks: Remarks | None = None  # of the run's first block


Summaries = Generator[Summary, None, None]


class Plan:
    """Checks that a spec's parts fit, and does all the work that is done once."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.valuation = spec.problem.at_level(min(spec.weights)).valuation
        # The generator comes first, so that it can refuse before any pilot has run.
        size = self.valuation.dynamics.brownian.dimension, self.valuation.uniforms
        self._fit_sampler(*size)
        assembly = assemble(spec.problem, spec.method, spec.budget, spec.weights, spec.greeks)
        self.integrand, self.outputs, self.reducers, self.differentiator, self.unstratified = (
            assembly
        )
        if (self.integrand.dimension, self.integrand.uniforms) != size:
            self._fit_sampler(self.integrand.dimension, self.integrand.uniforms)
        strata = self.integrand.strata
        if strata * self.replicates * (1 + self.integrand.greeks) > _MAX_STRATA_IN_ALL:
            raise SettingError(
                f"{self.replicates:,} replicates of {strata:,} strata are more than "
                f"{_MAX_STRATA_IN_ALL:,} in all. Use fewer of either."
            )
        self.most_points = self._reach(spec.max_points) if spec.tolerance else spec.points
        least = max(_FIRST_CHECKPOINT, 2 * strata)
        powers = (2**k for k in range((least - 1).bit_length(), self.most_points.bit_length()))
        self.checkpoints = sorted({*powers, spec.points, self.most_points})
        # A block that is tiled throughout takes no memory, so a longer one saves Python's time.
        self._length = tiled_block_size(self.dimension) if self._is_tiled() else self._block_size

    def _is_tiled(self) -> bool:
        evaluate, source = self.integrand.evaluate, self.sampler.replicate(0)
        return (
            isinstance(source.draw, TiledDraw)
            and not source.independent
            and self.dimension == self.integrand.dimension
            and isinstance(self.spec.normal.transform, Tiled)
            and isinstance(evaluate, BuildAndValue)
            and evaluate.is_tiled
        )

    def _fit_sampler(self, normals: int, uniforms: int) -> None:
        spec = self.spec
        self._normal_rows = normals
        if has(spec.normal, NeedsSpareUniforms):
            self._normal_rows = spec.normal.uniforms_needed(normals)
        self.dimension = self._normal_rows + uniforms
        guard, shape = Guard("normal", spec.normal), (self._normal_rows,)
        self._to_normals = [Stage("normal", spec.normal.transform, guard, shape)]
        if not (has(spec.normal, TakesEdges) and spec.normal.takes_edges):
            self._to_normals.insert(0, Stage("generator", off_the_edges, guard, shape))
        self.sampler = Sampler(
            spec.generator,
            spec.randomizer,
            self.dimension,
            spec.seed,
            spec.points,
            ("payoff", spec.payoff),
        )
        self.replicates = 1 if self.sampler.deterministic else spec.replicates
        self._block_size = block_size(self.dimension)
        self.sampler.require(
            self._points_used(spec.points),
            "Lower points, replicates or generator.skip, or choose another generator.",
        )

    def _points_used(self, points: int) -> int:
        return self._position(self.replicates - 1, points - 1) + 1

    def has_points_for(self, spec: Spec) -> bool:
        """Whether its generator would last through a run of that size."""
        points = spec.max_points if spec.tolerance else spec.points
        turns = spec.replicates if self.sampler.independent else 1
        return points * turns <= self.sampler.source.capacity

    def _reach(self, points: int) -> int:
        """How far a run to a tolerance may go: `points`, if the generator has so many."""
        if self.replicates == 1 and not self.sampler.independent:
            raise IncompatibleError(
                "A tolerance needs an error estimate, and one set of low-discrepancy points gives "
                "none. Use a randomizer and several replicates."
            )
        while self._points_used(points) > self.sampler.source.capacity:
            points //= 2
        return max(points, self.spec.points)

    @property
    def method(self) -> Method:
        return Method(
            generator=registry.name_of(self.spec.generator),
            randomizer=registry.name_of(self.sampler.randomizer),
            normal=registry.name_of(self.spec.normal),
            construction=registry.name_of(self.spec.construction),
            reducers=[registry.name_of(reducer) for reducer in self.reducers],
            estimator=registry.name_of(self.spec.estimator),
        )

    def rounds(self) -> list[tuple[int, int]]:
        """The ranges of points through which all replicates advance together."""
        first = min(self._length, self.spec.points)
        return list(itertools.pairwise([0, first, *(n for n in self.checkpoints if n > first)]))

    def blocks(self) -> Iterator[Block]:
        """Every block, in the order in which summaries merge."""
        for start, stop in self.rounds():
            yield from self.blocks_of(start, stop)

    def blocks_of(self, start: int, stop: int) -> Iterator[Block]:
        """Those of one round."""
        for replicate in range(self.replicates):
            for first in range(start - start % self._length, stop, self._length):
                yield Block(replicate, max(first, start), min(first + self._length, stop))

    def _position(self, replicate: int, index: int) -> int:
        """Where a replicate's point lies in the generator's sequence."""
        if not self.sampler.independent:
            return index
        # Replicates take turns along one stream. Far-apart stretches of a congruential generator
        # would not do: half a period on, it gives the same points, mirrored.
        turn, offset = divmod(index, self._block_size)
        return (turn * self.replicates + replicate) * self._block_size + offset

    def run(self, block: Block) -> Summary:
        if block.replicate or block.start or block.term:
            return self._summary(block)
        with Remarks() as remarks:
            return self._summary(block, remarks)

    def _summary(self, block: Block, remarks: Remarks | None = None) -> Summary:
        cuts, strata, stats = self._cuts(block), self.integrand.strata, BlockStats()
        with np.errstate(all="ignore"):
            values = self._evaluate(block, stats)
            columns = min(strata, block.stop - block.start)
            moments = np.zeros((len(cuts) - 1, 3, len(values), columns))
            if not summarize(values, cuts - block.start, strata, moments):
                self._evaluate(block, BlockStats(audit=True))
                raise PartError("The values overflowed, so there is no price. Scale the problem.")
        extremes = extremes_of(values[0])
        stats.charge("estimate")
        return Summary(block, cuts[:-1], moments, extremes, stats, remarks)

    def _cuts(self, block: Block) -> Integers:
        """At each checkpoint, and wherever a plain block ends: the sums then round alike."""
        size = self._block_size
        plain_ends = range(block.start - block.start % size + size, block.stop, size)
        checkpoints = (n for n in self.checkpoints if block.start < n < block.stop)
        return np.array(sorted({block.start, *plain_ends, *checkpoints, block.stop}))

    def _evaluate(self, block: Block, stats: BlockStats) -> Array:
        position, count = self._position(block.replicate, block.start), block.stop - block.start
        flow = self.sampler.flow(block.replicate, position, count, stats)
        uniforms: Array = np.empty((0, count))
        if self.dimension > self._normal_rows:
            points = flow.block()
            uniforms = off_the_edges(points[self._normal_rows :])
            flow = Flow.of(points[: self._normal_rows], stats)
        for stage in self._to_normals:
            flow.through(stage)
        if self._normal_rows > self.integrand.dimension:
            flow = Flow.of(flow.block()[: self.integrand.dimension], stats)
        if isinstance(evaluate := self.integrand.evaluate, BuildAndValue):
            return evaluate.of_flow(flow, uniforms)  # No reducer needs to see the normals.
        values = evaluate(Draws(flow.block(), uniforms, block.start, stats))
        stats.charge("reducers")
        return values
