from dataclasses import dataclass, replace

import numpy as np

from qmcx import settings
from qmcx.interfaces import Array, Draws, Integrand, Pilot


@dataclass(frozen=True)
class Widen:
    """Stretch the first normal by `scale`, so that more paths reach both tails, and reweight."""

    scale: float = 2.0

    def __post_init__(self) -> None:
        scale = settings.number("reducer.widen.scale", self.scale, least=1, most=5)
        settings.store(self, scale=scale)

    def reduce(self, integrand: Integrand, pilot: Pilot) -> Integrand:
        def evaluate(draws: Draws) -> Array:
            first, rest = draws.normals[:1], draws.normals[1:]
            stretched = draws.with_normals(np.vstack([self.scale * first, rest]))
            weights = self.scale * np.exp((1 - self.scale**2) * first**2 / 2)
            return integrand.evaluate(stretched) * weights

        # Weights would only add noise to a price that is certain.
        return integrand if integrand.certain else replace(integrand, evaluate=evaluate)
