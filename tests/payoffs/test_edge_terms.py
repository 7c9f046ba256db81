"""Terms at the edge of the ordinary: rounded dates, dates today, expiry and negative strikes."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import qmcx
from qmcx.interfaces import Contract, schedule

SMALL = {"points": 64, "replicates": 4}
DATED = [
    ("asian", {}),
    ("asian", {"monitoring": "continuous"}),
    ("barrier", {"down_out": 90}),
    ("barrier", {"down_out": 90, "monitoring": "continuous"}),
    ("lookback", {}),
    ("lookback", {"monitoring": "continuous"}),
]
METHODS = [
    {},
    {"method": "auto"},
    {"tolerance": 1e-9},
    {"generator": "pcg64", "normal": "box_muller", "construction": "pca"},
    {"construction": "active_subspace", "reducers": "antithetic+control+stratified"},
    {"reducers": "preintegration+importance+widening+control"},
]


def create(name, **terms):
    return qmcx.create("payoff", name, **terms)


def gbm(**terms):
    return qmcx.create("model", "gbm", **terms)


def black_call(forward, strike, deviation):
    d1 = math.log(forward / strike) / deviation + deviation / 2
    return forward * stats.norm.cdf(d1) - strike * stats.norm.cdf(d1 - deviation)


def assert_certain(model, payoff, value, **method):
    result = qmcx.price(model, payoff, **SMALL, **method)
    assert (result.price, result.stderr) == (pytest.approx(value, rel=1e-13), 0)
    assert result.reliable
    assert qmcx.closed_form(model, payoff) == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize(("name", "terms"), DATED)
@pytest.mark.parametrize("last", [3 * 0.1, 0.7 - 0.4])
def test_a_last_date_that_rounding_moved_is_the_maturity(name, terms, last):
    assert last != 0.3
    rounded, exact = (
        qmcx.price("gbm", create(name, dates=[0.1, 0.2, end], maturity=0.3, **terms), **SMALL)
        for end in (last, 0.3)
    )
    assert rounded.price == exact.price


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 5000), st.floats(1e-3, 50))
def test_equal_steps_add_up_to_the_maturity(count, maturity):
    times = schedule(np.cumsum(np.full(count, maturity / count)), maturity)
    assert (len(times), times[-1]) == (count, maturity)


def test_a_fixing_at_time_0_is_the_spot():
    listed = create("asian", dates=np.linspace(0, 1, 5))
    included = create("asian", dates=4, include_spot=True)
    prices = [qmcx.price("gbm", each, method="auto", **SMALL).price for each in (listed, included)]
    assert prices[0] == prices[1]


@pytest.mark.parametrize(("name", "terms"), DATED[1:-1])
def test_watching_at_time_0_changes_nothing_inside_the_barriers(name, terms):
    prices = [
        qmcx.price("gbm", create(name, dates=dates, **terms), **SMALL).price
        for dates in ([0, 0.5, 1], [0.5, 1])
    ]
    assert prices[0] == prices[1]


def test_a_barrier_watched_at_time_0_can_be_hit_then():
    out = create("barrier", dates=[0, 1], down_out=101, rebate=3)
    assert qmcx.price("gbm", out, **SMALL).price == pytest.approx(3)
    knocked_in = qmcx.price("gbm", create("barrier", dates=[0, 1], down_in=101), method="auto")
    call = math.exp(-0.05) * black_call(100 * math.exp(0.05), 100, 0.2)
    assert abs(knocked_in.price - call) < 5 * knocked_in.stderr


def test_a_function_gets_the_spot_for_time_0():
    from_spot = qmcx.payoff(lambda s: np.maximum(s[1] - s[0], 0), dates=[0, 1])
    assert qmcx.price("gbm", from_spot, **SMALL).price == pytest.approx(
        qmcx.price("gbm", "european", **SMALL).price, rel=1e-13
    )


@pytest.mark.parametrize("dates", [0, []])
@pytest.mark.parametrize(
    ("terms", "amount"),
    [
        ({}, 6),
        ({"kind": "put"}, 0),
        ({"include_spot": True}, 4),
        ({"average": "geometric"}, math.sqrt(104 * 108) - 100),
        ({"average": "geometric", "include_spot": True}, (100 * 104 * 108) ** (1 / 3) - 100),
    ],
)
def test_an_asian_whose_fixings_are_all_past_is_certain(dates, terms, amount):
    payoff = create("asian", dates=dates, past_fixings=[104, 108], maturity=0.02, **terms)
    assert_certain("gbm", payoff, amount * math.exp(-0.05 * 0.02), method="auto")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", ["gbm", "euler", "heston", "merton", "crash"])
def test_at_maturity_0_every_payoff_is_worth_its_intrinsic_value(model, method):
    if model not in ("gbm", "euler"):
        pytest.importorskip("qmcx_example" if model == "crash" else "qmcx_models")
    name, scheme = ("gbm", {"scheme": "euler"}) if model == "euler" else (model, {})
    model = qmcx.create("model", name, spot=105, **scheme)
    for name, terms, value in [
        ("european", {}, 5),
        ("european", {"kind": "put"}, 0),
        ("asian", {"average": "geometric"}, 5),
        ("asian", {"monitoring": "continuous"}, 5),
        ("asian", {"dates": 1, "past_fixings": [101]}, 3),
        ("basket", {}, 5),
        ("rainbow", {}, 5),
        ("digital", {"pays": "asset"}, 105),
        ("digital", {"strike": 105}, 0),
        ("barrier", {"down_out": 90}, 5),
        ("barrier", {"up_in": 105, "dates": 1}, 5),
        ("barrier", {"up_out": 104, "rebate": 2, "monitoring": "continuous"}, 2),
        ("barrier", {"down_in": 90, "rebate": 1, "monitoring": "continuous"}, 1),
        ("lookback", {"extremum": 98}, 7),
        ("lookback", {"strike": 100, "monitoring": "continuous"}, 5),
    ]:
        assert_certain(model, create(name, maturity=0, **terms), value, **method)


def test_at_maturity_0_several_assets_and_functions_are_certain_too():
    model = gbm(spot=[90, 120], correlation=0.3)
    assert_certain(model, create("basket", weights=[1, -1], strike=-40, maturity=0), 10)
    assert_certain(model, create("rainbow", of="worst", kind="put", maturity=0), 10)
    assert_certain(model, qmcx.payoff(lambda s: s[11, 1] - s[0, 0], dates=12, maturity=0), 30)


def test_a_contract_with_its_own_uniforms_stays_random_at_maturity_0():
    @dataclass(frozen=True)
    class Lottery:
        def contract(self, market):
            return Contract(schedule(1, 0), 0, lambda paths: paths.uniforms[0] ** 2, uniforms=1)

    result = qmcx.price("gbm", Lottery(), generator="pcg64", **SMALL)
    assert 0 < abs(result.price - 1 / 3) < 5 * result.stderr


def spread_call(strike, correlation):
    """On spots 100 and 110, volatilities 0.3 and 0.2, at rate 0: Black's, given the second."""

    def given_second(z):
        level = strike + 110 * math.exp(0.2 * z - 0.02)
        forward = 100 * math.exp(0.3 * correlation * z - (0.3 * correlation) ** 2 / 2)
        deviation = 0.3 * math.sqrt(1 - correlation**2)
        value = black_call(forward, level, deviation) if level > 0 else forward - level
        return value * stats.norm.pdf(z)

    return integrate.quad(given_second, -10, 10, epsabs=1e-11, epsrel=1e-11)[0]


@pytest.mark.slow
@pytest.mark.parametrize("method", [{}, {"method": "auto"}, {"reducers": "control"}])
@pytest.mark.parametrize(("strike", "correlation"), [(-5, 0.9), (-30, -0.5), (-120, 0.4)])
def test_a_spread_may_have_a_negative_strike(strike, correlation, method):
    model = gbm(spot=[100, 110], volatility=[0.3, 0.2], rate=0, correlation=correlation)
    call = spread_call(strike, correlation)
    for kind, truth in (("call", call), ("put", call + 10 + strike)):
        payoff = create("basket", weights=[1, -1], strike=strike, kind=kind)
        result = qmcx.price(model, payoff, points=4096, **method)
        assert abs(result.price - truth) < 6 * result.stderr + 1e-9


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
def test_a_long_basket_always_ends_above_a_negative_strike(average):
    model = gbm(spot=[100, 100], rate=0, correlation=1)
    call, put = (create("basket", strike=-7, average=average, kind=k) for k in ("call", "put"))
    assert qmcx.price(model, call, method="auto", **SMALL).price == pytest.approx(107, rel=1e-12)
    worthless = qmcx.price(model, put, **SMALL)
    assert (worthless.price, worthless.stderr) == (0, 0)
