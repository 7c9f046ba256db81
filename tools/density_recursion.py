"""Print the rows of qmcx/references.json that the studies need, by recursion on densities.

Under geometric Brownian motion each step convolves a density with a normal one, which quadrature
does to near machine precision. Nothing here is random, and nothing comes from qmcx.
"""

import json
import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import norm

SOURCE = "density recursion in tools/density_recursion.py"
DEVIATIONS = 10  # A normal density has less than 1e-22 of its mass farther out.


@dataclass(frozen=True)
class Walk:
    """The log price at `dates` equally spaced times, the last of them `maturity`."""

    spot: float
    volatility: float
    rate: float
    maturity: float
    dates: int
    dividend: float = 0.0

    @property
    def drift(self):
        return (self.rate - self.dividend - self.volatility**2 / 2) * self.maturity / self.dates

    @property
    def deviation(self):
        return self.volatility * math.sqrt(self.maturity / self.dates)

    @property
    def reach(self):
        """How far the walk can stray from its start."""
        return self.dates * abs(self.drift) + DEVIATIONS * self.deviation * math.sqrt(self.dates)

    def expectation(self, nodes, weights, origins, last_step):
        """The discounted mean of `last_step` at the origin of the final step.

        The first step leaves 0. A step that ends at a node is followed by one from its origin.
        """
        discount = math.exp(-self.rate * self.maturity)
        if self.dates == 1:
            return discount * float(last_step(0.0))
        mass = weights * norm.pdf(nodes, self.drift, self.deviation)
        step = weights[:, None] * norm.pdf(nodes[:, None] - origins, self.drift, self.deviation)
        for _ in range(self.dates - 2):
            mass = step @ mass
        return discount * float(mass @ last_step(origins))

    def call_between(self, scale, strike, low, high):
        """The mean of (scale e^R - strike) over the steps R in (low, high)."""

        def share(mean):
            return norm.cdf(high, mean, self.deviation) - norm.cdf(low, mean, self.deviation)

        variance = self.deviation**2
        growth = math.exp(self.drift + variance / 2)
        return scale * growth * share(self.drift + variance) - strike * share(self.drift)


def asian_call(walk, strike):
    """The fixings sum to spot e^Y, where Y starts as one step R and goes to R + log(1 + e^Y)."""
    # The integrands are smooth and die at both ends, so the trapezoid rule is spectrally accurate.
    spacing = walk.deviation / 2
    lowest = walk.drift - DEVIATIONS * walk.deviation
    nodes = np.arange(lowest, math.log(walk.dates) + walk.reach, spacing)

    def last_step(origins):
        scale = walk.spot / walk.dates * np.exp(origins)
        return walk.call_between(scale, strike, np.log(strike / scale), math.inf)

    return walk.expectation(nodes, np.full_like(nodes, spacing), np.logaddexp(0, nodes), last_step)


def corridor_call(walk, strike, down, up):
    """A call that pays only if the price is between `down` and `up` on every date."""
    low = math.log(down / walk.spot) if down else -walk.reach
    high = min(math.log(up / walk.spot), walk.reach)
    in_the_money = min(max(low, math.log(strike / walk.spot)), high)
    # The density jumps at a barrier, so Gauss-Legendre panels end there.
    panels = math.ceil((high - low) / (3 * walk.deviation))
    width = (high - low) / panels
    roots, weights = np.polynomial.legendre.leggauss(12)
    nodes = (low + width * (np.arange(panels)[:, None] + (roots + 1) / 2)).ravel()

    def last_step(origins):
        scale = walk.spot * np.exp(origins)
        return walk.call_between(scale, strike, in_the_money - origins, high - origins)

    return walk.expectation(nodes, np.tile(weights * width / 2, panels), nodes, last_step)


def barrier_call(walk, strike, down_out=0, up_out=math.inf, down_in=0, up_in=math.inf):
    """The paths that are never knocked out, less those of them that are never knocked in."""
    alive = corridor_call(walk, strike, down_out, up_out)
    if (down_in, up_in) == (0, math.inf):
        return alive
    return alive - corridor_call(walk, strike, max(down_out, down_in), min(up_out, up_in))


def call_price(gbm, name, maturity, dates, **terms):
    """An `asian` or a `barrier` call, from the settings that qmcx gives those names."""
    pricer = {"asian": asian_call, "barrier": barrier_call}[name]
    return pricer(Walk(**gbm, maturity=maturity, dates=dates), **terms)


def print_rows(gbm, calls):
    print(json.dumps({"gbm": gbm}))
    for call in calls:
        payoff = {"name": call["name"], "kind": "call"} | call
        print(json.dumps({"payoff": payoff, "price": call_price(gbm, **call), "source": SOURCE}))


if __name__ == "__main__":
    print_rows(
        {"spot": 2, "volatility": 0.5, "rate": 0.05},
        [
            {"name": "asian", "strike": 2, "maturity": 2, "dates": dates}
            for dates in (10, 25, 50, 100, 250, 750)
        ],
    )
    print_rows(
        {"spot": 100, "volatility": 0.3, "rate": 0.05, "dividend": 0.02},
        [
            {"name": "barrier", "strike": 110, "maturity": 1, **barriers, "dates": dates}
            for barriers in (
                {"down_out": 90},
                {"up_in": 120},
                {"up_in": 120, "down_in": 90},
                {"up_out": 120, "down_out": 90},
                {"up_in": 120, "down_out": 90},
            )
            for dates in (6, 24, 96)
        ],
    )
