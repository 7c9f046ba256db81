"""A short run of one stack of parts, and what it says of that stack's variance and cost."""

import collections
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qmcx.engine.estimating.doubts import FEW_EVENTS
from qmcx.engine.guard import Guard
from qmcx.engine.running.moments import COUNT, MEAN, SQUARES
from qmcx.engine.running.term_plan import Plan, Summary
from qmcx.interfaces import Array, Brownian, StatesCost
from qmcx.interfaces.capabilities import has

# Below this share of paying paths, or past this ratio of deviation to price, a payoff is rare.
_RARE_SHARE, _RARE_SPREAD = 0.1, 3.0
# Means differ by more than chance at so many standard errors, beside this share for rounding.
_CLEAR_ERRORS, _ROUNDING = 10, 1e-9
# On evenly spread points the rate is from 1, across a jump in many dimensions, to 3.
_EVEN_POINTS_RATE = 1.5


@dataclass(frozen=True)
class Trial:
    """`variance` is that of one replicate, and `cost` is the stated nanoseconds for one point.

    A replicate has `points` points, and its variance falls as their number to the power `rate`.
    `deviation` is that of one value. `paid` counts the paths that paid, of `evaluations`.
    """

    mean: float
    stderr: float
    variance: float
    deviation: float
    cost: float
    paid: int
    evaluations: int
    points: int
    rate: float

    @classmethod
    def of(cls, plan: Plan) -> "Trial":
        summaries = [plan.run(block) for block in plan.blocks()]
        counts, means, squares = _stretches(summaries)
        replicate_means = np.average(means, axis=1, weights=counts)
        evaluations = sum(each.stats.evaluations for each in summaries)
        return cls(
            mean=float(replicate_means.mean()),
            stderr=float(replicate_means.std() / math.sqrt(len(replicate_means))),
            variance=_pooled_variance(replicate_means, means),
            deviation=math.sqrt(squares.sum() / counts.sum()),
            cost=_cost(plan, paths_for_a_point=evaluations / counts.sum()),
            paid=sum(each.stats.paid for each in summaries),
            evaluations=evaluations,
            points=plan.spec.points,
            rate=1.0 if plan.sampler.independent else _EVEN_POINTS_RATE,
        )

    @property
    def is_rare(self) -> bool:
        seldom_pays = self.paid < _RARE_SHARE * self.evaluations
        return seldom_pays or self.deviation > _RARE_SPREAD * abs(self.mean)

    @property
    def score(self) -> float:
        """Lower is better. A stack that has hardly seen the payoff deserves no small variance."""
        has_seen_it = self.paid >= FEW_EVENTS and self.variance > 0
        return self.variance * self.cost if has_seen_it else math.inf

    def points_for(self, tolerance: float, replicates: int) -> float:
        """How many each replicate would need for a 95% interval of that half-width, roughly."""
        half_width = 2 * math.sqrt(self.variance / replicates)
        # The ratio is bounded so that its power cannot overflow.
        return float(self.points * min(half_width / tolerance, 1e30) ** (2 / self.rate))

    def judged_after(self, leader: "Trial") -> "Trial":
        """Values that differ by rounding alone are exact, if the leader saw the payoff vary."""
        if self.variance or leader.score == math.inf or self.deviation > _ROUNDING * abs(self.mean):
            return self
        return replace(self, variance=math.ulp(self.mean) ** 2)

    def contradicts(self, leader: "Trial") -> bool:
        """Whether its mean is too far from the leader's for both to be right."""
        if leader.score == math.inf or (leader.is_rare and abs(self.mean) > abs(leader.mean)):
            return False  # It may have found a tail that the leader missed.
        chance = _CLEAR_ERRORS * math.hypot(self.stderr, leader.stderr)
        return abs(self.mean - leader.mean) > chance + _ROUNDING * abs(leader.mean)


def _stretches(summaries: list[Summary]) -> tuple[Array, Array, Array]:
    """The price's counts, means and squares, (replicates, stretches), whose lengths double."""
    by_replicate: dict[int, list[Array]] = collections.defaultdict(list)
    for each in summaries:
        by_replicate[each.block.replicate] += list(each.moments[:, :, 0])
    tables = np.array(list(by_replicate.values()))
    by_moment = np.moveaxis(tables, 2, 0)  # (3, replicates, stretches, strata)
    return by_moment[COUNT].sum(-1), by_moment[MEAN].mean(-1), by_moment[SQUARES].sum(-1)


def _pooled_variance(replicate_means: Array, stretch_means: Array) -> float:
    """A replicate's variance, steadied by those of its last half and of the quarter before that.

    Each stretch is an estimate by itself. The geometric mean gives the whole half the weight.
    """
    of_stretches = np.exp(np.log(stretch_means[:, -2:].var(axis=0)).mean())
    return math.sqrt(replicate_means.var()) * math.sqrt(of_stretches)


def _cost(plan: Plan, paths_for_a_point: float) -> float:
    spec, brownian, dates = plan.spec, plan.integrand.brownian, plan.valuation.contract.times
    if brownian.dimension < len(dates):  # The route draws its dates from uniforms.
        brownian = Brownian.independent(np.arange(1.0, len(dates) + 1))
    for_each_point = [
        ("generator", spec.generator),
        ("randomizer", plan.sampler.randomizer),
        ("normal", spec.normal),
    ]
    for_each_path = [
        ("construction", spec.construction),
        ("model", spec.model),
        ("payoff", spec.payoff),
        *(("reducer", each) for each in plan.reducers),
    ]
    point, path = (
        sum(stated_cost(kind, part, brownian) for kind, part in parts)
        for parts in (for_each_point, for_each_path)
    )
    return float(point + paths_for_a_point * path)


def stated_cost(kind: str, part: Any, brownian: Brownian) -> float:
    if not has(part, StatesCost):
        return 10 + 2 * brownian.dimension  # About two passes of NumPy.
    with Guard(kind, part) as guard:
        cost = float(part.run_cost(brownian))
    if not 0 <= cost < math.inf:
        raise guard.fault(f"gave {cost} as its run_cost. It must be nanoseconds: 0 or more.")
    return cost
