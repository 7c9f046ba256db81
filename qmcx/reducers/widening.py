import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from qmcx.interfaces import Array, Draws, Integrand, Pilot

_PILOT_POINTS = 512
# The normals are scaled by 1 + this / √dimension, which keeps the weights' variance near 0.3.
_REACH = 0.45


@dataclass(frozen=True)
class Widening:
    """Draw the normals a little wider, and weight each path by its likelihood ratio.

    Once the other reducers have done their work, the error that is left lies in the far tails,
    which few replicates see, so intervals come out too short. The weights make the integrand level
    off there. They multiply only its distance from a pilot's mean, so they add little noise.
    """

    order: ClassVar[int] = 70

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
