"""Compares means with what they should be, by randomized quasi-Monte Carlo.

A round has 32 independent scrambles of Sobol's points. A part passes as soon as a round shows
nothing suspicious, and fails only in the last and largest. There a gap is allowed the sum of

- Student's bound on the mean of the scrambles, at the chance `P_VALUE`;
- the share of the cube that all N points may have missed, log(1 / `P_VALUE`) / N, times the largest
  value seen. That covers jumps, rare events and heavy tails, which make the spread look too small.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from qmcx import registry
from qmcx.errors import IncompatibleError
from qmcx.interfaces import Array, PointSource
from qmcx.kernels.quantiles import LEAST_UNIFORM
from qmcx.testing.rules import DEVIATIONS, P_VALUE, require, seeded

_REPLICATES = 32
_FEWEST_POINTS, _GROWTH = 2**9, 4
# How often a sound part goes on to another round, which costs only time.
_SUSPICION = 0.02
# A slow part is judged on fewer points: a round that would take longer is left out.
_MOST_SECONDS = 6.0
_ROUNDING = 1e-9
# With fewer paths that pay, their spread does not bound their mean.
_FEWEST_PAYING = 200


@dataclass(frozen=True, eq=False)
class Claim:
    """Each row of `values` (rows, points) has the mean `expected`: (rows, 1), or other values.

    `subject` may hold `{row}`. `slack` is a relative gap that is allowed, and `resolution` one that
    a round must be able to see before it passes. A row is judged only if `paying` is often not 0.
    """

    rule: str
    subject: str
    values: NDArray[Any]
    expected: Array | float
    slack: float = _ROUNDING
    resolution: float | None = None
    paying: Array | None = None


# From uniforms (dimension, points), which start at a replicate's first point, to claims on them.
Trial = Callable[[Array], Sequence[Claim]]


def require_means(
    trial: Trial,
    dimension: int,
    *,
    sizes: Sequence[int] | None = None,
    replicate: Callable[[np.random.Generator], PointSource] | None = None,
) -> None:
    """The trial's claims hold. `sizes` gives the points of a replicate in each round."""
    replicate = replicate or _scrambles(dimension)
    for number, points in enumerate(sizes or round_sizes(dimension)):
        started, rng = time.thread_time(), seeded(100 + number)
        summaries = [
            [_Summary.of(claim) for claim in trial(_inside(replicate(rng).draw(0, points)))]
            for _ in range(_REPLICATES)
        ]
        gaps = [_Gaps(each, points) for each in zip(*summaries, strict=True)]
        if all(each.are_settled() for each in gaps):
            return
        # The first round may have had to compile kernels.
        if number and _GROWTH * (time.thread_time() - started) > _MOST_SECONDS:
            break
    for each in gaps:
        each.require_small()


def round_sizes(dimension: int) -> list[int]:
    """At most 2²¹ points and 2²⁴ coordinates in the last round, and a sixteenth in the first."""
    last = min(2**16, 2**19 >> math.ceil(math.log2(dimension)))
    fewest = _FEWEST_POINTS if dimension <= 1024 else 2**6
    return sorted({max(last // _GROWTH**k, fewest) for k in range(3)})


def require_sampled_mean(claim: Claim) -> None:
    """The blunt comparison on independent points, whose allowance also covers time steps."""
    means, expected = np.broadcast_arrays(claim.values.mean(axis=1), np.ravel(claim.expected))
    stderrs = claim.values.std(axis=1) / math.sqrt(claim.values.shape[1])
    allowed = DEVIATIONS * stderrs + claim.slack * abs(expected)
    judged = _paying(claim) >= _FEWEST_PAYING
    _require_within(claim.rule, claim.subject, means, expected, np.where(judged, allowed, np.inf))


def _scrambles(dimension: int) -> Callable[[np.random.Generator], PointSource]:
    try:
        source = registry.resolve("generator", "qmcx:sobol").source(dimension, seeded())
    except IncompatibleError:
        return lambda rng: registry.resolve("generator", "qmcx:pcg64").source(dimension, rng)
    randomizer = registry.default_randomizer(source)
    return lambda rng: randomizer.randomize(source, rng)


def _inside(points: Array) -> Array:
    return np.clip(points, LEAST_UNIFORM, 1 - LEAST_UNIFORM)


def _paying(claim: Claim) -> Array:
    if claim.paying is None:
        return np.full(len(claim.values), np.inf)
    return np.asarray(np.count_nonzero(claim.paying, axis=1), dtype=float)


@dataclass(frozen=True, eq=False)
class _Summary:
    """What is kept of a claim in one replicate. Each array has an entry for each row."""

    rule: str
    subject: str
    slack: float
    resolution: float | None
    means: Array
    expected: Array
    largest_gaps: Array
    paying: Array

    @classmethod
    def of(cls, claim: Claim) -> "_Summary":
        means, expected = claim.values.mean(axis=1), np.atleast_2d(claim.expected)
        require(np.isfinite(means).all(), "finite", "It gave NaN or infinity.")
        if expected.shape[1] == 1:
            extremes = np.column_stack([claim.values.min(axis=1), claim.values.max(axis=1)])
        else:
            extremes = claim.values
        return cls(
            claim.rule,
            claim.subject,
            claim.slack,
            claim.resolution,
            means,
            np.broadcast_to(expected.mean(axis=1), means.shape),
            abs(extremes - expected).max(axis=1),
            _paying(claim),
        )


class _Gaps:
    """How far one claim's means lie from the expected ones, over the replicates of a round."""

    def __init__(self, replicates: Sequence[_Summary], points: int) -> None:
        self.terms = replicates[0]
        self.means = np.mean([each.means for each in replicates], axis=0)
        self.expected = np.mean([each.expected for each in replicates], axis=0)
        gaps = [each.means - each.expected for each in replicates]
        self.stderrs = np.std(gaps, axis=0, ddof=1) / math.sqrt(len(replicates))
        largest = np.max([each.largest_gaps for each in replicates], axis=0)
        # A value may also fall to 0 on a path that was not seen, as at a default.
        self.one_point = np.maximum(largest, abs(self.expected)) / (points * len(replicates))
        self.judged = np.sum([each.paying for each in replicates], axis=0) >= _FEWEST_PAYING

    def _allowed(self, chance: float, missed_points: float) -> Array:
        deviations = stats.t.isf(chance / (2 * len(self.means)), _REPLICATES - 1)
        allowed = deviations * self.stderrs + missed_points * self.one_point
        return np.where(self.judged, allowed + self.terms.slack * abs(self.expected), np.inf)

    def are_settled(self) -> bool:
        if self.terms.resolution is not None:
            blunt = DEVIATIONS * self.stderrs > self.terms.resolution * abs(self.expected)
            if (blunt & self.judged).any():
                return False
        return bool((abs(self.means - self.expected) <= self._allowed(_SUSPICION, 1)).all())

    def require_small(self) -> None:
        allowed = self._allowed(P_VALUE, -math.log(P_VALUE))
        _require_within(self.terms.rule, self.terms.subject, self.means, self.expected, allowed)


def _require_within(rule: str, subject: str, means: Array, expected: Array, allowed: Array) -> None:
    row = int(np.argmax(abs(means - expected) - allowed))
    require(
        abs(means[row] - expected[row]) <= allowed[row],
        rule,
        f"{subject.replace('{row}', str(row))} has the mean {means[row]:.7g}. "
        f"It should be {expected[row]:.7g}, to within {allowed[row]:.2g}.",
    )
