"""Chooses the steps, and the estimator of the levels, so that the bias fits in a tolerance."""

import dataclasses
import math
from dataclasses import dataclass, field, replace
from typing import Any

from qmcx import registry
from qmcx.engine.problem.grids import Grids
from qmcx.engine.problem.problem import Problem
from qmcx.engine.result import Entrant
from qmcx.engine.spec import Spec
from qmcx.engine.tuning.bias import measure_bias
from qmcx.engine.tuning.parts_race import Stack
from qmcx.engine.tuning.ladder import TrialLadder, with_terms
from qmcx.errors import IncompatibleError, QmcxError, SettingError
from qmcx.interfaces import SumsLevels
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.remarks import Remarks

# The share of the tolerance for the bias, with the noise in its measurement.
_BIAS_SHARE = 0.5
_FEWEST_STEPS, _MOST_STEPS, _MOST_AT_ONCE = 16, 4096, 3
# Evenly spread points gain more on one level, as they grow, than a trial shows.
_MARGIN = 2.0
# Another estimator is tried only for a run that is forecast to take so many points in all.
_POINTS_THAT_REPAY = 2**15
# More steps are no use to a run whose cap is forecast to fall this far short of the points needed.
_HOPELESS = 1000


@dataclass(frozen=True)
class Stepping:
    """A spec with its steps and terms settled, and its bias, where that could be measured.

    `remarks` are the estimator's, and `entrants` the estimators that raced.
    """

    spec: Spec
    bias: float | None = None
    remarks: Remarks = field(default_factory=Remarks)
    entrants: list[Entrant] = field(default_factory=list)


def settle(spec: Spec, chooses_estimator: bool) -> Stepping:
    grids = spec.problem.grids
    if grids is None:
        return Stepping(with_terms(spec, None))
    if not (spec.tolerance and spec.tolerance_holds_bias):
        return _Measurer().measured(spec)
    with Remarks():
        needed = Stack(spec).points_needed or spec.max_points
        measurer = _Measurer()
        if needed > _HOPELESS * spec.max_points:
            return measurer.measured(spec)
        leader = _with_enough_steps(spec, measurer)
        if (
            chooses_estimator
            and needed * spec.replicates * _growth(spec, leader) > _POINTS_THAT_REPAY
        ):
            return _after_race(leader, spec, measurer)
        return leader


class _Measurer:
    """Sums of levels that add up alike, on the same steps, have their bias measured once."""

    def __init__(self) -> None:
        self._biases: dict[object, float | None] = {}

    def measured(self, spec: Spec) -> Stepping:
        grids = _grids(spec)
        with Remarks() as remarks:
            spec = with_terms(spec, TrialLadder(spec, grids))
        key = len(grids.dates), len(grids.steps), *sorted(spec.total_weights.items())
        if key not in self._biases:
            self._biases[key] = measure_bias(spec, grids)
        return Stepping(spec, self._biases[key], remarks)


def _grids(spec: Spec) -> Grids:
    grids = spec.problem.grids
    assert grids is not None
    return grids


def _growth(spec: Spec, chosen: Stepping) -> float:
    return len(_grids(chosen.spec).steps) / len(_grids(spec).steps)


def _with_enough_steps(spec: Spec, measurer: _Measurer) -> Stepping:
    """About the fewest steps whose bias is within its share. Those that the user set are kept."""
    assert spec.tolerance is not None
    grids, goal = _grids(spec), _BIAS_SHARE * spec.tolerance
    if not _open_settings(spec, grids):
        return measurer.measured(spec)
    is_partly_set = len(_open_settings(spec, grids)) < len(grids.offered)
    # Each of the contract's dates gets as many steps as the others, so that they halve evenly.
    least = 1 if grids.of_contract else len(grids.dates)
    steps = least * 2 ** math.ceil(math.log2(len(grids.steps) / least))
    best = measurer.measured(_with_steps(spec, grids, steps) or spec)
    while best.bias is not None and best.bias > goal and steps < _MOST_STEPS:
        before = steps
        # A coarse gap tends to overstate the bias, so the forecast is rounded down.
        doublings = min(max(int(math.log2(best.bias / goal) / grids.order), 1), _MOST_AT_ONCE)
        steps = min(
            steps << doublings, max(least * 2 ** int(math.log2(_MOST_STEPS / least)), steps)
        )
        finer = _with_steps(spec, grids, steps) if steps > before else None
        tried = measurer.measured(finer) if finer else best
        if tried.bias is None or tried is best or (is_partly_set and tried.bias >= best.bias):
            break  # The parts take no more, or the bias is in a grid that the user set.
        if tried.bias <= goal:
            return tried
        best = tried
    # A rough bias can pass through 0, so few steps are trusted only where its order says so.
    is_smooth = all(each.smooth for each in grids.offered)
    while best.bias is not None and steps >= 2 * max(least, _FEWEST_STEPS):
        steps //= 2
        is_promising = best.bias * (1 if is_smooth else 2**grids.order) <= goal
        coarser = _with_steps(spec, grids, steps) if is_promising else None
        tried = measurer.measured(coarser) if coarser else Stepping(spec)
        if tried.bias is None or tried.bias > goal:
            break
        best = tried
    return best


def _open_settings(spec: Spec, grids: Grids) -> dict[str, str]:
    """For the model and the payoff, the setting that counts its steps, if the user left it open."""
    offered = {"model": grids.of_model, "payoff": grids.of_contract}
    return {
        kind: levels.setting
        for kind, levels in offered.items()
        if levels
        and dataclasses.is_dataclass(part := getattr(spec, kind))
        and registry.settings_of(part).get(levels.setting, 0) is None
    }


def _with_steps(spec: Spec, grids: Grids, steps: int) -> Spec | None:
    """None if the parts refuse that number."""
    try:
        parts: dict[str, Any] = {
            kind: replace(getattr(spec, kind), **{setting: steps})
            for kind, setting in _open_settings(spec, grids).items()
        }
        problem = Problem.bind(**{"model": spec.model, "payoff": spec.payoff} | parts)
        return replace(spec, problem=problem) if problem.grids else None
    except SettingError:
        return None


def _after_race(leader: Stepping, unsettled: Spec, measurer: _Measurer) -> Stepping:
    """Each candidate gets the steps that it needs, and takes the lead if it then wins clearly."""
    entrants, notes = [_entrant(leader)], []
    best = entrants[0]
    for candidate in registry.catalogue().candidates:
        if candidate.kind != "estimator":
            continue
        try:
            rival = replace(unsettled, estimator=registry.entrant(candidate))
            if not has(rival.estimator, SumsLevels):
                raise SettingError("Of the estimators, only those that sum levels can race.")
            challenger = _with_enough_steps(rival, measurer)
            entrant = _entrant(challenger)
        except IncompatibleError:
            continue
        except QmcxError as error:
            entrants.append(Entrant(candidate.name, "dropped"))
            notes.append(f"The candidate {candidate.name} dropped out of the race. {error}")
            continue
        entrants.append(entrant)
        points, leading = _points_needed(challenger, entrant), _points_needed(leader, best)
        is_cheaper = _MARGIN * points * (entrant.cost or 0.0) < leading * (best.cost or 0.0)
        if is_cheaper and points <= max(leading, unsettled.max_points):
            leader, best = challenger, entrant
    leader.remarks.notes += notes
    ranked = [replace(each, outcome="won") if each is best else each for each in entrants]
    return replace(leader, entrants=ranked)


def _entrant(stepping: Stepping) -> Entrant:
    """With the variance and the cost of one of the run's points, its terms' shares included."""
    spec, grids = stepping.spec, _grids(stepping.spec)
    ladder = TrialLadder(spec, grids)
    trials = [(ladder.trial(each.weights), each.share) for each in spec.terms]
    return Entrant(
        f"{Stack(spec).name} {registry.name_of(spec.estimator)}, {len(grids.steps):,} steps",
        "lost",
        variance=sum(trial.variance / share for trial, share in trials),
        cost=sum(trial.cost * share for trial, share in trials),
    )


def _points_needed(stepping: Stepping, entrant: Entrant) -> float:
    """For each replicate, to fit in what the bias leaves, at plain Monte Carlo's rate."""
    spec = stepping.spec
    left = (spec.tolerance or 0.0) - (math.inf if stepping.bias is None else stepping.bias)
    return 4 * (entrant.variance or 0.0) / (spec.replicates * left**2) if left > 0 else math.inf
