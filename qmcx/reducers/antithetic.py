from dataclasses import dataclass, replace
from typing import ClassVar

from qmcx.interfaces import Array, Brownian, Draws, Integrand, Leader, Pilot, RaceTerms


@dataclass(frozen=True)
class Antithetic:
    """Average each path with its mirror image (Hammersley and Morton, 1956)."""

    order: ClassVar[int] = 30
    race_order: ClassVar[int] = 80

    def reduce(self, integrand: Integrand, pilot: Pilot) -> Integrand:
        def evaluate(draws: Draws) -> Array:
            mirror = replace(draws, normals=-draws.normals, uniforms=1.0 - draws.uniforms)
            return (integrand.evaluate(draws) + integrand.evaluate(mirror)) / 2

        return replace(integrand, evaluate=evaluate)

    def race_terms(self, leader: Leader) -> RaceTerms:
        return RaceTerms(helps_on_kinks=False)

    def run_cost(self, brownian: Brownian) -> float:
        return 0.1 * brownian.dimension
