"""What one plan's replicates have shown so far, at each checkpoint."""

import math
from typing import NamedTuple

import numpy as np

from qmcx.engine.running.moments import COUNT, MEAN, SQUARES, merge
from qmcx.engine.running.term_plan import Plan, Summary
from qmcx.interfaces import Array, Sample
from qmcx.kernels.runtime.compiler import brief_kernel


class Statistics(NamedTuple):
    """Each list has an entry for each output, and `replicate_means` is (outputs, replicates).

    `between` is the variance between replicates, divided by their number. `within` is the variance
    of the mean if all the points are independent, and `freedom` is its degrees of freedom.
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
        """Those of the sum of two independent terms."""
        sums = self.replicate_means + other.replicate_means
        return Statistics(
            np.add(self.means, other.means).tolist(),
            sums.var(axis=1).tolist(),
            np.add(self.within, other.within).tolist(),
            sums,
            min(self.freedom, other.freedom),
        )

    def samples(self, independent: bool) -> list[Sample]:
        """The error is from all the points if they are `independent`, or else from replicates."""
        freedom = self.freedom if independent else self.replicate_means.shape[1] - 1
        variances = self.within if independent else [v / max(freedom, 1) for v in self.between]
        self.replicate_means.flags.writeable = False
        return [
            Sample(own, mean, math.sqrt(variance) if freedom else 0.0, freedom)
            for own, mean, variance in zip(self.replicate_means, self.means, variances, strict=True)
        ]


class Accumulator:
    """Merges one plan's summaries, in that plan's order."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        outputs, strata = 1 + plan.integrand.greeks, plan.integrand.strata
        self._moments = np.zeros((plan.replicates, 3, outputs, strata))
        self._round_ends = {stop for _, stop in plan.rounds()}
        self._first_round: list[Summary] = []
        self.at_checkpoints: dict[int, Statistics] = {}

    def add(self, summary: Summary) -> list[int]:
        """The checkpoints that every replicate has reached with this summary."""
        block = summary.block
        if block.start:
            own = self._moments[block.replicate : block.replicate + 1]
            merge(own, summary.moments[None], summary.starts, 0, len(summary.starts))
        else:
            self._first_round.append(summary)
        if block.replicate < self._plan.replicates - 1 or block.stop not in self._round_ends:
            return []
        return self._noted(block.stop) if block.start else self._finish_first_round(block.stop)

    def _finish_first_round(self, stop: int) -> list[int]:
        """First blocks hold several checkpoints, so they merge one stretch at a time."""
        waiting, self._first_round = self._first_round, []
        tables, starts = np.array([each.moments for each in waiting]), waiting[0].starts
        reached = []
        for stretch, points in enumerate([*starts[1:].tolist(), stop]):
            merge(self._moments, tables, starts, stretch, stretch + 1)
            reached += self._noted(points)
        return reached

    def _noted(self, points: int) -> list[int]:
        if points not in self._plan.checkpoints:
            return []
        self.at_checkpoints[points] = Statistics.of(self._moments, points)
        return [points]

    def nearest(self, points: int) -> Statistics:
        """At the last checkpoint up to `points`, or else at the first."""
        reached = self.at_checkpoints
        return reached[max((n for n in reached if n <= points), default=min(reached))]


@brief_kernel
def _fill_statistics(moments: Array, out: Array, all_means: Array) -> None:
    """From (replicates, 3, outputs, strata), add up three rows with an entry for each output.

    They are the mean, the variance between replicates (over their number), and the variance of
    the mean if all the points are independent. `all_means` is (outputs, replicates).
    """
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
