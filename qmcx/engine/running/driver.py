"""The one loop that runs a plan, be it a price, a trial or the measurement of a bias."""

import collections
import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qmcx.engine.running.accumulator import Accumulator, Statistics, TermTotals
from qmcx.engine.running.blocks import Summaries, Summary
from qmcx.engine.running.plan import Plan
from qmcx.engine.running.threads import run_on_threads
from qmcx.interfaces import Array
from qmcx.interfaces.remarks import Remarks
from qmcx.kernels.runtime.clock import clock

Executor = Callable[[Plan], Summaries]
Progress = Callable[[int, int], None]


class Snapshot(NamedTuple):
    """A run at the checkpoint where each replicate has `points` points.

    `statistics` are of the sum of the `terms`. The price's `moments` (replicates, 3, strata) are of
    the main term, which is the first. `remarks` are what the parts said in the first block.
    `timings` splits `seconds` by stage.
    """

    points: int
    statistics: Statistics
    terms: list[TermTotals]
    moments: Array
    evaluations: int
    seconds: float
    timings: dict[str, float]
    remarks: Remarks

    @property
    def paid(self) -> int:
        """How many paths of the main term paid."""
        return self.terms[0].paid


def run(
    plan: Plan,
    stop: Callable[[Snapshot], bool | None],
    executor: Executor = run_on_threads,
    progress: Progress | None = None,
) -> None:
    """Show `stop` the run at each checkpoint, until it returns True or the budget is spent."""
    tally = _Tally(plan)
    with contextlib.closing(executor(plan)) as summaries:
        for summary in summaries:
            is_done = any(map(stop, tally.add(summary)))
            if progress:
                progress(tally.points_done, plan.main.most_points * plan.main.replicates)
            if is_done:
                return


class _Tally:
    """The totals of all the blocks so far."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._started = plan, clock()
        self._main, *self._others = self._accumulators = list(map(Accumulator, plan.term_plans))
        self._remarks = Remarks()
        self._stage_seconds: dict[str, float] = collections.defaultdict(float)
        self.points_done = 0

    def add(self, summary: Summary) -> Iterator[Snapshot]:
        """Merge a summary, yielding at each checkpoint. Nothing merges unless it is iterated."""
        block, stats = summary.block, summary.stats
        for stage, seconds in stats.seconds.items():
            self._stage_seconds[stage] += seconds
        if not block.term:
            if not self.points_done:
                self._remarks = summary.remarks
            self.points_done += block.points
        seconds = clock() - self._started
        for points in self._accumulators[block.term].add(summary):
            if not block.term:
                # A checkpoint inside the first round is charged its share of that round's work.
                yield self._snapshot(points, points / block.stop, seconds)

    def _snapshot(self, points: int, share: float, seconds: float) -> Snapshot:
        terms = [self._main.totals(points)]
        statistics = terms[0].statistics
        for term, other in enumerate(self._others, 1):
            terms.append(other.totals(self._plan.points_of(term, points)))
            statistics = statistics.plus(terms[-1].statistics)
        # Threads overlap, so the stages share the wall time in proportion to their own.
        scale = seconds * share / (sum(self._stage_seconds.values()) or 1.0)
        return Snapshot(
            points,
            statistics,
            terms,
            self._main.price_moments.copy(),
            round(sum(each.evaluations for each in terms) * share),
            seconds * share,
            {stage: spent * scale for stage, spent in self._stage_seconds.items()},
            self._remarks,
        )
