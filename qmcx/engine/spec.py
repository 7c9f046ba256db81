"""A run as the user stated it: checked, immutable, and small enough to send to another machine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from qmcx import registry
from qmcx.engine.budget import Budget
from qmcx.engine.method import Method
from qmcx.engine.problem.problem import Problem
from qmcx.interfaces import (
    Construction,
    Estimator,
    Generator,
    Model,
    Normal,
    Payoff,
    Randomizer,
    Reducer,
    Term,
)

METHOD_KINDS = ("generator", "randomizer", "normal", "construction", "reducer")
MAX_THREADS = 1024


@dataclass(frozen=True)
class Spec:
    """A `randomizer` of None follows the generator. `reducers` are in canonical order.

    With a `tolerance`, the run goes on from `points` up to `max_points`. The run is the sum of
    its `terms`, and one plan values the sum of levels that has these `weights`, by depth.
    """

    problem: Problem
    generator: Generator
    randomizer: Randomizer | None
    normal: Normal
    construction: Construction
    reducers: tuple[Reducer, ...]
    points: int
    replicates: int
    seed: int
    greeks: tuple[str, ...] = ()
    tolerance: float | None = None
    max_points: int = 0
    reducers_are_automatic: bool = False
    estimator: Estimator = field(default_factory=lambda: registry.default("estimator"))
    tolerance_holds_bias: bool = False
    terms: tuple[Term, ...] = (Term({0: 1.0}),)
    weights: Mapping[int, float] = field(default_factory=lambda: {0: 1.0})

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def payoff(self) -> Payoff:
        return self.problem.payoff

    @property
    def method(self) -> Method:
        parts = self.generator, self.randomizer, self.normal, self.construction
        return Method(*parts, self.reducers, self.estimator)

    @property
    def budget(self) -> Budget:
        return Budget(self.points, self.replicates, self.seed, self.tolerance, self.max_points)

    @property
    def total_weights(self) -> dict[int, float]:
        """What each depth counts for in the sum of all the terms."""
        depths = sorted({depth for term in self.terms for depth in term.weights})
        sums = {d: math.fsum(term.weights.get(d, 0.0) for term in self.terms) for d in depths}
        return {depth: total for depth, total in sums.items() if total}
