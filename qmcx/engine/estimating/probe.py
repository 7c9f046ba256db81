"""A look at the integrand's far tails, which a run's own points seldom reach.

The probe draws points of its own, each stretched along one direction that is likely to matter, and
weights them by the balance heuristic (Veach and Guibas, 1995). It then knows how much of the mean
lies beyond any value, and so how far a run's most extreme values fall short of their share.
"""

import functools
import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from qmcx.engine.block_sizes import block_size
from qmcx.engine.budget import Stream
from qmcx.engine.integrand.pilot import values_at
from qmcx.interfaces import Array, Integrand
from qmcx.kernels.gaussian import masses
from qmcx.kernels.quantiles import LEAST_UNIFORM, inverse_normal
from qmcx.kernels.runtime.compiler import Integers, brief_kernel, inline

_FEWEST_POINTS, _MOST_POINTS = 256, 2048
_STRETCH = 3.0
# How many of the first normals, of the Brownian motions and of the extra uniforms are stretched.
_NORMALS, _FACTORS, _UNIFORMS = 3, 4, 2
# Directions lie in the span of so many normals, because finding one costs a path for each.
_MOST_SPANNED = 1024
_NEARLY_PARALLEL = 0.95
_NOISE_MARGIN, _FEWEST_IN_A_SET = 2.0, 3
# No uniform gives a normal beyond this, so a part need not cope with one.
_FARTHEST = 8.2


@dataclass(frozen=True, eq=False)
class Probe:
    """Values of one output, whose `weights` turn a sum over them into a mean."""

    values: Array  # (points,)
    weights: Array  # (points,)
    positions: Array  # (directions, points): the standard normal along each direction

    def reaches(self, side: int, met: Array, samples: int) -> bool:
        """Whether a tail lies along one of its directions. `met` is a run's top of side × value.

        The probe must go as far as the run did. It must also put more points among that top than
        halfway between an unstretched sample and one that is stretched straight at the tail.
        """
        chance, directions = len(met) / (samples + 1), len(self.positions)
        gained = (_stretched(chance) - chance) / directions
        beyond, among = (_count_from(self.values, side, level) for level in (met[0], met[-1]))
        return beyond > 0 and among > (chance + gained / 2) * len(self.values)

    def shortfall(self, extremes: Array, samples: int, depth: int) -> float:
        """What a run of `samples` points lacks of the mean, beyond its `depth`-th extreme values.

        `extremes` is (2, k): the run's highest values from the top down, and its lowest, negated.
        """
        return _shortfall(self.values, self.weights, extremes, samples, depth)

    def surprise(self, chance: float) -> float:
        """The error of a run that missed the farthest `chance` of the paths in some direction.

        It would take them to be like the next farthest. So this sees a remote barrier, behind
        which the values are ordinary ones. Whatever the probe's own noise could give is left out.
        """
        outer, inner = _deviations(chance), _deviations(2 * chance)
        return chance * _largest_change(self.positions, self.values, self.weights, inner, outer)


@functools.lru_cache(maxsize=256)
def _deviations(chance: float) -> float:
    """A standard normal exceeds this by that chance."""
    return -NormalDist().inv_cdf(chance)


def _stretched(chance: float) -> float:
    """What the chance of a normal's tail becomes when the normal is stretched."""
    return NormalDist().cdf(-_deviations(chance) / _STRETCH)


@brief_kernel
def _count_from(values: Array, side: int, level: float) -> int:
    count = 0
    for i in range(len(values)):
        count += side * values[i] >= level
    return count


@brief_kernel
def _shortfall(values: Array, weights: Array, extremes: Array, samples: int, depth: int) -> float:
    # The run has shown that these values are rare, so a heavier weight is the probe's own luck.
    most_weight, net = math.sqrt(depth) / samples, 0.0
    for row, side in enumerate((1.0, -1.0)):
        level, lacking = extremes[row, depth - 1], 0.0
        for i in range(len(values)):
            if side * values[i] > level:
                lacking += min(weights[i], most_weight) * (side * values[i] - level)
        for i in range(depth):
            lacking -= (extremes[row, i] - level) / samples
        net += side * max(lacking, 0.0)
    return abs(net)


@brief_kernel
def _largest_change(
    positions: Array, values: Array, weights: Array, inner: float, outer: float
) -> float:
    """The largest gap, beyond its noise, between the mean values of the near and the far paths."""
    largest, members = 0.0, np.empty((2, len(values)), np.int64)
    for index in range(2 * len(positions)):
        along, side, near, far = positions[index // 2], 1 - 2 * (index % 2), 0, 0
        for i in range(len(along)):
            if side * along[i] > outer:
                members[0, far], far = i, far + 1
            elif side * along[i] > inner:
                members[1, near], near = i, near + 1
        far_mean, far_variance = _weighted_mean(members[0, :far], values, weights)
        near_mean, near_variance = _weighted_mean(members[1, :near], values, weights)
        noise = math.sqrt(far_variance + near_variance)
        largest = max(largest, abs(far_mean - near_mean) - _NOISE_MARGIN * noise)
    return largest


@inline
def _weighted_mean(members: Integers, values: Array, weights: Array) -> tuple[float, float]:
    """The members' mean value, and its variance: infinite if they are too few."""
    mass = mean = variance = concentration = 0.0
    for i in members:
        mass, mean = mass + weights[i], mean + weights[i] * values[i]
    for i in members:
        concentration += (weights[i] / mass) ** 2
        variance += (weights[i] / mass * (values[i] - mean / mass)) ** 2
    if not 0 < concentration < 1 / _FEWEST_IN_A_SET:
        return 0.0, math.inf
    return mean / mass, variance / (1 - concentration)


@functools.cache
def _load_kernels() -> None:
    """They are first needed for the result, which after Ctrl-C must not wait for a compiler."""
    _count_from(np.ones(1), 1, 1.0)
    _shortfall(np.ones(1), np.ones(1), np.ones((2, 1)), 1, 1)
    _largest_change(np.ones((1, 1)), np.ones(1), np.ones(1), 1.0, 1.0)


def probe_tails(integrand: Integrand, samples: int, seed: int) -> list[Probe]:
    """A probe of each row of the integrand, for a run of `samples` points in all."""
    _load_kernels()
    rng = Stream.PROBE.rng(seed, quick=True)
    spanned = min(integrand.dimension, _MOST_SPANNED)
    stretched_uniforms = min(integrand.valuation.uniforms, _UNIFORMS)
    directions = _directions(integrand, spanned, stretched_uniforms)
    each = min(max(samples // 2, _FEWEST_POINTS), _MOST_POINTS) // len(directions)
    leading = _stretched_normals(directions, each, rng)
    positions = directions @ leading
    # A point's weight is the standard normal density over the sum of the stretched densities.
    weights = _STRETCH / each / np.exp((1 - _STRETCH**-2) / 2 * positions**2).sum(axis=0)

    values, size = [], block_size(integrand.dimension + integrand.uniforms)
    for start in range(0, len(weights), size):
        block = leading[:, start : start + size]
        normals, as_normals, count = block[:spanned], block[spanned:], block.shape[1]
        if integrand.dimension > spanned:
            later = inverse_normal(rng.random((integrand.dimension - spanned, count)))
            normals = np.vstack([normals, later])
        uniforms = rng.random((integrand.uniforms, count))
        for row, quantiles in enumerate(as_normals):
            uniforms[row] = masses(np.full(count, -np.inf), quantiles.copy())
        uniforms = np.minimum(np.maximum(uniforms, LEAST_UNIFORM), 1 - LEAST_UNIFORM)
        values.append(values_at(integrand, normals.copy(), uniforms, start))
    return [Probe(row, weights, positions) for row in np.concatenate(values, axis=1)]


def _directions(integrand: Integrand, spanned: int, uniforms: int) -> Array:
    """Unit vectors (directions, spanned + uniforms), in which a uniform counts as its quantile.

    They are the first coordinates, which most constructions give the most effect, and those that
    move the Brownian motions' last values, which is where a price's heavy tail lies.
    """
    if (size := spanned + uniforms) == 1:
        return np.ones((1, 1))
    candidates = [*np.eye(min(spanned, _NORMALS), size), *np.eye(uniforms, size, spanned)]
    if integrand.dimension > 1:
        scales, loadings = integrand.brownian.scales, _last_loadings(integrand, spanned)
        most_volatile = np.argsort(-scales, kind="stable")[:_FACTORS]
        for loading in (scales @ loadings, *loadings[most_volatile]):
            if length := np.linalg.norm(loading):
                candidates.append(np.concatenate([loading / length, np.zeros(uniforms)]))
    directions: list[Array] = []
    for candidate in candidates:
        if all(abs(candidate @ other) < _NEARLY_PARALLEL for other in directions):
            directions.append(candidate)
    return np.array(directions)


def _last_loadings(integrand: Integrand, spanned: int) -> Array:
    """How each motion's last value moves with each of the first normals, (factors, spanned)."""
    dimension, size = integrand.dimension, block_size(integrand.dimension)
    if dimension != integrand.brownian.dimension:  # A reducer has changed what the normals mean.
        return np.zeros((integrand.brownian.shape[1], spanned))
    units = (np.eye(dimension, min(size, spanned - k), -k) for k in range(0, spanned, size))
    return np.hstack([integrand.build_paths(each)[-1] for each in units])


def _stretched_normals(directions: Array, each: int, rng: np.random.Generator) -> Array:
    """`each` points for each direction, which are stratified and stretched along it."""
    count, size = directions.shape
    normals = inverse_normal(rng.random((size, count, each))) if size > 1 else None
    wanted = _STRETCH * inverse_normal((np.arange(each) + rng.random((count, each))) / each)
    wanted = np.minimum(np.maximum(wanted, -_FARTHEST), _FARTHEST)
    if normals is None:  # The one direction is all there is to draw.
        return wanted
    for index, direction in enumerate(directions):
        group, (moved,) = normals[:, index], direction.nonzero()
        rows = slice(moved[0], moved[-1] + 1)
        group[rows] += direction[rows, None] * (wanted[index] - direction @ group)
    return normals.reshape(size, -1)
