"""Options on a lognormal amount."""

import math


def normal_cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def black(sign: int, forward: float, strike: float, deviation: float) -> float:
    """The mean of max(sign × (X − strike), 0), for a lognormal X whose mean is `forward`.

    `deviation` is the standard deviation of log X. `sign` is 1 for a call and −1 for a put.
    """
    if deviation == 0 or strike <= 0 or forward == 0:
        return max(sign * (forward - strike), 0.0)
    d1 = (math.log(forward) - math.log(strike)) / float(deviation) + deviation / 2
    return sign * (forward * normal_cdf(sign * d1) - strike * normal_cdf(sign * (d1 - deviation)))
