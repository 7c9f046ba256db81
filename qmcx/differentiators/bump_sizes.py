"""How far, and to which side, each Greek bumps its setting.

A step is sized by how far it moves the log price, against that price's own deviation.
"""

import contextlib
import math

import numpy as np

from qmcx.differentiators.bumps import USUAL_VOLATILITY, Bump, Bumper
from qmcx.differentiators.smoothing import Smoothing
from qmcx.differentiators.stencils import Stencil
from qmcx.errors import SettingError
from qmcx.interfaces.markets import curves_of

# Shares of the deviation. A path's value is rough if it has corners or jumps, which few paths
# would straddle in a short step.
_ROUGH_SHARE, _SMOOTH_SHARE = 1e-2, 1e-3
# A move of _TINY_MOVE × √deviation balances a first-order difference's bias and its rounding.
_TINY_MOVE = 1e-7
# A second difference would be all rounding over a shorter move.
_LEAST_MOVE = 1e-7
# This stands in for the deviation of a price that has little or none of its own.
_NOMINAL_DEVIATION = 1e-2
# A jump on an early date makes the price bend within a few of that date's deviations.
_EARLY_DEVIATIONS = 8
# A rough value's gamma is noisier still on one side, or across a jump, so it takes longer steps.
_NOISY_GAMMA_STRETCH = 3
# A barrier this many boundary layers away is reached with a chance of exp(−40).
_LAYERS_FELT, _LEAST_MOVE_IN_LAYER = 20, 1e-12
_PARAMETER_SHARE, _LEAST_PARAMETER_SCALE = 2e-2, 1e-2
_MOST_HALVINGS = 24
_TOUCHING = 1e-14


class BumpSizes:
    """Picks the stencils for one problem, whose values have this `smoothing`."""

    def __init__(self, bumper: Bumper, smoothing: Smoothing) -> None:
        self._bumper, self._smoothing = bumper, smoothing
        valuation = bumper.problem.valuation
        self._market, self._contract = valuation.market, valuation.contract
        self._curves = curves_of(self._market)
        self._jump = self._contract.discontinuity.jump
        self._barriers_hit = self._contract.discontinuity.barriers_hit
        self._volatilities = np.full(len(self._market.spot), USUAL_VOLATILITY)
        if self._market.is_lognormal:
            horizon = np.array([self._contract.times[-1] or 1.0])
            self._volatilities = self._market.mean_brownian(horizon).scales
        direction, first_step = smoothing
        self._smooth = bool(first_step or (direction and (direction.complete or not self._jump)))
        # A route keeps the jump of one date where it has too little variance to smooth it.
        keeps_jump = not direction and bool(self._jump) and len(self._contract.times) == 1
        self.leaves_any_jump = keeps_jump or not (direction or valuation.route)
        self._has_corners = self.leaves_any_jump or (bool(self._jump) and not self._smooth)

    def stencil(self, setting: str, asset: int, derivative: int) -> Stencil:
        if setting == "spot":
            return self._spot_stencil(asset, derivative)
        if setting not in ("rate", "volatility"):
            return self._parameter_stencil(setting)
        loudest = int(self._volatilities.argmax())
        deviation = self._deviation(loudest if setting == "rate" else asset)
        per_move = self._per_move(setting, asset)
        if self._smoothing.direction:
            return Stencil.one_sided(1, _TINY_MOVE * math.sqrt(deviation) * per_move, order=1)
        central = Stencil.central(1, self._move(deviation) * per_move)
        if setting == "volatility" and self._bumper.levels(setting)[asset] <= central.widened.step:
            return Stencil.one_sided(1, central.step)
        return central

    def move_across_corner(self, setting: str, asset: int, stencil: Stencil) -> float:
        """About how far one step moves the log price, or 0 if the values have no corner."""
        return abs(stencil.step) / self._per_move(setting, asset) if self._has_corners else 0.0

    def _per_move(self, setting: str, asset: int) -> float:
        """The change in a setting that moves the log price by about 1."""
        horizon, level = self._contract.maturity or 1.0, self._bumper.levels(setting)[asset]
        if setting in ("rate", "volatility"):
            return 0.5 / (horizon if setting == "rate" else math.sqrt(horizon))
        if setting == "spot":
            return level
        return max(abs(level), _LEAST_PARAMETER_SCALE) / self._deviation(asset)

    def _parameter_stencil(self, setting: str) -> Stencil:
        """A model's own parameter has no known scale but its size. Its range is found by trial."""
        (level,) = self._bumper.levels(setting)
        step = _PARAMETER_SHARE * max(abs(level), _LEAST_PARAMETER_SCALE)
        stencils = Stencil.central(1, step), Stencil.one_sided(1, step), Stencil.one_sided(1, -step)
        for stencil in stencils:
            with contextlib.suppress(SettingError):
                for bumped in stencil.widened.weights(level):
                    self._bumper.bumped(Bump(setting, 0, bumped))
                return stencil
        raise SettingError(
            f"model.{setting} is {level:g}, and the model refuses a move of {step:g} to either "
            "side. Leave out that Greek."
        )

    def _deviation(self, asset: int) -> float:
        """The change in the log price over which the option's price bends."""
        times = self._contract.times
        root_time = math.sqrt(times[-1])
        if self._smoothing.first_step:
            root_time = math.sqrt(times[0])
        elif self._jump:
            root_time = min(root_time, _EARLY_DEVIATIONS * math.sqrt(times[0]))
        deviations = self._volatilities * root_time
        # The other assets smooth the price of a quiet one.
        least = min(deviations.max(), _NOMINAL_DEVIATION) or _NOMINAL_DEVIATION
        return float(np.clip(max(deviations[asset], least), _LEAST_MOVE, 1.0))

    def _move(self, deviation: float) -> float:
        return max((_SMOOTH_SHARE if self._smooth else _ROUGH_SHARE) * deviation, _LEAST_MOVE)

    def _spot_stencil(self, asset: int, derivative: int) -> Stencil:
        """One that stays on the spot's side of each barrier, where the price has a corner."""
        spot, deviation = self._bumper.levels("spot")[asset], self._deviation(asset)
        stretch = _NOISY_GAMMA_STRETCH if derivative == 2 and not self._smooth else 1
        step = spot * self._move(deviation)
        central = Stencil.central(derivative, stretch * step if self._jump else step)
        if self._fits(central, asset):
            return central
        beside = (self._hits(asset, spot * (1 + each)) for each in (_TOUCHING, -_TOUCHING))
        if min(beside) < self._barriers_hit:
            raise SettingError(
                "The spot is on a barrier, where the price has no derivative. "
                "Move model.spot off it."
            )
        step = stretch * min(step, spot * self._move_in_boundary_layer(asset))
        for _ in range(_MOST_HALVINGS):
            for side in (1, -1):
                if self._fits(stencil := Stencil.one_sided(derivative, side * step), asset):
                    return stencil
            step /= 2
        raise SettingError(
            "The barriers are too close to the spot on both sides for it to be bumped. "
            "Move them apart, or leave out delta and gamma."
        )

    def _move_in_boundary_layer(self, asset: int) -> float:
        """Paths reach a barrier against the drift only from within about variance / drift of it.

        The price bends over that layer, which a low volatility makes far thinner than a deviation.
        """
        rate, dividends, volatilities = self._curves
        drift = abs(rate.values[0] - dividends[asset].values[0])
        variance = (volatilities[asset].values[0] if volatilities else USUAL_VOLATILITY) ** 2
        if not 0 < variance < drift:
            return math.inf
        spot, layer = self._bumper.levels("spot")[asset], float(variance / drift)
        edges = (spot * math.exp(side * min(_LAYERS_FELT * layer, 1.0)) for side in (1, -1))
        if all(self._hits(asset, edge) == self._barriers_hit for edge in edges):
            return math.inf
        return max(_ROUGH_SHARE * layer, _LEAST_MOVE_IN_LAYER)

    def _fits(self, stencil: Stencil, asset: int) -> bool:
        levels = stencil.widened.weights(self._bumper.levels("spot")[asset])
        return all(self._hits(asset, level) == self._barriers_hit for level in levels)

    def _hits(self, asset: int, spot: float) -> int:
        bumped = self._bumper.bumped(Bump("spot", asset, spot))
        return bumped.valuation.contract.discontinuity.barriers_hit
