"""A run as the user stated it: checked, immutable, and small enough to send to another machine."""

import enum
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmcx import registry, settings
from qmcx.errors import SettingError
from qmcx.interfaces import Construction, Generator, Model, Normal, Payoff, Randomizer, Reducer

DEFAULT_POINTS = 2**14
MAX_POINTS = 2**36
MAX_REPLICATES = 2**16
MAX_DIMENSION = 2**17
MAX_THREADS = 1024
MAX_SEED = 2**128 - 1
_DEFAULT_ORDER = 50
_BLOCK_VALUES = 2**18
_SMALLEST_BLOCK, _LARGEST_BLOCK = 64, 2**14


class Stream(enum.IntEnum):
    """The independent random streams that one seed gives."""

    GENERATOR = 0
    RANDOMIZER = 1
    PILOT = 2

    def rng(self, seed: int, index: int = 0) -> np.random.Generator:
        entropy = np.random.SeedSequence(seed, spawn_key=(self.value, index))
        return np.random.Generator(np.random.PCG64(entropy))


@dataclass(frozen=True)
class Spec:
    """A `randomizer` of None follows the generator. `reducers` are in canonical order."""

    model: Model
    payoff: Payoff
    generator: Generator
    randomizer: Randomizer | None
    normal: Normal
    construction: Construction
    reducers: tuple[Reducer, ...]
    points: int
    replicates: int
    seed: int


def block_size(dimension: int) -> int:
    """The points in a block: a power of two that fits the cache, and outweighs Python's cost."""
    fitting = 1 << max(_BLOCK_VALUES // dimension, 1).bit_length() - 1
    return min(max(fitting, _SMALLEST_BLOCK), _LARGEST_BLOCK)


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
    names = sorted(named, key=lambda name: (getattr(named[name], "order", _DEFAULT_ORDER), name))
    return tuple(named[name] for name in names)
