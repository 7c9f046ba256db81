"""The leaderboard's arithmetic, on made-up runs whose errors and times are known."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qmcx.experiments.ranking.schedule import SUITE_TAG
from qmcx.experiments.ranking.scoring import leaderboard
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.results.record import Origin

TRUTH, T_15 = 10.0, 2.131
SIZES = [(256, 32), (64, 32), *[(1024, 16)] * 6]


def runs(name, rng, *, error=0.1, seconds=1.0, bias=0.0, rate=-0.5, problems=12):
    """`error` is that of one replicate of 1,024 points."""
    for problem in range(problems):
        for seed, (points, replicates) in enumerate(SIZES):
            means = rng.normal(TRUTH + bias, error * (points / 1024) ** rate, replicates)
            price, stderr = means.mean(), means.std(ddof=1) / replicates**0.5
            result = SimpleNamespace(
                price=price,
                stderr=stderr,
                interval=(price - T_15 * stderr, price + T_15 * stderr),
                seconds=seconds * rng.lognormal(0, 0.2),
                points=points,
                reference=TRUTH,
                replicate_means=means.tolist(),
            )
            varied = {"method": name, "seed": str(seed), "points": str(points)}
            origin = Origin("s", problem=f"p{problem}", varied=varied, tags={SUITE_TAG: "made up"})
            yield Outcome(origin, Path(), Status.DONE, SimpleNamespace(result=result))


def board(seed=1, **entrants):
    rng = np.random.default_rng(seed)
    every = {"plain": {}} | entrants
    outcomes = [job for name, own in every.items() for job in runs(name, rng, **own)]
    return {each.name: each for each in leaderboard(outcomes).entrants}


@pytest.mark.slow
def test_the_interval_covers_the_true_gain_and_no_fair_entrant_is_flagged():
    # A tenth of the error in four times the time is a gain of 25.
    found = [board(seed, new={"error": 0.01, "seconds": 4})["new"] for seed in range(40)]
    # At 95%, more than 6 of 40 miss once in 300 times.
    assert sum(low < 25 < high for low, high in (each.gain_interval for each in found)) >= 34
    assert all(high / low < 3 for low, high in (each.gain_interval for each in found))
    assert not any(each.biased for each in found)


def test_equals_are_tied_and_a_clear_lead_is_not():
    found = board(one={"error": 0.01}, two={"error": 0.01})
    assert (found["one"].tied_with, found["two"].tied_with) == (["two"], ["one"])
    assert [each.place for each in found.values()] == [1, 1, 3]


def test_a_bias_below_one_replicates_error_loses_whatever_the_gain():
    found = board(off={"error": 0.001, "bias": 0.0005})
    assert list(found) == ["plain", "off"]
    assert found["off"].biased
    # (0.1² / 16) / (0.001² / 16 + 0.0005²), and 10,000 if the bias were missed.
    assert found["off"].gain == pytest.approx(2000, rel=0.4)


def test_an_exact_method_has_a_finite_gain_and_no_rate():
    exact = board(exact={"error": 0.0})["exact"]
    assert exact.gain == pytest.approx((0.1**2 / 16) / 1e-12, rel=0.4)
    assert (exact.rate, exact.biased, exact.coverage) == (None, False, 1)
    assert len(exact.exact_on) == 12


def test_an_unfinished_entrant_is_never_averaged_over_fewer():
    short = board(short={"error": 0.01, "problems": 11})["short"]
    assert (short.gain, [each["problem"] for each in short.skipped]) == (None, ["p11"])


@settings(max_examples=10, derandomize=True, deadline=None)
@given(rate=st.floats(-1.5, -0.3))
def test_the_fitted_rate_is_the_planted_one(rate):
    # One slope has a deviation of about 0.05, so the mean of twelve has 0.015.
    assert board(new={"rate": rate})["new"].rate == pytest.approx(rate, abs=0.06)
