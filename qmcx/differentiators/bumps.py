"""A problem with one setting moved, and the level from which that setting moves."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from qmcx import registry, settings
from qmcx.errors import IncompatibleError, QmcxError
from qmcx.interfaces import Array, Bumpable, Curve
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.differentiation import BoundProblem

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
    """Makes each bumped problem once: delta and gamma share theirs."""

    def __init__(self, problem: BoundProblem) -> None:
        self.problem = problem
        self._values: dict[str, list[float | Curve]] = {}
        self._bumped: dict[Bump, BoundProblem] = {}

    def levels(self, setting: str) -> list[float]:
        """Where the setting stands: one number, or a spot or a volatility for each asset.

        A curve stands at its lowest value, and moves in parallel.
        """
        if setting not in self._values:
            self._values[setting] = self._find(setting)
        values = self._values[setting]
        return [min(each.values) if isinstance(each, Curve) else each for each in values]

    def bumped(self, bump: Bump) -> BoundProblem:
        if bump not in self._bumped:
            levels = self.levels(bump.setting)
            levels[bump.asset] = bump.level
            moved = list(map(_shifted, self._values[bump.setting], levels))
            self._bumped[bump] = self._with_values(bump.setting, moved)
        return self._bumped[bump]

    def _with_values(self, setting: str, values: list[Any]) -> BoundProblem:
        return self.problem.bumped(setting, values[0] if len(values) == 1 else tuple(values))

    def _find(self, setting: str) -> list[float | Curve]:
        """The setting's number or curve, or one for each asset."""
        market, model = self.problem.valuation.market, self.problem.model
        count = len(market.spot) if setting in ("spot", "volatility") else 1
        if market.curves and setting in ("rate", "volatility"):
            # The model's own values come first, since only they tell a number from a flat curve.
            given = getattr(model, setting, None)
            given = getattr(market.curves, setting) if given is None else given
            listed = given if settings.is_list(given) else [given] * count
            if values := [Curve.checked(f"model.{setting}", each) for each in listed]:
                return values
        found = getattr(market, setting) if setting in _OF_THE_MARKET else None
        if found is None:
            found = getattr(model, setting, None)
        if found is None:
            found = self._fitted_volatilities()
        return np.full(count, found, dtype=float).tolist()

    def _fitted_volatilities(self) -> Array:
        """Those at which `bumped` gives the model back, for a model that does not show them."""
        model = self.problem.model
        if has(model, Bumpable):
            with contextlib.suppress(QmcxError), self.problem.guard("model"):
                if (found := self._fit_to_trial_paths()) is not None:
                    return found
        raise IncompatibleError(
            f"Vega is the change with model.volatility, which {registry.describe('model', model)} "
            "lacks. Leave it out, or give the model that setting, or a method "
            "bumped(volatility=...) that gives back the same prices at the model's own volatility."
        )

    def _fit_to_trial_paths(self) -> Array | None:
        from scipy.optimize import least_squares  # Slow to import, and few models need it.

        own = _trial_prices(self.problem)

        def gaps(volatilities: Array) -> Array:
            prices = _trial_prices(self._with_values("volatility", volatilities.tolist()))
            return np.ravel((prices - own) / (abs(prices) + abs(own) + np.finfo(float).tiny))

        start = np.full(len(self.problem.valuation.market.spot), USUAL_VOLATILITY)
        fit = least_squares(gaps, start, bounds=(0, np.inf), xtol=1e-15, ftol=None, gtol=1e-15)
        matches = abs(fit.fun).max() < _SAME_PRICES
        each_matters = abs(fit.jac).max(axis=0).min() > _SAME_PRICES
        return fit.x if matches and each_matters else None


def _shifted(given: float | Curve, level: float) -> float | Curve:
    if not isinstance(given, Curve):
        return level
    lowest = min(given.values)
    return Curve(given.times, [value - lowest + level for value in given.values])


def _trial_prices(problem: BoundProblem) -> Array:
    return np.array(problem.valuation.paths(*problem.trial_paths(_TRIAL_PATHS)).prices)
