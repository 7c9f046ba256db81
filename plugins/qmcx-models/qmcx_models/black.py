"""The odds of exercise where the log price is normal."""

import numpy as np
from scipy import special

from qmcx.interfaces import Array


def chance_in_the_money(sign: int, mean: Array | float, variance: Array | float) -> Array:
    """The chance that sign × X > 0, for a normal X = log(price / strike), which may be certain."""
    deviation = np.sqrt(np.where(variance > 0, variance, 1.0))
    return np.where(variance > 0, special.ndtr(sign * mean / deviation), sign * mean > 0)
