import math

import numpy as np
import pytest
from cases import CASES, assert_agrees, assert_covers, in_groups, parts
from hypothesis import given
from hypothesis import strategies as st

import qmcx


@pytest.mark.parametrize("reducers", ["none", "antithetic+control"])
@pytest.mark.parametrize("case", in_groups("digital", "lookback", "rainbow"))
def test_the_price_agrees_with_the_reference(case, reducers):
    result = assert_agrees(case, reducers=reducers)
    if case["group"] == "digital" or "continuous" in case["id"]:
        assert result.reference == pytest.approx(case["price"], abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["digital_cash_call", "digital_asset_put"])
def test_a_digitals_interval_covers_because_its_jump_sets_a_floor(name):
    assert_covers(name)
    jump = 1 if "cash" in name else 95
    for seed in range(20):
        result = qmcx.price(*parts(name), points=1024, seed=seed)
        assert result.stderr >= math.exp(-0.05) * jump / (2 * 1024 * 4) * (1 - 1e-12)


@given(
    kind=st.sampled_from(["call", "put"]),
    strike=st.sampled_from([None, 0, 85, 100, 115]),
    extremum=st.sampled_from([None, 90, 110]),
    dividend=st.sampled_from([0, 0.05, 0.1]),
    dates=st.sampled_from([None, [0.2, 0.5]]),
)
def test_continuous_lookbacks_meet_their_closed_form(kind, strike, extremum, dividend, dates):
    terms = {"kind": kind, "strike": strike, "extremum": extremum, "dates": dates}
    payoff = qmcx.create("payoff", "lookback", monitoring="continuous", **terms)
    result = qmcx.price(qmcx.create("model", "gbm", dividend=dividend), payoff, points=4096)
    assert abs(result.error) <= 6 * result.stderr


def test_a_lookback_counts_todays_price():
    # The price only rises, so the lowest is today's.
    result = qmcx.price(qmcx.create("model", "gbm", volatility=0), "lookback")
    assert result.price == pytest.approx(100 * -math.expm1(-0.05))


def test_a_plain_function_is_a_payoff():
    @qmcx.payoff(dates=50)
    def asian(prices):
        return np.maximum(prices.mean(axis=0) - 100, 0)

    result = qmcx.price("gbm", asian)
    assert abs(result.price - CASES["asian_50_r05"]["price"]) < 5 * result.stderr


def test_a_function_of_several_assets_gets_an_axis_for_them():
    exchange = qmcx.payoff(lambda prices: np.maximum(prices[-1, 0] - prices[-1, 1], 0))
    result = qmcx.price(parts("basket_exchange")[0], exchange)
    assert abs(result.price - CASES["basket_exchange"]["price"]) < 5 * result.stderr


@pytest.mark.parametrize("kind", ["call", "put"])
def test_a_digital_that_ends_exactly_at_the_money_pays_nothing(kind):
    still = qmcx.create("model", "gbm", volatility=0, rate=0)
    assert qmcx.price(still, qmcx.create("payoff", "digital", kind=kind)).price == 0
