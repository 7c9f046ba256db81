"""Asks an estimator which levels it sums, and lets it try them first."""

import functools
import math
from collections.abc import Mapping
from dataclasses import replace

from qmcx.engine.budget import Budget, Stream
from qmcx.engine.estimating.tails import FEW_EVENTS
from qmcx.engine.guard import Guard
from qmcx.engine.running.plan import Plan
from qmcx.engine.tuning.choice import Choice
from qmcx.engine.tuning.trial import REPLICATES, Trial
from qmcx.errors import IncompatibleError, SettingError
from qmcx.interfaces import SumsLevels, Term
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.levels import TermTrial
from qmcx.interfaces.remarks import Remarks

_TRIAL_POINTS = 128
_LEAST_RATIO = 1.5
_ROUNDING = 1e-9


class TrialLadder:
    """Implements `interfaces.Ladder`, with the run's own parts."""

    def __init__(self, choice: Choice) -> None:
        assert choice.problem.grids is not None
        self._choice, self._grids = choice, choice.problem.grids
        self.is_smooth, self.bias_ratio = self._grids.is_smooth, self._grids.bias_ratio
        self._trials: dict[object, TermTrial] = {}

    @functools.cached_property
    def deepest(self) -> int:
        depth = 0
        while self._grids.at(depth).bias_ratio(1) >= _LEAST_RATIO:
            try:
                self._choice.problem.at_level(depth + 1)
            except SettingError:  # The model refuses such long steps.
                break
            depth += 1
        return depth

    def trial(self, weights: Mapping[int, float]) -> TermTrial:
        key = tuple(sorted(weights.items()))
        if key not in self._trials:
            trial = self._informed_trial(Term(weights))
            # A trial prices each path as the finest level's, and the coarser ones cost less.
            steps = [len(self._grids.at(depth).steps) for depth in weights]
            cost = trial.cost * sum(steps) / (max(steps) * len(steps))
            self._trials[key] = TermTrial(trial.mean, trial.variance * trial.points, cost)
        return self._trials[key]

    def _informed_trial(self, term: Term) -> Trial:
        """It grows, up to the run's own size, until enough paths pay on each level."""
        choice, points = self._choice, _TRIAL_POINTS
        while True:
            budget = Budget(points, REPLICATES, Stream.LADDER.seed(choice.budget.seed))
            trial = Trial.of(Plan(choice.problem, choice.method, budget, (term,)))
            points *= 4
            if trial.paid >= FEW_EVENTS * len(term.weights) or points > choice.budget.points:
                return trial


def with_terms(choice: Choice) -> Choice:
    """The choice with the terms that its estimator sums."""
    estimator, problem = choice.method.estimator, choice.problem
    if not has(estimator, SumsLevels):
        return choice
    with Remarks() as remarks, Guard("estimator", estimator, ("model", problem.model)) as guard:
        if problem.grids is None:
            raise IncompatibleError(
                "It sums levels of time steps, and this problem gives none. Use it on heston, cev, "
                "model.scheme=euler or a continuous average, or use estimator=student."
            )
        ladder = TrialLadder(choice)
        terms = tuple(guard.returned(each, Term) for each in estimator.terms(ladder))
        total = sum(weight for each in terms for weight in each.weights.values())
        are_depths = all(depth >= 0 for each in terms for depth in each.weights)
        are_shares = all(0 < each.share < math.inf for each in terms)
    if not (abs(total - 1) < _ROUNDING and are_depths and are_shares and terms[0].share == 1):
        raise guard.fault(
            f"gave the terms {terms}. Their weights must add up to 1, at depths of 0 or more. "
            "Their shares must be above 0, and the first must be 1."
        )
    return replace(choice, terms=terms, remarks=remarks, ladder=ladder)
