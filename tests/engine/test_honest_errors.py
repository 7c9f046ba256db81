import math
from dataclasses import dataclass

import numpy as np
import pytest
from cases import CASES, assert_covers, has_note, parts
from scipy import stats

import qmcx
from qmcx.interfaces import Contract


@dataclass(frozen=True)
class OfLastPrice:
    function: object

    def contract(self, market):
        return Contract(np.array([1.0]), 1.0, lambda paths: self.function(paths.prices[-1, 0]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        {"generator": "sobol"},
        {"generator": "halton"},
        {"generator": "halton", "randomizer": "shift"},
        {"generator": "pcg64", "replicates": 1, "points": 2048},
        {"reducers": "antithetic"},
        {"reducers": "control"},
        {"reducers": "stratified"},
        {"reducers": "widening"},
        {"reducers": "preintegration+antithetic+control+widening"},
        {"generator": "pcg64", "reducers": "stratified", "replicates": 1, "points": 4096},
        {"generator": "park_miller"},
        {"randomizer": "permutation"},
        {"randomizer": "owen"},
        {"generator": "halton", "randomizer": "permutation"},
        {"generator": "halton", "randomizer": "owen"},
        {"normal": "moro"},
        {"normal": "box_muller"},
        {"normal": "polar"},
        {"normal": "marsaglia_bray"},
        {"generator": "pcg64", "reducers": "antithetic+control", "replicates": 4},
    ],
    ids=str,
)
def test_the_interval_covers(method):
    assert_covers("asian_uneven_dates", **method)


@pytest.mark.slow
def test_the_interval_covers_on_van_der_corput_points():
    assert_covers("european_put", generator=qmcx.create("generator", "van_der_corput", base=3))


def test_the_pseudo_random_error_is_the_deviation_over_the_root_of_all_points():
    # The log price has the deviation 0.2. A sample deviation of n normals is off by 1 / √(2n).
    result = qmcx.price("gbm", OfLastPrice(np.log), generator="pcg64", points=5000, replicates=7)
    expected = math.exp(-0.05) * 0.2 / math.sqrt(35_000)
    assert result.stderr == pytest.approx(expected, rel=5 / math.sqrt(70_000))


def test_replicates_give_a_student_t_interval_about_their_mean():
    blocks = []
    payoff = OfLastPrice(lambda prices: blocks.append(prices.copy()) or prices)
    result = qmcx.price("gbm", payoff, points=256, replicates=5)
    means = math.exp(-0.05) * blocks[-1].reshape(5, 256).mean(axis=1)
    assert len(set(means)) == 5
    expected = stats.t.interval(0.95, 4, means.mean(), stats.sem(means))
    assert result.interval == pytest.approx(expected, rel=1e-12)


def test_an_antithetic_pair_is_one_sample():
    result = qmcx.price("gbm", OfLastPrice(np.log), generator="pcg64", reducers="antithetic")
    assert result.stderr < 1e-13
    assert result.evaluations == 2 * 16 * 2**14


@pytest.mark.parametrize(
    ("method", "words"),
    [({"randomizer": "none"}, "deterministic"), ({"replicates": 1}, "One rand")],
)
def test_one_set_of_low_discrepancy_points_claims_no_error(method, words):
    result = qmcx.price("gbm", "european", **method)
    assert (result.stderr, result.interval, result.evaluations) == (None, None, 2**14)
    assert has_note(result, words)


@pytest.mark.parametrize("generator", ["sobol", "halton"])
def test_the_origin_gives_no_wild_path(generator):
    highest = OfLastPrice(lambda prices: abs(np.log(prices / 100)))
    assert qmcx.price("gbm", highest, generator=generator, randomizer="none", points=1).price < 0.2


@pytest.mark.parametrize("reducers", ["none", "antithetic+control"])
def test_no_paying_path_gives_no_error_bar(reducers):
    result = qmcx.price(*parts("rare_put_K32"), points=1024, reducers=reducers)
    assert result.stderr is None
    assert has_note(result, "No path paid")


def test_few_paying_paths_get_a_note():
    # 2^14 × P(S > 200) is 7.5 paths.
    assert has_note(qmcx.price(*parts("rare_call_K250", strike=200), points=1024), "Only")


def test_replicates_that_coincide_give_no_error_bar():
    result = qmcx.price("gbm", OfLastPrice(lambda prices: prices > 1.0))
    assert result.stderr is None
    assert has_note(result, "coincide")


def test_a_certain_price_has_no_error():
    result = qmcx.price(*parts("european_call_zero_volatility"))
    assert result.price == pytest.approx(CASES["european_call_zero_volatility"]["price"], rel=1e-13)
    assert (result.stderr, result.interval) == (0, (result.price, result.price))
    worthless = qmcx.price("gbm", qmcx.create("payoff", "asian", kind="put", past_fixings=[2000]))
    assert (worthless.price, worthless.stderr) == (0, 0)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_payoff_that_is_not_finite_is_named(bad, threads):
    with pytest.raises(qmcx.PartError, match="payoff OfLastPrice gave NaN or infinity"):
        qmcx.price("gbm", OfLastPrice(lambda s: np.where(s > 200, bad, s)), threads=threads)


def test_sobol_off_a_power_of_two_runs_and_names_the_next():
    assert has_note(qmcx.price("gbm", "european", points=1000), "1024")
    assert not qmcx.price("gbm", "european", points=1024).notes
