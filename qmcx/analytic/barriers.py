"""Geometric Brownian motion between barriers, by the method of images.

An image is a huge weight times a tiny normal tail when the volatility is small. So each is written
as exp(a sum of terms that are all negative) × erfcx, in which nothing overflows or cancels.
"""

import cmath
import math
from dataclasses import dataclass, replace

from qmcx.kernels.barriers import ESCAPE_VARIANCE, NEGLIGIBLE_EXPONENT


@dataclass(frozen=True)
class Corridor:
    """The open interval between two levels. `a & b` is the part that two corridors share."""

    low: float = -math.inf
    high: float = math.inf

    def __contains__(self, level: float) -> bool:
        return self.low < level < self.high

    def __and__(self, other: "Corridor") -> "Corridor":
        return Corridor(max(self.low, other.low), min(self.high, other.high))

    @property
    def empty(self) -> bool:
        return self.low >= self.high

    def log_returns(self, spot: float) -> "Corridor":
        """The same corridor for log(price / spot)."""
        ratios = self.low / spot, self.high / spot
        return Corridor(*(math.log(ratio) if ratio > 0 else -math.inf for ratio in ratios))


EVERYWHERE, NOWHERE = Corridor(), Corridor(0.0, 0.0)


@dataclass(frozen=True)
class LogReturn:
    """log(price / spot) as a Brownian motion from 0, by its `mean` and `variance` at maturity."""

    mean: float
    variance: float

    def survival(self, corridor: Corridor, ending: Corridor = EVERYWHERE) -> float:
        """The probability that it never leaves `corridor`, and ends in `ending`."""
        ending &= corridor
        width = corridor.high - corridor.low
        if 0 not in corridor or ending.empty or self.variance > ESCAPE_VARIANCE * width * width:
            return 0.0
        if self.variance == 0:
            return float(self.mean in ending)
        mirrors = [2 * level for level in (corridor.low, corridor.high) if math.isfinite(level)]
        copies = [0.0]
        for shift in self._periods(width):
            copies += [shift, -shift]
            mirrors += [2 * corridor.high + shift, 2 * corridor.low - shift]
        return math.fsum(
            [self._image(source, ending) for source in copies]
            + [-self._image(source, ending) for source in mirrors]
        )

    def discounted_exit(self, corridor: Corridor, interest: float) -> float:
        """E[exp(−rate × τ); τ ≤ maturity] for the exit time τ. `interest` is rate × maturity."""
        if 0 not in corridor:
            return 1.0
        if self.variance == 0:
            level = corridor.high if self.mean > 0 else corridor.low
            return 0.0 if self.mean in corridor else math.exp(-interest * level / self.mean)
        width = corridor.high - corridor.low
        # All paths leave a narrow corridor early, and stopping then keeps the series short.
        share = min(ESCAPE_VARIANCE * width * width / self.variance, 1.0)
        rising = LogReturn(share * self.mean, share * self.variance)
        falling = replace(rising, mean=-rising.mean)
        return sum(
            motion._exit_above(level, width, share * interest)
            for motion, level in ((rising, corridor.high), (falling, -corridor.low))
            if math.isfinite(level)
        )

    def _periods(self, width: float) -> list[float]:
        """The multiples of twice the width at which images still count."""
        if math.isinf(width):
            return []
        count = int(math.sqrt(NEGLIGIBLE_EXPONENT / 2 * self.variance) / width) + 2
        return [2 * k * width for k in range(1, count + 1)]

    def _image(self, source: float, ending: Corridor) -> float:
        """exp(mean × source / variance) × P(source + the log return is in `ending`)."""
        centre = source + self.mean
        below, above = self._tail(source, ending.low), self._tail(source, ending.high)
        if centre <= ending.low:
            return below - above
        if centre >= ending.high:
            return above - below
        return math.exp(self.mean * source / self.variance) - below - above

    def _tail(self, source: float, level: float) -> float:
        """An image's mass beyond `level`, on the side away from its centre."""
        if math.isinf(level):
            return 0.0
        gap = level - self.mean
        exponent = -(gap * gap + source * (source - 2 * level)) / (2 * self.variance)
        return math.exp(exponent) * self._scaled_tail(abs(gap - source))

    def _scaled_tail(self, distance: complex) -> float:
        """The real part of Φ(−z) exp(z² / 2), for z = distance / deviation."""
        from scipy.special import erfcx  # Slow to import, and most runs never need it.

        return float(erfcx(distance / math.sqrt(2 * self.variance)).real) / 2

    def _exit_above(self, level: float, width: float, interest: float) -> float:
        """The part of `discounted_exit` that leaves by the upper end, at `level`."""
        total = self._passage(level, level, interest)
        for shift in self._periods(width):
            total += self._passage(level, shift + level, interest)
            total -= self._passage(level, shift - level, interest)
        return total

    def _passage(self, level: float, distance: float, interest: float) -> float:
        """The discounted first passage to `level` of the image at `distance` from it.

        With g² = mean² + 2 × interest × variance, it is the sum over ±g of
        exp((mean × level − g × distance) / variance) Φ((g − distance) / deviation).
        A negative rate can make g imaginary, and then the two terms are conjugates.
        """
        mean, variance = self.mean, self.variance
        g = cmath.sqrt(mean * mean + 2 * interest * variance)
        gap, detour = level - mean, distance - level
        weight = math.exp(-interest - (gap * gap + detour * (distance + level)) / (2 * variance))
        far = weight * self._scaled_tail(distance + g)
        if g.real <= distance:
            return far + weight * self._scaled_tail(distance - g)
        slope = -2 * interest / (mean + g.real) if mean > 0 else (mean - g.real) / variance
        whole = math.exp(slope * level - g.real * detour / variance)
        return far + whole - weight * self._scaled_tail(g - distance)


def surviving_option(
    sign: int, spot: float, strike: float, motion: LogReturn, corridor: Corridor, ending: Corridor
) -> float:
    """The mean of max(sign × (price − strike), 0) × [stays in `corridor`, ends in `ending`].

    Both corridors are in prices. `sign` is 1 for a call and −1 for a put.
    """
    in_the_money = Corridor(low=strike) if sign > 0 else Corridor(high=strike)
    event = corridor.log_returns(spot), (ending & in_the_money).log_returns(spot)
    forward = spot * math.exp(motion.mean + motion.variance / 2)
    share_measure = replace(motion, mean=motion.mean + motion.variance)
    return sign * (forward * share_measure.survival(*event) - strike * motion.survival(*event))
