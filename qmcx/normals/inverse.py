from dataclasses import dataclass

from qmcx.interfaces import Array
from qmcx.kernels.inverse_normal import inverse_normal


@dataclass(frozen=True)
class Inverse:
    """The inverse normal distribution function, good to 1e-14, relative."""

    def transform(self, uniforms: Array) -> Array:
        return inverse_normal(uniforms)
