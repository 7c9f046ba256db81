from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from qmcx.errors import IncompatibleError
from qmcx.interfaces import (
    Brownian,
    ConditionallyGaussian,
    Direction,
    Integrand,
    Leader,
    PathConditioning,
    Paths,
    Pilot,
    RaceTerms,
    Valuation,
)
from qmcx.interfaces.conditional_route import conditioned

_NUDGE = 1e-4


@dataclass(frozen=True)
class Preintegration:
    """Integrate one Gaussian direction exactly (Griewank, Kuo, Leövey and Sloan, 2018).

    That removes the kink or jump which slows quasi-Monte Carlo. The payoff picks the direction,
    and gives its conditional expectation. Under a model that is Gaussian only given its other
    draws, each path has a direction of its own.
    """

    order: ClassVar[int] = 10
    race_order: ClassVar[int] = 10

    def revise(self, valuation: Valuation) -> Valuation:
        if valuation.certain:
            note = "The price is certain, so there was nothing to preintegrate."
            return replace(valuation, notes=(*valuation.notes, note))
        if not valuation.dynamics.is_gaussian:
            return conditioned(valuation)
        try:
            direction = Direction.of(valuation.contract, valuation.dynamics)
        except IncompatibleError:
            # That route also takes a volatility curve that is 0 between some dates.
            has_route = valuation.dynamics.offers(ConditionallyGaussian)
            if has_route and valuation.contract.offers(PathConditioning):
                return conditioned(valuation)
            raise
        notes = valuation.notes
        if direction.complete:
            notes += ("Preintegration left nothing random, so the price is exact.",)
        return replace(valuation, direction=direction, notes=notes)

    def reduce(self, integrand: Integrand, pilot: Pilot) -> Integrand:
        valuation = integrand.valuation
        if valuation.direction is None or valuation.direction.complete:
            return integrand
        return replace(integrand, magnitude=integrand.magnitude + _leverage(valuation))

    def run_cost(self, brownian: Brownian) -> float:
        return 25 + 3 * brownian.dimension

    def race_terms(self, leader: Leader) -> RaceTerms:
        """Where it fits, it has always been worth its cost."""
        return RaceTerms(margin=0)


def _leverage(valuation: Valuation) -> float:
    """The change in value for a relative change in all prices, which their rounding is."""
    contract = valuation.contract
    medians = np.exp(valuation.market.log_means(contract.times))[:, :, None]
    paths = Paths(medians * np.array([1, 1 + _NUDGE]), np.full((contract.uniforms, 2), 0.5))
    before, after = valuation.payout(paths)
    return float(abs(after - before) / _NUDGE)
