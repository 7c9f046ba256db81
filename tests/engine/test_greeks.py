import dataclasses

import numpy as np
import pytest
from cases import CASES, parts

import qmcx

ALL = ["delta", "gamma", "vega", "rho"]


def assert_greeks_agree(result, expected):
    for name, value in expected.items():
        greek = result.greeks[name]
        assert np.all(
            abs(np.subtract(greek.value, value))
            <= 5 * np.array(greek.stderr) + 1e-4 * np.abs(value)
        ), name
        assert np.all(greek.stderr <= 0.05 * np.abs(value)), name


@pytest.mark.parametrize(
    "method", [{}, {"method": "auto"}, {"reducers": "antithetic+control+importance"}], ids=str
)
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "greeks" in case])
def test_the_greeks_agree_with_the_reference(name, method):
    assert_greeks_agree(
        qmcx.price(*parts(name), greeks=ALL, points=8192, **method), CASES[name]["greeks"]
    )


def test_asking_for_greeks_leaves_the_price_alone():
    plain, both = (qmcx.price(*parts("double_barrier"), points=512, greeks=g) for g in ([], ALL))
    assert (plain.price, plain.stderr, plain.evaluations) == (
        both.price,
        both.stderr,
        both.evaluations,
    )


def test_a_jump_in_a_plain_function_is_not_missed():
    digital = qmcx.payoff(lambda prices: prices[-1] > 110)
    expected = CASES["digital_cash_call"]["greeks"]
    result = qmcx.price(parts("digital_cash_call")[0], digital, greeks=["delta", "rho"])
    assert_greeks_agree(result, {name: expected[name] for name in ("delta", "rho")})


@pytest.mark.parametrize("spot", [100, 90.05])
def test_greeks_at_rate_0_and_beside_a_barrier_are_the_closed_forms_slopes(spot):
    model = qmcx.create("model", "gbm", spot=spot, rate=0)
    payoff = qmcx.create("payoff", "barrier", down_out=90, rebate=2, monitoring="continuous")

    def slope(key):
        up, down = (
            dataclasses.replace(model, **{key: getattr(model, key) + h}) for h in (1e-5, -1e-5)
        )
        return (qmcx.closed_form(up, payoff) - qmcx.closed_form(down, payoff)) / 2e-5

    result = qmcx.price(model, payoff, greeks=["delta", "rho"])
    assert_greeks_agree(result, {"delta": slope("spot"), "rho": slope("rate")})


def test_at_volatility_0_a_call_in_the_money_has_delta_1():
    greeks = qmcx.price(qmcx.create("model", "gbm", volatility=0), "european", greeks=ALL).greeks
    assert (greeks["delta"].value, greeks["gamma"].value) == pytest.approx((1, 0), abs=1e-8)
    assert abs(greeks["vega"].value) < 5 * greeks["vega"].stderr


def test_an_unknown_greek_is_refused():
    with pytest.raises(qmcx.SettingError, match="Did you mean vega"):
        qmcx.price("gbm", "european", greeks=["vegas"])
