"""One term of a plan, and the pure function that computes any block of it."""

from dataclasses import replace

import numpy as np

from qmcx.engine.block_sizes import block_size, fitting_points
from qmcx.engine.budget import Budget
from qmcx.engine.flow import Flow, Stage
from qmcx.engine.guard import Guard
from qmcx.engine.integrand.assembly import BuildAndValue, assemble
from qmcx.engine.method import Method
from qmcx.engine.problem.problem import Problem
from qmcx.engine.running.blocks import Block, BlockLayout, Summary
from qmcx.engine.running.sampling import Sampler, off_the_edges
from qmcx.errors import IncompatibleError, PartError, SettingError
from qmcx.interfaces import Array, Draws, NeedsSpareUniforms, TakesEdges, Term, Tiled, TiledDraw
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.integrands import BlockStats
from qmcx.interfaces.outputs import PRICE
from qmcx.interfaces.remarks import Remarks
from qmcx.kernels.extremes import extremes_of
from qmcx.kernels.moments import summarize

_FIRST_CHECKPOINT = 16
_MAX_STRATA_IN_ALL = 2**23
_VALUES_IN_A_TILED_BLOCK = 2**21  # A few milliseconds of work.
# A block of several replicates is smaller, so that threads can share a small run. Off the tiled
# path it is smaller still, because a user's function may be slow.
_MOST_SPANNED_VALUES, _MOST_SPANNED_POINTS_UNTILED = 2**19, 2**11


class TermPlan:
    """Checks that the parts fit, and does all the work that a term needs only once.

    `method` has the randomizer and the reducers that really run. `remarks` are what the parts said.
    """

    def __init__(
        self, problem: Problem, method: Method, budget: Budget, term: Term, greeks: tuple[str, ...]
    ) -> None:
        self.problem, self.budget = problem.at_level(min(term.weights)), budget
        self.weights, valuation = term.weights, self.problem.valuation
        with Remarks() as remarks:
            # The sampler comes first, so that the generator can refuse before any pilot has run.
            size = valuation.dynamics.brownian.dimension, valuation.uniforms
            self._fit_sampler(method, *size)
            self.assembly = assemble(problem, method, budget, term.weights, greeks)
            self.integrand, self.outputs = self.assembly.integrand, self.assembly.outputs
            if (self.integrand.dimension, self.integrand.uniforms) != size:
                self._fit_sampler(method, self.integrand.dimension, self.integrand.uniforms)
        self.remarks = Remarks.joined(*(problem.at_level(d).remarks for d in term.weights), remarks)
        self.price_row = self.outputs.index(PRICE)
        self.method = replace(
            method, randomizer=self.sampler.randomizer, reducers=self.assembly.reducers
        )
        strata = self.integrand.strata
        if strata * self.replicates * len(self.outputs) > _MAX_STRATA_IN_ALL:
            raise SettingError(
                f"{self.replicates:,} replicates of {strata:,} strata are more than "
                f"{_MAX_STRATA_IN_ALL:,} in all. Use fewer of either."
            )
        self.most_points = self._reachable_points() if budget.tolerance else budget.points
        self.layout = self._layout()

    def _fit_sampler(self, method: Method, normals: int, uniforms: int) -> None:
        normal, budget = method.normal, self.budget
        rows = normal.uniforms_needed(normals) if has(normal, NeedsSpareUniforms) else normals
        self._normal_rows, guard = rows, Guard("normal", normal)
        self._to_normals = [Stage("normal", normal.transform, guard, (rows,))]
        if not (has(normal, TakesEdges) and normal.takes_edges):
            self._to_normals.insert(0, Stage("generator", off_the_edges, guard, (rows,)))
        user = "payoff", self.problem.payoff
        self.sampler = Sampler(
            method.generator, method.randomizer, rows + uniforms, budget.seed, budget.points, user
        )
        self.replicates = 1 if self.sampler.deterministic else budget.replicates
        self._block_size = block_size(self.sampler.dimension)
        self.sampler.require(
            self._points_used(budget.points),
            "Lower points, replicates or generator.skip, or choose another generator.",
        )

    def _position(self, replicate: int, index: int) -> int:
        """Where a replicate's point lies in the generator's sequence."""
        if not self.sampler.independent:
            return index
        # Replicates take turns along one stream. Far-apart stretches of a congruential generator
        # would not do: half a period on, it gives the same points, mirrored.
        turn, offset = divmod(index, self._block_size)
        return (turn * self.replicates + replicate) * self._block_size + offset

    def _points_used(self, points: int) -> int:
        return self._position(self.replicates - 1, points - 1) + 1

    def _reachable_points(self) -> int:
        """How far a run to a tolerance may go: to `max_points`, if the generator has so many."""
        if self.replicates == 1 and not self.sampler.independent:
            raise IncompatibleError(
                "A tolerance needs an error estimate, and one set of low-discrepancy points gives "
                "none. Use a randomizer and several replicates."
            )
        points = self.budget.max_points
        while self._points_used(points) > self.sampler.source.capacity:
            points //= 2
        return max(points, self.budget.points)

    def _layout(self) -> BlockLayout:
        first, most, dimension = self.budget.points, self.most_points, self.sampler.dimension
        least = max(_FIRST_CHECKPOINT, 2 * self.integrand.strata)
        powers = (2**k for k in range((least - 1).bit_length(), most.bit_length()))
        length, spanned = self._block_size, 0
        # A reducer, a Greek, a dual bound or an untiled normal transform may read a block as a
        # whole, so each of them is given one replicate at a time.
        if (
            isinstance(evaluate := self.integrand.evaluate, BuildAndValue)
            and self.outputs == (PRICE,)
            and isinstance(self.method.normal.transform, Tiled)
        ):
            spanned = min(length, _MOST_SPANNED_POINTS_UNTILED)
            if evaluate.is_tiled and self._draws_tiles():  # Then no stage holds a block whole.
                length = fitting_points(_VALUES_IN_A_TILED_BLOCK, dimension, most=2**14)
                spanned = fitting_points(_MOST_SPANNED_VALUES, dimension, most=2**16)
        checkpoints = sorted({*powers, first, most})
        return BlockLayout(self.replicates, first, checkpoints, self._block_size, length, spanned)

    def _draws_tiles(self) -> bool:
        source = self.sampler.replicate(0)
        gives_only_normals = self.sampler.dimension == self.integrand.dimension
        return isinstance(source.draw, TiledDraw) and gives_only_normals and not source.independent

    def summary(self, block: Block) -> Summary:
        cuts, strata, stats = self.layout.cuts(block), self.integrand.strata, BlockStats()
        with np.errstate(all="ignore"), Remarks() as remarks:
            values = self._evaluate(block, stats)
            columns = min(strata, block.stop - block.start)
            moments = np.zeros((len(block.replicates), len(cuts) - 1, 3, len(values), columns))
            if not summarize(values, cuts, strata, moments):
                self._evaluate(block, BlockStats(audit=True))  # It names the part that gave a NaN.
                raise PartError("The values overflowed, so there is no price. Scale the problem.")
        extremes = extremes_of(values)
        stats.charge("estimate")
        return Summary(block, cuts, moments, extremes, stats, remarks)

    def _evaluate(self, block: Block, stats: BlockStats) -> Array:
        """The values (outputs, points), with the block's replicates side by side."""
        starts = {each: self._position(each, block.start) for each in block.replicates}
        flow = self.sampler.flow(starts, block.stop - block.start, stats)
        uniforms: Array = np.empty((0, block.points))
        if self.sampler.dimension > self._normal_rows:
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
