import math
import statistics
from dataclasses import dataclass

import numpy as np
import pytest
from cases import CASES, has_note, parts
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qmcx
from qmcx.estimators import Median
from qmcx.interfaces import Estimate, Sample, add_figure


def test_students_interval_is_scipys_on_the_replicate_means():
    result = qmcx.price("gbm", "asian", points=256, replicates=9)
    means = result.replicate_means
    assert len(means) == 9
    assert result.price == pytest.approx(statistics.fmean(means), rel=1e-14)
    expected = stats.t.interval(0.95, 8, np.mean(means), stats.sem(means))
    assert result.interval == pytest.approx(expected, rel=1e-12)


def test_the_median_is_of_the_same_replicates_and_its_interval_is_the_sign_tests():
    means = qmcx.price("gbm", "asian", points=256).replicate_means
    result = qmcx.price("gbm", "asian", points=256, estimator="median")
    assert (result.replicate_means, result.method["estimator"]) == (means, "median")
    assert result.price == statistics.median(means) == result.curve[-1].price
    # Tables of the sign test give the 4th and 13th of 16.
    assert result.interval == (sorted(means)[3], sorted(means)[12])


@given(st.integers(6, 400))
def test_the_medians_interval_is_the_shortest_with_95_percent(count):
    ranks = np.arange(1.0, count + 1)
    low, high = Median().estimate(Sample(ranks[::-1], ranks.mean(), 1.0, count - 1)).interval
    assert low + high == count + 1

    def miss(depth):
        return 2 * sum(math.comb(count, k) for k in range(depth)) / 2**count

    assert miss(int(low)) <= 0.05 < miss(int(low) + 1)


def test_five_replicates_give_the_median_no_interval():
    result = qmcx.price("gbm", "asian", points=64, replicates=5, estimator="median")
    assert (result.stderr, result.interval, result.reliable) == (None, None, False)
    assert has_note(result, "6 replicates")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("asian_uneven_dates", {"points": 128}),
        ("asian_uneven_dates", {"points": 2, "replicates": 200, "generator": "pcg64"}),
    ],
)
def test_the_median_seldom_misses_in_silence(name, method):
    """At a true rate of 7%, over 16 of 100 have probability 6e-4. The second is badly skewed."""
    runs = [qmcx.price(*parts(name), estimator="median", seed=s, **method) for s in range(100)]
    price = CASES[name]["price"]
    assert sum(r.reliable and not r.interval[0] <= price <= r.interval[1] for r in runs) <= 16


def test_a_tolerance_and_greeks_go_through_the_estimator():
    result = qmcx.price("gbm", "asian", estimator="median", tolerance=2e-3, greeks=["delta"])
    assert result.interval[1] - result.interval[0] <= 4e-3
    mean = qmcx.price("gbm", "asian", points=result.points, greeks=["delta"]).greeks["delta"]
    assert 0 < abs(result.greeks["delta"].value - mean.value) < 5 * mean.stderr


@dataclass(frozen=True)
class Giving:
    given: object

    def estimate(self, sample):
        add_figure("giving.replicates", len(sample.means))
        return self.given(sample)


def test_an_estimator_cannot_claim_less_than_the_run_can_know():
    sure = Giving(lambda sample: Estimate(sample.mean, 1e-9, (sample.mean, sample.mean)))
    result = qmcx.price("gbm", "digital", points=64, estimator=sure)
    assert result.stderr == pytest.approx(math.exp(-0.05) / (2 * 64 * 4))
    assert result.interval[1] - result.price > 2 * result.stderr
    assert result.figures == {"giving.replicates": 16}


@pytest.mark.parametrize(
    "wrong", [1.0, Estimate(math.nan), Estimate(1.0, 0.1), Estimate(1.0, 0.1, (2.0, 3.0))]
)
def test_a_faulty_estimate_is_laid_on_the_estimator(wrong):
    with pytest.raises(qmcx.PartError, match="The estimator Giving gave"):
        qmcx.price("gbm", "european", points=16, estimator=Giving(lambda _: wrong))
