"""Interlaced Sobol nets."""

from dataclasses import dataclass, replace

import numpy as np

from qmcx import IncompatibleError, settings
from qmcx.interfaces import BinaryNet, PointSource
from qmcx_qmcpy.words import WORD_DIGITS

_SOBOL_DIMENSIONS = 21_201
# Each interlaced coordinate keeps 52 / order digits, and beyond this too few are left.
_MAX_ORDER = 4
_NOTE = (
    "Of the built-in randomizers, only none and permutation (a digital shift) keep a net's higher "
    "order, which shows only on smooth integrands."
)


@dataclass(frozen=True)
class HigherOrderNet:
    """QMCPy's higher-order net: each coordinate interlaces the digits of `order` Sobol coordinates.

    On a smooth integrand its error falls almost as points^−order, with `randomizer=permutation`
    or `none`. Order 1 is the Sobol sequence.
    """

    order: int = 2

    def __post_init__(self) -> None:
        order = settings.integer("generator.order", self.order, least=1, most=_MAX_ORDER)
        settings.store(self, order=order)

    def source(self, dimension: int, rng: np.random.Generator) -> PointSource:
        limit = _SOBOL_DIMENSIONS // self.order
        if dimension > limit:
            raise IncompatibleError(
                f"A net of order {self.order} has {limit:,} dimensions, but {dimension:,} are "
                "needed. Use a lower generator.order, or fewer dates, steps or assets."
            )
        import qmcpy  # type: ignore[import-untyped]

        net = qmcpy.DigitalNetB2(dimension, randomize="FALSE", alpha=self.order, t=WORD_DIGITS)
        columns = np.ascontiguousarray(net.gen_mats[0] << np.uint64(WORD_DIGITS - net.t))
        source = BinaryNet(columns, shift=np.zeros(dimension, np.uint64)).source()
        return (
            replace(source, randomizer="permutation", notes=(_NOTE,)) if self.order > 1 else source
        )
