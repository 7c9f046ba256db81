"""Steps from any state, and Bermudan puts against recursions that share no code with them."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qmcx_models import CEV, Heston, Merton, VarianceGamma
from scipy import linalg, stats

import qmcx
from qmcx.interfaces import Levels, Markov
from qmcx.testing import BrokenRule, check

TIMES = np.array([0.1, 0.45, 1.0])
DATES, STRIKE, TOLERANCE = 4, 105.0, 0.01
seeded = settings(max_examples=20, derandomize=True, deadline=None, database=None)
grids = st.sets(st.integers(1, 99), max_size=40).map(
    lambda cents: np.union1d(TIMES, np.array(sorted(cents)) / 100)
)


def by_convolution(model, exponent, points=2**15):
    """Back from date to date, on a grid of log prices. `exponent(u)` is that of a Lévy process."""
    logs, spacing = np.linspace(-6, 6, points, endpoint=False, retstep=True)
    u = 2 * np.pi * np.fft.rfftfreq(points, spacing)
    drift = model.rate - model.dividend - exponent(-1j).real
    step = np.exp((exponent(u) + 1j * u * drift - model.rate) / DATES)
    values = exercise = np.maximum(STRIKE - model.spot * np.exp(logs), 0)
    for _ in range(DATES):
        held = np.fft.irfft(np.fft.rfft(values) * step)
        values = np.maximum(held, exercise)
    return held[points // 2]


def merton_put(model):
    def exponent(u):
        jump = np.exp(1j * u * model.jump_mean - (u * model.jump_std) ** 2 / 2)
        return model.jump_rate * (jump - 1) - (u * model.volatility) ** 2 / 2

    return by_convolution(model, exponent)


def variance_gamma_put(model):
    def exponent(u):
        on_clock = 1j * u * model.theta - (u * model.sigma) ** 2 / 2
        return -np.log(1 - model.nu * on_clock) / model.nu

    return by_convolution(model, exponent)


def cev_put(model, cells=1000, steps=200):
    """By implicit differences on prices from 0 to four spots, extrapolated in the time step."""
    prices, spacing = np.linspace(0, 4 * model.spot, cells + 1, retstep=True)
    local = model.volatility * model.spot * (prices / model.spot) ** model.beta
    spread, drift = (local / spacing) ** 2 / 2, (model.rate - model.dividend) * prices / spacing / 2
    exercise = np.maximum(STRIKE - prices, 0)

    def with_steps(steps):
        rows = [np.roll(spread + drift, 1), -2 * spread - model.rate, np.roll(spread - drift, -1)]
        bands = np.array([[0], [1], [0]]) - np.array(rows) / (steps * DATES)
        held = np.zeros(cells + 1)
        for _ in range(DATES):
            held = np.maximum(held, exercise)
            for _ in range(steps):
                held = linalg.solve_banded((1, 1), bands, held)
        return held[cells // 4]

    return 2 * with_steps(steps) - with_steps(steps // 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "recursion"),
    [
        (Merton(dividend=0.01), merton_put),
        (VarianceGamma(dividend=0.01), variance_gamma_put),
        (CEV(dividend=0.01, volatility=0.3, steps=12), cev_put),
    ],
    ids=["merton", "variance_gamma", "cev"],
)
def test_a_bermudan_put_meets_its_tolerance(model, recursion):
    put = qmcx.create("payoff", "bermudan", kind="put", strike=STRIKE, dates=DATES)
    result = qmcx.price(model, put, tolerance=TOLERANCE, seed=1)
    low, high = result.interval
    assert result.reliable and high - low <= 2 * TOLERANCE
    assert low <= recursion(model) <= high


def test_a_bermudan_put_under_heston_holds_fang_and_oosterlees_price():
    model = Heston(rate=0.04, v0=0.0348, kappa=1.15, theta=0.0348, xi=0.39, rho=-0.64, steps=20)
    put = qmcx.create("payoff", "bermudan", kind="put", maturity=0.25, dates=20)
    low, high = qmcx.price(model, put, points=128, seed=1).interval
    assert low <= 3.204 <= high < low + 0.05


def bridge_normals(moves, lengths):
    """The standardized end and midpoints of a Brownian path, coarse to fine."""
    path = np.vstack([np.zeros(moves.shape[1]), moves.cumsum(axis=0)])
    knots = np.append(0, lengths.cumsum())
    normals, spans = [path[-1] / np.sqrt(knots[-1])], [(0, len(lengths))]
    for left, right in spans:
        if (middle := (left + right) // 2) > left:
            early, late = knots[middle] - knots[left], knots[right] - knots[middle]
            line = (late * path[left] + early * path[right]) / (early + late)
            normals.append((path[middle] - line) * np.sqrt(1 / early + 1 / late))
            spans += [(left, middle), (middle, right)]
    return normals


@seeded
@given(grid=grids)
@pytest.mark.parametrize(
    "model",
    [CEV(volatility=1.2, beta=0.25, dividend=0.02), Heston(kappa=0.5, xi=1, rho=-1, dividend=0.02)],
    ids=["cev", "heston"],
)
def test_steps_from_states_retrace_a_simulated_path_on_any_grid(model, grid):
    dynamics = model.dynamics(TIMES).offers(Levels).on_grid(grid)
    markov, lengths = dynamics.offers(Markov), dynamics.brownian.intervals
    normals = np.random.default_rng(1).standard_normal((*dynamics.brownian.shape, 37))
    moves = np.sqrt(lengths)[:, None, None] * normals
    prices = dynamics.simulate(moves.cumsum(axis=0), None)
    states = np.tile(markov.start[:, None], 37)
    for date, price in enumerate(prices[:, 0]):
        own = np.searchsorted(TIMES, grid) == date
        end, *inner = bridge_normals(moves[own, 0], lengths[own])
        # With a rho of −1, the variance's driver is the price's own, upside down.
        rows = [-end, np.ones(37), *inner] if isinstance(model, Heston) else [end, *inner]
        rows += [np.ones(37)] * (markov.normals - len(rows))
        states = markov.advance(date, states, np.array(rows))
        np.testing.assert_allclose(states[0], price, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("model", [Heston(), CEV(), Merton(), VarianceGamma(nu=0.05)])
def test_the_first_normal_drives_most_of_the_move(model):
    markov = model.dynamics(np.array([0.25, 0.5])).offers(Markov)
    normals = np.random.default_rng(2).standard_normal((markov.normals, 4096))
    prices = markov.advance(0, np.tile(markov.start[:, None], 4096), normals)[0]
    assert np.corrcoef(normals[0], np.log(prices))[0, 1] ** 2 > 0.75


@pytest.mark.parametrize("model", [Heston(xi=0, rho=0.3), Merton(jump_rate=0), VarianceGamma(nu=0)])
def test_a_step_of_a_model_that_amounts_to_black_scholes_is_lognormal(model):
    markov = model.dynamics(TIMES).offers(Markov)
    normals = np.zeros((markov.normals, 3))
    normals[0] = stats.norm.ppf([0.01, 0.5, 0.9])
    prices = markov.advance(1, np.tile(markov.start[:, None], 3), normals)[0]
    wanted = 100 * np.exp(0.03 * 0.35 + 0.2 * np.sqrt(0.35) * normals[0])
    np.testing.assert_allclose(prices, wanted, rtol=1e-4)


@dataclass(frozen=True)
class WrongStart(Heston):
    def dynamics(self, times):
        dynamics = super().dynamics(times)
        markov = replace(dynamics.offers(Markov), start=np.array([self.spot, 1.1 * self.v0]))
        return replace(dynamics, capabilities=[markov])


def test_the_kit_finds_a_wrong_variance_today():
    with pytest.raises(BrokenRule, match="'markov'"):
        check(WrongStart(steps=5))
