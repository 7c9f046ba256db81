"""The highest and lowest prices of geometric Brownian motion."""

import math

from qmcx.analytic.black import black, normal_cdf

# Closer to a zero drift than this the formula is 0 / 0, so it is interpolated across.
_LEAST_DRIFT = 1e-5


def expected_extremum(
    side: int, spot: float, so_far: float, growth: float, deviation: float
) -> float:
    """The mean of the maximum (`side` 1) or minimum (−1) of `so_far` and a path from `spot`.

    `so_far` is on that side of `spot`. Over the path's life the forward grows by exp(`growth`),
    and the log price has this `deviation` (Conze and Viswanathan, 1991).
    """
    beyond = black(side, spot * math.exp(growth), so_far, deviation)
    if deviation == 0 or so_far == 0:
        return so_far + side * beyond
    level, drift = math.log(so_far / spot), growth / deviation
    if abs(drift) >= _LEAST_DRIFT:
        return so_far + side * beyond + spot * _overshoot(side, level, drift, deviation)
    low, high = (_overshoot(side, level, d, deviation) for d in (-_LEAST_DRIFT, _LEAST_DRIFT))
    return so_far + side * beyond + spot * (low + (high - low) * (drift / _LEAST_DRIFT + 1) / 2)


def _overshoot(side: int, level: float, drift: float, deviation: float) -> float:
    """What the path's extremum adds to that of its end point, by the reflection principle."""
    from scipy.special import log_ndtr  # Slow to import.

    d1 = drift + deviation / 2 - level / deviation
    direct = math.exp(drift * deviation) * normal_cdf(side * d1)
    reflected = math.exp(2 * drift * level / deviation + log_ndtr(side * (d1 - 2 * drift)))
    return deviation / (2 * drift) * (direct - reflected)
