from dataclasses import dataclass, replace
from typing import ClassVar

from qmcx.interfaces import Integrand, Line, Pilot, Valuation


@dataclass(frozen=True)
class Preintegration:
    """Integrate one Gaussian direction exactly (Griewank, Kuo, Leövey and Sloan, 2018).

    That removes the kink or jump which slows quasi-Monte Carlo. The payoff picks the direction,
    and gives its conditional expectation.
    """

    order: ClassVar[int] = 10

    def revise(self, valuation: Valuation) -> Valuation:
        if valuation.dynamics.certain or valuation.contract.certain:
            note = "The price is certain, so there was nothing to preintegrate."
            return replace(valuation, notes=(*valuation.notes, note))
        line = Line.of(valuation.contract, valuation.dynamics)
        notes = ("Preintegration left nothing random, so the price is exact.",) * line.complete
        return replace(valuation, line=line, notes=valuation.notes + notes)

    def reduce(self, integrand: Integrand, pilot: Pilot) -> Integrand:
        return integrand
