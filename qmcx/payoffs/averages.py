"""Options on a weighted average of prices. European, Asian and basket options are all of these."""

import math
from dataclasses import dataclass

import numpy as np

from qmcx.analytic.black import black
from qmcx.interfaces import Array, Contract, Control, Dynamics, Market, Paths
from qmcx.kernels.paths import intrinsic, weighted_sum
from qmcx.payoffs.option import Option

AVERAGES = ("arithmetic", "geometric")


@dataclass(frozen=True, eq=False)
class Average:
    """`known` + Σ weights × prices. If `geometric`, exp(`known` + Σ weights × log prices)."""

    market: Market
    times: Array
    weights: Array  # (dates, assets)
    known: float = 0.0
    geometric: bool = False

    def __call__(self, paths: Paths) -> Array:
        if self.geometric:
            return np.exp(weighted_sum(self.weights, paths.log_prices, self.known))
        return weighted_sum(self.weights, paths.prices, self.known)

    def excess(self, paths: Paths, sign: int, strike: float) -> Array:
        return intrinsic(self(paths), sign, strike)

    def lognormal_law(self) -> tuple[float, float]:
        """A geometric average's mean, and its logarithm's deviation, on a lognormal market."""
        brownian = self.market.brownian(self.times)
        exposure = self.weights * brownian.scales
        variance = max(float(np.vdot(exposure, brownian.covariance_with(exposure))), 0.0)
        centre = self.known + float(np.vdot(self.weights, self.market.log_means(self.times)))
        return math.exp(centre + variance / 2), math.sqrt(variance)


def average_contract(option: Option, average: Average) -> Contract:
    """The contract that pays max(±(average − strike), 0)."""
    floor = 0.0 if average.geometric else average.known
    never_below_strike = floor >= option.strike and (
        average.geometric or average.weights.min() >= 0
    )
    return Contract(
        average.times,
        option.maturity,
        payout=lambda paths: average.excess(paths, option.sign, option.strike),
        certain=bool(option.sign < 0 and never_below_strike) or not average.weights.any(),
        closed_form=lambda: _closed_form(option, average),
        controls=lambda dynamics: _controls(option, average, dynamics),
    )


def _closed_form(option: Option, average: Average) -> float | None:
    market, strike = average.market, option.strike
    if market.volatility is None:
        return None
    if average.geometric:
        forward, deviation = average.lognormal_law()
    elif average.weights.size == 1 and (weight := float(average.weights[0, 0])) > 0:
        time = float(average.times[0])
        forward = weight * market.spot[0] * math.exp((market.rate - market.dividend[0]) * time)
        strike, deviation = strike - average.known, market.volatility[0] * math.sqrt(time)
    else:
        return None
    return float(option.discount(market) * black(option.sign, forward, strike, deviation))


def _controls(option: Option, average: Average, dynamics: Dynamics) -> list[Control]:
    if average.geometric:
        # The option on the geometric average is the payoff itself, so it is no control.
        return [_forward("forward", average, average.lognormal_law()[0])] * dynamics.lognormal
    if dynamics.forwards is None:
        return []
    mean = average.known + float(np.vdot(average.weights, dynamics.forwards))
    controls = [_forward("forward", average, mean)]
    if dynamics.lognormal and average.weights.min() >= 0 and np.count_nonzero(average.weights) > 1:
        controls += _geometric_controls(option, average)
    return controls


def _forward(name: str, average: Average, mean: float) -> Control:
    return Control(name, lambda paths: average(paths)[None], np.array([mean]))


def _geometric_controls(option: Option, average: Average) -> list[Control]:
    """Kemna and Vorst's control (1990), on the geometric average that matches at today's prices."""
    market, strike = average.market, option.strike - average.known
    holdings = average.weights * market.spot
    shares = holdings / holdings.sum()
    level = math.log(holdings.sum()) - float(np.sum(shares * np.log(market.spot)))
    twin = Average(market, average.times, shares, level, geometric=True)
    forward, deviation = twin.lognormal_law()
    return [
        Control(
            "geometric",
            lambda paths: twin.excess(paths, option.sign, strike)[None],
            np.array([black(option.sign, forward, strike, deviation)]),
        ),
        _forward("geometric_forward", twin, forward),
    ]
