"""Greeks, as differences between bumped models on the very same paths.

Where the payoff offers it, the differences are taken after preintegration. The values are then
smooth, so tiny bumps give the derivative, of a digital or a barrier too. Other payoffs take wider
bumps, which see a jump as a pathwise derivative would not.

Some of the paths are also valued at wider bumps, and at prices nudged as rounding would nudge them.
That measures each difference's bias and rounding, and its standard error counts both.
"""

import math
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qmcx.differentiators.bump_sizes import BumpSizes
from qmcx.differentiators.bumps import Bump, Bumper
from qmcx.differentiators.names import setting_of
from qmcx.differentiators.smoothing import on_rest, smoothing_of
from qmcx.interfaces import Array, Direction, Estimate, Paths
from qmcx.interfaces.differentiation import BoundProblem, PathPricer
from qmcx.interfaces.integrands import BlockStats
from qmcx.interfaces.outputs import Output, Role
from qmcx.kernels.quantiles import LEAST_UNIFORM

# The share of each block on which bias and rounding are measured.
_CHECKED_SHARE = 1 / 8
_NUDGE = 1e-10
_ROUNDING = 2 * sys.float_info.epsilon
# A wider step that changes a Greek by this share, and by so many standard errors more, has met
# something sharper than the step itself.
_UNSETTLED_SHARE, _CLEAR_ERRORS = 0.25, 4
# The size of the terms that make up a path's value, which sets its rounding error.
_MAGNITUDE = Output("magnitude", Role.CHECK)


@dataclass(frozen=True)
class _Difference:
    """One Greek of one asset: Σ `weights[bump]` × (the bumped value − the unbumped one).

    `wider` holds the weights of the same difference over wider bumps.
    """

    greek: str
    asset: int
    weights: dict[Bump, float]
    wider: dict[Bump, float]
    bias_share: float

    @property
    def output(self) -> Output:
        return Output(f"{self.greek}[{self.asset}]", Role.GREEK)

    @property
    def gap(self) -> Output:
        """The wider difference, less this one."""
        return Output(f"gap of {self.output.name}", Role.CHECK)

    def estimate(self, estimates: Mapping[Output, Estimate]) -> tuple[float, float | None]:
        """The Greek, and its standard error: √(sampling error² + bias² + rounding²)."""
        own, gap = estimates[self.output], estimates[self.gap]
        if own.stderr is None or gap.stderr is None:
            return own.value, None
        unsettled = abs(gap.value) > _UNSETTLED_SHARE * abs(own.value) + _CLEAR_ERRORS * gap.stderr
        # Noise can cancel the gap, so its own error counts too.
        bias = math.hypot(gap.value, gap.stderr) * (1.0 if unsettled else self.bias_share)
        weights, magnitude = self.weights.values(), abs(estimates[_MAGNITUDE].value)
        rounding = _ROUNDING * magnitude * (sum(map(abs, weights)) + abs(sum(weights)))
        return own.value, math.hypot(own.stderr, bias, rounding)


class _Unbumped(NamedTuple):
    """The paths that a setting's bumps are valued on, and their values before any bump."""

    paths: Array
    uniforms: Array
    values: Array

    def first(self, count: int) -> "_Unbumped":
        return _Unbumped(*(each[..., :count].copy() for each in self))

    def change(self, pricer: PathPricer, stats: BlockStats) -> Array:
        return pricer(self.paths, self.uniforms, stats) - self.values


# Each setting's bumps are preintegrated along one direction, or along none.
_ByDirection = dict[Direction | None, _Unbumped]


class FiniteDifferences:
    """Adds its `outputs` to an integrand, and reads the Greeks from their estimates.

    `pricer_of` turns a problem into the function that values its paths.
    """

    def __init__(
        self, problem: BoundProblem, greeks: Iterable[str], pricer_of: Callable[[Any], PathPricer]
    ) -> None:
        self._problem, self._pricer_of, self._bumper = problem, pricer_of, Bumper(problem)
        smoothing = smoothing_of(problem, pricer_of)
        sizes = BumpSizes(self._bumper, smoothing)
        self._differences = [
            self._difference(greek, asset, sizes)
            for greek in greeks
            for asset in range(len(self._bumper.levels(setting_of(greek))))
        ]
        self.outputs = (
            *(each.output for each in self._differences),
            *(each.gap for each in self._differences),
            _MAGNITUDE,
        )
        self._directions = {each: smoothing.direction_for(each) for each in map(setting_of, greeks)}
        self._unbumped = {each: self._pricer(problem, each) for each in self._directions.values()}
        self._bumped = self._pricers(each.weights for each in self._differences)
        self._wider = self._pricers(each.wider for each in self._differences)
        self._nudged_direction = next(iter(self._directions.values()))
        self._nudged = self._pricer(_nudged(problem), self._nudged_direction)

    def _difference(self, greek: str, asset: int, sizes: BumpSizes) -> _Difference:
        setting = setting_of(greek)
        centre = self._bumper.levels(setting)[asset]
        stencil = sizes.stencil(setting, asset, derivative=2 if greek == "gamma" else 1)
        weights, wider = (
            {Bump(setting, asset, level): w for level, w in each.weights(centre).items()}
            for each in (stencil, stencil.widened)
        )
        return _Difference(greek, asset, weights, wider, stencil.bias_share)

    def _pricers(self, stencils: Iterable[dict[Bump, float]]) -> dict[Bump, PathPricer]:
        bumps = dict.fromkeys(bump for stencil in stencils for bump in stencil)
        return {
            bump: self._pricer(self._bumper.bumped(bump), self._directions[bump.setting])
            for bump in bumps
        }

    def _pricer(self, problem: BoundProblem, direction: Direction | None) -> PathPricer:
        pricer = self._pricer_of(on_rest(problem, direction))
        missing = problem.valuation.uniforms - self._problem.valuation.uniforms
        return _WithMoreUniforms(pricer, missing) if missing > 0 else pricer

    def evaluate(self, paths: Array, uniforms: Array, prices: Array, audit: bool) -> Array:
        """A row for each of the `outputs`, on Brownian paths whose values are `prices`."""
        stats = BlockStats(audit)  # Bumped paths do not count among the run's evaluations.
        unbumped: _ByDirection = {}
        for direction, pricer in self._unbumped.items():
            rest = direction.rest(paths) if direction else paths
            is_priced = direction is self._problem.valuation.direction
            values = prices if is_priced else pricer(rest, uniforms, stats)
            unbumped[direction] = _Unbumped(rest, uniforms, values)
        changes = self._changes(self._bumped, unbumped, stats)
        greeks = np.array([_weighted(each.weights, changes) for each in self._differences])
        return np.vstack([greeks, self._checks(unbumped, greeks, stats)])

    def _changes(
        self, pricers: dict[Bump, PathPricer], unbumped: _ByDirection, stats: BlockStats
    ) -> dict[Bump, Array]:
        return {
            bump: unbumped[self._directions[bump.setting]].change(pricer, stats)
            for bump, pricer in pricers.items()
        }

    def _checks(self, unbumped: _ByDirection, greeks: Array, stats: BlockStats) -> Array:
        """The gaps and the magnitude, on a block's first points, weighted to stand for them all."""
        count = greeks.shape[1]
        few = math.ceil(_CHECKED_SHARE * count)
        unbumped = {direction: each.first(few) for direction, each in unbumped.items()}
        changes = self._changes(self._wider, unbumped, stats)
        wider = np.array([_weighted(each.wider, changes) for each in self._differences])
        start = unbumped[self._nudged_direction]
        magnitude = abs(start.values) + abs(start.change(self._nudged, stats)) / _NUDGE
        checks = np.zeros((len(greeks) + 1, count))
        checks[:, :few] = np.vstack([wider - greeks[:, :few], magnitude]) * (count / few)
        return checks

    def read(self, estimates: Mapping[Output, Estimate]) -> dict[str, list[tuple[float, Any]]]:
        """For each Greek, each asset's value and its standard error, which may be None."""
        greeks: dict[str, list[tuple[float, Any]]] = {}
        for each in self._differences:
            greeks.setdefault(each.greek, []).append(each.estimate(estimates))
        return greeks


def _weighted(weights: dict[Bump, float], changes: dict[Bump, Array]) -> Array:
    return np.asarray(sum(weight * changes[bump] for bump, weight in weights.items()))


def _nudged(problem: BoundProblem) -> BoundProblem:
    """The problem with its prices a little higher: unevenly, so that a spread's do not cancel."""
    valuation, dynamics = problem.valuation, problem.valuation.dynamics
    factors = 1 + _NUDGE * np.linspace(1, 2, len(valuation.market.spot))[:, None]

    def simulate(paths: Array, uniforms: Array) -> Array | Paths:
        simulated = dynamics.simulate(paths, uniforms)
        if isinstance(simulated, Paths):
            return replace(simulated, prices=simulated.prices * factors)
        return np.asarray(simulated * factors)

    return problem.with_valuation(replace(valuation, dynamics=replace(dynamics, simulate=simulate)))


@dataclass(frozen=True)
class _WithMoreUniforms:
    """Prices a bumped contract that needs more uniforms, as a rebate does once the rate leaves 0.

    Taking them from the run's generator would change its points, and so the price. They are
    pseudo-random, and seeded by the bits of the block's first path, so a block stays pure.
    """

    pricer: PathPricer
    missing: int

    def __call__(self, paths: Array, uniforms: Array, stats: BlockStats) -> Array:
        rng = np.random.default_rng(paths[-1, :, 0].copy().view(np.uint64))
        more = np.maximum(rng.random((paths.shape[2], self.missing)).T, LEAST_UNIFORM)
        return self.pricer(paths, np.ascontiguousarray(np.vstack([uniforms, more])), stats)
