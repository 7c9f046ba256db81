"""How much a run may draw, and the random streams that it draws from."""

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmcx import settings
from qmcx.errors import UnknownSettingError
from qmcx.kernels.seeds import QuickSeedSequence

MAX_POINTS = 2**36
MAX_REPLICATES = 2**16
MAX_SEED = 2**128 - 1
_DEFAULT_POINTS, _FIRST_POINTS_TO_A_TOLERANCE, _DEFAULT_MAX_POINTS = 2**14, 2**10, 2**20


@dataclass(frozen=True)
class Budget:
    """Each replicate has `points` points. With a `tolerance` they double, up to `max_points`."""

    points: int
    replicates: int
    seed: int
    tolerance: float | None = None
    max_points: int = 0

    @classmethod
    def checked(
        cls, points: Any, replicates: Any, seed: Any, tolerance: Any, max_points: Any
    ) -> "Budget":
        """The budget from a user's settings, with the defaults for those that are None."""
        if max_points is not None:
            max_points = settings.integer("max_points", max_points, least=1, most=MAX_POINTS)
        if tolerance is not None:
            tolerance = settings.number("tolerance", tolerance, above=0)
        elif max_points is not None:
            raise UnknownSettingError(
                "max_points caps a run to a tolerance. Give one, or use points."
            )
        cap = max_points or MAX_POINTS
        if points is None:
            points = min(_FIRST_POINTS_TO_A_TOLERANCE, cap) if tolerance else _DEFAULT_POINTS
        points = settings.integer("points", points, least=1, most=cap)
        return cls(
            points,
            settings.integer("replicates", replicates, least=1, most=MAX_REPLICATES),
            settings.integer("seed", seed, least=0, most=MAX_SEED),
            tolerance,
            max_points or max(points, _DEFAULT_MAX_POINTS),
        )

    @property
    def most_points(self) -> int:
        return self.max_points if self.tolerance else self.points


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

    def rng(self, seed: int, index: int = 0, quick: bool = False) -> np.random.Generator:
        """A `quick` one gives the same draws, but has no `SeedSequence` for a plugin to use."""
        key = int(self), index
        if quick:
            return np.random.Generator(np.random.PCG64(QuickSeedSequence(seed, key)))  # type: ignore[arg-type]
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))

    def seed(self, seed: int, index: int = 0) -> int:
        """The seed of another run, such as a trial, which is independent of this one."""
        return int(self.rng(seed, index, quick=True).integers(2**63))
