"""Checks that a setting is a correlation matrix. A bad one is refused, never repaired."""

from typing import Any

import numpy as np

from qmcx import settings
from qmcx.errors import SettingError
from qmcx.interfaces import Array

Correlation = float | tuple[tuple[float, ...], ...]

# What rounding can do to a matrix that was computed in floats.
_ROUNDING = 1e-12


def correlation_matrix(correlation: Any, assets: int) -> Array:
    if isinstance(correlation, float):
        return np.where(np.eye(assets, dtype=bool), 1.0, correlation)
    return np.array(correlation)


def checked_correlation(value: Any, assets: int) -> Correlation:
    if not settings.is_list(value):
        common = settings.number("model.correlation", value, least=-1, most=1)
        _check_eigenvalue(1 + (assets - 1) * common, assets)
        return common
    matrix = _square_matrix(value, assets)
    faults = {
        "Give a finite number.": ~np.isfinite(matrix),
        "Give 1 on the diagonal.": np.diag(abs(np.diag(matrix) - 1) > _ROUNDING),
        "Give a number from -1 to 1.": abs(matrix) > 1 + _ROUNDING,
        "Make the matrix symmetric.": ~np.isclose(matrix, matrix.T, rtol=0, atol=_ROUNDING),
    }
    for remedy, faulty in faults.items():
        if faulty.any():
            i, j = np.argwhere(faulty)[0]
            raise SettingError(f"model.correlation[{i}][{j}] is {matrix[i, j]}. {remedy}")
    _check_eigenvalue(np.linalg.eigvalsh(matrix)[0], assets)
    return tuple(map(tuple, matrix.tolist()))


def _square_matrix(value: Any, assets: int) -> Array:
    try:
        matrix = np.array(value)
    except ValueError:
        matrix = np.array([])
    if matrix.shape != (assets, assets) or matrix.dtype.kind not in "iuf":
        raise SettingError(
            f"model.correlation is {settings.shown(value)}, but the model has {assets} "
            f"asset(s). Give one number for all pairs, or {assets} rows of {assets} numbers."
        )
    return matrix.astype(float)


def _check_eigenvalue(lowest: float, assets: int) -> None:
    if lowest < -_ROUNDING * assets:
        raise SettingError(
            "model.correlation is not positive semi-definite: its lowest eigenvalue is "
            f"{lowest:.4g}. Give correlations that can hold together."
        )
