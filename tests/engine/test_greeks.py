import dataclasses
import math

import numpy as np
import pytest
from cases import CASES, parts
from oracles.greeks import true_greeks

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


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [{}, {"method": "auto"}, {"reducers": "antithetic+control+importance"}], ids=str
)
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "greeks" in case])
def test_the_greeks_agree_with_the_reference(name, method):
    assert_greeks_agree(
        qmcx.price(*parts(name), greeks=ALL, points=8192, **method), CASES[name]["greeks"]
    )


@pytest.mark.parametrize(
    "method",
    [
        {},
        {"generator": "pcg64"},
        {"generator": "pcg64", "tolerance": 0.1},
        {"reducers": "importance+antithetic+widening+stratified"},
        {"construction": "active_subspace"},
        {"reducers": "antithetic+control"},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    ("model", "payoff"),
    [
        ({"rate": 0}, {"rebate": 3, "monitoring": "continuous"}),
        ({"volatility": 0, "rate": -0.2}, {"rebate": 3, "monitoring": "continuous"}),
        ({}, {"up_out": 130}),
    ],
    ids=str,
)
def test_asking_for_greeks_leaves_the_price_alone(model, payoff, method):
    model = qmcx.create("model", "gbm", **model)
    payoff = qmcx.create("payoff", "barrier", down_out=90, **payoff)
    plain, both = (qmcx.price(model, payoff, points=512, greeks=g, **method) for g in ([], ALL))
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


@pytest.mark.parametrize(
    ("payoff", "expected"),
    [
        (qmcx.create("payoff", "european", maturity=0, strike=95), [1, 0, 0, 0]),
        (
            qmcx.create("payoff", "asian", maturity=0.02, dates=[], past_fixings=[104, 108]),
            [0, 0, 0, -0.02 * 6 * math.exp(-0.05 * 0.02)],
        ),
    ],
    ids=["at maturity", "all fixed"],
)
def test_a_settled_contract_has_the_greeks_of_its_payout(payoff, expected):
    greeks = qmcx.price("gbm", payoff, greeks=ALL, points=64).greeks
    assert [greeks[name].value for name in ALL] == pytest.approx(expected, abs=1e-8)


def test_a_spot_on_a_barrier_has_no_delta():
    payoff = qmcx.create("payoff", "barrier", down_out=100, monitoring="continuous")
    with pytest.raises(qmcx.SettingError, match="on a barrier"):
        qmcx.price("gbm", payoff, greeks=["delta"])


@dataclasses.dataclass(frozen=True)
class ByVariance:
    """Geometric Brownian motion that shows its volatility nowhere."""

    variance: float | tuple[float, ...]

    @property
    def _gbm(self):
        return qmcx.create("model", "gbm", volatility=np.sqrt(self.variance).tolist())

    def market(self):
        return dataclasses.replace(self._gbm.market(), volatility=None, correlation=None)

    def dynamics(self, times):
        return dataclasses.replace(self._gbm.dynamics(times), lognormal=False)

    def bumped(self, volatility):
        return ByVariance(np.square(volatility).tolist())


@pytest.mark.parametrize("variance", [0.0004, 0.09, 1.0, (0.09, 0.25)], ids=str)
def test_a_model_that_only_offers_bumped_has_vega(variance):
    calls = qmcx.payoff(
        lambda prices: np.maximum(prices[-1] - 100, 0).reshape(-1, prices.shape[-1]).sum(axis=0)
    )
    vegas = [
        true_greeks({"volatility": each}, {"name": "european"})["vega"]
        for each in np.sqrt(np.atleast_1d(variance))
    ]
    assert_greeks_agree(qmcx.price(ByVariance(variance), calls, greeks=["vega"]), {"vega": vegas})


@pytest.mark.parametrize(
    "bumped",
    [
        lambda self, volatility: self,
        lambda self, spot=None, rate=None: self,
        lambda self, volatility: ByVariance(1 + volatility**2),
    ],
    ids=["ignores it", "does not take it", "never gives the model back"],
)
def test_vega_is_refused_if_bumped_does_not_set_the_volatility(bumped):
    model = type("Faulty", (ByVariance,), {"bumped": bumped})(0.09)
    with pytest.raises(qmcx.IncompatibleError, match=r"bumped\(volatility="):
        qmcx.price(model, "european", greeks=["vega"])
