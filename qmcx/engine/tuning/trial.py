"""A short run of one method, and what it says of that method's variance and cost."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qmcx.engine.estimating.tails import FEW_EVENTS, hidden_between_levels
from qmcx.engine.guard import Guard
from qmcx.engine.running.driver import Snapshot, run
from qmcx.engine.running.plan import Plan
from qmcx.engine.running.term_plan import TermPlan
from qmcx.interfaces import Array, Brownian, StatesCost
from qmcx.interfaces.capabilities import has
from qmcx.kernels.moments import COUNT, MEAN, SQUARES

REPLICATES = 12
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
        snapshots: list[Snapshot] = []
        run(plan, stop=snapshots.append)
        last, points = snapshots[-1], plan.main.most_points
        means, in_all = _means_between(None, last), points * plan.main.replicates
        # A replicate's variance is steadied by those of its last half and of the quarter before.
        # Weights, in a geometric mean: ½ for the full run, ¼ for each stretch.
        stretches = list(zip([None, *snapshots], snapshots, strict=False))[-2:]
        of_stretches = np.exp(np.log([_means_between(*each).var() for each in stretches]).mean())
        # A stretch that met no event says nothing, and would make that mean 0.
        variance = math.sqrt(means.var()) * math.sqrt(of_stretches or means.var())
        if hidden := hidden_between_levels(last.terms[0]):
            variance = float(means.var()) + len(means) * hidden**2
        return cls(
            mean=float(means.mean()),
            stderr=float(means.std() / math.sqrt(len(means))),
            variance=variance,
            deviation=math.sqrt(last.moments[:, SQUARES].sum() / in_all),
            cost=_cost(plan.main, paths_for_a_point=last.evaluations / in_all),
            paid=last.paid,
            evaluations=last.evaluations,
            points=points,
            rate=1.0 if plan.main.sampler.independent else _EVEN_POINTS_RATE,
        )

    @property
    def is_rare(self) -> bool:
        seldom_pays = self.paid < _RARE_SHARE * self.evaluations
        return seldom_pays or self.deviation > _RARE_SPREAD * abs(self.mean)

    @property
    def score(self) -> float:
        """Lower is better. A method that has hardly seen the payoff earns no small variance."""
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


def _means_between(earlier: Snapshot | None, later: Snapshot) -> Array:
    """Each replicate's estimate from the points between two checkpoints, or up to the later."""
    counts, means = later.moments[:, COUNT], later.moments[:, MEAN]
    if earlier:
        counts_before, means_before = earlier.moments[:, COUNT], earlier.moments[:, MEAN]
        means = means + (means - means_before) * counts_before / (counts - counts_before)
    return np.asarray(means.mean(axis=1))


def _cost(plan: TermPlan, paths_for_a_point: float) -> float:
    method, problem, brownian = plan.method, plan.problem, plan.integrand.brownian
    if brownian.dimension < (dates := len(problem.valuation.contract.times)):
        # The dynamics draw their dates from uniforms.
        brownian = Brownian.independent(np.arange(1.0, dates + 1))
    for_each_point = [(kind, method.parts[kind]) for kind in ("generator", "randomizer", "normal")]
    for_each_path = [
        ("construction", method.construction),
        ("model", problem.model),
        ("payoff", problem.payoff),
        *(("reducer", each) for each in method.reducers),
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
