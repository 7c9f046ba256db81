"""The estimate at each checkpoint: the one place that the curve, the result and Ctrl-C all read."""

import math

from qmcx.engine.estimating.assessment import Assessment, assess
from qmcx.engine.estimating.doubts import Doubts
from qmcx.engine.estimating.tolerance import Tolerance
from qmcx.engine.result import Checkpoint
from qmcx.engine.running.driver import Snapshot
from qmcx.engine.running.term_plan import TermPlan
from qmcx.kernels.runtime.clock import clock


class History:
    """`latest` is the last assessment with the curve: one value, so Ctrl-C finds them in step."""

    def __init__(
        self, plan: TermPlan, tolerance: Tolerance | None, reference: float | None, started: float
    ) -> None:
        self._plan, self._reference = plan, reference
        self.tolerance, self.doubts = tolerance, Doubts(plan)
        self.seconds_to_prepare = clock() - started
        self.latest: tuple[Assessment, list[Checkpoint]] | None = None

    def record(self, snapshot: Snapshot) -> bool:
        """Assess the run at a checkpoint, and say whether it has reached its tolerance."""
        found = assess(self._plan, snapshot)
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

    def is_finished(self, found: Assessment) -> bool:
        """An interval that is in doubt meets no tolerance, however narrow it is."""
        return bool(self.tolerance and self.tolerance.holds(found) and not self.doubts.about(found))

    def _rmse(self, found: Assessment) -> float | None:
        spread = math.sqrt(found.snapshot.statistics.between[self._plan.price_row])
        if self._reference is not None:
            return math.hypot(spread, found.sample.mean - self._reference)
        replicates = self._plan.replicates
        return spread * math.sqrt(replicates / (replicates - 1)) if replicates > 1 else None
