"""A run as the user stated it: checked, immutable, and small enough to send to another machine."""

import enum
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qmcx import registry, settings
from qmcx.engine.problem.problem import Problem
from qmcx.errors import SettingError, UnknownSettingError
from qmcx.interfaces import (
    Construction,
    Estimator,
    Generator,
    Model,
    Normal,
    Ordered,
    Payoff,
    Randomizer,
    Reducer,
    Term,
)
from qmcx.interfaces.capabilities import has

# The kinds of part that make a method, and that `method="auto"` chooses.
METHOD_KINDS = ("generator", "randomizer", "normal", "construction", "reducer")
DEFAULT_POINTS = 2**14
FIRST_POINTS_TO_A_TOLERANCE = 2**10
DEFAULT_MAX_POINTS = 2**20
MAX_POINTS = 2**36
MAX_REPLICATES = 2**16
MAX_THREADS = 1024
MAX_SEED = 2**128 - 1
_DEFAULT_ORDER = 50
_BLOCK_VALUES, _TILED_BLOCK_VALUES = 2**18, 2**21
_SMALLEST_BLOCK, _LARGEST_BLOCK = 64, 2**14


class Stream(enum.IntEnum):
    """The independent random streams that one seed gives."""

    GENERATOR = 0
    RANDOMIZER = 1
    PILOT = 2
    RACE = 3
    PROBE = 4
    BIAS = 5
    LADDER = 6
    TERMS = 7
    TRAINING = 8

    def rng(self, seed: int, index: int = 0) -> np.random.Generator:
        entropy = np.random.SeedSequence(seed, spawn_key=(self.value, index))
        return np.random.Generator(np.random.PCG64(entropy))

    def seed(self, seed: int, index: int = 0) -> int:
        """The seed of another run, such as a trial, which is independent of this one."""
        return int(self.rng(seed, index).integers(2**63))


@dataclass(frozen=True)
class Spec:
    """A `randomizer` of None follows the generator. `reducers` are in canonical order.

    With a `tolerance`, the run goes on from `points` up to `max_points`. The run is the sum of
    its `terms`, and one plan values the sum of levels that has these `weights`, by depth.
    """

    problem: Problem
    generator: Generator
    randomizer: Randomizer | None
    normal: Normal
    construction: Construction
    reducers: tuple[Reducer, ...]
    points: int
    replicates: int
    seed: int
    greeks: tuple[str, ...] = ()
    tolerance: float | None = None
    max_points: int = 0
    reducers_are_automatic: bool = False
    estimator: Estimator = field(default_factory=lambda: registry.default("estimator"))
    tolerance_holds_bias: bool = False
    terms: tuple[Term, ...] = (Term({0: 1.0}),)
    weights: Mapping[int, float] = field(default_factory=lambda: {0: 1.0})

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def payoff(self) -> Payoff:
        return self.problem.payoff

    @property
    def total_weights(self) -> dict[int, float]:
        """What each depth counts for in the sum of all the terms."""
        depths = sorted({depth for term in self.terms for depth in term.weights})
        sums = {d: math.fsum(term.weights.get(d, 0.0) for term in self.terms) for d in depths}
        return {depth: total for depth, total in sums.items() if total}


def block_size(dimension: int) -> int:
    """The points in a block: a power of two that fits the cache, and outweighs Python's cost."""
    return fitting_points(_BLOCK_VALUES, dimension, _SMALLEST_BLOCK, _LARGEST_BLOCK)


def tiled_block_size(dimension: int) -> int:
    """The same where no stage holds a whole block: a few milliseconds of work."""
    return fitting_points(_TILED_BLOCK_VALUES, dimension, _SMALLEST_BLOCK, _LARGEST_BLOCK)


def fitting_points(values: int, dimension: int, least: int, most: int) -> int:
    """The largest power of two of points that hold at most `values` coordinates, within bounds."""
    fitting = 1 << max(values // dimension, 1).bit_length() - 1
    return min(max(fitting, least), most)


def ordered_reducers(reducers: Any) -> tuple[Reducer, ...]:
    """Reducers in canonical order, from instances, names, or names joined by +."""
    if reducers is None or isinstance(reducers, str):
        reducers = [] if reducers in (None, "none") else reducers.split("+")
    listed: Iterable[Any] = reducers if settings.is_list(reducers) else [reducers]
    named = {}
    for each in listed:
        reducer = registry.resolve("reducer", each)
        name = registry.name_of(reducer)
        if name in named:
            raise SettingError(f"reducers holds {name} twice. Name each reducer once.")
        named[name] = reducer
    names = sorted(named, key=lambda name: (_order(named[name]), name.removeprefix("qmcx:")))
    return tuple(named[name] for name in names)


def _order(reducer: Reducer) -> int:
    return reducer.order if has(reducer, Ordered) else _DEFAULT_ORDER


def checked_sizes(points: Any, tolerance: Any, max_points: Any) -> tuple[int, float | None, int]:
    """The three settings that decide a run's length, with their defaults filled in."""
    if max_points is not None:
        max_points = settings.integer("max_points", max_points, least=1, most=MAX_POINTS)
    if tolerance is not None:
        tolerance = settings.number("tolerance", tolerance, above=0)
    elif max_points is not None:
        raise UnknownSettingError("max_points caps a run to a tolerance. Give one, or use points.")
    if points is None:
        first = min(FIRST_POINTS_TO_A_TOLERANCE, max_points or MAX_POINTS)
        points = first if tolerance else DEFAULT_POINTS
    points = settings.integer("points", points, least=1, most=max_points or MAX_POINTS)
    return points, tolerance, max_points or max(points, DEFAULT_MAX_POINTS)
