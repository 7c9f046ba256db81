"""Preintegration: one Gaussian direction is split off from the paths, and integrated exactly.

Write the Brownian paths as W = loadings × z + rest, where z is standard normal and independent of
the rest. Under a lognormal model each price is then its price on the rest, times exp(slope × z).
The contract's `Conditioning` gives the payout's mean over z, which is smooth where the payout has a
kink or a jump (Griewank, Kuo, Leövey and Sloan, 2018).

So a path is valued in three steps: `Direction.rest`, the model's `simulate`, `Direction.payout`.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from qmcx.errors import IncompatibleError
from qmcx.interfaces.contract_capabilities import Conditioning
from qmcx.interfaces.contracts import Contract
from qmcx.interfaces.markets import Dynamics, Market, Paths
from qmcx.interfaces.routes import StepVolatilities
from qmcx.interfaces.tiles import Tiled
from qmcx.interfaces.training import Bracket
from qmcx.kernels.paths import without_direction
from qmcx.kernels.runtime.compiler import Array

# A variance this small, relative to those that it came from, is rounding.
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Direction:
    """z = Σ `weights` × W, and the `loadings`: how far a unit of z moves each Brownian value.

    Both are (dates, assets). `complete` says that the payout depends on z alone, so that its mean
    is the price. `times` are the dates, which a market of curves needs.

    >>> import qmcx
    >>> model = qmcx.create("model", "gbm", volatility=0.2)
    >>> call = qmcx.create("payoff", "european", maturity=4).contract(model.market())
    >>> dynamics = model.dynamics(call.times)
    >>> direction = Direction.of(call, dynamics)
    >>> direction.slopes(model.market()).round(9).tolist(), direction.complete
    ([[0.4]], True)
    """

    weights: Array  # (dates, assets)
    loadings: Array  # (dates, assets)
    complete: bool
    times: Array | None = None

    @classmethod
    def of(cls, contract: Contract, dynamics: Dynamics) -> "Direction":
        """The direction along which this contract gives its conditional expectation."""
        if not dynamics.is_gaussian:
            raise IncompatibleError(
                "It needs exactly Gaussian log prices. Use model=gbm with the exact scheme."
            )
        conditioning = contract.offers(Conditioning)
        if conditioning is None:
            raise IncompatibleError(
                "The payoff offers no conditional expectation. Use european, asian, basket, "
                "digital or a discrete barrier, or another reducer."
            )
        stepped = dynamics.offers(StepVolatilities)
        if stepped and not conditioning.on_curves:
            raise IncompatibleError(
                "The payoff's conditional expectation is for flat markets, and the model has a "
                "curve. Use another reducer, or give the model numbers."
            )
        brownian, weights = dynamics.brownian, np.asarray(conditioning.weights(), dtype=float)
        if stepped:
            weights = _on_curves(weights, stepped.values, brownian.scales)
        covariance = brownian.covariance_with(weights)
        variance = float(np.vdot(weights, covariance))
        if not variance > _ROUNDING * brownian.times[0] * np.sum(weights**2) or dynamics.certain:
            raise IncompatibleError(
                "There is no random direction along which the payoff only rises or only falls. "
                "Use another reducer, such as control."
            )
        loadings = covariance / math.sqrt(variance)
        left = (1 - loadings**2 / brownian.times[:, None]) * (brownian.scales > 0)
        complete = bool(conditioning.one_dimensional or left.max() < _ROUNDING)
        complete = complete and not contract.uniforms
        return cls(weights / math.sqrt(variance), loadings, complete, brownian.times)

    def slopes(self, market: Market) -> Array:
        """How far a unit of z moves each log price, (dates, assets)."""
        if market.curves and self.times is not None:
            return _slopes_on_curves(self, market)
        return self.loadings * market.require_lognormal("Preintegration")

    def payout(self, contract: Contract, market: Market, paths: Paths) -> Array:
        """The mean payout (points,) over z, from the prices on the rest."""
        conditioning = contract.offers(Conditioning)
        if conditioning is None:  # A Greek's bump may have made the contract certain.
            return contract.payout(paths)
        return conditioning.mean(paths, self.slopes(market))

    @functools.cached_property
    def rest(self) -> Tiled:
        """Moves Brownian paths (dates, assets, points) along the direction, each to z = 0."""
        return Tiled(without_direction, self.weights.ravel(), self.loadings.ravel())


def averaged(contract: Contract, direction: Direction, market: Market) -> Contract:
    """The contract that pays, on paths at z = 0, this one's mean over z. It has no jump."""
    bracket = contract.offers(Bracket)
    return replace(
        contract,
        payout=functools.partial(direction.payout, contract, market),
        certain=contract.certain or direction.complete,
        capabilities=[bracket] if bracket else [],
    )


def _on_curves(weights: Array, volatilities: Array, scales: Array) -> Array:
    """The payoff's weights are meant for log prices / `scales`. These give that sum from W."""
    moving = scales > 0
    if len(volatilities) != len(weights) or not volatilities[:, moving].all():
        raise IncompatibleError(
            "It needs a volatility above 0 between all dates, which for several assets must not "
            "change there. Use another reducer, such as control."
        )
    on_steps = np.cumsum(weights[::-1], axis=0)[::-1] * volatilities / np.where(moving, scales, 1)
    return -np.diff(on_steps, axis=0, append=0.0)


@functools.lru_cache(maxsize=16)  # Every block of a run asks for the same ones.
def _slopes_on_curves(direction: Direction, market: Market) -> Array:
    assert direction.times is not None
    moves = np.diff(direction.loadings, axis=0, prepend=0.0)
    return np.cumsum(market.step_volatilities(direction.times) * moves, axis=0)
