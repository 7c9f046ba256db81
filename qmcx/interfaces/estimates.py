"""What an estimator is given, and what it gives."""

import functools
from dataclasses import dataclass

from qmcx.kernels.runtime.clock import clock
from qmcx.kernels.runtime.compiler import Array


@dataclass(frozen=True, eq=False)
class Sample:
    """One quantity, such as the price, as a run has measured it.

    `means` holds each replicate's own estimate, `(replicates,)`. They are independent and unbiased.
    `mean` is their mean, and `stderr` its standard error, with `freedom` degrees of freedom: from
    all the points if those are pseudo-random, and otherwise from the replicates.

    >>> import numpy as np
    >>> means = np.array([9.0, 11.0])
    >>> sample = Sample(means, means.mean(), means.std(ddof=1) / np.sqrt(2), freedom=1)
    >>> float(sample.mean), float(sample.stderr)
    (10.0, 1.0)
    """

    means: Array
    mean: float
    stderr: float
    freedom: int


@dataclass(frozen=True)
class Estimate:
    """A `value`, its standard error and its 95% interval. The last two are both None if unknown.

    >>> Estimate(10.0)
    Estimate(value=10.0, stderr=None, interval=None)
    """

    value: float
    stderr: float | None = None
    interval: tuple[float, float] | None = None

    @classmethod
    def student(cls, value: float, stderr: float, freedom: int) -> "Estimate":
        """With the interval from Student's t distribution.

        >>> low, high = Estimate.student(10.0, stderr=1.0, freedom=15).interval
        >>> round(low, 3), round(high, 3)
        (7.869, 12.131)
        """
        half_width = stderr * student_quantile(freedom)
        return cls(value, stderr, (value - half_width, value + half_width))


@functools.lru_cache(maxsize=256)
def student_quantile(freedom: int) -> float:
    """The half-width of a 95% interval, in standard errors."""
    with clock.paused():
        from scipy.special import stdtrit  # Slow to import, and many commands never need it.
    return float(stdtrit(max(freedom, 1), 0.975))
