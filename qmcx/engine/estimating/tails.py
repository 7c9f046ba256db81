"""The one account of tails: what a run has not met of one output, in one of its terms.

An interval misses when the values that carry the error were not met, because the replicates then
agree. The run's own extreme values show how heavy the tail is, in any direction. Only the probe
sees a tail that no point met, and only in its own directions.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qmcx.engine.estimating.probe import Probe
from qmcx.engine.running.accumulator import TermTotals
from qmcx.interfaces import Array
from qmcx.interfaces.outputs import PRICE, Output, Role
from qmcx.kernels.extremes import KEPT

# With fewer events than this, their spread is too uncertain to give an error.
FEW_EVENTS = 30
# An event is a value within this factor of the largest.
_EVENT_RANGE = 10
# A run that counts no event leaves a mean count of up to 3, at 95% confidence.
_UNSEEN_EVENTS = 3
# The share of the interval's half-width that may be lacking beyond the run's 1st, 4th and 16th
# most extreme values. The deeper the cut, the more of the run's ordinary error lies beyond it.
_ALLOWED_SHORTFALL = {1: 0.5, 4: 0.75, 16: 1.0}
# The share allowed for the effect of paths so far out that a run has 1, 2 or 4 of them on average.
_ALLOWED_SURPRISE = {1: 0.45, 2: 0.7, 4: 1.3}
# A cut says little unless most of the points lie inside it.
_SAMPLES_PER_DEPTH = 8
_TOP = 16
# Above a tail index of ½ the variance is infinite. Hill's estimate from all the kept values is also
# high where few paths pay, but it then falls toward the top. So the top's must pass a limit too.
_HEAVY_INDEX, _LEAST_HEAVY_INDEX_AT_TOP = 0.5, 0.35
# Were the top values independent, they would give a half-width of their own. They do not matter if
# that is under this share of the interval's.
_NEGLIGIBLE = 1 / 3
# If the top values' half-width is over 2.5 times the interval's, their errors cancel, as on a
# bounded, smooth integrand. Effects are then compared with 3 times the top values' half-width.
_EVENLY_COVERED, _ALLOWED_IF_EVENLY_COVERED = 2.5, 3.0
# A light tail may widen the interval by this multiple of the half-width, or of the largest value's
# part in the mean, whichever is larger.
_MOST_WIDENING = 3.0


class Unmet(NamedTuple):
    """The `effect` on the mean of a tail that the run has not met: 0 if the interval allows for it.

    The effect is None where it cannot be known. Unless the tail `is_doubtful`, a wider interval can
    hold it. A heavy tail has a `heavy_index`.
    """

    effect: float | None = 0.0
    is_doubtful: bool = False
    heavy_index: float | None = None


class Tail:
    """The most extreme values of an output. `distances` are theirs from the other values' mean."""

    def __init__(self, term: TermTotals, output: Output) -> None:
        self._term, self._output, self._samples = term, output, term.samples
        row = term.plan.outputs.index(output)
        depth = min(max(term.samples // _SAMPLES_PER_DEPTH, 1), KEPT)
        self._extremes = np.ascontiguousarray(term.extremes[row, :, :depth])
        self._mean = term.statistics.means[row]

    @functools.cached_property
    def distances(self) -> Array:
        highest, lowest = self._extremes[0], -self._extremes[1]
        others = max(self._samples - 2 * len(highest), 1)
        centre = (self._samples * self._mean - highest.sum() - lowest.sum()) / others
        centre = min(max(centre, lowest[-1]), highest[-1])
        return np.sort(np.concatenate([highest - centre, centre - lowest]))[::-1][: len(highest)]

    def hidden_error(self, event: float = 0.0) -> float:
        """The standard error that a few more events would add, if the run has met only few.

        `event` is the size that one may have, even if the run has met none.
        """
        largest = float(self.distances[0])
        events = np.count_nonzero(self.distances * _EVENT_RANGE >= largest)
        if events >= FEW_EVENTS and largest * _EVENT_RANGE > event:
            return 0.0
        return math.sqrt(_UNSEEN_EVENTS) * max(largest, event) / self._samples

    def unmet(self, probe: Probe, half_width: float) -> Unmet:
        """What an interval of this half-width lacks.

        The probe measures that in its own directions. Elsewhere a light tail is extrapolated from
        the run's values, and a heavy one cannot be.
        """
        is_reached = self._is_reached_by(probe)
        effects = [*self._probed(probe), *(() if is_reached else self._extrapolated())]
        effect = _too_large(effects, half_width)
        if is_reached and not effect:
            return Unmet()
        own_half_width = self._own_half_width()
        heavy_index = self._heavy_index() if own_half_width > _NEGLIGIBLE * half_width else None
        if heavy_index is not None:
            return Unmet(effect if is_reached else None, is_doubtful=True, heavy_index=heavy_index)
        if own_half_width > _EVENLY_COVERED * half_width:
            effect = _too_large(effects, _ALLOWED_IF_EVENLY_COVERED * own_half_width)
        most = _MOST_WIDENING * max(half_width, float(self.distances[0]) / self._samples)
        return Unmet(effect, is_doubtful=effect > most)

    def _is_reached_by(self, probe: Probe) -> bool:
        """It is asked of the side on which the run's farthest value lies."""
        highest, negated_lowest = self._extremes[:, 0].tolist()
        side = 1 if highest - self._mean >= negated_lowest + self._mean else -1
        return probe.reaches(side, self._extremes[int(side < 0), :_TOP], self._samples)

    def _probed(self, probe: Probe) -> Iterator[tuple[float, float]]:
        """Each effect that the probe measures, with the share of a half-width that it may have."""
        deepest = self._extremes.shape[1]
        for depth, allowed in _ALLOWED_SHORTFALL.items():
            if depth <= deepest:
                yield probe.shortfall(self._extremes, self._samples, depth), allowed
        for depth, allowed in _ALLOWED_SURPRISE.items():
            if depth < deepest:
                yield probe.surprise(depth / self._samples), allowed

    def _extrapolated(self) -> Iterator[tuple[float, float]]:
        """The shortfalls under a power law of index ξ. Its mean excess over x is xξ / (1 − ξ)."""
        index = min(self._index(KEPT), 2 * self._index(_TOP), _HEAVY_INDEX)
        for depth, allowed in _ALLOWED_SHORTFALL.items() if index else ():
            met = self.distances[:depth]
            lacking = depth * met[-1] * index / (1 - index) - (met - met[-1]).sum()
            yield float(lacking) / self._samples, allowed

    def _index(self, depth: int) -> float:
        """Hill's estimate (1975) of the tail index, from so many distances: 0 if it has none."""
        top = self.distances[:depth]
        return float(np.log(top[:-1] / top[-1]).mean()) if len(top) >= _TOP and top[-1] else 0.0

    def _heavy_index(self) -> float | None:
        """The tail index, if the tail is heavy."""
        # A Greek is a difference of prices, so its tail is in the end no heavier than theirs. And
        # the error allows for the values that a jump between levels explains.
        is_greek = self._output.role is Role.GREEK
        if is_greek or self.distances[0] <= 2 * _jump_between_levels(self._term):
            return None
        at_top = self._index(_TOP)
        index = max(self._index(KEPT), at_top)
        return index if index > _HEAVY_INDEX and at_top > _LEAST_HEAVY_INDEX_AT_TOP else None

    def _own_half_width(self) -> float:
        """The half-width that the top values alone would give, if nothing cancelled them."""
        top = self._extremes[:, :_TOP]
        return 2 * float(np.linalg.norm(top - top[:, -1:])) / self._samples


def _too_large(effects: list[tuple[float, float]], half_width: float) -> float:
    """The largest effect that exceeds its allowed share of the half-width, or else 0."""
    return max((each for each, allowed in effects if each > allowed * half_width), default=0.0)


def _jump_between_levels(term: TermTotals) -> float:
    """What a path adds to a sum of levels if they lie on different sides of the payoff's jump."""
    integrand, weights = term.plan.integrand, term.plan.weights.values()
    # On several dates a route smooths the jump into kinks, though the integrand still states it.
    is_smoothed = integrand.valuation.route and len(integrand.valuation.contract.times) > 1
    if len(weights) == 1 or is_smoothed:
        return 0.0
    if 0 < integrand.jump < math.inf:
        return integrand.jump * max(map(abs, weights))
    # Levels that agree on every path may be those of a jump that the payoff does not declare.
    all_agree = not term.extremes[term.plan.price_row, :, 0].any()
    return term.largest_level if integrand.jump == math.inf or all_agree else 0.0


def hidden_between_levels(term: TermTotals) -> float:
    """The standard error that a sum of levels hides, if they differ much on only few paths."""
    is_sum = len(term.plan.weights) > 1
    return Tail(term, PRICE).hidden_error(_jump_between_levels(term)) if is_sum else 0.0
