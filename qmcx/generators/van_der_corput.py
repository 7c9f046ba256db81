from dataclasses import dataclass

import numpy as np

from qmcx import settings
from qmcx.errors import IncompatibleError
from qmcx.generators.halton import Halton
from qmcx.interfaces import PointSource
from qmcx.kernels.radix import MAX_BASE


@dataclass(frozen=True)
class VanDerCorput:
    """Van der Corput's sequence: the index's digits in `base`, mirrored about the point.

    It is Halton's in one dimension. `skip` drops the first points.
    """

    base: int = 2
    skip: int = 0

    def __post_init__(self) -> None:
        base = settings.integer("generator.base", self.base, least=2, most=MAX_BASE)
        settings.store(self, base=base, skip=Halton(skip=self.skip).skip)

    def source(self, dimension: int, rng: np.random.Generator) -> PointSource:
        if dimension > 1:
            raise IncompatibleError(
                f"It has one dimension, and {dimension:,} are needed. Use generator=halton, which "
                "is a Van der Corput sequence in each coordinate."
            )
        return Halton(bases=[self.base], skip=self.skip).source(dimension, rng)
