from dataclasses import dataclass

import numpy as np

from qmcx.interfaces import Array, BinaryNet, Brownian, Numerals, PointSource
from qmcx.kernels.nets import DIGITS, multiply_triangular
from qmcx.kernels.radix import BELOW_ONE, MAX_DIGITS, STRETCH, precisions, quotient, split_digits
from qmcx.kernels.runtime.compiler import Integers, kernel
from qmcx.randomizers.digits import digits_of

_SPARE_BITS = np.uint64(64 - DIGITS)


@dataclass(frozen=True)
class Linear:
    """Matoušek's linear scramble (1998), with a digital shift.

    A coordinate's digits x become M x + e, modulo its base. M is a random lower triangular matrix
    with an invertible diagonal, and e is uniform.
    """

    def run_cost(self, brownian: Brownian) -> float:
        return 0.0  # A net's matrices are scrambled once, before any point is drawn.

    def randomize(self, source: PointSource, rng: np.random.Generator) -> PointSource:
        digits = digits_of(source)
        if isinstance(digits, BinaryNet):
            return _scramble_net(digits, rng)
        return _scramble_numerals(digits, rng)


def _scramble_net(net: BinaryNet, rng: np.random.Generator) -> PointSource:
    # In base 2 the scramble is applied once, to the generating matrices, and costs nothing later.
    noise = rng.bit_generator.random_raw((len(net.columns), DIGITS + 1))
    shift = noise[:, DIGITS] >> _SPARE_BITS
    # A shift that the net already has is lost in the uniform one.
    return BinaryNet(multiply_triangular(noise, net.columns), shift, net.skip).source()


def _scramble_numerals(numerals: Numerals, rng: np.random.Generator) -> PointSource:
    bases, lengths = numerals.bases, precisions(numerals.bases)
    # One flat table. Each output digit k of each coordinate has a line: e[k], M[k, 0] … M[k, k].
    widths = np.concatenate([np.arange(2, length + 2) for length in lengths])
    entry_bases = np.repeat(np.repeat(bases, lengths), widths)
    table = rng.integers(entry_bases)
    singular = np.cumsum(widths) - 1
    while len(singular := singular[np.gcd(table[singular], entry_bases[singular]) != 1]):
        table[singular] = rng.integers(entry_bases[singular])
    entries = table.astype(float)

    def draw(start: int, count: int) -> Array:
        return _affine_digits(numerals.draw(start, count), bases, lengths, entries)

    return PointSource(len(bases), draw, numerals.capacity)


@kernel
def _affine_digits(numerals: Integers, bases: Integers, lengths: Integers, table: Array) -> Array:
    out = np.zeros((len(bases), numerals.shape[1]))
    digits, total = np.empty((MAX_DIGITS, STRETCH)), np.empty(STRETCH)
    line = row_start = 0
    for row, base in enumerate(bases):
        for first in range(0, out.shape[1], STRETCH):
            target = out[row, first : first + STRETCH]
            used = split_digits(
                numerals[row % len(numerals), first : first + STRETCH], base, digits
            )
            line, place = row_start, 1.0
            for k in range(lengths[row]):
                place /= base
                offset, entry = table[line], table[line + 1]
                for i in range(len(target)):
                    total[i] = offset + entry * digits[0, i]
                for j in range(1, min(k + 1, used)):
                    entry = table[line + 1 + j]
                    for i in range(len(target)):
                        total[i] += entry * digits[j, i]
                for i in range(len(target)):
                    digit = total[i] - quotient(total[i], base) * base
                    target[i] = min(target[i] + digit * place, BELOW_ONE)
                line += k + 2
        row_start = line
    return out
