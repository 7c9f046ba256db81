"""Heston's and CEV's kernels against NumPy, and the routes and levels that they offer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qmcx_models import CEV, Heston
from scipy import special, stats

import qmcx
import qmcx.testing
from qmcx.interfaces import ConditionallyGaussian, Continuous, Levels
from qmcx.payoffs import Digital, European

TIMES = np.array([0.1, 0.45, 1.0])
NO_UNIFORMS = np.empty((0, 0))
ROUGH = Heston(rate=0.03, kappa=0.5, xi=1, rho=-0.9, steps=40)
OFTEN_ABSORBED = CEV(rate=0.02, volatility=0.5, beta=0.25)
seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)
both_models = pytest.mark.parametrize(
    "model", [ROUGH, CEV(volatility=1.2, beta=0.25)], ids=["heston", "cev"]
)


def draws(brownian, count=77):
    """Normals, and the paths that they make."""
    normals = np.random.default_rng(1).standard_normal((*brownian.shape, count))
    return normals, np.cumsum(np.sqrt(brownian.intervals)[:, None, None] * normals, axis=0)


def andersens_steps(model, lengths, normals):
    """Each step's move in log(price / forward) by the first factor, and its integrated variance."""
    kappa, theta, xi, rho = model.kappa, model.theta, model.xi, model.rho
    v, moves, variances = np.full(normals.shape[1], model.v0), [], []
    for dt, z in zip(lengths, normals, strict=True):
        decay = np.exp(-kappa * dt)
        m = theta + (v - theta) * decay
        psi = xi**2 * (1 - decay) / kappa * (v * decay + theta * (1 - decay) / 2) / m**2
        slope = rho / xi * (1 + kappa * dt / 2) - rho**2 * dt / 4
        inverse = 2 / np.minimum(psi, 1.5)
        b2 = inverse - 1 + np.sqrt(inverse * (inverse - 1))
        a, p = m / (1 + b2), (np.maximum(psi, 1.5) - 1) / (np.maximum(psi, 1.5) + 1)
        beta, slack = (1 - p) / m, 1 - 2 * slope * a
        exponential = np.maximum(np.log((1 - p) / special.ndtr(-z)), 0) / beta
        following = np.where(psi > 1.5, exponential, a * (np.sqrt(b2) + z) ** 2)
        log_mean = slope * b2 * a / slack - np.log(slack) / 2
        near = psi > 1.5
        log_mean[near] = np.log((p + beta * (1 - p) / (beta - slope))[near])
        moves.append(slope * following - log_mean)
        variances.append(dt * (v + following) / 2)
        v = following
    return np.array(moves), np.array(variances)


@pytest.mark.slow
@seeded
@given(
    v0=st.floats(0, 0.5),
    kappa=st.floats(0.05, 10),
    theta=st.floats(0.005, 0.5),
    xi=st.floats(0.05, 3),
    rho=st.floats(-1, 1),
)
def test_hestons_three_routes_follow_andersens_formulas(v0, kappa, theta, xi, rho):
    model = Heston(100, 0.05, 0.01, v0, kappa, theta, xi, rho, steps=40)
    dynamics = model.dynamics(TIMES)
    normals, paths = draws(dynamics.brownian)
    places = np.searchsorted(dynamics.brownian.times, TIMES)
    moves, variances = andersens_steps(model, dynamics.brownian.intervals, normals[:, 0])
    rest = (1 - rho**2) * variances
    means = np.log(100) + 0.04 * TIMES[:, None] + (moves - rest / 2).cumsum(axis=0)[places]
    logs = means + (np.sqrt(rest) * normals[:, 1]).cumsum(axis=0)[places]
    assert np.log(dynamics.simulate(paths, NO_UNIFORMS)[:, 0]) == pytest.approx(logs, abs=1e-8)

    law = dynamics.offers(ConditionallyGaussian).law(paths[:, :1], NO_UNIFORMS)
    assert law[0] == pytest.approx(means, abs=1e-8)
    assert law[1].cumsum(axis=0) == pytest.approx(rest.cumsum(axis=0)[places], abs=1e-9)

    pieces = dynamics.offers(Continuous).dynamics().simulate(paths, NO_UNIFORMS).pieces
    assert pieces.variances == pytest.approx(variances, abs=1e-9)
    last = means[-1] + np.sqrt(rest.sum(axis=0)) * paths[-1, 1]
    assert pieces.ends[-1] == pytest.approx(last, abs=1e-8)


def test_hestons_continuous_route_turns_the_second_factor_without_changing_its_law():
    model = replace(ROUGH, kappa=2, xi=0.4, steps=6)
    dynamics = model.dynamics(np.ones(1)).offers(Continuous).dynamics()
    normals = np.zeros((6, 2, 7))
    normals[:, 0], normals[:, 1, 1:] = np.linspace(2, -1.5, 6)[:, None], np.eye(6)
    pieces = dynamics.simulate(normals.cumsum(axis=0) / np.sqrt(6), NO_UNIFORMS).pieces
    moves = pieces.ends - pieces.starts
    loadings = moves[:, 1:] - moves[:, :1]
    rest = (1 - model.rho**2) * pieces.variances[:, 0]
    assert loadings @ loadings.T == pytest.approx(np.diag(rest), abs=1e-14)


@pytest.mark.parametrize("model", [Heston(xi=0.5, steps=48), ROUGH], ids=["mild", "rough"])
def test_hestons_conditional_route_gives_the_plain_and_the_fourier_price(model):
    plain = qmcx.price(model, European(), points=2048)
    conditional = qmcx.price(model, European(), points=2048, reducers=["preintegration"])
    assert abs(conditional.price - plain.price) < 5 * np.hypot(conditional.stderr, plain.stderr)
    assert abs(conditional.price - conditional.reference) < 5 * conditional.stderr + 0.01
    assert conditional.stderr < plain.stderr


@seeded
@given(
    st.builds(
        Heston,
        v0=st.sampled_from([0, 1e-12, 0.04, 2]),
        kappa=st.sampled_from([0, 1e-12, 2, 300]),
        theta=st.sampled_from([0, 1e-12, 0.04, 2]),
        xi=st.sampled_from([0, 1e-200, 1e-9, 0.5, 4]),
        rho=st.sampled_from([-1, 0, 1]),
        steps=st.just(70),
    )
    | st.builds(
        CEV,
        rate=st.sampled_from([-0.3, 0, 0.3]),
        volatility=st.sampled_from([0, 1e-200, 1e-9, 0.3, 3]),
        beta=st.sampled_from([0, 1e-9, 0.5, 1 - 1e-12, 1]),
    )
)
def test_awkward_parameters_give_finite_prices_and_joined_pieces(model):
    dynamics = model.dynamics(TIMES)
    paths = draws(dynamics.brownian)[1]
    whole = dynamics.offers(Continuous).dynamics().simulate(paths, NO_UNIFORMS)
    for values in dynamics.simulate(paths, NO_UNIFORMS), whole.prices, whole.pieces.variances:
        assert np.isfinite(values).all() and values.min() >= 0
    assert whole.pieces.starts[0] == pytest.approx(np.log(100))
    assert np.array_equal(whole.pieces.starts[1:], whole.pieces.ends[:-1])
    at_dates = np.isin(whole.pieces.times[:, 0], TIMES)
    assert np.exp(whole.pieces.ends[at_dates]) == pytest.approx(whole.prices[:, 0])


@both_models
def test_a_level_steps_through_its_own_grid_and_offers_the_same(model):
    dynamics, grid = model.dynamics(TIMES), np.array([0.1, 0.2, 0.45, 0.9, 1.0])
    for each in dynamics, dynamics.offers(Continuous).dynamics():
        level = each.offers(Levels).on_grid(grid)
        assert np.array_equal(level.brownian.times, grid)
        assert np.array_equal(level.offers(Levels).grid, grid)
        assert list(map(type, level.capabilities)) == list(map(type, each.capabilities))


def test_a_level_whose_steps_are_too_long_is_refused():
    levels = Heston(rho=0.9, xi=2).dynamics(np.ones(1)).offers(Levels)
    with pytest.raises(qmcx.SettingError, match="too long"):
        levels.on_grid(np.ones(1))


def test_a_bump_of_heston_keeps_the_default_steps_and_moves_v0_by_its_root():
    model = Heston(kappa=8)
    assert model.bumped(kappa=8.001).dynamics(np.ones(1)).brownian.shape == (64, 2)
    assert (model.volatility, model.bumped(volatility=0.5).v0) == (0.2, 0.25)


def test_hestons_vega_is_the_change_with_the_root_of_v0():
    up, down = (Heston(v0=each**2).closed_form(European()) for each in (0.2001, 0.1999))
    vega = qmcx.price(Heston(), European(), points=1024, greeks=["vega"]).greeks["vega"]
    assert abs(vega.value - (up - down) / 2e-4) < 5 * vega.stderr + 0.05


@seeded
@given(beta=st.floats(0.01, 0.99), volatility=st.floats(0.05, 2), rate=st.floats(0.01, 0.2))
def test_cevs_steps_are_calls_on_a_lognormal_divided_by_their_mean(beta, volatility, rate):
    dynamics = CEV(rate=rate, volatility=volatility, beta=beta, steps=8).dynamics(TIMES)
    normals, paths = draws(dynamics.brownian)
    grid, growth = dynamics.brownian.times, 2 * (beta - 1) * rate
    clock = volatility**2 * np.expm1(growth * np.append(0, grid)) / growth
    ratio, prices = np.ones(paths.shape[2]), []
    for time, tick, z in zip(grid, np.diff(clock), normals[:, 0], strict=True):
        b = beta / np.sqrt(ratio ** (2 - 2 * beta) / tick + beta * (1 - beta) / 2)
        d = -np.log1p(-beta) / b
        mean = special.ndtr(d + b / 2) - (1 - beta) * special.ndtr(d - b / 2)
        ratio = ratio * np.maximum(np.exp(b * z - b * b / 2) - 1 + beta, 0) / mean
        prices.append(100 * np.exp(rate * time) * ratio)
    expected = np.array(prices)[np.searchsorted(grid, TIMES)]
    whole = dynamics.offers(Continuous).dynamics().simulate(paths, NO_UNIFORMS)
    for found in dynamics.simulate(paths, NO_UNIFORMS), whole.prices:
        assert found[:, 0] == pytest.approx(expected, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("beta", [0, 0.25, 0.8, 1])
def test_a_long_step_of_cev_has_the_forward_as_its_mean(beta):
    z = np.linspace(-12, 12, 200_001)
    dynamics = CEV(volatility=1.5, beta=beta, steps=1).dynamics(np.ones(1))
    prices = dynamics.simulate(z[None, None], NO_UNIFORMS)[0, 0]
    assert np.trapezoid(prices * stats.norm.pdf(z), z) == pytest.approx(100 * np.exp(0.05), 1e-8)


def test_cevs_bias_falls_faster_than_the_step_despite_absorption():
    put = European("put", 100, 5)
    coarse, fine = (
        qmcx.price(replace(OFTEN_ABSORBED, steps=steps), put, points=4096) for steps in (2, 8)
    )
    assert abs(fine.price - fine.reference) + 5 * fine.stderr < abs(coarse.error) / 4


@pytest.mark.parametrize(
    ("model", "payoff", "price"),
    [
        # From a PDE, extrapolated.
        (OFTEN_ABSORBED, European("put", 100, 5), 36.337295703),
        (CEV(dividend=0.02, volatility=0.3, beta=0.8), European("put", 90, 2), 8.835045175),
        # Black and Scholes, and the reflection principle.
        (CEV(beta=1), European(), 10.450583572),
        (CEV(rate=0, volatility=1, beta=0), Digital("call", 100), 0.5 - stats.norm.cdf(-2)),
    ],
)
def test_cevs_formula_matches_the_reference(model, payoff, price):
    assert model.closed_form(payoff) == pytest.approx(price, abs=1e-7)


@pytest.mark.parametrize("pays", ["cash", "asset"])
def test_cevs_digitals_match_their_formula(pays):
    result = qmcx.price(CEV(volatility=0.4), Digital("put", 90, pays=pays), points=1024)
    assert abs(result.error) < 5 * result.stderr < 0.03 * result.reference


@pytest.mark.parametrize("model", [CEV(), CEV(volatility=1, beta=0)])
def test_cev_keeps_the_contract(model):
    qmcx.testing.check(model)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"beta": 1.5}, "no martingale.*0 <= beta <= 1"),
        ({"beta": -1}, "0 <= beta <= 1"),
        ({"volatility": -0.2}, "model.volatility"),
        ({"steps": 0}, "model.steps"),
    ],
)
def test_cev_refuses_bad_settings_by_their_condition(given, message):
    with pytest.raises(qmcx.SettingError, match=message):
        qmcx.create("model", "cev", **given)


def test_cev_asks_whether_percent_was_meant():
    assert "give 0.2." in CEV(volatility=20).dynamics(np.ones(1)).notes[0]


def test_the_skew_takes_most_of_a_barriers_bias_away():
    """The price is from a PDE. Bridges that leave the skew out are 0.06 too high on 4 steps."""
    model = qmcx.create("model", "cev", rate=0.1, volatility=0.25, beta=0.5, steps=4)
    terms = {"maturity": 0.5, "down_out": 90, "monitoring": "continuous"}
    result = qmcx.price(model, qmcx.create("payoff", "barrier", **terms), points=4096)
    assert abs(result.price - 8.304211) < 0.006 + 5 * result.stderr < 0.03
