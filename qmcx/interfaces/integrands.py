"""The function that a run integrates, and what reducers need in order to improve it."""

import collections
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from qmcx.interfaces.brownian import Brownian, PathBuilder
from qmcx.interfaces.contract_capabilities import Control
from qmcx.interfaces.contracts import Contract
from qmcx.interfaces.markets import Dynamics, Market, Paths
from qmcx.interfaces.preintegration import Direction
from qmcx.interfaces.renaming import released_as
from qmcx.kernels.runtime.clock import clock
from qmcx.kernels.runtime.compiler import Array


@dataclass
class BlockStats:
    """What one block evaluated, and where its time went. `audit` has each stage checked in full.

    In a sum of levels, `largest_level` is the largest size of one level's weighted value.
    """

    audit: bool = False
    evaluations: int = 0
    paid: int = 0
    seconds: dict[str, float] = field(default_factory=lambda: collections.defaultdict(float))
    _mark: float = field(default_factory=clock)
    largest_level: float = 0.0

    def charge(self, stage: str) -> None:
        """Put the time since the last charge down to `stage`."""
        now = clock()
        self.seconds[stage] += now - self._mark
        self._mark = now

    def share(self, stages: Sequence[str], weights: Sequence[float]) -> None:
        """Split the time since the last charge among stages that ran as one."""
        now, total = clock(), sum(weights)
        for stage, weight in zip(stages, weights, strict=True):
            self.seconds[stage] += (now - self._mark) * (
                weight / total if total else 1 / len(stages)
            )
        self._mark = now


@released_as(ledger="stats")
@dataclass(frozen=True, eq=False)
class Draws:
    """One block of random input, whose first point has the index `start` in its replicate.

    `normals` is (dimension, points), and `uniforms` is (extra uniforms, points). A reducer passes
    `stats` on, as `with_normals` does, so that the run can count and time its evaluations.

    >>> draws = Draws(np.ones((1, 2)), np.empty((0, 2)), start=64)
    >>> mirrored = draws.with_normals(-draws.normals)
    >>> mirrored.normals.tolist(), mirrored.start
    ([[-1.0, -1.0]], 64)
    """

    normals: Array  # (dimension, points)
    uniforms: Array  # (extra uniforms, points)
    start: int = 0
    stats: BlockStats = field(default_factory=BlockStats)

    def with_normals(self, normals: Array) -> "Draws":
        return Draws(normals, self.uniforms, self.start, self.stats)


@released_as(line="direction")
@dataclass(frozen=True, eq=False)
class Valuation:
    """What is worked out on each Brownian path: a contract, and any controls beside it.

    With a `direction`, each is preintegrated along it. A reducer that has exchanged the dynamics
    or the contract gives as `route` the function that did so, for Greeks to repeat on each bump.

    >>> import qmcx
    >>> model = qmcx.create("model", "gbm")
    >>> call = qmcx.create("payoff", "european", strike=100).contract(model.market())
    >>> valuation = Valuation(model.market(), model.dynamics(call.times), call)
    >>> valuation.payout(Paths(np.array([[[90.0, 120.0]]]), np.empty((0, 2)))).tolist()
    [0.0, 20.0]
    """

    market: Market
    dynamics: Dynamics
    contract: Contract
    controls: tuple[Control, ...] = ()
    direction: Direction | None = None
    notes: tuple[str, ...] = ()
    route: "Callable[[Valuation], Valuation] | None" = None

    @property
    def uniforms(self) -> int:
        """The rows of extra uniforms: the model's, then the contract's."""
        return self.dynamics.uniforms + self.contract.uniforms

    @property
    def certain(self) -> bool:
        """Whether every path pays the same. A contract's own uniforms are random on any path."""
        return self.contract.certain or (self.dynamics.certain and not self.contract.uniforms)

    @property
    def discount(self) -> float:
        """Today's value of 1 at the contract's maturity, but for any random rates."""
        return float(self.market.discounts(np.array([self.contract.maturity]))[0])

    @property
    def slopes(self) -> Array | None:
        """How far each log price moves for a unit along the direction, (dates, assets)."""
        return None if self.direction is None else self.direction.slopes(self.market)

    def paths(self, brownian: Array, uniforms: Array) -> Paths:
        """What the contract sees of these Brownian paths and extra uniforms."""
        simulated = self.dynamics.simulate(brownian, uniforms[: self.dynamics.uniforms])
        return self.completed(simulated, uniforms)

    def completed(self, simulated: Array | Paths, uniforms: Array) -> Paths:
        """What the model gave, with the contract's uniforms, and any discounts that it left out."""
        paths = simulated if isinstance(simulated, Paths) else Paths(simulated)
        paths.uniforms = uniforms[self.dynamics.uniforms :][: self.contract.uniforms]
        if not paths.discounts.size:
            if self.market.random_rates and self.contract.maturity:
                raise ValueError("its market has random_rates, so simulate must give discounts")
            paths.discounts = self.market.discounts(self.contract.times)[:, None]
        return paths

    def payout(self, paths: Paths) -> Array:
        """What each path is worth at maturity, (points,)."""
        if self.direction is None:
            return self.contract.payout(paths)
        return self.direction.payout(self.contract, self.market, paths)


@released_as(unseen="rare_value")
@dataclass(frozen=True, eq=False)
class Integrand:
    """`evaluate(draws)` gives (outputs, points) discounted values. Row 0's mean is the price.

    A reducer treats all rows alike, and changes what it must with `dataclasses.replace`. After
    the price come `greeks` rows, the last of them any high bound.
    The last rows have the known `control_means`. `build_paths`
    is the construction of `brownian`.
    The estimate gives equal weight to each of `strata` strata, and point i is in i mod `strata`.
    `rare_value` is the likely size of a value that no sample may show: the error is at least that
    over the number of points. `magnitude` is the size of the terms that cancel in a value: the
    error is at least their rounding.

    >>> import qmcx
    >>> class Inspect:
    ...     def reduce(self, integrand, pilot):
    ...         draws = Draws(np.zeros((integrand.dimension, 8)), np.empty((integrand.uniforms, 8)))
    ...         print(integrand.dimension, integrand.evaluate(draws).shape)
    ...         return integrand
    >>> result = qmcx.price("gbm", "european", reducers=[Inspect()], points=64)
    1 (1, 8)
    """

    evaluate: Callable[[Draws], Array]
    dimension: int
    uniforms: int
    valuation: Valuation
    build_paths: PathBuilder
    greeks: int = 0
    control_means: tuple[float, ...] = ()
    strata: int = 1
    jump: float = 0.0
    rare_value: float = 0.0
    certain: bool = False
    notes: tuple[str, ...] = ()
    magnitude: float = 0.0

    @property
    def brownian(self) -> Brownian:
        return self.valuation.dynamics.brownian


class Pilot(Protocol):
    """Trials on random numbers that are independent of the run's, so that tuning adds no bias.

    >>> import qmcx
    >>> class Inspect:
    ...     def reduce(self, integrand, pilot):
    ...         print(pilot.points, pilot.sample(integrand, 100).shape)
    ...         return integrand
    >>> result = qmcx.price("gbm", "european", reducers=[Inspect()], points=64)
    64 (1, 100)
    """

    @property
    def points(self) -> int:
        """How many points each replicate of the run will have, at the least."""

    @property
    def rng(self) -> np.random.Generator: ...

    def sample(self, integrand: Integrand, count: int) -> Array:
        """The integrand at `count` fresh points, (outputs, count)."""

    def evaluate(self, integrand: Integrand, normals: Array) -> Array:
        """The integrand at these normals (dimension, points), with fresh extra uniforms."""

    def value(self, paths: Array) -> Array:
        """The discounted payoff (points,) of Brownian paths, with any extra uniforms at ½."""
