import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from qmcx.interfaces import (
    Array,
    Brownian,
    Conditioning,
    Draws,
    Integrand,
    Leader,
    Pilot,
    RaceTerms,
)

_PILOT_POINTS = 512
# The normals are scaled by 1 + this / √dimension, which keeps the weights' variance near 0.3.
_REACH = 0.45
_MOST_DIMENSIONS_IN_A_RACE = 10
# A race seldom meets the tails that widening is there for, so it flatters the leader by so much.
_TAIL_ALLOWANCE, _SMOOTHED_TAIL_ALLOWANCE = 1.5, 8.0


@dataclass(frozen=True)
class Widening:
    """Draw the normals a little wider, and weight each path by its likelihood ratio.

    Once the other reducers have done their work, the error that is left lies in the far tails,
    which few replicates see, so intervals come out too short. The weights make the integrand level
    off there. They multiply only its distance from a pilot's mean, so they add little noise.
    """

    order: ClassVar[int] = 70
    race_order: ClassVar[int] = 70

    def reduce(self, integrand: Integrand, pilot: Pilot) -> Integrand:
        if integrand.certain:
            return integrand
        scale = 1 + _REACH / math.sqrt(integrand.dimension)
        peak = integrand.dimension * math.log(scale)
        centre = pilot.sample(integrand, _PILOT_POINTS).mean(axis=1, keepdims=True)

        def evaluate(draws: Draws) -> Array:
            squares = np.einsum("ij,ij->j", draws.normals, draws.normals)
            weights = np.exp(peak - (scale**2 - 1) / 2 * squares)
            values = integrand.evaluate(draws.with_normals(scale * draws.normals))
            return centre + weights * (values - centre)

        return replace(integrand, evaluate=evaluate, jump=scale * integrand.jump)

    def run_cost(self, brownian: Brownian) -> float:
        return 8 + 0.6 * brownian.dimension

    def race_terms(self, leader: Leader) -> RaceTerms | None:
        valuation, contract = leader.valuation, leader.valuation.contract
        if valuation.dynamics.brownian.dimension > _MOST_DIMENSIONS_IN_A_RACE:
            return None
        reduced = valuation.direction is not None or bool(valuation.controls)
        conditioning = contract.offers(Conditioning)
        smoothed = reduced and conditioning is not None and not contract.discontinuity.jump
        allowance = _SMOOTHED_TAIL_ALLOWANCE if smoothed else _TAIL_ALLOWANCE
        return RaceTerms(1 / allowance, helps_on_kinks=False)
