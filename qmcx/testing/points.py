"""The contracts of generators, randomizers and normal transforms."""

import contextlib
from collections.abc import Callable

import numpy as np
from scipy import special, stats

from qmcx import registry
from qmcx.errors import IncompatibleError
from qmcx.interfaces import Array, Generator, Normal, PointSource, Randomizer
from qmcx.testing.rules import (
    P_VALUE,
    require,
    require_array,
    require_mean,
    require_pure,
    require_uncorrelated,
    seeded,
)

_POINTS = 4096
_REPLICATES = 1000


def check_generator(generator: Generator) -> None:
    for dimension in (3, 2, 1):
        with contextlib.suppress(IncompatibleError):
            generator.source(dimension, seeded())
            break
    points = _require_addressable(lambda: generator.source(dimension, seeded()), dimension)
    _require_uniform(points, "Its points")
    source = generator.source(dimension, seeded(1))
    if not source.independent:
        same = np.array_equal(source.draw(0, 64), points[:, :64])
        require(same, "deterministic", "It uses rng, so its source must say independent=True.")


def check_randomizer(randomizer: Randomizer) -> None:
    fitting = 0
    for name in ("sobol", "halton", "pcg64"):
        source = registry.create("generator", name).source(3, seeded())
        with contextlib.suppress(IncompatibleError):
            _check_randomizer_on(randomizer, source)
            fitting += 1
    require(fitting, "runs", "It refuses sobol, halton and pcg64 alike.")


def _check_randomizer_on(randomizer: Randomizer, source: PointSource) -> None:
    before = source.draw(0, 64)
    _require_addressable(lambda: randomizer.randomize(source, seeded()), 3)
    require(np.array_equal(source.draw(0, 64), before), "read-only input", "It changed its source.")
    if source.independent or randomizer.randomize(source, seeded()) is source:
        return
    copies = [randomizer.randomize(source, seeded(k)).draw(0, 6) for k in range(_REPLICATES)]
    for point in np.transpose(copies):
        _require_uniform(point, "The copies of one point")
        require_uncorrelated(point, "uniform")


def _require_addressable(make: Callable[[], PointSource], dimension: int) -> Array:
    source = make()
    require(isinstance(source, PointSource), "shape", "It must give a PointSource.")
    count = min(_POINTS, source.capacity)
    points = np.array(source.draw(0, count))
    require_array(points, (dimension, count))
    require(points.min() >= 0 and points.max() <= 1, "unit cube", "A point lies outside [0, 1].")
    for start, stop in [(count // 2 + 1, count), (0, 1), (5, 18), (5, 18)]:
        require(
            np.array_equal(source.draw(start, stop - start), points[:, start:stop]),
            "no cursor",
            f"Points {start} to {stop} depend on what was drawn before. Use start and count alone.",
        )
    same = np.array_equal(make().draw(0, count), points)
    require(same, "reproducible", "The same rng gave other points. Use no other randomness.")
    return points


def _require_uniform(rows: Array, subject: str) -> None:
    worst = stats.kstest(rows, "uniform", axis=1).pvalue.min()
    require(worst > P_VALUE, "uniform", f"{subject} are not uniform (p = {worst:.1g}).")


def check_normal(normal: Normal) -> None:
    rows = getattr(normal, "uniforms_needed", int)(3)
    uniforms = seeded().random((rows, 2**18))
    normals = require_pure(normal.transform, uniforms.shape, uniforms)
    edges = np.array([-np.inf, *np.linspace(-4, 4, 33), np.inf])
    counts = np.histogram(normals, edges)[0]
    fit = stats.chisquare(counts, np.diff(special.ndtr(edges)) * normals.size).pvalue
    require(fit > P_VALUE, "normal", f"Its histogram is not the standard normal's (p = {fit:.1g}).")
    require_mean(np.array([normals**k for k in (1, 2, 4)]), np.array([[0], [1], [3]]), "normal")
    require_uncorrelated(normals, "independent")
    require_uncorrelated(normals**2, "independent")
    extremes = np.tile([2.0**-53, 0.5, 1 - 2.0**-53], (rows, 1))
    require_array(normal.transform(extremes), extremes.shape)
