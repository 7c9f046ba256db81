from dataclasses import dataclass

from scipy import special

from qmcx.interfaces import Array


@dataclass(frozen=True)
class Ndtri:
    """SciPy's inverse of the normal distribution, to cross-check the other transforms."""

    def transform(self, uniforms: Array) -> Array:
        return special.ndtri(uniforms)
