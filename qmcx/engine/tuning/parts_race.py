"""The race of generators, randomizers, normal transforms, constructions and reducers."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

from qmcx import registry
from qmcx.engine.block_sizes import fitting_points
from qmcx.engine.budget import Budget, Stream
from qmcx.engine.guard import Guard
from qmcx.engine.integrand.preintegration import preintegrated
from qmcx.engine.integrand.revising import revised
from qmcx.engine.result import Entrant
from qmcx.engine.running.plan import Plan
from qmcx.engine.tuning.choice import Choice
from qmcx.engine.tuning.race import Race
from qmcx.engine.tuning.trial import REPLICATES, Trial, stated_cost
from qmcx.errors import IncompatibleError, SettingError
from qmcx.interfaces import ChoosesRaces, Leader, RaceTerms, Valuation
from qmcx.interfaces.capabilities import has

_MOST_POINTS, _TRIAL_VALUES = 1024, 2**15
_COST_OF_A_COORDINATE = 8
# A challenger's trial and pilots cost about two of the leader's trials, and it wins half the time.
_TRIALS_TO_REPAY = 6
# On many kinks a general method seldom gains much, so only a long run repays the race.
_TRIALS_TO_REPAY_ON_KINKS = 256
# A run keeps its points as it doubles, so to start well short of the forecast costs little.
_FIRST_ROUND_SHARE = 1 / 4


def with_best_parts(choice: Choice, unnamed: frozenset[str]) -> Choice:
    """The choice with the best parts of the `unnamed` kinds, and perhaps fewer first points."""
    is_default = unnamed >= {"generator", "randomizer", "normal", "construction"}
    if "generator" in unnamed:
        try:
            # A normal transform may need a spare row.
            rng = Stream.RACE.rng(choice.budget.seed)
            choice.method.generator.source(choice.problem.dimension + 1, rng)
        except IncompatibleError:
            choice = choice.with_part("generator", registry.generator_of_any_dimension())
            is_default = False
    race = Race(PartsContender(choice, is_default=is_default))
    choice, needed = race.run(unnamed - {"estimator"}), race.leader.points_needed
    choice = replace(choice, forecast=needed or choice.budget.max_points)
    if "points" not in unnamed or needed is None:
        return choice
    points = race.leader.trial_points
    while points < needed * _FIRST_ROUND_SHARE:
        points *= 2
    return replace(choice, budget=replace(choice.budget, points=min(points, choice.budget.points)))


def terms_of(kind: str, part: Any, leader: Leader) -> RaceTerms | None:
    """What a candidate asks for against this leader, or None if it stays out."""
    with Guard(kind, part) as guard:
        terms = part.race_terms(leader) if has(part, ChoosesRaces) else RaceTerms()
    return None if terms is None else guard.returned(terms, RaceTerms)


@dataclass(eq=False)
class PartsContender:
    """A `Contender`, and an `interfaces.Leader`. `change` is the kind and the part that it adds."""

    choice: Choice
    change: tuple[str, Any] = ("", None)
    is_default: bool = False

    def changed(self, kind: str, part: Any) -> "PartsContender":
        return PartsContender(self.choice.with_part(kind, part), (kind, part))

    @functools.cached_property
    def valuation(self) -> Valuation:
        return revised(self.choice.problem, self.choice.method.reducers)[0].valuation

    @functools.cached_property
    def is_exact(self) -> bool:
        return preintegrated(self.valuation).certain

    @property
    def is_rare(self) -> bool:
        return self.trial is not None and self.trial.is_rare

    def margin_for(self, kind: str, part: Any, leader: "PartsContender") -> float | None:
        terms = terms_of(kind, part, self)
        if terms is None:
            return None
        leads_on_kinks = leader.is_default and leader.valuation.contract.discontinuity.many_kinks
        if leads_on_kinks and not (terms.helps_on_kinks or leader.is_rare):
            points = leader.points_needed or self.choice.budget.most_points
            return terms.margin if leader._outweighs(points, _TRIALS_TO_REPAY_ON_KINKS) else None
        if terms.margin < 1 or (needed := leader.points_needed) is None:
            return terms.margin
        return terms.margin if leader._outweighs(needed, _TRIALS_TO_REPAY) else None

    def _outweighs(self, points: float, trials: int) -> bool:
        """Whether a run with so many points in each replicate is longer than so many trials."""
        return points * self.choice.budget.replicates > trials * REPLICATES * self.trial_points

    @functools.cached_property
    def trial_points(self) -> int:
        problem = self.choice.problem
        # A dear payoff counts as the coordinates that would take as long.
        cost = stated_cost("payoff", problem.payoff, problem.valuation.dynamics.brownian)
        dimension = max(problem.dimension, int(cost / _COST_OF_A_COORDINATE))
        return fitting_points(_TRIAL_VALUES, dimension, _MOST_POINTS)

    @functools.cached_property
    def _trial_plan(self) -> Plan | None:
        """None if the parts need more points than a trial has, as many strata do."""
        budget = Budget(self.trial_points, REPLICATES, Stream.RACE.seed(self.choice.budget.seed))
        try:
            return Plan(self.choice.problem, self.choice.method, budget)
        except IncompatibleError:
            raise
        except SettingError:
            return None

    @functools.cached_property
    def trial(self) -> Trial | None:
        return Trial.of(self._trial_plan) if self._trial_plan else None

    @property
    def points_needed(self) -> float | None:
        """For each replicate, to reach the tolerance. None if there is none, or no forecast."""
        budget = self.choice.budget
        if not budget.tolerance or self.is_exact or self.trial is None or self.trial.is_rare:
            return None
        is_forecast = self.trial.score < math.inf
        return self.trial.points_for(budget.tolerance, budget.replicates) if is_forecast else None

    def beats(self, leader: "PartsContender", margin: float) -> bool | None:
        leading = leader.trial
        if not self._can_serve_the_run() or (trial := self.trial) is None:
            return None
        if leading is None:
            return trial.score < math.inf
        if trial.contradicts(leading):
            raise Guard(*self.change).fault(
                f"gave {trial.mean:.6g} in its trial, against {leading.mean:.6g} without it, so "
                "it is biased. Check it with qmcx.testing."
            )
        self.trial = trial.judged_after(leading)
        return margin * self.trial.score < leading.score

    def _can_serve_the_run(self) -> bool:
        """Whether its new reducer applies, or else its generator has the points for the run."""
        if self._trial_plan is None:
            return False
        (kind, part), plan, budget = self.change, self._trial_plan.main, self.choice.budget
        if kind == "reducer":
            return part in plan.method.reducers
        turns = budget.replicates if plan.sampler.independent else 1
        return budget.most_points * turns <= plan.sampler.source.capacity

    def entrant(self, outcome: str) -> Entrant:
        if self.is_exact or self.trial is None:
            return Entrant(self.choice.method.name, outcome)
        return Entrant(self.choice.method.name, outcome, self.trial.variance, self.trial.cost)
