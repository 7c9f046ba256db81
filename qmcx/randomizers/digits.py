"""What every digit scramble asks of a generator."""

from qmcx.errors import IncompatibleError
from qmcx.interfaces import BinaryNet, Numerals, PointSource


def digits_of(source: PointSource) -> BinaryNet | Numerals:
    if source.digits is None:
        raise IncompatibleError(
            "It scrambles digits, and the generator exposes none. "
            "Use randomizer=shift or none, or a generator such as sobol or halton."
        )
    return source.digits
