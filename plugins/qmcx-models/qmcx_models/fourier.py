"""The odds of exercise from a characteristic function, along Lewis's contour Im z = −½."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qmcx.interfaces import Array
from qmcx_models.asset import Exercise

Complexes = NDArray[np.complex128]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_TOLERANCE = 1e-12
_MAX_OCTAVES = 60
_MAX_PANEL_DOUBLINGS = 14
# Further out, the factor exp(|moneyness| / 2) lifts the integrals' error above 1e-8.
_MAX_MONEYNESS = 18


def invert(transform: Callable[[Array], Complexes], sign: int, moneyness: float) -> Exercise | None:
    """`transform(u)` is E[(price / forward)^(½ + iu)]. None, if the integrals do not settle."""
    if abs(moneyness) > _MAX_MONEYNESS:
        return None

    def integrands(u: Array) -> Array:
        wave = np.exp(1j * u * moneyness) * transform(u) / math.pi
        return np.stack([wave / (0.5 + 1j * u), wave / (0.5 - 1j * u)]).real

    # The transform's width varies by orders of magnitude, so the range doubles until it has died.
    total, low = np.zeros(2), 0.0
    for high in 2.0 ** np.arange(_MAX_OCTAVES):
        octave = _integrate(integrands, low, high)
        if octave is None:
            return None
        total, low = total + octave, high
        if abs(transform(np.array([high]))[0]) < _TOLERANCE:
            cash_above, asset_below = np.clip(total * np.exp([moneyness / 2, -moneyness / 2]), 0, 1)
            if sign > 0:
                return Exercise(cash=float(cash_above), asset=float(1 - asset_below))
            return Exercise(cash=float(1 - cash_above), asset=float(asset_below))
    return None


def _integrate(integrands: Callable[[Array], Array], low: float, high: float) -> Array | None:
    """Gauss-Legendre panels, halved until two results agree."""
    coarse = np.full(2, np.inf)
    for panels in 2 ** np.arange(_MAX_PANEL_DOUBLINGS):
        width = (high - low) / panels
        nodes = low + width * (np.arange(panels)[:, None] + (_NODES + 1) / 2)
        fine = (integrands(nodes) * _WEIGHTS).sum(axis=(1, 2)) * width / 2
        if np.abs(fine - coarse).max() < _TOLERANCE:
            return fine
        coarse = fine
    return None
