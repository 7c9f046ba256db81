"""Greeks, as differences between bumped models on the very same paths.

Where the payoff offers it, the differences are taken after preintegration. The values are then
smooth, so tiny bumps give the derivative, of a digital or a barrier too. Other payoffs take wider
bumps on both sides, which see a jump as a pathwise derivative would not.
"""

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qmcx import registry, settings
from qmcx.engine.blame import Blame
from qmcx.engine.result import Greek
from qmcx.engine.spec import Spec
from qmcx.engine.valuation import Appraiser, appraiser, valuation_of
from qmcx.errors import IncompatibleError, SettingError
from qmcx.interfaces import Array, Line, Valuation
from qmcx.interfaces.integrands import Ledger

_SETTING_OF = {"delta": "spot", "gamma": "spot", "vega": "volatility", "rho": "rate"}

# Bumps move the log price by these shares of its deviation. The bias goes as the square of a
# bump on both sides, and as the size of a bump on one.
_ROUGH_BUMP, _SMOOTH_BUMP, _ONE_SIDED_BUMP = 1e-2, 1e-3, 1e-7
_USUAL_VOLATILITY, _LEAST_DEVIATION = 0.2, 1e-2
_MOST_HALVINGS = 16
# On more dates, a payoff with no jump is smoothed only if its price is: it would cost 7 prices.
_MOST_DATES_TO_SMOOTH = 64


def checked_greeks(greeks: Any) -> tuple[str, ...]:
    names = [] if greeks is None else list(greeks) if settings.is_list(greeks) else [greeks]
    return tuple(dict.fromkeys(settings.choice("greeks", n, tuple(_SETTING_OF)) for n in names))


class Sensitivities:
    """The rows that a run's Greeks add to its integrand: one, or one for each asset."""

    def __init__(self, spec: Spec, valuation: Valuation) -> None:
        self._spec, self._valuation = spec, valuation
        self._assets = len(valuation.market.spot)
        self._line = valuation.line or self._own_line()
        self._appraisers: list[Appraiser] = []
        self._uniforms = [valuation.contract.uniforms]
        self._places: dict[tuple[str, int, float], int] = {}
        self._stencils = [
            self._stencil(name, asset) for name in spec.greeks for asset in range(self._rows(name))
        ]
        smoothed = dataclasses.replace(valuation, line=self._line, controls=())
        self._centre = (
            None if self._line is valuation.line else appraiser(spec.model, spec.payoff, smoothed)
        )

    @property
    def count(self) -> int:
        return len(self._stencils)

    @property
    def uniforms(self) -> int:
        """A bumped contract may need more, as a rebate does once the rate leaves 0."""
        return self._valuation.dynamics.uniforms + max(self._uniforms)

    def _rows(self, name: str) -> int:
        return 1 if name == "rho" else self._assets

    def _own_line(self) -> Line | None:
        contract = self._valuation.contract
        if contract.jump or len(contract.times) <= _MOST_DATES_TO_SMOOTH:
            with contextlib.suppress(IncompatibleError), Blame("payoff", self._spec.payoff):
                return Line.of(contract, self._valuation.dynamics)
        return None

    def _stencil(self, name: str, asset: int) -> dict[int, float]:
        """The weight of each bumped value's difference from the centre."""
        setting = _SETTING_OF[name]
        value, unit = self._values(setting)[asset], self._unit(setting, asset)
        if self._line and setting != "spot":
            step = _ONE_SIDED_BUMP * unit
            return {self._bump(setting, asset, step): 1 / step}
        # Where several jumps meet, as a barrier's dates do, preintegration leaves corners.
        smooth = self._line and (self._line.complete or not self._valuation.contract.jump)
        step = (_SMOOTH_BUMP if smooth else _ROUGH_BUMP) * unit
        if setting == "volatility" and value < step:
            return {self._bump(setting, asset, step): 1 / step}
        if setting == "spot":
            step = self._short_of_barriers(asset, step)
        up, down = self._bump(setting, asset, step), self._bump(setting, asset, -step)
        return (
            {up: step**-2, down: step**-2}
            if name == "gamma"
            else {up: 0.5 / step, down: -0.5 / step}
        )

    def _values(self, setting: str) -> Array:
        values = getattr(self._valuation.market, setting)
        values = getattr(self._spec.model, setting, None) if values is None else values
        if values is None:
            raise IncompatibleError(
                f"Vega is the change with model.volatility, which "
                f"{registry.describe('model', self._spec.model)} lacks. Leave it out."
            )
        return np.full(1 if setting == "rate" else self._assets, values)

    def _unit(self, setting: str, asset: int) -> float:
        """The change in a setting that moves the log price by about its own deviation."""
        market, maturity = self._valuation.market, self._valuation.contract.maturity
        volatility = np.full(
            self._assets, _USUAL_VOLATILITY if market.volatility is None else market.volatility
        )
        own = volatility.max() if setting == "rate" else volatility[asset]
        deviation = min(max(own * math.sqrt(maturity), _LEAST_DEVIATION), 1.0)
        per_deviation = {
            "spot": market.spot[asset],
            "volatility": 0.5 / math.sqrt(maturity),
            "rate": 0.5 / maturity,
        }
        return float(deviation * per_deviation[setting])

    def _short_of_barriers(self, asset: int, step: float) -> float:
        """A step that does not take the spot across a barrier, where the price has a corner."""
        for _ in range(_MOST_HALVINGS):
            sides = (self._bumped("spot", asset, each)[1].contract for each in (step, -step))
            if all(side.barriers_hit == self._valuation.contract.barriers_hit for side in sides):
                return step
            step /= 2
        raise SettingError(
            "The spot is on a barrier, where the price has no derivative. Move model.spot off it."
        )

    def _bumped(self, setting: str, asset: int, step: float) -> tuple[Any, Valuation]:
        values = self._values(setting).tolist()
        values[asset] += step
        model: Any = self._spec.model
        change = {setting: values[0] if len(values) == 1 else tuple(values)}
        with Blame("model", model):
            if hasattr(model, "bumped"):
                model = model.bumped(**change)
            elif dataclasses.is_dataclass(model) and setting in registry.settings_of(model):
                model = dataclasses.replace(model, **change)  # type: ignore[type-var]
            else:
                raise IncompatibleError(f"Greeks need its setting {setting}, or a method bumped.")
        return model, valuation_of(model, self._spec.payoff)

    def _bump(self, setting: str, asset: int, step: float) -> int:
        """The place of this bump's appraiser. Delta and gamma share theirs."""
        if (setting, asset, step) not in self._places:
            model, valuation = self._bumped(setting, asset, step)
            self._places[setting, asset, step] = len(self._appraisers)
            self._uniforms.append(valuation.contract.uniforms)
            smoothed = dataclasses.replace(valuation, line=self._line)
            self._appraisers.append(appraiser(model, self._spec.payoff, smoothed))
        return self._places[setting, asset, step]

    def beside(self, appraise: Appraiser) -> Appraiser:
        """`appraise`, with the Greeks' rows after the price's."""

        def with_greeks(paths: Array, uniforms: Array, ledger: Ledger) -> Array:
            rows, aside = appraise(paths, uniforms, ledger), Ledger(ledger.audit)
            centre = rows[0]
            if self._centre and self._line:
                paths = self._line.rest(paths)
                centre = self._centre(paths, uniforms, aside)[0]
            changes = [each(paths, uniforms, aside)[0] - centre for each in self._appraisers]
            greeks = [sum(w * changes[k] for k, w in each.items()) for each in self._stencils]
            ledger.charge("greeks")
            return np.vstack([rows[0], *greeks, rows[1:]])

        return with_greeks

    def read(self, means: Sequence[float], stderrs: Sequence[float] | None) -> dict[str, Greek]:
        """The Greeks, from the estimates of the integrand's rows."""
        greeks, row = {}, 1
        for name in self._spec.greeks:
            rows = slice(row, row := row + self._rows(name))
            greeks[name] = Greek(
                _unpacked(means[rows]), _unpacked(stderrs[rows]) if stderrs else None
            )
        return greeks


def _unpacked(values: Sequence[float]) -> float | tuple[float, ...]:
    return values[0] if len(values) == 1 else tuple(values)
