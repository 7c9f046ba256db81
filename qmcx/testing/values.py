"""The contracts of payoffs and reducers."""

import math
from typing import Any

import numpy as np

from qmcx import registry
from qmcx.engine.pricing import price
from qmcx.engine.valuation import valuation_of
from qmcx.errors import IncompatibleError
from qmcx.interfaces import Array, Paths, Payoff, Reducer
from qmcx.testing.paths import random_input
from qmcx.testing.rules import DEVIATIONS, require, require_mean, require_pure, seeded

# So many that Student's t is close to the normal law, on which the bounds rest.
_REPLICATES = 128


def check_payoff(payoff: Payoff, model: Any) -> None:
    valuation = valuation_of(registry.resolve("model", model or "gbm"), payoff)
    contract, dynamics = valuation.contract, valuation.dynamics
    count = min(2**15, 2**23 // dynamics.brownian.dimension)
    prices = dynamics.simulate(*random_input(dynamics, count))
    uniforms = seeded(1).random((contract.uniforms, count))

    def payout(prices: Array, uniforms: Array) -> Array:
        return contract.payout(Paths(prices, uniforms))

    amounts = require_pure(payout, (count,), prices, uniforms)
    if contract.certain:
        require(np.allclose(amounts, amounts[0]), "certain", "Its payout differs between paths.")
    for control in contract.controls(dynamics) if contract.controls else ():
        values = control.values(Paths(prices, uniforms))
        require(np.shape(values) == (len(control.means), count), "shape", f"See {control.name}.")
        if _well_sampled(values):
            require_mean(values, control.means, "control means")
    formula = contract.closed_form() if contract.closed_form else None
    if formula is not None and _well_sampled(amounts):
        discount = math.exp(-valuation.market.rate * contract.maturity)
        slack = 1e-2 if contract.discretized or dynamics.discretized else 1e-9
        require_mean(discount * amounts, formula, "closed form", slack)


def _well_sampled(values: Array) -> bool:
    """Whether enough paths paid for their spread to bound their mean."""
    return bool(np.count_nonzero(values, axis=-1).min() >= 200)


def check_reducer(reducer: Reducer, model: Any, payoff: Any) -> None:
    defaults = [
        registry.create("payoff", "european", strike=110),
        registry.create("payoff", "asian", kind="put", dates=6),
    ]
    fitting = 0
    for each in [payoff] if payoff else defaults:
        plain = price(model or "gbm", each, points=4096, replicates=_REPLICATES, seed=1)
        try:
            reduced = price(
                model or "gbm",
                each,
                reducers=[reducer],
                points=1024,
                replicates=_REPLICATES,
                seed=2,
            )
        except IncompatibleError:
            continue
        fitting += 1
        gap, stderr = (
            reduced.price - plain.price,
            math.hypot(reduced.stderr or 0, plain.stderr or 0),
        )
        require(
            abs(gap) <= DEVIATIONS * stderr + 1e-12 * abs(plain.price),
            "unbiased",
            f"It moves the price {plain.price:.6g} by {gap:.2g} ± {stderr:.1g}.",
        )
    require(fitting, "runs", "It refuses the trial payoffs. Give model= and payoff= that suit it.")
