"""A weighted sum of levels, all valued on the finest one's Brownian paths."""

from collections.abc import Sequence

import numpy as np

from qmcx.engine.flow import Flow
from qmcx.engine.integrand.valuers import Valuer
from qmcx.engine.problem.problem import Problem
from qmcx.errors import IncompatibleError
from qmcx.interfaces import Array, Brownian
from qmcx.kernels.runtime.compiler import Integers


def summed(weights: list[float], levels: Sequence[Problem], valuers: Sequence[Valuer]) -> Valuer:
    """Σ weight × each level's outputs. All three lists begin with the finest level."""
    return valuers[0] if weights == [1.0] else _LevelSum(weights, levels, valuers)


class _LevelSum:
    """The controls are not summed. Each level's follow the outputs, and the finest's come last."""

    is_tiled = False

    def __init__(
        self, weights: Sequence[float], levels: Sequence[Problem], valuers: Sequence[Valuer]
    ) -> None:
        motions = [level.valuation.dynamics.brownian for level in levels]
        places = [_places(each, motions[0]) for each in motions]
        self._levels = list(zip(weights, places, valuers, strict=True))
        self.outputs = valuers[0].outputs

    def of_flow(self, brownian: Flow, uniforms: Array) -> Array:
        paths, outputs, stats = brownian.block(), len(self.outputs), brownian.stats
        total = np.zeros((outputs, brownian.count))
        controls: list[Array] = []
        for weight, places, valuer in self._levels:
            own_paths = paths if len(places) == len(paths) else paths[places]
            values = valuer.of_flow(Flow.of(own_paths, stats), uniforms)
            stats.largest_level = max(stats.largest_level, abs(weight * values[0]).max())
            total += weight * values[:outputs]
            controls.insert(0, values[outputs:])
        return np.vstack([total, *controls])


def _places(coarse: Brownian, finest: Brownian) -> Integers:
    """Where the coarse level's times lie among the finest level's."""
    places = np.searchsorted(finest.times, coarse.times).clip(max=len(finest.times) - 1)
    if coarse.shape[1] != finest.shape[1] or (finest.times[places] != coarse.times).any():
        raise IncompatibleError(
            "The levels share no Brownian path: a coarser one has times or factors that a finer "
            "one lacks. A model's on_grid must step through exactly the grid that it is given."
        )
    return places
