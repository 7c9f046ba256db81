from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qmcx.constructions.bridge import Bridge
from qmcx.constructions.pca import MAX_STEPS, PCA
from qmcx.interfaces import Array, Brownian, Leader, PathBuilder, Pilot, RaceTerms, Tiled
from qmcx.kernels.products import leading_product

_MOST_ROTATED = 64
_PILOT_VALUES, _FEWEST_POINTS, _MOST_POINTS = 2**20, 16, 256
_STEP = 0.02


@dataclass(frozen=True)
class ActiveSubspace:
    """Turn the normals so that the first ones move the payoff most (Liu and Owen, 2023).

    The rotation is by the eigenvectors of the mean outer product of the payoff's gradient, taken on
    a pilot. It acts on the first 64 normals of the bridge, or of PCA for several assets: the later
    ones hardly matter, and to leave them saves most of a matrix product.
    """

    race_order: ClassVar[int] = 40

    def prepare(self, brownian: Brownian, pilot: Pilot) -> PathBuilder:
        steps, factors = brownian.shape
        start = PCA() if factors > 1 and steps <= MAX_STEPS else Bridge()
        build = start.prepare(brownian, pilot)
        rotated = min(brownian.dimension, _MOST_ROTATED)
        if rotated == 1:
            return build
        gradients = _gradients(build, brownian.dimension, rotated, pilot)
        moments = gradients @ gradients.T
        # Directions that the pilot cannot tell apart keep their order.
        prior = 1e-12 * (np.trace(moments) or 1.0) * np.diag(np.arange(rotated, 0, -1))
        rotation = np.linalg.eigh(moments + prior)[1][:, ::-1]
        rotate = Tiled(leading_product, rotation, 1, False)
        if isinstance(build, Tiled):
            return rotate.then(build)
        return lambda normals: build(rotate(normals))

    def run_cost(self, brownian: Brownian) -> float:
        rotation = 0.045 * min(brownian.dimension, _MOST_ROTATED) ** 2
        return Bridge().run_cost(brownian) + rotation + 0.45 * brownian.dimension

    def race_terms(self, leader: Leader) -> RaceTerms | None:
        may_win = leader.valuation.dynamics.brownian.dimension > 1
        return RaceTerms(helps_on_kinks=False) if may_win else None


def _gradients(build: PathBuilder, dimension: int, rotated: int, pilot: Pilot) -> Array:
    """Forward differences in the first normals, (rotated, points)."""
    count = min(max(_PILOT_VALUES // (dimension * rotated), _FEWEST_POINTS), _MOST_POINTS)
    paths = build(pilot.rng.standard_normal((dimension, count)))
    moves = build(_STEP * np.eye(dimension, rotated))
    centre = pilot.value(paths)
    return np.array([pilot.value(paths + moves[..., k : k + 1]) - centre for k in range(rotated)])
