"""The grids of time of a problem's levels. Of any two, the finer holds the coarser."""

from dataclasses import dataclass

import numpy as np

from qmcx.interfaces import Array, Contract, Dynamics, Levels


@dataclass(frozen=True, eq=False)
class Grids:
    """The contract's `dates` and the model's `steps`, which include them, with their `Levels`."""

    dates: Array
    steps: Array
    of_contract: Levels | None
    of_model: Levels | None

    @classmethod
    def of(cls, contract: Contract, dynamics: Dynamics) -> "Grids | None":
        """None if nothing is discretized, or if something is that gives no levels."""
        of_contract, of_model = contract.offers(Levels), dynamics.offers(Levels)
        pairs = (contract.discretized, of_contract), (dynamics.discretized, of_model)
        if not (of_contract or of_model) or any(has_bias and not own for has_bias, own in pairs):
            return None
        steps = of_model.grid if of_model else contract.times
        return cls(contract.times, steps, of_contract, of_model)

    @property
    def offered(self) -> list[Levels]:
        return [each for each in (self.of_contract, self.of_model) if each]

    @property
    def order(self) -> float:
        return min(each.order for each in self.offered)

    @property
    def is_smooth(self) -> bool:
        return all(each.smooth for each in self.offered)

    def at(self, depth: int) -> "Grids":
        """The grids with about 2^−depth times as many steps."""
        dates, steps = self.dates, self.steps
        for _ in range(depth):
            dates = _thinned(dates, dates[-1:]) if self.of_contract else dates
            steps = _thinned(steps, dates) if self.of_model else dates
        for _ in range(-depth):
            steps = _halved(steps)
            dates = _nearest(steps, _halved(dates)) if self.of_contract else dates
        return Grids(dates, steps, self.of_contract, self.of_model)

    def bias_ratio(self, depth: int, order: float | None = None) -> float:
        """bias(depth) / bias(0), for the grid that changes least. `order` replaces the stated."""
        if not depth:
            return 1.0
        other, order = self.at(depth), order or self.order
        grids = [
            (self.of_contract, self.dates, other.dates),
            (self.of_model, self.steps, other.steps),
        ]
        ratios = [
            _coarseness(theirs, order) / _coarseness(own, order)
            for levels, own, theirs in grids
            if levels
        ]
        return min(ratios) if depth > 0 else max(ratios)


def _coarseness(grid: Array, order: float) -> float:
    """Σ step^(order + 1), to which the leading term of the bias is proportional."""
    return float(np.sum(np.diff(grid, prepend=0.0) ** (order + 1)))


def _thinned(grid: Array, kept: Array) -> Array:
    """Every other time, counting back from each of those that must be kept."""
    places, kept_places = np.arange(len(grid)), np.searchsorted(grid, kept)
    next_kept = kept_places[np.searchsorted(kept_places, places)]
    thinned: Array = grid[(next_kept - places) % 2 == 0]
    return thinned


def _halved(grid: Array) -> Array:
    return np.column_stack([grid - np.diff(grid, prepend=0.0) / 2, grid]).ravel()


def _nearest(grid: Array, times: Array) -> Array:
    """The grid's own times, since two midpoints that should be one can differ by rounding."""
    return np.unique(grid[np.searchsorted((grid[:-1] + grid[1:]) / 2, times)])
