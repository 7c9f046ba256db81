"""A Greek's standard error holds where the price bends sharply, and where little is random."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import true_price
from oracles.greeks import true_greeks

import qmcx
from qmcx.differentiators.stencils import Stencil

ALL = ["delta", "gamma", "vega", "rho"]
DAY = 1 / 365
BARRIER = {"name": "barrier", "monitoring": "continuous"}
LOOKBACK = {"name": "lookback", "monitoring": "continuous"}
METHODS = [
    {},
    {"generator": "pcg64"},
    {"method": "auto"},
    {"reducers": "antithetic+control+widening"},
]


def greeks_of(model, payoff, **method):
    terms = dict(payoff)
    parts = qmcx.create("model", "gbm", **model), qmcx.create("payoff", terms.pop("name"), **terms)
    return qmcx.price(*parts, greeks=ALL, **method).greeks


def assert_errors_hold(greeks, truths, widest=0.05):
    for name, truth in truths.items():
        assert abs(greeks[name].value - truth) <= 5 * greeks[name].stderr, name
        assert greeks[name].stderr <= widest * abs(truth), name


def quadrature_greeks(model, payoff):
    """Fourth-order differences of the oracle's price, with steps of 1% of the deviation."""
    model = {"name": "gbm", "spot": 100, "volatility": 0.2, "rate": 0.05, **model}
    maturity = payoff.get("maturity", 1)
    move = 0.01 * model["volatility"] * math.sqrt(maturity)

    def derivatives(setting, step):
        shifted = ({**model, setting: model[setting] + k * step} for k in range(-2, 3))
        prices = np.array([true_price(each, payoff)[0] for each in shifted])
        slope, bend = prices @ [1, -8, 0, 8, -1], prices @ [-1, 16, -30, 16, -1]
        return slope / (12 * step), bend / (12 * step**2)

    delta, gamma = derivatives("spot", model["spot"] * move / 4)
    vega, _ = derivatives("volatility", move / math.sqrt(maturity))
    rho, _ = derivatives("rate", move / maturity)
    return {"delta": delta, "gamma": gamma, "vega": vega, "rho": rho}


def test_the_oracle_gives_known_greeks():
    barrier = true_greeks({}, {**BARRIER, "down_out": 99})
    assert (barrier["delta"], barrier["vega"]) == pytest.approx((1.3509019, -2.0931764), abs=1e-7)
    lookback = true_greeks({}, {**LOOKBACK, "strike": None, "extremum": 99.9})
    assert lookback["gamma"] == pytest.approx(0.04539, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(
    ("model", "payoff"),
    [
        ({}, {**BARRIER, "down_out": 99}),
        ({}, {**BARRIER, "down_in": 99, "rebate": 3}),
        ({}, {**BARRIER, "down_out": 99.9999, "rebate": 3}),
        ({}, {**BARRIER, "up_out": 101, "kind": "put", "maturity": DAY}),
        ({}, {**BARRIER, "up_in": 101}),
        ({"rate": 0, "dividend": 0.05}, {**BARRIER, "down_out": 99, "rebate": 3}),
        ({}, {**LOOKBACK, "strike": None, "extremum": 99.95}),
        ({}, {**LOOKBACK, "strike": None, "extremum": 100, "kind": "put"}),
        ({}, {**LOOKBACK, "strike": 95, "extremum": 100.05}),
        ({}, {**LOOKBACK, "strike": 99.95, "extremum": 100, "kind": "put", "maturity": DAY}),
        ({}, {"name": "european", "maturity": DAY}),
        ({}, {"name": "digital", "maturity": DAY, "strike": 100.5}),
        ({"volatility": 1e-5, "rate": 0}, {"name": "european", "strike": 100.0005}),
    ],
    ids=str,
)
def test_errors_hold_beside_a_barrier_an_extremum_or_expiry(model, payoff, method):
    assert_errors_hold(greeks_of(model, payoff, **method), true_greeks(model, payoff))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(
    "payoff",
    [
        {**BARRIER, "down_out": 99, "up_out": 130},
        {"name": "barrier", "down_out": 99, "dates": 24},
        {"name": "barrier", "up_in": 101, "kind": "put", "dates": [0.01, 0.5, 1], "rebate": 2},
        {"name": "asian", "maturity": DAY, "dates": 3},
        {"name": "asian", "strike": 95, "dates": [0.8, 0.9, 1]},
    ],
    ids=str,
)
def test_errors_hold_against_quadrature(payoff, method):
    assert_errors_hold(greeks_of({}, payoff, **method), quadrature_greeks({}, payoff))


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    name=st.sampled_from(["european", "digital"]),
    kind=st.sampled_from(["call", "put"]),
    volatility=st.floats(-5, 0).map(lambda power: 10**power),
    maturity=st.floats(-3, 1).map(lambda power: 10**power),
    rate=st.floats(-0.02, 0.1),
    deviations=st.floats(-6, 6),
)
def test_an_exact_prices_greeks_claim_no_more_than_the_arithmetic_holds(
    name, kind, volatility, maturity, rate, deviations
):
    strike = 100 * math.exp(rate * maturity + deviations * volatility * math.sqrt(maturity))
    model = {"volatility": volatility, "rate": rate}
    payoff = {"name": name, "kind": kind, "strike": strike, "maturity": maturity}
    greeks = greeks_of(model, payoff, reducers="preintegration", points=16)
    for greek, truth in true_greeks(model, payoff).items():
        assert abs(greeks[greek].value - truth) <= 5 * greeks[greek].stderr, greek


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_bias_counts_where_noise_hides_its_measure(seed):
    model = {"volatility": 0.1, "rate": 0.1, "dividend": 0.02}
    payoff = {**BARRIER, "strike": 97.24422, "maturity": 0.25, "up_in": 100.1}
    greeks = greeks_of(model, payoff, method="auto", seed=seed)
    assert_errors_hold(greeks, true_greeks(model, payoff))


@pytest.mark.parametrize("volatility", [1e-3, 1e-5])
def test_the_thin_layer_beside_a_barrier_at_a_tiny_volatility_is_resolved(volatility):
    model = {"volatility": volatility}
    payoff = {**BARRIER, "down_out": 100 * (1 - volatility**2 / 0.05)}
    truths = true_greeks(model, payoff)
    assert_errors_hold(greeks_of(model, payoff), {key: truths[key] for key in ("delta", "gamma")})


def test_a_step_that_straddles_a_certain_jump_shows_in_the_error():
    delta = greeks_of({"volatility": 0, "rate": 0}, {"name": "digital", "strike": 99.999})["delta"]
    assert abs(delta.value) <= 5 * delta.stderr


@given(
    derivative=st.sampled_from([1, 2]),
    side=st.sampled_from([-1, 0, 1]),
    coefficients=st.lists(st.integers(-9, 9), min_size=5, max_size=5),
)
@settings(derandomize=True)
def test_a_stencil_is_exact_below_its_order_and_knows_its_bias_at_it(
    derivative, side, coefficients
):
    step = 0.25
    stencil = (
        Stencil.one_sided(derivative, side * step) if side else Stencil.central(derivative, step)
    )
    curve = np.polynomial.Polynomial(coefficients[: derivative + stencil.order + 1])
    found, wider = (
        sum(weight * (curve(level) - curve(1)) for level, weight in each.weights(1).items())
        for each in (stencil, stencil.widened)
    )
    bias = stencil.bias_share * (wider - found)
    assert found - bias == pytest.approx(curve.deriv(derivative)(1), abs=1e-9)
