from dataclasses import dataclass

import numpy as np

from qmcx.interfaces import PointSource


@dataclass(frozen=True)
class NoRandomizer:
    """Leave the points as they are. Deterministic points then give no error estimate."""

    def randomize(self, source: PointSource, rng: np.random.Generator) -> PointSource:
        return source
