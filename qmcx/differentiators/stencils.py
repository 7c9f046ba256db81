"""Finite differences: where to bump a setting, how to weigh the values, and the bias left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

# A difference is checked against the same one with steps this many times as wide.
WIDENING = 4


@dataclass(frozen=True)
class Stencil:
    """The first or second `derivative` at 0, from values at 0 and at `step` × each of `nodes`.

    Its bias goes as `step` to the power `order`.
    """

    derivative: int
    nodes: tuple[int, ...]
    order: int
    step: float

    @classmethod
    def central(cls, derivative: int, step: float) -> "Stencil":
        return cls(derivative, (1, -1), 2, step)

    @classmethod
    def one_sided(cls, derivative: int, step: float, order: int = 2) -> "Stencil":
        """On the side that the sign of `step` names."""
        return cls(derivative, tuple(range(1, derivative + order)), order, step)

    @property
    def widened(self) -> "Stencil":
        return replace(self, step=WIDENING * self.step)

    @property
    def narrowed(self) -> "Stencil":
        return replace(self, step=self.step / WIDENING)

    @property
    def bias_share(self) -> float:
        """Its bias, as a share of its gap from the widened stencil (Richardson, 1911)."""
        return 1 / (WIDENING**self.order - 1)

    def weights(self, centre: float) -> dict[float, float]:
        """For each bumped level of the setting, the weight of its value less that at `centre`.

        They differentiate the polynomial through the levels as rounded, so a tiny step loses
        nothing to that rounding.

        >>> Stencil.one_sided(2, step=1.0).weights(10.0)
        {11.0: -5.0, 12.0: 4.0, 13.0: -1.0}
        """
        levels = [centre + node * self.step for node in self.nodes]
        offsets = [level - centre for level in levels]
        return {level: self._weight(level - centre, offsets) for level in levels}

    def _weight(self, offset: float, offsets: Sequence[float]) -> float:
        """The derivative at 0 of Lagrange's polynomial, which is 1 at `offset` alone."""
        others = [each for each in offsets if each != offset]
        slope = math.prod(each / (each - offset) for each in others) / offset
        return slope if self.derivative == 1 else -2 * slope * sum(1 / each for each in others)
