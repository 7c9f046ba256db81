"""What one entrant's runs on one problem show, measured against the true price."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qmcx.engine.result import Result
from qmcx.interfaces import Array

# Tabulated prices are good to about eight digits, so no error counts as less than this share.
FLOOR = 1e-7
# Over six rounds, the prices' variance is so many times what their replicates say once in 400.
_STRAY = 4.0

Picks = NDArray[np.int64]


class Measurement:
    """The `rounds` are the runs of full size. The `shorter` ones serve only the rate."""

    def __init__(self, rounds: Sequence[Result], shorter: Sequence[Result], truth: float) -> None:
        self.rounds, self._shorter, self._truth = rounds, shorter, truth
        self._floor = FLOOR * abs(truth)
        self._errors = np.array([run.price - truth for run in rounds])
        self._seconds = np.array([run.seconds for run in rounds])
        self._variances = self._variances_by_replicates()

    def log_cost(self, picks: Picks) -> Array:
        """log(mean squared error × seconds) of one run, from each row's choice of rounds."""
        errors = self._errors[picks]
        if self._variances is None:
            squared = (errors**2).mean(axis=1)
        else:
            variance = self._variances[picks].mean(axis=1)
            squared_bias = errors.mean(axis=1) ** 2 - variance / picks.shape[1]
            squared = variance + np.maximum(squared_bias, 0)
        seconds = np.median(self._seconds[picks], axis=1)
        return np.log(np.maximum(squared, self._floor**2) * seconds)

    def _variances_by_replicates(self) -> Array | None:
        """Each price's variance, which its replicates give far better than a few prices do.

        None if the price is not their mean, or if they agree better than the prices bear out.
        """
        replicates = [np.array(run.replicate_means) for run in self.rounds]
        for run, means in zip(self.rounds, replicates, strict=True):
            if len(means) < 2 or not math.isclose(means.mean(), run.price, rel_tol=1e-12):
                return None
        variances = np.array([means.var(ddof=1) / len(means) for means in replicates])
        if self._errors.var(ddof=1) > _STRAY * variances.mean() or not variances.all():
            return None
        return variances

    @property
    def bias_score(self) -> float:
        """The mean error, in its own standard errors. It is 0 for points that are not random."""
        if all(run.stderr is None for run in self.rounds):
            return 0.0
        claimed = np.mean([(run.stderr or 0.0) ** 2 for run in self.rounds])
        variance = max(claimed, self._errors.var(ddof=1)) / len(self.rounds)
        return float(abs(self._errors.mean()) / max(math.sqrt(variance), self._floor))

    @property
    def is_exact(self) -> bool:
        return bool(np.mean(self._errors**2) <= self._floor**2)

    @property
    def covered(self) -> int:
        """How many of the rounds' intervals held the true price, as far as that is known."""
        intervals = filter(None, (run.interval for run in self.rounds))
        floor = self._floor
        return sum(low - floor <= self._truth <= high + floor for low, high in intervals)

    @property
    def rate(self) -> float | None:
        """The slope of a replicate's log error against log points. An exact method has none."""
        squares: dict[int, list[float]] = {}
        for run in (*self._shorter, *self.rounds):
            errors = np.array(run.replicate_means or [run.price]) - self._truth
            squares.setdefault(run.points, []).extend(errors**2)
        errors = np.sqrt([np.mean(each) for each in squares.values()])
        if len(squares) < 2 or errors.min() <= self._floor:
            return None
        return float(np.polyfit(np.log(list(squares)), np.log(errors), 1)[0])
