"""The problem, as a differentiator sees it."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol, Self

from qmcx.interfaces.integrands import BlockStats, Valuation
from qmcx.interfaces.parts import Model
from qmcx.kernels.runtime.compiler import Array

# From Brownian paths (steps, factors, points) and extra uniforms to discounted payouts (points,).
PathPricer = Callable[[Array, Array, BlockStats], Array]


class BoundProblem(Protocol):
    @property
    def model(self) -> Model: ...

    @property
    def valuation(self) -> Valuation:
        """The valuation as the run's reducers have revised it."""

    def with_valuation(self, valuation: Valuation) -> Self: ...

    def bumped(self, setting: str, value: Any) -> Self:
        """The problem with one setting of the model changed, on the same steps and draws."""

    def trial_paths(self, count: int) -> tuple[Array, Array]:
        """Brownian paths and extra uniforms, which are the same in every call."""

    def guard(self, kind: str) -> AbstractContextManager[Any]:
        """Puts the name of the "model" or of the "payoff" on whatever is raised inside it."""
