"""Errors that hold on levels, tails and Greeks, with no false alarm, and remedies that work."""

import math
import re

import numpy as np
import pytest
from cases import has_note
from doubt_cases import CASES, PEAK, peak
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import true_price

import qmcx
from qmcx.models import GBM

SLOW_CASES = {"cev_absorbed_auto", "multilevel_remote_digital"}  # Left to the benchmark.


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(CASES.keys() - SLOW_CASES))
def test_a_case_meets_the_rule_of_its_group(name):
    # At a true rate of 5%, over 6 of 40 miss with probability 0.003.
    assert not CASES[name].tally(range(1, 41)).broken_rules


@pytest.mark.parametrize("power", [0.7, 0.85, 1])
def test_the_note_gives_a_poles_tail_index(power):
    results = [qmcx.integrate(lambda x: x[4] ** -power, 6, points=4096, seed=s) for s in range(16)]
    notes = " ".join(note for each in results for note in each.notes)
    indices = [float(each) for each in re.findall(r"tail index is ([\d.]+):", notes)]
    # Hill's estimate from 16 values has a deviation of a quarter, so a mean of 16 has a sixteenth.
    assert np.mean(indices) == pytest.approx(power, rel=4 / 16)
    assert len(indices) >= 14


def test_importance_mends_a_far_tail_in_a_late_coordinate():
    case = CASES["late_lognormal"]
    assert has_note(case.run(), "reducers=importance")
    mended = case.run(reducers="importance")
    assert mended.reliable and abs(mended.value - case.truth) < 5 * mended.stderr


def test_a_change_of_variables_mends_a_narrow_peak():
    def flattened(z):  # x = ½ + z / 16, over the normal density. The cube holds all but 1e-22.
        return peak(0.5 + z / 16) * np.exp((z**2).sum(axis=0) / 2) * (2 * math.pi / 16**2) ** 4

    assert has_note(CASES["narrow_peak"].run(), "change variables")
    mended = qmcx.integrate(flattened, 8, domain="normal", points=1024)
    assert mended.reliable and abs(mended.value - PEAK) < 5 * mended.stderr


@given(
    powers=st.lists(st.lists(st.integers(0, 3), min_size=4, max_size=4), min_size=1, max_size=3),
    seed=st.integers(0, 999),
)
@settings(max_examples=25, deadline=None, derandomize=True)
def test_a_polynomial_is_not_doubted_and_meets_its_tolerance(powers, seed):
    def polynomial(x):
        return x[0] + sum((x ** np.array(each)[:, None]).prod(axis=0) for each in powers)

    truth = 1 / 2 + sum(1 / math.prod(power + 1 for power in each) for each in powers)
    result = qmcx.integrate(polynomial, 4, tolerance=1e-4, seed=seed)
    assert result.reliable and not has_note(result, "not met")
    assert abs(result.value - truth) <= 5 * result.stderr


def test_a_tail_that_the_points_cover_evenly_leaves_the_error_as_the_spread_gives_it():
    # Owen's scramble gives each square the variance 1 / (9 n³), far under any one value's part.
    result = qmcx.integrate(lambda x: (x**2).sum(axis=0), 30, randomizer="owen")
    assert result.stderr == pytest.approx(np.std(result.replicate_means, ddof=1) / 4)
    assert result.reliable and not result.notes


def test_replicates_that_all_count_alike_past_an_undeclared_jump_still_hold_it():
    # Each replicate of 1,024 points has 400 before the jump, but for a chance of 1 in 1,000.
    edge = 400.001 / 1024
    for smooth_part, its_mean in ((np.zeros_like, 0), (np.square, 1 / 3)):
        result = qmcx.integrate(lambda x, f=smooth_part: f(x[0]) + (x[0] < edge), 2, points=1024)
        assert result.reliable
        assert abs(result.value - edge - its_mean) < 2 * result.stderr < 1e-3


def test_a_light_tail_that_was_not_met_widens_the_interval_and_is_not_doubted():
    results = [qmcx.price("gbm", "european", points=256, seed=seed) for seed in range(40)]
    widened = [each for each in results if has_note(each, "too few extreme values")]
    assert widened and all(each.reliable for each in results)
    for each in widened:
        assert each.stderr > np.std(each.replicate_means, ddof=1) / 4
        assert each.curve[-1].stderr == each.stderr


@pytest.mark.parametrize(
    ("model", "payoff"),
    [
        *(("gbm", each) for each in ("european", "digital", "asian", "lookback", "bermudan")),
        *((each, "european") for each in ("heston", "merton", "variance_gamma", "cev")),
        ("heston", "digital"),
    ],
)
def test_ordinary_greeks_are_not_doubted(model, payoff):
    result = qmcx.price(model, payoff, points=1024, greeks=["delta", "gamma", "vega", "rho"])
    assert all(greek.reliable for greek in result.greeks.values())


def test_a_greek_between_whose_bumps_no_path_lies_says_so_in_its_error():
    # 4,096 paths put 1.4 between the bumps on average, so about one run in four has none.
    case = CASES["quiet_bermudan_gamma"]
    results = [case.run(seed=seed) for seed in range(20)]
    blind = [each for each in results if abs(each.greeks["gamma"].value) < 1e-6]
    assert blind and all(has_note(each, "Few paths inform gamma") for each in blind)
    assert all(each.greeks["gamma"].stderr > case.greeks["gamma"] for each in blind)
    gamma = case.run(points=2**14).greeks["gamma"]
    assert abs(gamma.value - case.greeks["gamma"]) < 5 * gamma.stderr < case.greeks["gamma"] / 4


def test_a_function_that_moves_only_by_jumps_gets_an_error_for_them():
    digital = qmcx.payoff(lambda prices: (prices[-1] > 170) * 1.0)
    results = [qmcx.price("gbm", digital, points=256, greeks=["delta"], seed=s) for s in range(20)]
    up, down = (
        true_price({"name": "gbm", "spot": spot}, {"name": "digital", "strike": 170})[0]
        for spot in (100.01, 99.99)
    )
    deltas = [each.greeks["delta"] for each in results]
    # 4,096 paths put 1.5 between the bumps on average.
    assert any(each.value == 0 for each in deltas)
    assert all(abs(each.value - (up - down) / 0.02) < 5 * each.stderr for each in deltas)


def test_a_greek_that_few_jumps_inform_is_doubted_alone_and_the_remedy_works():
    case = CASES["rare_jump_rate"]
    result = case.run(greeks=["jump_rate", "delta"])
    assert result.reliable and result.greeks["delta"].reliable
    assert not result.greeks["jump_rate"].reliable
    assert has_note(result, "between the bumps of jump_rate") and has_note(result, "points=16384")
    assert re.search(r"jump_rate .*not reliable\)\n *delta [^\n]*\d\)", repr(result))
    mended = case.run(points=16384).greeks["jump_rate"]
    assert mended.reliable and abs(mended.value - case.greeks["jump_rate"]) < 5 * mended.stderr


@pytest.mark.parametrize("run", [{"replicates": 1}, {"randomizer": "none"}], ids=str)
def test_a_random_greek_of_a_certain_price_needs_a_spread(run):
    model, payoff = GBM(volatility=0, rate=0), qmcx.create("payoff", "lookback", dates=4)
    result = qmcx.price(model, payoff, greeks=["vega", "delta"], points=64, **run)
    assert result.reliable and result.greeks["delta"].reliable
    assert (result.greeks["vega"].stderr, result.greeks["vega"].reliable) == (None, False)
    assert has_note(result, "several randomized replicates")


def test_a_large_bias_of_the_steps_puts_the_greeks_in_doubt_and_more_steps_mend_it():
    call = qmcx.create("payoff", "european", strike=150)
    few, many = (
        qmcx.price(GBM(scheme="euler", steps=steps), call, greeks=["delta"]) for steps in (4, 128)
    )
    assert few.reliable and not few.greeks["delta"].reliable
    assert has_note(few, "Give more steps")
    assert many.greeks["delta"].reliable


@pytest.mark.parametrize(
    "name", ["heston_digital_correlation", "remote_autocallable_delta", "variance_gamma_one_day"]
)
def test_the_plugins_models_have_sharp_greeks_of_jumps_and_spikes(name):
    result = CASES[name].run()
    for greek, truth in CASES[name].greeks.items():
        found = result.greeks[greek]
        assert abs(found.value - truth) < 5 * found.stderr < 0.02 * abs(truth)
