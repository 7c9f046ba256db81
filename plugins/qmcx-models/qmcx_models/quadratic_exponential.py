"""One step of Andersen's quadratic-exponential scheme, with the martingale correction.

The next variance V′ is drawn from a law with the true mean m and variance. The log price moves by
A V′ − log E[exp(A V′)], and by a normal term with the rest of the variance. Andersen's A holds
rho / xi, so the formulas use A × xi and (V′ − m) / xi, which stay finite as xi goes to 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from qmcx.interfaces import Array

_SWITCH = 1.5
# Keeps variance / mean² defined once the variance is absorbed at 0.
_LEAST_MEAN = 1e-100


@dataclass(frozen=True)
class Step:
    """A step of `length` years in Heston's model."""

    length: float
    kappa: float
    theta: float
    xi: float
    rho: float

    @property
    def damped_length(self) -> float:
        """(1 − exp(−kappa × length)) / kappa."""
        return self.length * special.exprel(-self.kappa * self.length)

    @property
    def leverage(self) -> float:
        """A × xi."""
        return self.rho * (1 + self.length * (self.kappa / 2 - self.rho * self.xi / 4))

    @property
    def is_correctable(self) -> bool:
        """Whether E[exp(A V′)] is safely finite: V′ has a tail scale < xi² × damped_length."""
        return self.leverage * self.xi * self.damped_length < 0.5

    def advance(self, variance: Array, normals: Array) -> tuple[Array, Array]:
        """The next variance, and the move in log(price / forward), from (2, points) normals."""
        damped = self.damped_length
        inflow = self.theta * self.kappa * damped
        mean = np.maximum(variance * np.exp(-self.kappa * self.length) + inflow, _LEAST_MEAN)
        spread = damped * (mean - inflow / 2) / mean**2
        psi = self.xi**2 * spread
        following, move = self._quadratic(mean, spread, np.minimum(psi, _SWITCH), normals[0])
        near_zero = np.flatnonzero(psi > _SWITCH)
        if len(near_zero):
            following[near_zero], move[near_zero] = self._exponential(
                mean[near_zero], psi[near_zero], normals[0, near_zero]
            )
        rest = (1 - self.rho**2) * self.length / 2 * (variance + following)
        return following, move + np.sqrt(rest) * normals[1] - rest / 2

    def _quadratic(self, mean: Array, spread: Array, psi: Array, z: Array) -> tuple[Array, Array]:
        """V′ = m (1 + c Z)² / (1 + c²), so that A V′ is a constant + α Z + β Z²."""
        divisor = 2 - psi + np.sqrt(4 - 2 * psi)
        c = np.sqrt(psi / divisor)
        scale = mean / (1 + c * c)
        alpha = 2 * self.leverage * scale * np.sqrt(spread / divisor)
        beta = alpha * c / 2
        slack = 1 - 2 * beta
        log_mean = (alpha * alpha / slack - np.log(slack)) / 2
        return scale * (1 + c * z) ** 2, (alpha + beta * z) * z - log_mean

    def _exponential(self, mean: Array, psi: Array, z: Array) -> tuple[Array, Array]:
        """V′ is exponential with the chance `alive`, and otherwise 0."""
        alive = 2 / (psi + 1)
        scale = mean / alive
        following = scale * np.maximum(np.log(alive) - special.log_ndtr(-z), 0)
        a = self.leverage / self.xi
        return following, a * following - np.log1p(a * mean / (1 - a * scale))
