"""The estimate at each checkpoint: the one place that the curve, the result and Ctrl-C all read."""

import math

from qmcx.engine.estimating.assessment import Assessment, Spread, assess
from qmcx.engine.estimating.doubts import Doubts
from qmcx.engine.estimating.tolerance import Tolerance
from qmcx.engine.result import Checkpoint
from qmcx.engine.running.driver import Snapshot
from qmcx.engine.running.plan import Plan
from qmcx.kernels.runtime.clock import clock


class History:
    """`latest` is the last assessment with the curve: one value, so Ctrl-C finds them in step."""

    def __init__(
        self, plan: Plan, tolerance: Tolerance | None, reference: float | None, started: float
    ) -> None:
        self._plan, self._reference = plan.main, reference
        self._spreads: list[Spread] = []
        self.tolerance, self.doubts = tolerance, Doubts(plan)
        self.seconds_to_prepare = clock() - started
        self.latest: tuple[Assessment, list[Checkpoint]] | None = None

    def record(self, snapshot: Snapshot) -> bool:
        """Assess the run at a checkpoint, and say whether it has reached its tolerance."""
        found = assess(self._plan, snapshot, self._spreads)
        self._spreads.append((snapshot.points, found.sample.stderr))
        if self._may_end_at(snapshot):
            found = self.doubts.judged(found)
        checkpoint = Checkpoint(
            points=snapshot.points,
            evaluations=snapshot.evaluations,
            seconds=self.seconds_to_prepare + snapshot.seconds,
            price=found.price.value,
            stderr=found.price.stderr,
            rmse=self._rmse(found),
        )
        self.latest = found, [*(self.latest[1] if self.latest else []), checkpoint]
        return self.is_finished(found)

    def judged(self, found: Assessment) -> Assessment:
        """A run that was interrupted may have ended at a checkpoint that was not yet judged."""
        return found if self._may_end_at(found.snapshot) else self.doubts.judged(found)

    def _may_end_at(self, snapshot: Snapshot) -> bool:
        return snapshot.points >= self._plan.budget.points

    def is_finished(self, found: Assessment) -> bool:
        """An interval that is in doubt meets no tolerance, however narrow it is."""
        return bool(self.tolerance and self.tolerance.holds(found) and not found.doubt)

    def _rmse(self, found: Assessment) -> float | None:
        spread = math.sqrt(found.snapshot.statistics.between[self._plan.price_row])
        if self._reference is not None:
            return math.hypot(spread, found.sample.mean - self._reference)
        replicates = self._plan.replicates
        return spread * math.sqrt(replicates / (replicates - 1)) if replicates > 1 else None
