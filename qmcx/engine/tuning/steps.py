"""Chooses the time steps, and the estimator of their levels, so that the bias fits a tolerance."""

import functools
import math
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

from qmcx import registry
from qmcx.engine.problem.problem import Problem
from qmcx.engine.result import Entrant
from qmcx.engine.tuning.bias import measure_bias
from qmcx.engine.tuning.choice import Choice
from qmcx.engine.tuning.ladder import TrialLadder, with_terms
from qmcx.engine.tuning.parts_race import PartsContender
from qmcx.engine.tuning.race import Race
from qmcx.errors import SettingError
from qmcx.interfaces import SumsLevels
from qmcx.interfaces.capabilities import has

# The share of the tolerance for the bias, with the noise in its measurement.
_BIAS_SHARE = 0.5
_FEWEST_STEPS, _MOST_STEPS, _MOST_DOUBLINGS_AT_ONCE = 16, 4096, 3
# As they grow, evenly spread points gain more on a single level than a trial shows.
_MARGIN = 2.0
# Another estimator is tried only for a run that is forecast to take so many points in all.
_POINTS_THAT_REPAY = 2**15
# More steps are no use to a run that is forecast to need so many times its cap of points.
_HOPELESS = 1000


def with_steps_and_terms(choice: Choice, fits_tolerance: bool, races_estimators: bool) -> Choice:
    """The choice with its terms and its bias. With `fits_tolerance`, its steps may change."""
    if choice.problem.grids is None:
        return with_terms(choice)
    search, budget = _StepSearch(), choice.budget
    if not fits_tolerance:
        return search.measured(choice)
    needed = choice.forecast or PartsContender(choice).points_needed or budget.max_points
    if needed > _HOPELESS * budget.max_points:
        return search.measured(choice)
    first = search.with_enough_steps(choice)
    growth = first.problem.steps / choice.problem.steps
    if races_estimators and needed * budget.replicates * growth > _POINTS_THAT_REPAY:
        return Race(_EstimatorContender(first, choice, search)).run(["estimator"])
    return first


class _StepSearch:
    """Caches the bias by grid and weights."""

    def __init__(self) -> None:
        self._biases: dict[object, float | None] = {}

    def measured(self, choice: Choice) -> Choice:
        choice, problem = with_terms(choice), choice.problem
        key = len(problem.valuation.contract.times), problem.steps, *choice.total_weights.items()
        if key not in self._biases:
            self._biases[key] = measure_bias(choice)
        return replace(choice, bias=self._biases[key])

    def _on_steps(self, choice: Choice, steps: int) -> Choice | None:
        """The choice, measured on so many steps. None if the parts refuse that number."""
        old = choice.problem
        parts: dict[str, Any] = {"model": old.model, "payoff": old.payoff}
        try:
            for kind, setting in _open_settings(old).items():
                parts[kind] = replace(parts[kind], **{setting: steps})
            problem = Problem.bind(**parts)
        except SettingError:
            return None
        if old.stated_payoff is not old.payoff:
            problem = replace(problem, remarks=old.remarks, stated_payoff=old.stated_payoff)
        return self.measured(replace(choice, problem=problem)) if problem.grids else None

    def with_enough_steps(self, choice: Choice) -> Choice:
        """About the fewest steps whose bias is within its share. Steps that the user set stay."""
        grids, open_settings = choice.problem.grids, _open_settings(choice.problem)
        if not (grids and open_settings and choice.budget.tolerance):
            return self.measured(choice)
        goal = _BIAS_SHARE * choice.budget.tolerance
        is_partly_set = len(open_settings) < len(grids.offered)
        # Each of the contract's dates gets as many steps as the others, so that they halve evenly.
        least = 1 if grids.of_contract else len(grids.dates)
        steps = least * 2 ** math.ceil(math.log2(len(grids.steps) / least))
        most = least * 2 ** int(math.log2(_MOST_STEPS / least))
        best = self._on_steps(choice, steps) or self.measured(choice)
        while best.bias is not None and best.bias > goal and steps < most:
            # A coarse gap tends to overstate the bias, so the forecast is rounded down.
            doublings = max(int(math.log2(best.bias / goal) / grids.order), 1)
            steps = min(steps << min(doublings, _MOST_DOUBLINGS_AT_ONCE), most)
            finer = self._on_steps(choice, steps)
            if not finer or finer.bias is None or (is_partly_set and finer.bias >= best.bias):
                break  # The parts take no more, or the bias is in a grid that the user set.
            if finer.bias <= goal:
                return finer
            best = finer
        # A bias that is not smooth may be near 0 by chance, so bias × 2^order must fit as well.
        growth = 1 if grids.is_smooth else 2**grids.order
        while best.bias is not None and best.bias * growth <= goal:
            steps //= 2
            coarser = self._on_steps(choice, steps) if steps >= max(least, _FEWEST_STEPS) else None
            if not coarser or coarser.bias is None or coarser.bias > goal:
                break
            best = coarser
        return best


def _open_settings(problem: Problem) -> dict[str, str]:
    """For the model and the payoff, the setting that counts its steps, if the user left it open."""
    assert problem.grids is not None
    offered = {"model": problem.grids.of_model, "payoff": problem.grids.of_contract}
    return {
        kind: levels.setting
        for kind, levels in offered.items()
        if levels
        and is_dataclass(part := getattr(problem, kind))
        and registry.settings_of(part).get(levels.setting, 0) is None
    }


@dataclass(eq=False)
class _EstimatorContender:
    """A `Contender` with the steps that its estimator needs. Each search begins at `start`."""

    choice: Choice
    start: Choice
    search: _StepSearch
    is_exact = False

    def margin_for(self, kind: str, part: Any, leader: "_EstimatorContender") -> float:
        if not has(part, SumsLevels):
            raise SettingError("Of the estimators, only those that sum levels can race.")
        return _MARGIN

    def changed(self, kind: str, part: Any) -> "_EstimatorContender":
        return replace(self, choice=self.search.with_enough_steps(self.start.with_part(kind, part)))

    @functools.cached_property
    def _variance_and_cost(self) -> tuple[float, float]:
        """For one point of the main term, with the other terms' shares of a point."""
        ladder = self.choice.ladder or TrialLadder(self.choice)
        trials = [(ladder.trial(each.weights), each.share) for each in self.choice.terms]
        variance = sum(trial.variance / share for trial, share in trials)
        return variance, sum(trial.cost * share for trial, share in trials)

    def _points_and_work(self) -> tuple[float, float]:
        """For each replicate to fit in what the bias leaves, at plain Monte Carlo's rate."""
        variance, cost = self._variance_and_cost
        budget, bias = self.choice.budget, self.choice.bias
        left = (budget.tolerance or 0.0) - (math.inf if bias is None else bias)
        points = 4 * variance / (budget.replicates * left**2) if left > 0 else math.inf
        return points, points * cost

    def beats(self, leader: "_EstimatorContender", margin: float) -> bool:
        (points, work), (its_points, its_work) = self._points_and_work(), leader._points_and_work()
        return margin * work < its_work and points <= max(its_points, self.choice.budget.max_points)

    def entrant(self, outcome: str) -> Entrant:
        method, steps = self.choice.method, self.choice.problem.steps
        name = f"{method.name} {registry.name_of(method.estimator)}, {steps:,} steps"
        return Entrant(name, outcome, *self._variance_and_cost)
