"""What is to be priced. A run binds its problem once, and passes it to every step."""

from dataclasses import dataclass, field, is_dataclass, replace
from typing import Any

import numpy as np

from qmcx import registry
from qmcx.engine.guard import Guard
from qmcx.engine.problem.binding import valuation_of
from qmcx.engine.problem.grids import Grids
from qmcx.errors import IncompatibleError
from qmcx.interfaces import Array, Bumpable, Model, Payoff, Valuation
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.remarks import Remarks
from qmcx.kernels.quantiles import LEAST_UNIFORM


@dataclass(frozen=True, eq=False)
class Problem:
    """A model and a payoff, with their `valuation`: the market, the contract and the dynamics.

    `grids` are its time steps, if it has levels. `remarks` are what the parts said as they were
    bound. After training, `payoff` is the fitted one, and `stated_payoff` is still the user's.
    """

    model: Model
    payoff: Payoff
    valuation: Valuation
    grids: Grids | None
    remarks: Remarks
    stated_payoff: Payoff
    _levels: dict[int, "Problem"] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def bind(cls, model: Model, payoff: Payoff, grids: Grids | None = None) -> "Problem":
        """The problem on these `grids`, or else on those that the parts choose."""
        with Remarks() as remarks:
            valuation = valuation_of(model, payoff, grids)
        grids = grids or Grids.of(valuation.contract, valuation.dynamics)
        return cls(model, payoff, valuation, grids, remarks, stated_payoff=payoff)

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the parts are sent to another process, which binds them again."""
        return Problem.bind, (self.model, self.payoff)

    @property
    def is_discretized(self) -> bool:
        return self.valuation.dynamics.discretized or self.valuation.contract.discretized

    @property
    def dimension(self) -> int:
        """The normals and the extra uniforms of one path."""
        return self.valuation.dynamics.brownian.dimension + self.valuation.uniforms

    @property
    def steps(self) -> int:
        return len(self.grids.steps if self.grids else self.valuation.contract.times)

    def guard(self, kind: str) -> Guard:
        """The guard for calls into its "model" or its "payoff"."""
        return Guard(kind, getattr(self, kind))

    def with_valuation(self, valuation: Valuation) -> "Problem":
        return self if valuation is self.valuation else replace(self, valuation=valuation)

    def at_level(self, depth: int) -> "Problem":
        """The problem with about 2^−depth times as many steps. A negative depth is finer."""
        if not depth:
            return self
        if depth not in self._levels:
            assert self.grids is not None
            self._levels[depth] = Problem.bind(self.model, self.payoff, self.grids.at(depth))
        return self._levels[depth]

    def bumped(self, setting: str, value: Any) -> "Problem":
        """The problem with one setting of the model changed, on the same steps and draws."""
        with Remarks():  # What the parts say of a bumped problem is not about the run.
            bumped = Problem.bind(self._model_with(setting, value), self.payoff, self.grids)
            route = self.valuation.route
            return bumped.with_valuation(route(bumped.valuation)) if route else bumped

    def _model_with(self, setting: str, value: Any) -> Model:
        model: Any = self.model
        with self.guard("model"):
            if has(model, Bumpable):
                return model.bumped(**{setting: value})
            if is_dataclass(model) and setting in registry.settings_of(model):
                return replace(model, **{setting: value})  # type: ignore[type-var, return-value]
            raise IncompatibleError(f"Greeks need its setting {setting}, or a method bumped.")

    def trial_paths(
        self, count: int, rng: np.random.Generator | None = None, widening: float = 1.0
    ) -> tuple[Array, Array]:
        """Pseudo-random Brownian paths (steps, factors, count), and their extra uniforms.

        Without an `rng` they are the same in every call. `widening` multiplies the paths.
        Training draws here, so the order of the draws is part of a seeded price.
        """
        rng, brownian = rng or np.random.default_rng(0), self.valuation.dynamics.brownian
        shocks = brownian.correlate(rng.standard_normal((brownian.dimension, count)))
        paths = np.cumsum(widening * np.sqrt(brownian.intervals)[:, None, None] * shocks, axis=0)
        return paths, np.maximum(rng.random((self.valuation.uniforms, count)), LEAST_UNIFORM)
