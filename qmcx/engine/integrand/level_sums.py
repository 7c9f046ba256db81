"""A weighted sum of levels, all valued on the finest one's Brownian paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from qmcx.engine.flow import Flow
from qmcx.errors import IncompatibleError
from qmcx.interfaces import Array, Brownian, Valuation
from qmcx.kernels.runtime.compiler import Integers


class FlowValuer(Protocol):
    def of_flow(self, brownian: Flow, uniforms: Array) -> Array:
        """Discounted values (outputs, points): the price, any Greeks, and then any controls."""


def summed(
    weights: Mapping[int, float],
    valuations: Sequence[Valuation],
    valuers: Sequence[FlowValuer],
    rows: int,
) -> FlowValuer:
    """The sum of the first `rows` rows of some levels, which are in order from the finest."""
    in_order = [weights[depth] for depth in sorted(weights)]
    if in_order == [1.0]:
        return valuers[0]
    finest = valuations[0].dynamics.brownian
    places = [_places(each.dynamics.brownian, finest) for each in valuations]
    return _Sum(list(zip(valuers, in_order, places, strict=True)), rows)


@dataclass(frozen=True)
class _Sum:
    """Each level's controls follow the summed rows, and the finest's are last."""

    levels: list[tuple[FlowValuer, float, Integers]]
    rows: int

    def of_flow(self, brownian: Flow, uniforms: Array) -> Array:
        paths, total = brownian.block(), np.zeros((self.rows, brownian.count))
        controls: list[Array] = []
        for valuer, weight, places in self.levels:
            own = paths if len(places) == len(paths) else paths[places]
            values = valuer.of_flow(Flow.of(own, brownian.stats), uniforms)
            total += weight * values[: self.rows]
            controls.insert(0, values[self.rows :])
        return np.vstack([total, *controls])


def _places(coarse: Brownian, finest: Brownian) -> Integers:
    places = np.searchsorted(finest.times, coarse.times).clip(max=len(finest.times) - 1)
    if coarse.shape[1] != finest.shape[1] or (finest.times[places] != coarse.times).any():
        raise IncompatibleError(
            "The levels share no Brownian path: a coarser one has times or factors that a finer "
            "one lacks. A model's on_grid must step through exactly the grid that it is given."
        )
    return places
