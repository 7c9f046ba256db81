"""A problem's model with one setting moved, and the level from which that setting moves."""

import contextlib
import dataclasses
from typing import Any, NamedTuple

import numpy as np

from qmcx import registry, settings
from qmcx.engine.guard import Guard
from qmcx.engine.problem.binding import valuation_of
from qmcx.engine.problem.grids import Grids
from qmcx.engine.spec import Spec
from qmcx.errors import IncompatibleError, QmcxError
from qmcx.interfaces import Array, Bumpable, Curve, Dynamics, Valuation
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.remarks import Remarks

USUAL_VOLATILITY = 0.2
_OF_THE_MARKET = ("spot", "volatility", "rate")
_TRIAL_PATHS = 8
# Prices that agree to this share are the same, and a setting that moves them less has no effect.
_SAME_PRICES = 1e-9


class Bump(NamedTuple):
    """The `setting` of one asset, moved to `level`."""

    setting: str
    asset: int
    level: float


class Bumper:
    """Makes each bumped model once: delta and gamma share theirs. All keep the same `grids`."""

    def __init__(self, spec: Spec, valuation: Valuation, grids: Grids | None) -> None:
        self._spec, self.valuation, self._grids = spec, valuation, grids
        self._levels: dict[str, list[float]] = {}
        self._bumped: dict[Bump, tuple[Any, Valuation]] = {}

    def levels(self, setting: str) -> list[float]:
        """Where the setting stands: one number, or a spot or a volatility for each asset.

        A curve stands at its lowest value, and moves in parallel.
        """
        if setting not in self._levels:
            market = self.valuation.market
            found = getattr(market, setting) if setting in _OF_THE_MARKET else None
            if given := self._on_curves(setting):
                found = [min(each.values) if isinstance(each, Curve) else each for each in given]
            if found is None:
                found = getattr(self._spec.model, setting, None)
            if found is None:
                found = self._fitted_volatilities()
            count = len(market.spot) if setting in ("spot", "volatility") else 1
            self._levels[setting] = np.full(count, found, dtype=float).tolist()
        return self._levels[setting]

    def _on_curves(self, setting: str) -> list[float | Curve]:
        """The model's own rate or volatilities, or else its market's. Empty on a flat market."""
        market = self.valuation.market
        if market.curves is None or setting not in ("rate", "volatility"):
            return []
        given = getattr(self._spec.model, setting, None)
        given = getattr(market.curves, setting) if given is None else given
        if not settings.is_list(given):
            given = [given] * (1 if setting == "rate" else len(market.spot))
        return [Curve.checked(f"model.{setting}", each) for each in given]

    def bumped(self, bump: Bump) -> tuple[Any, Valuation]:
        if bump not in self._bumped:
            levels = list(self.levels(bump.setting))
            levels[bump.asset] = bump.level
            model = self._model_with(bump.setting, levels)
            with Remarks():  # They are about another problem.
                valuation = valuation_of(model, self._spec.payoff, self._grids)
                route = self.valuation.route
                self._bumped[bump] = model, route(valuation) if route else valuation
        return self._bumped[bump]

    def _model_with(self, setting: str, levels: list[float]) -> Any:
        model: Any = self._spec.model
        moved = list(map(_shifted, self._on_curves(setting), levels)) or list(levels)
        change = {setting: moved[0] if len(moved) == 1 else tuple(moved)}
        with Guard("model", model):
            if has(model, Bumpable):
                return model.bumped(**change)
            if dataclasses.is_dataclass(model) and setting in registry.settings_of(model):
                return dataclasses.replace(model, **change)  # type: ignore[type-var]
            raise IncompatibleError(f"Greeks need its setting {setting}, or a method bumped.")

    def _fitted_volatilities(self) -> Array:
        """Those at which `bumped` gives the model back, for a model that does not show them."""
        model = self._spec.model
        if has(model, Bumpable):
            with contextlib.suppress(QmcxError), Guard("model", model):
                if (found := self._fit_to_trial_paths()) is not None:
                    return found
        raise IncompatibleError(
            f"Vega is the change with model.volatility, which {registry.describe('model', model)} "
            "lacks. Leave it out, or give the model that setting, or a method "
            "bumped(volatility=...) that gives back the same prices at the model's own volatility."
        )

    def _fit_to_trial_paths(self) -> Array | None:
        from scipy.optimize import least_squares  # Slow to import, and few models need it.

        own = _trial_prices(self._spec.model.dynamics(self.valuation.contract.times))

        def gaps(volatilities: Array) -> Array:
            model = self._model_with("volatility", volatilities.tolist())
            prices = _trial_prices(model.dynamics(self.valuation.contract.times))
            return np.ravel((prices - own) / (abs(prices) + abs(own) + np.finfo(float).tiny))

        start = np.full(len(self.valuation.market.spot), USUAL_VOLATILITY)
        fit = least_squares(gaps, start, bounds=(0, np.inf), xtol=1e-15, ftol=None, gtol=1e-15)
        matches = abs(fit.fun).max() < _SAME_PRICES
        each_matters = abs(fit.jac).max(axis=0).min() > _SAME_PRICES
        return fit.x if matches and each_matters else None


def _shifted(given: float | Curve, level: float) -> float | Curve:
    if not isinstance(given, Curve):
        return level
    lowest = min(given.values)
    return Curve(given.times, [value - lowest + level for value in given.values])


def trial_draws(dynamics: Dynamics, count: int) -> tuple[Array, Array]:
    """Brownian paths and a model's uniforms, which are the same for every model of one shape."""
    rng, brownian = np.random.default_rng(0), dynamics.brownian
    normals = rng.standard_normal((*brownian.shape, count))
    paths = np.cumsum(np.sqrt(brownian.intervals)[:, None, None] * normals, axis=0)
    return paths, rng.random((dynamics.uniforms, count))


def _trial_prices(dynamics: Dynamics) -> Array:
    return np.array(dynamics.simulate(*trial_draws(dynamics, _TRIAL_PATHS)))
