"""Generators, randomizers and normals with planted faults, and their right twins."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import special
from verdicts import broken_rule, verdicts

import qmcx
from qmcx.interfaces import BinaryNet, PointSource


@dataclass(frozen=True)
class Generator:
    make: Callable

    def source(self, dimension, rng):
        return self.make(dimension, rng)


def moved(name, move):
    return Generator(lambda d, rng: qmcx.create("generator", name).source(d, rng).map(move))


def sobol(dimension, rng):
    return qmcx.create("generator", "sobol").source(dimension, rng)


def redrawn(draw):
    """Sobol points through `draw(source, start, count)`."""

    def make(dimension, rng):
        source = sobol(dimension, rng)
        return PointSource(dimension, lambda start, count: draw(source, start, count))

    return Generator(make)


def buffered(function):
    buffers = {}

    def reusing(*arguments):
        values = function(*arguments)
        buffer = buffers.setdefault(values.shape, values.copy())
        buffer[:] = values
        return buffer

    return reusing


def equal_digits(dimension, rng):
    net = sobol(dimension, rng).digits
    return BinaryNet(np.repeat(net.columns[:1], dimension, axis=0), net.shift).source()


def small_lattice(dimension, rng):
    vector = [pow(76, k, 1021) for k in range(dimension)]
    return PointSource(
        dimension, lambda i, n: np.outer(vector, np.arange(i, i + n)) % 1021 / 1021, capacity=1021
    )


def hammersley(dimension, rng):
    def sized(points):
        def draw(start, count):
            rest = sobol(dimension, rng).draw(start, count)[1:]
            return np.vstack([np.arange(start, start + count) / points, rest])

        return PointSource(dimension, draw, capacity=points)

    return replace(sized(1), sized=sized)


def five_primes(dimension, rng):
    steps = np.sqrt([2, 3, 5, 7, 11])[:dimension]
    return PointSource(dimension, lambda i, n: np.outer(steps, np.arange(i, i + n)) % 1)


def cursor(dimension, rng):
    return PointSource(dimension, lambda _, n: rng.random((dimension, n)), independent=True)


@verdicts(
    plain=redrawn(lambda source, start, count: source.draw(start, count)),
    small_lattice=Generator(small_lattice),
    short_table=Generator(five_primes),
    hammersley=Generator(hammersley),
    pseudo_random=moved("pcg64", lambda u: 1 - u),
    equal_coordinates=(moved("sobol", lambda u: u[[0] * len(u)]), "uniform"),
    equal_digits=(Generator(equal_digits), "uniform"),
    equal_late_coordinates=(moved("sobol", lambda u: u[np.arange(len(u)) % 32]), "uniform"),
    half_the_cube=(moved("sobol", lambda u: u / 2), "uniform"),
    tilted=(moved("pcg64", lambda u: u**1.01), "uniform"),
    tilted_hypercube=(moved("latin_hypercube", lambda u: u**1.01), "uniform"),
    clipped=(moved("pcg64", lambda u: u.clip(1e-3)), "uniform"),
    ignores_start=(redrawn(lambda source, _, count: source.draw(0, count)), "no cursor"),
    wraps_start=(redrawn(lambda source, i, count: source.draw(i % 2**16, count)), "no cursor"),
    cursor=(Generator(cursor), "no cursor"),
    buffer=(redrawn(buffered(lambda source, i, count: source.draw(i, count))), "fresh output"),
    not_independent=(
        Generator(lambda d, rng: replace(sobol(d, rng), independent=True)),
        "independent",
    ),
)
def test_a_generator_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule


def fraction(values):
    return values - np.floor(values)


@dataclass(frozen=True)
class Shift:
    after: Callable = lambda points: points
    offsets: Callable = lambda rng, dimension: rng.random((dimension, 1))

    def randomize(self, source, rng):
        offsets = self.offsets(rng, source.dimension)
        return source.map(lambda points: self.after(fraction(points + offsets)))


@dataclass(frozen=True)
class ShiftInPlace:
    def randomize(self, source, rng):
        offsets = rng.random((source.dimension, 1))
        return source.map(lambda points: np.mod(points + offsets, 1, out=points))


def bend_row_100(points):
    points[100:101] **= 1.01
    return points


@pytest.mark.slow
@verdicts(
    off_the_edges=Shift(lambda u: u.clip(1e-12, 1 - 1e-12)),
    power=(Shift(lambda u: u**1.01), "uniform"),
    clipped=(Shift(lambda u: u.clip(1e-3, 1 - 1e-3)), "uniform"),
    late_coordinate=(Shift(bend_row_100), "uniform"),
    half_shift=(Shift(offsets=lambda rng, d: rng.random((d, 1)) / 2), "uniform"),
    one_shift=(Shift(offsets=lambda rng, d: rng.random()), "uniform"),
    coarse_shift=(Shift(offsets=lambda rng, d: rng.integers(256, size=(d, 1)) / 256), "uniform"),
    ignores_rng=(Shift(offsets=lambda rng, d: 0.3), "uniform"),
    unseeded=(Shift(offsets=lambda _, d: np.random.default_rng().random((d, 1))), "reproducible"),
    in_place=(ShiftInPlace(), "read-only input"),
)
def test_a_randomizer_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule


@dataclass(frozen=True)
class Normal:
    name: str
    after: Callable

    def uniforms_needed(self, dimension):
        return dimension + dimension % 2

    def transform(self, uniforms):
        return self.after(qmcx.create("normal", self.name).transform(uniforms))


@dataclass
class Mutable:
    def transform(self, uniforms):
        return special.ndtri(uniforms)


def correlated(rho, row):
    def couple(normals):
        if row < len(normals):
            normals[row] = rho * normals[0] + np.sqrt(1 - rho**2) * normals[row]
        return normals

    return couple


@pytest.mark.slow
@verdicts(
    mirrored=Normal("inverse", np.negative),
    guarded=Normal("inverse", lambda z: z.clip(-7, 7)),
    clipped=(Normal("inverse", lambda z: z.clip(-4, 4)), "normal"),
    clipped_far_out=(Normal("moro", lambda z: z.clip(-6, 6)), "normal"),
    clipped_pairs=(Normal("box_muller", lambda z: z.clip(-4, 4)), "normal"),
    scaled=(Normal("inverse", lambda z: 1.001 * z), "normal"),
    scaled_pairs=(Normal("box_muller", lambda z: 1.001 * z), "normal"),
    scaled_rejection=(Normal("polar", lambda z: 1.001 * z), "normal"),
    shifted_pairs=(Normal("box_muller", lambda z: z + 1e-3), "normal"),
    correlated=(Normal("box_muller", correlated(0.005, row=2)), "independent"),
    correlated_late=(Normal("box_muller", correlated(0.1, row=50)), "independent"),
    centred_block=(Normal("inverse", lambda z: z - z.mean(axis=1, keepdims=True)), "pointwise"),
    buffer=(Normal("inverse", buffered(lambda z: z)), "fresh output"),
    raises=(Normal("inverse", lambda z: z[:, :, 0]), "runs"),
    mutable=(Mutable(), "frozen"),
)
def test_a_normal_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule
