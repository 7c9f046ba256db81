"""What tuning has settled so far. Each of its steps takes a choice, and returns a better one."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from qmcx.engine.budget import Budget
from qmcx.engine.method import Method
from qmcx.engine.problem.problem import Problem
from qmcx.engine.result import Entrant
from qmcx.engine.running.plan import ONE_LEVEL
from qmcx.interfaces import Ladder, Term
from qmcx.interfaces.remarks import Remarks


@dataclass(frozen=True, eq=False)
class Choice:
    """`terms` are the levels that the estimator sums, and `remarks` what it said of them.

    `bias` bounds the time steps' bias, if that was measured. `forecast` is the points that each
    replicate needs, or their cap if that is unknown. `ladder` keeps the levels' trials for reuse.
    """

    problem: Problem
    method: Method
    budget: Budget
    terms: tuple[Term, ...] = ONE_LEVEL
    remarks: Remarks = field(default_factory=Remarks)
    bias: float | None = None
    forecast: float | None = None
    ladder: Ladder | None = None
    entrants: list[Entrant] = field(default_factory=list)
    race_notes: list[str] = field(default_factory=list)

    @property
    def total_weights(self) -> dict[int, float]:
        """In the sum of all the terms, `total_weights[d]` multiplies level d."""
        depths = sorted({depth for term in self.terms for depth in term.weights})
        sums = {d: math.fsum(term.weights.get(d, 0.0) for term in self.terms) for d in depths}
        return {depth: total for depth, total in sums.items() if total}

    def with_part(self, kind: str, part: Any) -> "Choice":
        return replace(self, method=self.method.with_part(kind, part))
