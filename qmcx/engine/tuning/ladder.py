"""Asks an estimator which levels it sums, and lets it try them first."""

import functools
import math
from collections.abc import Mapping
from dataclasses import replace

from qmcx.engine.budget import Stream
from qmcx.engine.guard import Guard
from qmcx.engine.problem.grids import Grids
from qmcx.engine.running.term_plan import Plan
from qmcx.engine.spec import Spec
from qmcx.engine.tuning.parts_race import REPLICATES
from qmcx.engine.tuning.trial import Trial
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

    def __init__(self, spec: Spec, grids: Grids) -> None:
        self._spec, self._grids = spec, grids
        self._trials: dict[object, TermTrial] = {}

    @functools.cached_property
    def deepest(self) -> int:
        depth = 0
        while self._grids.at(depth).bias_ratio(1) >= _LEAST_RATIO:
            try:
                self._spec.problem.at_level(depth + 1)
            except SettingError:  # The model refuses such long steps.
                break
            depth += 1
        return depth

    @property
    def is_smooth(self) -> bool:
        return all(each.smooth for each in self._grids.offered)

    def bias_ratio(self, depth: int) -> float:
        return self._grids.bias_ratio(depth)

    def trial(self, weights: Mapping[int, float]) -> TermTrial:
        key = tuple(sorted(weights.items()))
        if key not in self._trials:
            with Remarks():
                self._trials[key] = self._run(weights)
        return self._trials[key]

    def _run(self, weights: Mapping[int, float]) -> TermTrial:
        seed = Stream.LADDER.seed(self._spec.seed)
        sizes = {"points": _TRIAL_POINTS, "replicates": REPLICATES, "tolerance": None}
        trial = Trial.of(Plan(replace(self._spec, weights=weights, seed=seed, greeks=(), **sizes)))  # type: ignore[arg-type]
        # A trial prices each path as the finest level's, and the coarser ones cost less.
        steps = [len(self._grids.at(depth).steps) for depth in weights]
        cost = trial.cost * sum(steps) / (max(steps) * len(steps))
        return TermTrial(trial.mean, trial.variance * _TRIAL_POINTS, cost)


def with_terms(spec: Spec, ladder: TrialLadder | None) -> Spec:
    """The spec with the terms that its estimator sums."""
    if not has(spec.estimator, SumsLevels):
        return spec
    with Guard("estimator", spec.estimator, ("model", spec.model)) as guard:
        if ladder is None:
            raise IncompatibleError(
                "It sums levels of time steps, and this problem gives none. Use it on heston, cev, "
                "model.scheme=euler or a continuous average, or use estimator=student."
            )
        terms = tuple(guard.returned(each, Term) for each in spec.estimator.terms(ladder))
        total = sum(weight for each in terms for weight in each.weights.values())
        are_depths = all(depth >= 0 for each in terms for depth in each.weights)
        are_shares = all(0 < each.share < math.inf for each in terms)
    if not (abs(total - 1) < _ROUNDING and are_depths and are_shares and terms[0].share == 1):
        raise guard.fault(
            f"gave the terms {terms}. Their weights must add up to 1, at depths of 0 or more. "
            "Their shares must be above 0, and the first must be 1."
        )
    return replace(spec, terms=terms)
