"""The contract of a call or a put on an average."""

import functools
import math

import numpy as np

from qmcx.analytic.black import black
from qmcx.interfaces import ClosedForm, Conditioning, Contract, Controls, PathConditioning, Tiled
from qmcx.payoffs.average import Average
from qmcx.payoffs.average_controls import average_controls, forward_controls
from qmcx.payoffs.option import Option
from qmcx.payoffs.own_slopes import mean_excess


def average_contract(option: Option, average: Average) -> Contract:
    """The contract that pays max(±(average − strike), 0)."""
    least_weight, most_weight = float(average.weights.min()), float(average.weights.max())
    # The sign of average − strike, where it is the same on every path.
    excess = (0.0 if average.geometric else average.known) - option.strike
    never_below = bool(excess >= 0 and (average.geometric or least_weight >= 0))
    never_above = bool(excess <= 0 and not average.geometric and most_weight <= 0)
    if option.kind == "call":
        never_pays, always_pays = never_above, never_below
    else:
        never_pays, always_pays = never_below, never_above
    controls = functools.partial(average_controls, option, average)

    @functools.lru_cache(maxsize=2)  # Every block of a run has the same slopes.
    def excess_along(slopes: bytes) -> Tiled:
        shaped = np.frombuffer(slopes).reshape(average.weights.shape)
        return average.excess_along(shaped, option.sign, option.strike)

    conditioning = Conditioning(
        weights=average.direction,
        mean=lambda paths, slopes: excess_along(slopes.tobytes())(paths),
        controls=controls,
        one_dimensional=average.geometric or np.count_nonzero(average.weights) == 1,
        on_curves=True,
    )
    capabilities = [
        ClosedForm(lambda: _closed_form(option, average)),
        Controls(controls, linear=always_pays),
        conditioning,
    ]
    if average.weights.shape[1] == 1 and least_weight >= 0:
        by_path = PathConditioning(
            weights=lambda: average.weights[:, 0] * average.market.forwards(average.times)[:, 0],
            mean=functools.partial(mean_excess, average, option.sign, option.strike),
            controls=functools.partial(forward_controls, average),
        )
        capabilities.append(by_path)
    return Contract(
        average.times,
        option.maturity,
        payout=average.excess_along(None, option.sign, option.strike),
        certain=never_pays or least_weight == most_weight == 0,
        capabilities=capabilities,
    )


def _closed_form(option: Option, average: Average) -> float | None:
    market, strike = average.market, option.strike
    if not market.is_lognormal:
        return None
    if average.geometric:
        forward, deviation = average.lognormal_law()
    elif average.weights.size == 1 and (weight := float(average.weights[0, 0])) > 0:
        forward = weight * market.forwards(average.times)[0, 0]
        strike -= average.known
        deviation = math.sqrt(market.log_variances(average.times)[0, 0])
    else:
        return None
    return float(option.discount(market) * black(option.sign, forward, strike, deviation))
