from dataclasses import dataclass

import numpy as np
from scipy import fft

from qmcx.interfaces import Array, Brownian, PathBuilder, Pilot


@dataclass(frozen=True)
class Cosine:
    """Nearly the principal components in time, in n log n operations and with no matrix.

    Brownian motion's components are sines, so their increments are cosines: the rows of the
    fourth discrete cosine transform. That is orthogonal, so the law is exact on any grid.
    """

    def prepare(self, brownian: Brownian, pilot: Pilot) -> PathBuilder:
        deviations = np.sqrt(brownian.intervals).reshape(-1, 1, 1)

        def build(normals: Array) -> Array:
            increments = fft.dct(brownian.correlate(normals), type=4, axis=0, norm="ortho")
            return (deviations * increments).cumsum(axis=0)

        return build
