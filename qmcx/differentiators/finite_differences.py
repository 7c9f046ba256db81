"""Greeks, as differences between bumped models on the very same paths.

Where the payoff offers it, the differences are taken after preintegration. The values are then
smooth, so tiny bumps give the derivative, of a digital or a barrier too. Other payoffs take wider
bumps, which see a jump as a pathwise derivative would not.

Some of the paths are also valued at wider bumps, and at prices nudged as rounding would nudge them.
That measures each difference's bias and rounding, and its standard error counts both.
"""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qmcx import settings
from qmcx.differentiators.bump_sizes import Steps
from qmcx.differentiators.bumps import Bump, Bumper
from qmcx.differentiators.smoothing import smoothing_of
from qmcx.engine.flow import Flow
from qmcx.engine.integrand.valuers import PathValuer, Valuer
from qmcx.engine.problem.grids import Grids
from qmcx.engine.result import Greek
from qmcx.engine.spec import Spec
from qmcx.interfaces import Array, Direction, HasParameters, Model, Paths, Valuation
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.integrands import BlockStats

_SETTING_OF = {"delta": "spot", "gamma": "spot", "vega": "volatility", "rho": "rate"}

# The share of each block on which bias and rounding are measured.
_CHECKED_SHARE = 1 / 8
_NUDGE = 1e-10
_ROUNDING = 2 * sys.float_info.epsilon
# A wider step that changes a Greek by this share, and by so many standard errors more, has met
# something sharper than the step itself.
_UNSETTLED_SHARE, _CLEAR_ERRORS = 0.25, 4


def checked_greeks(greeks: Any, model: Model) -> tuple[str, ...]:
    """A model's own parameter is `model.NAME`, or just its name where no Greek has that."""
    names = [] if greeks is None else list(greeks) if settings.is_list(greeks) else [greeks]
    own = model.greek_parameters if names and has(model, HasParameters) else ()
    known = (*_SETTING_OF, *(f"model.{each}" if each in _SETTING_OF else each for each in own))
    spelt_out = [f"model.{each}" for each in own]
    checked = (n if n in spelt_out else settings.choice("greeks", n, known) for n in names)
    return tuple(dict.fromkeys(checked))


def _setting_of(greek: str) -> str:
    return _SETTING_OF.get(greek, greek.removeprefix("model."))


@dataclass(frozen=True)
class _Difference:
    """One Greek of one asset: the weights of the bumped values, and of the wider ones."""

    name: str
    weights: dict[Bump, float]
    wider: dict[Bump, float]
    bias_share: float

    def bias(self, value: float, gap: float, gap_stderr: float) -> float:
        """From the `gap` by which the wider difference exceeds this one's `value`."""
        unsettled = abs(gap) > _UNSETTLED_SHARE * abs(value) + _CLEAR_ERRORS * gap_stderr
        # Noise can cancel the gap, so its own error counts too.
        return math.hypot(gap, gap_stderr) * (1.0 if unsettled else self.bias_share)

    def rounding(self, magnitude: float) -> float:
        """From the `magnitude` of the terms that make up a value."""
        weights = self.weights.values()
        return _ROUNDING * abs(magnitude) * (sum(map(abs, weights)) + abs(sum(weights)))


class _Start(NamedTuple):
    """What a setting's bumps start from: paths, at z = 0 if on a direction, and their values."""

    paths: Array
    uniforms: Array
    values: Array

    def first(self, count: int) -> "_Start":
        return _Start(*(each[..., :count].copy() for each in self))

    def change(self, valuer: Valuer, stats: BlockStats) -> Array:
        return valuer(self.paths, self.uniforms, stats)[0] - self.values


class Sensitivities:
    """The rows that a run's Greeks add to its integrand.

    First come the Greeks: a row for each asset, or one for rho or a parameter. Then comes each
    one's gap from its wider difference, and last the magnitude of the terms in a value.
    """

    def __init__(self, spec: Spec, valuation: Valuation, grids: Grids | None) -> None:
        self._spec, self._valuation = spec, valuation
        self._price = PathValuer(spec.model, spec.payoff, valuation)
        self._bumper = Bumper(spec, valuation, grids)
        smoothing = smoothing_of(spec, valuation)
        steps = Steps(self._bumper, smoothing)
        self._differences = [
            self._difference(name, asset, steps)
            for name in spec.greeks
            for asset in range(len(self._bumper.levels(_setting_of(name))))
        ]
        bumped_settings = [_setting_of(name) for name in spec.greeks]
        self._directions = {
            setting: smoothing.direction_for(setting) for setting in bumped_settings
        }
        self._unbumped = {
            direction: self._valuer(spec.model, valuation, direction)
            for direction in self._directions.values()
        }
        self._bumped = self._valuers(each.weights for each in self._differences)
        self._wider = self._valuers(each.wider for each in self._differences)
        self._nudged_direction = self._directions[bumped_settings[0]]
        self._nudged = self._valuer(spec.model, _nudged(valuation), self._nudged_direction)

    @property
    def count(self) -> int:
        return 2 * len(self._differences) + 1

    def _difference(self, name: str, asset: int, steps: Steps) -> _Difference:
        setting = _setting_of(name)
        centre = self._bumper.levels(setting)[asset]
        stencil = steps.stencil(setting, asset, derivative=2 if name == "gamma" else 1)
        weights, wider = (
            {Bump(setting, asset, level): w for level, w in each.weights(centre).items()}
            for each in (stencil, stencil.widened)
        )
        return _Difference(name, weights, wider, stencil.bias_share)

    def _valuers(self, stencils: Iterable[dict[Bump, float]]) -> dict[Bump, Valuer]:
        bumps = dict.fromkeys(bump for stencil in stencils for bump in stencil)
        return {
            bump: self._valuer(*self._bumper.bumped(bump), self._directions[bump.setting])
            for bump in bumps
        }

    def _valuer(self, model: Any, valuation: Valuation, direction: Direction | None) -> Valuer:
        bare = replace(valuation, direction=direction, controls=())
        valuer = PathValuer(model, self._spec.payoff, bare).of_rest
        missing = valuation.uniforms - self._valuation.uniforms
        return _WithMoreUniforms(valuer, missing) if missing > 0 else valuer

    def of_flow(self, brownian: Flow, uniforms: Array) -> Array:
        """The values of whole paths, with the Greeks' rows between the price and the controls."""
        paths, stats = brownian.block(), brownian.stats
        priced, aside = self._price.rest(paths), BlockStats(stats.audit)
        rows = self._price.of_rest(priced, uniforms, stats)
        starts = {}
        for direction, unbumped in self._unbumped.items():
            if direction is self._valuation.direction:
                starts[direction] = _Start(priced, uniforms, rows[0])
            else:
                rest = direction.rest(paths) if direction else paths
                starts[direction] = _Start(rest, uniforms, unbumped(rest, uniforms, aside)[0])
        changes = self._changes(self._bumped, starts, aside)
        greeks = np.array([_weighted(each.weights, changes) for each in self._differences])
        checks = self._checks(starts, greeks, aside)
        stats.charge("greeks")
        return np.vstack([rows[0], greeks, checks, rows[1:]])

    def _changes(
        self, valuers: dict[Bump, Valuer], starts: dict[Direction | None, _Start], stats: BlockStats
    ) -> dict[Bump, Array]:
        return {
            bump: starts[self._directions[bump.setting]].change(valuer, stats)
            for bump, valuer in valuers.items()
        }

    def _checks(
        self, starts: dict[Direction | None, _Start], greeks: Array, stats: BlockStats
    ) -> Array:
        """The gaps and the magnitude, on a block's first points, weighted to stand for them all."""
        count = greeks.shape[1]
        few = math.ceil(_CHECKED_SHARE * count)
        starts = {direction: start.first(few) for direction, start in starts.items()}
        changes = self._changes(self._wider, starts, stats)
        wider = np.array([_weighted(each.wider, changes) for each in self._differences])
        start = starts[self._nudged_direction]
        magnitude = abs(start.values) + abs(start.change(self._nudged, stats)) / _NUDGE
        checks = np.zeros((len(greeks) + 1, count))
        checks[:, :few] = np.vstack([wider - greeks[:, :few], magnitude]) * (count / few)
        return checks

    def read(self, means: Sequence[float], stderrs: Sequence[float] | None) -> dict[str, Greek]:
        """The Greeks, from the estimates of the integrand's rows."""
        greeks = {}
        for name in self._spec.greeks:
            rows = [row for row, each in enumerate(self._differences, 1) if each.name == name]
            greeks[name] = Greek(
                _unpacked([means[row] for row in rows]),
                _unpacked([self._stderr(row, means, stderrs) for row in rows]) if stderrs else None,
            )
        return greeks

    def _stderr(self, row: int, means: Sequence[float], stderrs: Sequence[float]) -> float:
        difference, gap_row = self._differences[row - 1], row + len(self._differences)
        bias = difference.bias(means[row], means[gap_row], stderrs[gap_row])
        return math.hypot(stderrs[row], bias, difference.rounding(magnitude=means[self.count]))


def _weighted(weights: dict[Bump, float], changes: dict[Bump, Array]) -> Array:
    return np.asarray(sum(weight * changes[bump] for bump, weight in weights.items()))


def _nudged(valuation: Valuation) -> Valuation:
    """With its simulated prices a little higher: unevenly, so that a spread's do not cancel."""
    dynamics = valuation.dynamics
    factors = 1 + _NUDGE * np.linspace(1, 2, len(valuation.market.spot))[:, None]

    def simulate(paths: Array, uniforms: Array) -> Array | Paths:
        simulated = dynamics.simulate(paths, uniforms)
        if isinstance(simulated, Paths):
            return replace(simulated, prices=simulated.prices * factors)
        return np.asarray(simulated * factors)

    return replace(valuation, dynamics=replace(dynamics, simulate=simulate))


@dataclass(frozen=True)
class _WithMoreUniforms:
    """For a bumped contract that needs more, as a rebate does once the rate leaves 0.

    Taking them from the run's generator would change its points, and so the price. They are
    pseudo-random, and seeded by the bits of the block's first path, so a block stays pure.
    """

    valuer: Valuer
    missing: int

    def __call__(self, paths: Array, uniforms: Array, stats: BlockStats) -> Array:
        rng = np.random.default_rng(paths[-1, :, 0].copy().view(np.uint64))
        more = np.maximum(rng.random((paths.shape[2], self.missing)).T, 2.0**-53)
        return self.valuer(paths, np.ascontiguousarray(np.vstack([uniforms, more])), stats)


def _unpacked(values: Sequence[float]) -> float | tuple[float, ...]:
    return values[0] if len(values) == 1 else tuple(values)
