"""Preintegration for a model whose log prices are Gaussian given its other draws (Willard, 1997).

Each path has its own means and step variances vₖ, so it has its own direction too. With Rₖ the
payoff's weight on the dates from k on, z is the standardized Σ √vₖ Rₖ εₖ, for the steps' normals ε.
The rest of ε is drawn, and the payoff gives its mean over z.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qmcx.errors import IncompatibleError
from qmcx.interfaces.contract_capabilities import Controls, PathConditioning
from qmcx.interfaces.contracts import Contract
from qmcx.interfaces.integrands import Valuation
from qmcx.interfaces.markets import Dynamics, Paths
from qmcx.interfaces.routes import ConditionallyGaussian
from qmcx.interfaces.tiles import Tiled
from qmcx.kernels import exp, interleaved, kernel
from qmcx.kernels.products import MOST_ROWS, leading_product
from qmcx.kernels.quantiles import inverse_normal, invert
from qmcx.kernels.runtime.compiler import Array

# With this much variance in every step, each slope is above 0 and moves no price.
_LEAST_VARIANCE = 1e-36
# Less variance than this smooths a jump over a range that may hold none of a run's points.
_LEAST_SMOOTHING = 1e-5


def conditioned(valuation: Valuation) -> Valuation:
    """The same problem, whose prices and payout are each their mean over one Gaussian direction."""
    dynamics, contract = valuation.dynamics, valuation.contract
    gaussian, conditioning = (
        dynamics.offers(ConditionallyGaussian),
        contract.offers(PathConditioning),
    )
    if valuation.certain:  # A Greek's bump may have made it so.
        return valuation
    if gaussian is None or len(valuation.market.spot) > 1 or valuation.market.random_rates:
        raise IncompatibleError(
            "It needs log prices that are Gaussian, at least given the model's other draws. "
            "Use model=gbm with the exact scheme, or a model such as heston or merton."
        )
    if conditioning is None:
        raise IncompatibleError(
            "Under this model it needs the payoff's mean along each path's own direction. "
            "Use european, asian, digital or a discrete barrier, or another reducer."
        )
    dates = len(contract.times)
    weights = np.asarray(conditioning.weights(), dtype=float)
    simulate = _Simulation(gaussian, np.cumsum(weights[::-1])[::-1].copy(), _step_normals(dates))
    on_route = Dynamics(
        gaussian.brownian,
        simulate,
        uniforms=gaussian.uniforms + (dates if dates > 1 else 0),
        forwards=dynamics.forwards,
        discretized=dynamics.discretized,
        rare_events=dynamics.rare_events,
    )
    return replace(
        valuation,
        dynamics=on_route,
        contract=_averaged(contract, conditioning, gaussian),
        route=conditioned,
    )


def conditioned_on_own_draws(valuation: Valuation) -> Valuation:
    """The same, as a function of the model's own paths and uniforms, for Greeks beside a price.

    The last factor gives the steps' normals. The law takes the factors before it, or uniforms.
    """
    on_route, own = conditioned(valuation), valuation.dynamics.brownian
    simulation, dates = on_route.dynamics.simulate, valuation.contract.times
    if not isinstance(simulation, _Simulation):
        return valuation
    law, factors = simulation.gaussian.brownian, own.shape[1]
    if not (np.isin(dates, own.times).all() and (own.correlation == np.eye(factors)).all()):
        raise IncompatibleError(
            "The model's factors are correlated, or do not pass through the dates."
        )
    places, root_steps = own.times.searchsorted(dates), np.sqrt(np.diff(dates, prepend=0.0))
    takes_factors = law.shape[1] < factors and np.array_equal(law.times, own.times)
    takes_factors = takes_factors and (law.correlation == np.eye(law.shape[1])).all()
    first = 0 if takes_factors else law.dimension
    last = first + simulation.gaussian.uniforms

    def simulate(paths: Array, uniforms: Array) -> Paths:
        if takes_factors:
            motion = np.ascontiguousarray(paths[:, : law.shape[1]])
        else:
            shocks = law.correlate(inverse_normal(uniforms[:first]))
            motion = np.cumsum(np.sqrt(law.intervals)[:, None, None] * shocks, axis=0)
        normals = np.diff(paths[places, -1], axis=0, prepend=0.0) / root_steps[:, None]
        return simulation.given(motion, uniforms[first:last], normals)

    uniforms = max(valuation.dynamics.uniforms, last)
    dynamics = replace(on_route.dynamics, brownian=own, simulate=simulate, uniforms=uniforms)
    return replace(on_route, dynamics=dynamics, route=conditioned_on_own_draws)


def _averaged(
    contract: Contract, conditioning: PathConditioning, gaussian: ConditionallyGaussian
) -> Contract:
    # Jumps on several dates leave corners, for which Greeks take their longer steps.
    jump = contract.discontinuity.jump
    if jump and len(contract.times) == 1 and _central_variance(gaussian) > _LEAST_SMOOTHING:
        jump = 0.0
    capabilities: list[object] = [replace(contract.discontinuity, jump=jump)]
    if conditioning.controls:
        plain = contract.offers(Controls)
        capabilities.append(Controls(conditioning.controls, linear=bool(plain and plain.linear)))
    return replace(contract, payout=conditioning.mean, capabilities=capabilities)


def _central_variance(gaussian: ConditionallyGaussian) -> float:
    paths, uniforms = np.zeros((*gaussian.brownian.shape, 1)), np.full((gaussian.uniforms, 1), 0.5)
    return float(np.sum(gaussian.law(paths, uniforms)[1]))


def _step_normals(dates: int) -> Callable[[Array], Array]:
    """From uniforms to the steps' normals, by the cosines that are a walk's principal components.

    The first of those is nearly z itself, so it takes the last coordinate.
    """
    if dates <= MOST_ROWS:
        halves = np.arange(dates) + 0.5
        cosines = math.sqrt(2 / dates) * np.cos(np.pi / dates * np.outer(halves, halves))
        return Tiled(invert).then(Tiled(leading_product, np.roll(cosines, -1, axis=1), 1, False))
    from scipy import fft  # Slow to import, and needed for long schedules alone.

    return lambda uniforms: fft.dct(
        np.roll(Tiled(invert)(uniforms), 1, axis=0), type=4, axis=0, norm="ortho"
    )


@dataclass(frozen=True, eq=False)
class _Simulation:
    gaussian: ConditionallyGaussian
    remaining: Array
    step_normals: Callable[[Array], Array]

    def __call__(self, brownian: Array, uniforms: Array) -> Paths:
        own, shape = self.gaussian.uniforms, (len(self.remaining), brownian.shape[2])
        normals = self.step_normals(uniforms[own:]) if shape[0] > 1 else np.zeros(shape)
        return self.given(brownian, uniforms[:own], normals)

    def given(self, brownian: Array, uniforms: Array, normals: Array) -> Paths:
        """From the draws of the model's law, and the steps' `normals` (dates, points)."""
        shape = normals.shape
        means, variances = (
            np.ascontiguousarray(each, dtype=float)
            for each in self.gaussian.law(brownian, uniforms)
        )
        if means.shape != shape or variances.shape != shape:
            raise ValueError(f"its law gave {means.shape} and {variances.shape}, and not {shape}")
        prices, slopes = np.empty(shape), np.empty(shape)
        _without_direction(means, variances, normals, self.remaining, prices, slopes)
        return Paths(prices[:, None], slopes=slopes)


@kernel
def _without_direction(
    means: Array, variances: Array, normals: Array, remaining: Array, prices: Array, slopes: Array
) -> None:
    """Fill in each price's mean over z, and how far a unit of z moves its logarithm."""
    dates, count = means.shape
    variance, along = np.zeros(count), np.zeros(count)
    walk, covariance = np.zeros(count), np.zeros(count)
    for date in range(dates):
        weight = remaining[date]
        for i in range(count):
            step = variances[date, i] + _LEAST_VARIANCE
            shock = math.sqrt(step) * normals[date, i]
            variance[i] += weight * weight * step
            along[i] += weight * shock
            walk[i] += shock
            covariance[i] += weight * step
            prices[date, i], slopes[date, i] = walk[i], covariance[i]
    scale = variance
    for i in range(count):
        scale[i] = 1.0 / math.sqrt(variance[i])
    for date in range(dates):
        for i in interleaved(count):
            slope, z = slopes[date, i] * scale[i], along[i] * scale[i]
            slopes[date, i] = slope
            prices[date, i] = exp(means[date, i] + prices[date, i] + slope * (slope / 2 - z))
