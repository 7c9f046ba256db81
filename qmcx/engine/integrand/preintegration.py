"""Preintegration, as the engine sees it: dynamics that leave out z, and the payout's mean over z.

A reducer that gives a `route` has put the valuation in that form itself. One that gives a
`direction` has not, because later reducers read the direction.
"""

from dataclasses import replace

from qmcx.interfaces import Array, Paths, Tiled, Valuation
from qmcx.interfaces.preintegration import averaged


def preintegrated(valuation: Valuation) -> Valuation:
    """The valuation in that form. One that is not preintegrated is returned as it is."""
    direction, dynamics = valuation.direction, valuation.dynamics
    if direction is None:
        return valuation

    def at_zero(brownian: Array, uniforms: Array) -> Array | Paths:
        return dynamics.simulate(direction.rest(brownian), uniforms)

    is_tiled = isinstance(dynamics.simulate, Tiled)
    simulate = direction.rest.then(dynamics.simulate) if is_tiled else at_zero  # type: ignore[arg-type]
    return replace(
        valuation,
        dynamics=replace(dynamics, simulate=simulate),
        contract=averaged(valuation.contract, direction, valuation.market),
        direction=None,
    )
