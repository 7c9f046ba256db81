"""Merges one term's summaries, and gives its statistics at each checkpoint."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qmcx.engine.running.blocks import Summary
from qmcx.engine.running.term_plan import TermPlan
from qmcx.interfaces import Array, Sample
from qmcx.interfaces.outputs import Output
from qmcx.kernels.extremes import merged_extremes, no_extremes
from qmcx.kernels.moments import COUNT, MEAN, SQUARES, merge
from qmcx.kernels.runtime.compiler import brief_kernel


class Statistics(NamedTuple):
    """Each list has an entry for each output, and `replicate_means` is (outputs, replicates).

    `between` is the mean squared deviation of the replicates' means. `within` is the variance of
    the mean if all the points are independent, and `freedom` is its degrees of freedom.
    """

    means: list[float]
    between: list[float]
    within: list[float]
    replicate_means: Array
    freedom: int

    @classmethod
    def of(cls, moments: Array, points: int) -> "Statistics":
        replicates, _, outputs, strata = moments.shape
        rows, replicate_means = np.zeros((3, outputs)), np.empty((outputs, replicates))
        _fill_statistics(moments, rows, replicate_means)
        means, between, within = rows.tolist()
        return cls(means, between, within, replicate_means, points * replicates - strata)

    def plus(self, other: "Statistics") -> "Statistics":
        """The statistics of the sum of two independent terms."""
        sums = self.replicate_means + other.replicate_means
        return Statistics(
            np.add(self.means, other.means).tolist(),
            sums.var(axis=1).tolist(),
            np.add(self.within, other.within).tolist(),
            sums,
            min(self.freedom, other.freedom),
        )

    def samples(self, plan: TermPlan) -> dict[Output, Sample]:
        """The error is from all the points if they are independent, or else from the replicates."""
        freedom, variances = self.freedom, self.within
        if not plan.sampler.independent:
            freedom = plan.replicates - 1
            variances = [each / max(freedom, 1) for each in self.between]
        self.replicate_means.setflags(write=False)
        samples = {}
        for row, output in enumerate(plan.outputs):
            stderr = math.sqrt(variances[row]) if freedom else 0.0
            samples[output] = Sample(self.replicate_means[row], self.means[row], stderr, freedom)
        return samples


class TermTotals(NamedTuple):
    """What one term has met in `samples` points, over all its replicates.

    `extremes` has a table for each output. Of the paths in its `evaluations`, so many `paid`.
    `largest_level` is as in `BlockStats`.
    """

    plan: TermPlan
    samples: int
    statistics: Statistics
    extremes: Array
    evaluations: int
    paid: int
    largest_level: float


class Accumulator:
    """Takes summaries in the plan's order, so that the sums always round alike."""

    def __init__(self, plan: TermPlan) -> None:
        self._plan, self._layout = plan, plan.layout
        self._moments = np.zeros((plan.replicates, 3, len(plan.outputs), plan.integrand.strata))
        self.price_moments = self._moments[:, :, plan.price_row]
        self._round_ends = {stop for _, stop in plan.layout.rounds()}
        self._first_round: list[Array] = []
        self._at_checkpoints: dict[int, Statistics] = {}
        self._extremes, self._largest_level = no_extremes(len(plan.outputs)), 0.0
        self._evaluations = self._paid = 0

    def add(self, summary: Summary) -> Iterator[int]:
        """Merge a summary, yielding at each checkpoint. Nothing merges unless it is iterated."""
        (replicates, start, stop, _), cuts = summary.block, summary.cuts
        self._extremes = merged_extremes(self._extremes, summary.extremes)
        self._largest_level = max(self._largest_level, summary.stats.largest_level)
        self._evaluations += summary.stats.evaluations
        self._paid += summary.stats.paid
        is_last = replicates.stop == self._layout.replicates and stop in self._round_ends
        if start:
            totals = self._moments[replicates.start : replicates.stop]
            merge(totals, summary.moments, cuts, 0, len(cuts) - 1)
            if is_last:
                yield from self._if_checkpoint(stop)
            return
        # The first round holds several checkpoints, so all its blocks merge a stretch at a time.
        self._first_round.append(summary.moments)
        if is_last:
            tables, self._first_round = np.concatenate(self._first_round), []
            for stretch, points in enumerate(cuts[1:].tolist()):
                merge(self._moments, tables, cuts, stretch, stretch + 1)
                yield from self._if_checkpoint(points)

    def _if_checkpoint(self, points: int) -> Iterator[int]:
        if points in self._layout.checkpoints:
            self._at_checkpoints[points] = Statistics.of(self._moments, points)
            yield points

    def totals(self, points: int) -> TermTotals:
        """With the statistics of the last checkpoint up to `points`, or else of the first."""
        reached = self._at_checkpoints
        if points not in reached:
            points = max((n for n in reached if n <= points), default=min(reached))
        return TermTotals(
            self._plan,
            points * self._plan.replicates,
            reached[points],
            self._extremes,
            self._evaluations,
            self._paid,
            self._largest_level,
        )


@brief_kernel
def _fill_statistics(moments: Array, out: Array, all_means: Array) -> None:
    """Fill `out` with the rows `means`, `between` and `within`, and `all_means` by replicate."""
    replicates, _, outputs, strata = moments.shape
    for k in range(outputs):
        means = all_means[k]
        for r in range(replicates):
            means[r] = 0.0
            for s in range(strata):
                means[r] += moments[r, MEAN, k, s] / strata
            # Gaps from the first replicate keep equal means exact.
            out[0, k] += (means[r] - means[0]) / replicates
        out[0, k] += means[0]
        for r in range(replicates):
            out[1, k] += (means[r] - out[0, k]) ** 2 / replicates
        for s in range(strata):
            size, centre, squares = moments[0, COUNT, k, s], 0.0, 0.0
            for r in range(replicates):
                centre += moments[r, MEAN, k, s] / replicates
            for r in range(replicates):
                squares += moments[r, SQUARES, k, s] + size * (moments[r, MEAN, k, s] - centre) ** 2
            pooled = size * replicates
            out[2, k] += squares / (pooled - 1) / pooled / strata**2
