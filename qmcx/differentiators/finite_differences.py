"""Greeks, as differences between bumped models on the very same paths.

Where the payoff offers it, the differences are taken after preintegration. The values are then
smooth, so tiny bumps give the derivative, of a digital or a barrier too. Other payoffs take wider
bumps, which see a jump as a pathwise derivative would not.

Some of the paths are also valued at wider bumps, and at prices nudged as rounding would nudge them.
That measures each difference's bias and rounding, and its standard error counts both.
"""

import functools
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qmcx.differentiators.bump_sizes import BumpSizes
from qmcx.differentiators.bumps import Bump, Bumper
from qmcx.differentiators.names import setting_of
from qmcx.differentiators.smoothing import on_conditional_route, on_rest, smoothing_of
from qmcx.differentiators.stencils import Stencil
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
# A trial narrows a step that changes the Greek by over this share, at most so many times.
_SETTLED_SHARE, _MOST_NARROWINGS, _TRIAL_PATHS = 0.01, 6, 512
# The size of a path's value, and of its change for a relative change in all prices. Their sum is
# the size of the terms that make up the value, which sets its rounding error.
_SIZE, _SLOPE = Output("size", Role.CHECK), Output("slope", Role.CHECK)


class GreekEstimate(NamedTuple):
    """One Greek of one asset, and what a path between its bumps would add to its `output`.

    Across a jump, that is the jump × `jump_weight`, the largest weight of a bump. Across a kink it
    is about `kink`: that weight × the mean change in value over one step. `rare_events` is the
    chance that one of the model's events lies there.
    """

    greek: str
    output: Output
    value: float
    stderr: float | None
    jump_weight: float
    kink: float
    rare_events: float


@dataclass(frozen=True)
class _Difference:
    """One Greek of one asset: Σ `weights[bump]` × (the bumped value − the unbumped one).

    `wider` holds the weights of the same difference over wider bumps. `move` is how far a step
    moves the log price, or 0 if the values have no corner.
    """

    greek: str
    asset: int
    weights: dict[Bump, float]
    wider: dict[Bump, float]
    bias_share: float
    move: float

    @property
    def output(self) -> Output:
        return Output(f"{self.greek}[{self.asset}]", Role.GREEK)

    @property
    def gap(self) -> Output:
        """The wider difference, less this one."""
        return Output(f"gap of {self.output.name}", Role.CHECK)

    def stderr(self, estimates: Mapping[Output, Estimate]) -> float | None:
        """√(sampling error² + bias² + rounding²)"""
        own, gap = estimates[self.output], estimates[self.gap]
        if own.stderr is None or gap.stderr is None:
            return None
        unsettled = abs(gap.value) > _UNSETTLED_SHARE * abs(own.value) + _CLEAR_ERRORS * gap.stderr
        # Noise can cancel the gap, so its own error counts too.
        bias = math.hypot(gap.value, gap.stderr) * (1.0 if unsettled else self.bias_share)
        weights = self.weights.values()
        magnitude = abs(estimates[_SIZE].value + estimates[_SLOPE].value)
        rounding = _ROUNDING * magnitude * (sum(map(abs, weights)) + abs(sum(weights)))
        return math.hypot(own.stderr, bias, rounding)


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
        self._priced = problem  # The Greeks may take a route that the price does not.
        self._problem = problem = on_conditional_route(problem)
        self._pricer_of, self._bumper = pricer_of, Bumper(problem)
        smoothing = smoothing_of(problem, pricer_of)
        self._sizes = BumpSizes(self._bumper, smoothing)
        self._directions = {each: smoothing.direction_for(each) for each in map(setting_of, greeks)}
        self._differences = [
            self._difference(greek, asset)
            for greek in greeks
            for asset in range(len(self._bumper.levels(setting_of(greek))))
        ]
        self.outputs = (
            *(each.output for each in self._differences),
            *(each.gap for each in self._differences),
            _SIZE,
            _SLOPE,
        )
        self._unbumped = {each: self._pricer(problem, each) for each in self._directions.values()}
        self._bumped = self._pricers(each.weights for each in self._differences)
        self._wider = self._pricers(each.wider for each in self._differences)
        self._nudged_direction = next(iter(self._directions.values()))
        self._nudged = self._pricer(_nudged(problem), self._nudged_direction)

    def _difference(self, greek: str, asset: int) -> _Difference:
        setting = setting_of(greek)
        stencil = self._sizes.stencil(setting, asset, derivative=2 if greek == "gamma" else 1)
        if not self._problem.valuation.market.is_lognormal and not self._directions[setting]:
            stencil = self._settled(setting, asset, stencil)
        weights, wider = (self._weights(setting, asset, s) for s in (stencil, stencil.widened))
        move = self._sizes.move_across_corner(setting, asset, stencil)
        return _Difference(greek, asset, weights, wider, stencil.bias_share, move)

    def _weights(self, setting: str, asset: int, stencil: Stencil) -> dict[Bump, float]:
        weights = stencil.weights(self._bumper.levels(setting)[asset])
        return {Bump(setting, asset, level): weight for level, weight in weights.items()}

    def _settled(self, setting: str, asset: int, given: Stencil) -> Stencil:
        """The stencil, narrowed until a wider and a narrower one agree with it on trial paths.

        Steps are sized for a lognormal price, and another law may have a spike within one. If the
        Greek never settles, the given stencil stays, and its gap from the wider one shows that.
        """

        def on_trial_paths(stencil: Stencil) -> Array:
            weights = self._weights(setting, asset, stencil)
            changes = self._changes(self._pricers([weights]), {None: self._trial}, BlockStats())
            return _weighted(weights, changes)

        stencil, wider, own = given, on_trial_paths(given.widened), on_trial_paths(given)
        for _ in range(_MOST_NARROWINGS):
            narrower = on_trial_paths(stencil.narrowed)
            if _agree(own, wider) and _agree(own, narrower):
                return stencil
            stencil, wider, own = stencil.narrowed, own, narrower
        return given

    @functools.cached_property
    def _trial(self) -> _Unbumped:
        """The trial paths and their values, which every Greek shares."""
        paths, uniforms = self._problem.trial_paths(_TRIAL_PATHS)
        values = self._pricer(self._problem, None)(paths, uniforms, BlockStats())
        return _Unbumped(paths, uniforms, values)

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
            is_priced = (
                self._problem is self._priced and direction is self._priced.valuation.direction
            )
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
        """The gaps, size and slope, on a block's first points, weighted to stand for them all."""
        count = greeks.shape[1]
        few = math.ceil(_CHECKED_SHARE * count)
        unbumped = {direction: each.first(few) for direction, each in unbumped.items()}
        changes = self._changes(self._wider, unbumped, stats)
        wider = np.array([_weighted(each.wider, changes) for each in self._differences])
        start = unbumped[self._nudged_direction]
        slope = abs(start.change(self._nudged, stats)) / _NUDGE
        checks = np.zeros((len(greeks) + 2, count))
        checks[:, :few] = np.vstack([wider - greeks[:, :few], abs(start.values), slope])
        checks *= count / few
        return checks

    def read(self, estimates: Mapping[Output, Estimate]) -> Iterator[GreekEstimate]:
        """Each Greek in turn, for each of its assets."""
        slope, valuation = abs(estimates[_SLOPE].value), self._problem.valuation
        # A value that no nudge changes can move only by jumps, declared or not.
        jumps = self._sizes.leaves_any_jump and (valuation.contract.discontinuity.jump or not slope)
        for each in self._differences:
            weight = max(map(abs, each.weights.values()))
            bumped = [self._problem, *map(self._bumper.bumped, each.weights)]
            chances = [problem.valuation.dynamics.rare_events for problem in bumped]
            yield GreekEstimate(
                each.greek,
                each.output,
                estimates[each.output].value,
                each.stderr(estimates),
                jump_weight=weight if jumps else 0.0,
                kink=slope * each.move * weight,
                rare_events=max(chances) - min(chances),
            )


def _weighted(weights: dict[Bump, float], changes: dict[Bump, Array]) -> Array:
    return np.asarray(sum(weight * changes[bump] for bump, weight in weights.items()))


def _agree(values: Array, others: Array) -> bool:
    gaps = others - values
    noise = _CLEAR_ERRORS * gaps.std() / math.sqrt(len(gaps))
    return bool(abs(gaps.mean()) <= _SETTLED_SHARE * abs(values.mean()) + noise)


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
