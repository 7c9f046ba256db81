"""One choice of parts in the race."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

from qmcx import registry
from qmcx.engine.block_sizes import fitting_points
from qmcx.engine.budget import Stream
from qmcx.engine.integrand.preintegration import preintegrated
from qmcx.engine.integrand.revising import revised
from qmcx.engine.method import ordered_reducers
from qmcx.engine.running.term_plan import Plan
from qmcx.engine.spec import Spec
from qmcx.engine.tuning.trial import Trial, stated_cost
from qmcx.errors import IncompatibleError, SettingError
from qmcx.interfaces import Valuation

REPLICATES = 12
_FEWEST_POINTS, _MOST_POINTS, _RACE_VALUES = 64, 1024, 2**15
_COST_OF_A_COORDINATE = 8
# A run keeps its points as it doubles, so to start well short of the forecast costs little.
_FIRST_ROUND_SHARE = 1 / 4


@dataclass(eq=False)
class Stack:
    """Implements `interfaces.Leader`. Its trial is run when something first needs it."""

    spec: Spec

    def changed(self, kind: str, part: Any) -> "Stack":
        """With one more reducer, or with this part in place of that of its kind."""
        if kind != "reducer":
            return Stack(replace(self.spec, **{kind: part}))
        reducers = ordered_reducers([*self.spec.reducers, part])
        return Stack(replace(self.spec, reducers=reducers, reducers_are_automatic=True))

    @property
    def name(self) -> str:
        spec = self.spec
        parts = spec.generator, spec.randomizer, spec.normal, spec.construction
        reducers = "+".join(map(registry.name_of, spec.reducers))
        return " ".join([*map(registry.name_of, filter(None, parts)), reducers]).strip()

    @functools.cached_property
    def valuation(self) -> Valuation:
        spec = self.spec
        return revised(spec.problem, spec.reducers)[0].valuation

    @property
    def is_exact(self) -> bool:
        return preintegrated(self.valuation).certain

    @property
    def is_rare(self) -> bool:
        return self.trial is not None and self.trial.is_rare

    @functools.cached_property
    def trial_plan(self) -> Plan | None:
        """None if the parts need more points than a trial has, as many strata do."""
        spec, valuation = self.spec, self.spec.problem.valuation
        dimension = valuation.dynamics.brownian.dimension + valuation.uniforms
        # A dear payoff counts as the coordinates that would take as long.
        cost = stated_cost("payoff", spec.payoff, valuation.dynamics.brownian)
        dimension = max(dimension, int(cost / _COST_OF_A_COORDINATE))
        small = replace(
            spec,
            points=fitting_points(_RACE_VALUES, dimension, _FEWEST_POINTS, _MOST_POINTS),
            replicates=REPLICATES,
            seed=Stream.RACE.seed(spec.seed),
            greeks=(),
            tolerance=None,
        )
        try:
            return Plan(small)
        except IncompatibleError:
            raise
        except SettingError:
            return None

    @functools.cached_property
    def trial(self) -> Trial | None:
        return Trial.of(self.trial_plan) if self.trial_plan else None

    @property
    def points_needed(self) -> float | None:
        """For each replicate, to reach the tolerance. None if there is none, or no telling."""
        if not self.spec.tolerance or self.is_exact:
            return None
        trial = self.trial
        if trial is None or trial.is_rare or trial.score == math.inf:
            return None
        return trial.points_for(self.spec.tolerance, self.spec.replicates)

    def with_first_round(self) -> Spec:
        """The spec, with fewer first points if they may be enough, but as many as a trial had."""
        needed = self.points_needed
        if needed is None or self.trial is None:
            return self.spec
        points = self.trial.points
        while points < needed * _FIRST_ROUND_SHARE:
            points *= 2
        return replace(self.spec, points=min(points, self.spec.points))
