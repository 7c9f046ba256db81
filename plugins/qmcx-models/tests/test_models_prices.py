"""What holds for both Heston and Merton."""

from dataclasses import replace

import numpy as np
import pytest
from qmcx_models import Heston, Merton

import qmcx
import qmcx.testing
from qmcx.payoffs import Digital, European

# Heston's default steps must keep the bias under a basis point of the spot.
BIAS = 0.01
ROUGH = Heston(rate=0.03, kappa=0.5, xi=1, rho=-0.9)
# From Lewis's integral in mpmath, confirmed by QuantLib (Heston) or the Poisson series (Merton).
REFERENCES = [
    (Heston(), European(), 10.394218565150162),
    (
        Heston(rate=0.03, dividend=0.02, v0=0.09, kappa=3, theta=0.05, xi=0.5, rho=-0.5),
        European("put", 90, 2),
        7.195331202187997,
    ),
    (ROUGH, European(), 6.730395260211406),
    (Merton(), European(), 12.761288593628755),
    (
        Merton(100, 0.03, 0.02, volatility=0.1, jump_rate=10, jump_mean=0.02, jump_std=0.06),
        European("call", 110, 2),
        9.317940026575195,
    ),
]
EDGES = [
    Heston(xi=0, v0=0.09),
    Heston(xi=1e-9, v0=0.09),
    Heston(kappa=0),
    Heston(kappa=0, xi=0),
    Heston(v0=0),
    Heston(theta=0),
    Heston(rho=1),
    Heston(rho=-1),
    Merton(jump_rate=0),
    Merton(volatility=0),
    Merton(volatility=0, jump_std=0),
    Merton(jump_rate=1e5, jump_mean=0, jump_std=1e-3),
]
both_models = pytest.mark.parametrize("model", [Heston(), Merton()], ids=["heston", "merton"])


def assert_agrees(result, price):
    bias = BIAS if any("bias" in note for note in result.notes) else 0
    assert abs(result.price - price) <= 5 * result.stderr + bias
    assert result.stderr < 0.03 * price


@pytest.mark.slow
@pytest.mark.parametrize("model", [Heston(), ROUGH, Merton()])
def test_model_keeps_the_contract(model):
    qmcx.testing.check(model)


@pytest.mark.parametrize(("model", "payoff", "price"), REFERENCES)
def test_formula_and_simulation_match_the_reference(model, payoff, price):
    assert qmcx.closed_form(model, payoff) == pytest.approx(price, abs=1e-9)
    assert_agrees(qmcx.price(model, payoff, points=4096), price)


@pytest.mark.parametrize("model", EDGES)
def test_simulation_matches_the_formula_at_the_edges(model):
    result = qmcx.price(model, European(), points=2048)
    assert_agrees(result, result.reference)


@pytest.mark.parametrize("model", [Heston(xi=0), Heston(xi=1e-12), Merton(jump_rate=0)])
def test_constant_variance_without_jumps_gives_black_scholes(model):
    assert qmcx.closed_form(model, European()) == pytest.approx(10.450583572185568, abs=1e-9)


@pytest.mark.parametrize("model", [Heston(v0=0, theta=0), Merton(volatility=0, jump_rate=0)])
def test_a_model_with_nothing_random_has_a_certain_price(model):
    result = qmcx.price(model, European(), points=16)
    assert result.stderr == 0
    assert [result.price, result.reference] == pytest.approx([100 - 100 * np.exp(-0.05)] * 2)


@both_models
@pytest.mark.parametrize("strike", [0, 1, 70, 100, 400])
def test_calls_and_puts_are_in_parity(model, strike):
    call, put = (qmcx.closed_form(model, European(kind, strike)) for kind in ("call", "put"))
    assert call - put == pytest.approx(100 - strike * np.exp(-0.05), abs=1e-9)


@both_models
@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("pays", ["cash", "asset"])
def test_digitals_match_their_formula(model, kind, pays):
    result = qmcx.price(model, Digital(kind, 105, pays=pays), points=1024)
    assert_agrees(result, result.reference)


@both_models
def test_a_subclass_of_european_gets_no_formula(model):
    class Capped(European):
        pass

    assert model.closed_form(Capped()) is None


@both_models
@pytest.mark.parametrize("generator", ["sobol", "halton", "pcg64", "park_miller"])
def test_each_generator_gives_the_price(model, generator):
    result = qmcx.price(model, European(), generator=generator, points=1024)
    assert_agrees(result, result.reference)


@both_models
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("asian", {"dates": [1.0]}),
        ("basket", {"weights": [1]}),
        ("barrier", {"dates": 12, "down_out": 1}),
        ("lookback", {"dates": 1, "strike": 100}),
        ("rainbow", {}),
    ],
)
def test_each_payoff_that_reduces_to_a_call_has_its_price(model, name, settings):
    result = qmcx.price(model, qmcx.create("payoff", name, **settings), points=1024)
    assert_agrees(result, qmcx.closed_form(model, European()))


@pytest.mark.parametrize("model", [replace(ROUGH, steps=1), Merton(dividend=0.02)])
def test_prices_have_their_forwards_as_means_at_uneven_dates(model):
    dates = np.array([0.1, 0.9, 2.0])
    asian = qmcx.create("payoff", "asian", strike=0, maturity=2, dates=dates)
    mean = 100 * np.exp((model.rate - model.dividend) * dates - 2 * model.rate).mean()
    assert_agrees(qmcx.price(model, asian), mean)


@both_models
def test_a_continuous_lookback_is_refused(model):
    payoff = qmcx.create("payoff", "lookback", monitoring="continuous")
    with pytest.raises(qmcx.IncompatibleError, match="geometric Brownian motion"):
        qmcx.price(model, payoff)


@pytest.mark.parametrize(
    ("model", "field"),
    [(Heston(), "spot"), (Heston(), "rate"), (Merton(), "rate"), (Merton(), "volatility")],
)
def test_a_bump_keeps_the_random_inputs(model, field):
    bumped = replace(model, **{field: 0.5})
    before, after = (each.dynamics(np.array([0.5, 1.0])) for each in (model, bumped))
    assert (before.brownian.shape, before.uniforms) == (after.brownian.shape, after.uniforms)


@pytest.mark.parametrize(
    ("name", "settings", "key"),
    [
        ("heston", {"spot": [100, 90]}, "spot"),
        ("heston", {"v0": -0.1}, "v0"),
        ("heston", {"rho": 1.1}, "rho"),
        ("heston", {"steps": 0}, "steps"),
        ("heston", {"kappa": 5000}, "steps"),
        ("heston", {"rho": 0.9, "xi": 2, "steps": 1}, "steps"),
        ("merton", {"jump_std": -1}, "jump_std"),
        ("merton", {"jump_rate": 1e12}, "jump_rate"),
    ],
)
def test_bad_settings_are_refused_by_name(name, settings, key):
    with pytest.raises(qmcx.SettingError, match=f"model.{key}"):
        qmcx.price(qmcx.create("model", name, **settings), European())


@pytest.mark.parametrize("seed", range(20))
def test_hestons_calls_fall_and_are_convex_in_the_strike(seed):
    v0, kappa, theta, xi, maturity = np.random.default_rng(seed).uniform(0.01, [0.3, 5, 0.3, 2, 30])
    model = Heston(v0=v0, kappa=kappa, theta=theta, xi=xi, rho=0.95 - seed / 10)
    calls = [model.closed_form(European("call", strike, maturity)) for strike in range(0, 300, 50)]
    assert (np.diff(calls) < 1e-9).all()
    assert (np.diff(calls, 2) > -1e-9).all()
