import numpy as np
import pytest
from cases import assert_covers, has_note
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qmcx
from qmcx.engine.running.sampling import Sampler
from qmcx.generators import LatinHypercube
from qmcx.kernels.hashing import hashed
from qmcx.kernels.shuffles import shuffle


def source(dimension, points, seed=0):
    return LatinHypercube().source(dimension, np.random.default_rng(seed)).for_run(points)


def strata(block):
    return np.floor(block * block.shape[1]).astype(int)


def is_latin(block):
    return (np.sort(strata(block)) == np.arange(block.shape[1])).all()


@given(count=st.integers(1, 40) | st.integers(1, 5000), seed=st.integers(0, 2**64))
def test_each_stratum_of_each_coordinate_holds_one_point(count, seed):
    assert is_latin(qmcx.points("latin_hypercube", count, 3, seed=seed).T)


def test_each_replicate_is_a_hypercube_of_its_own():
    sampler = Sampler(LatinHypercube(), None, dimension=2, seed=0, points=100)
    blocks = [sampler.draw(replicate, 0, 100, audit=True) for replicate in range(3)]
    assert all(map(is_latin, blocks))
    assert len(np.unique(strata(np.concatenate(blocks)), axis=0)) == 6


def test_a_longer_run_adds_a_hypercube_up_to_each_power_of_two():
    whole = source(3, points=100).draw(0, 512)
    assert all(map(is_latin, np.split(whole, [100, 128, 256], axis=1)))


@given(start=st.integers(0, 3000), count=st.integers(0, 2000))
def test_a_point_does_not_depend_on_its_block(start, count):
    whole = source(2, points=1500).draw(0, 5000)
    block = source(2, points=1500).draw(start, count)
    np.testing.assert_array_equal(block, whole[:, start : start + count])


def test_a_block_of_a_vast_hypercube_needs_no_table():
    size = 2**36 - 5
    block = source(2, size).draw(size - 2000, 2000)
    assert stats.kstest(block, "uniform", axis=1).pvalue.min() > 1e-4


@pytest.mark.parametrize("count", [3, 6, 7])
def test_any_two_points_take_any_two_strata_equally_often(count):
    found = strata(source(100_000, count).draw(0, count))
    for other in range(1, count):
        _, pairs = np.unique(found[:, 0] * count + found[:, other], return_counts=True)
        assert len(pairs) == count * (count - 1)
        assert stats.chisquare(pairs).pvalue > 1e-4


@pytest.mark.parametrize("n", [2, 10, 300])
def test_the_variance_is_that_of_a_perfect_latin_hypercube(n):
    trials = 4000
    x, y = source(2 * trials, n).draw(0, n).reshape(2, trials, n) - 0.5
    # Two points of one coordinate have the covariance −(n + 1) / (12 n²).
    of_product = (1 + (n - 1) * ((n + 1) / n**2) ** 2) / (144 * n)
    for values, variance in [(x, 1 / (12 * n**3)), (x * y, of_product)]:
        squares = values.mean(axis=1) ** 2
        assert abs(squares.mean() - variance) < 4.5 * stats.sem(squares)


def test_the_shuffle_matches_a_twin_in_whole_numbers():
    size, lows, highs, rounds, key = 1000, 16, 63, 5, np.uint64(99)

    def noise(word):
        for shift, factor in [(16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)]:
            word %= 2**32
            word = (word ^ word >> shift) * factor
        return word

    def image(number):
        high, low = divmod(number, lows)
        for turn in range(1, rounds + 1):
            high_key, low_key = divmod(int(hashed(key, turn)), 2**32)
            low ^= noise(high + low_key) % lows
            high = (high + noise(low + high_key) * highs // 2**32) % highs
        number = high * lows + low
        return number if number < size else image(number)

    images = np.empty(size, np.int64)
    shuffle(0, size, key, images)
    assert images.tolist() == [(image(i) + int(hashed(key, 0))) % size for i in range(size)]


@pytest.mark.slow
@pytest.mark.parametrize(("case", "points"), [("european_put", 10), ("asian_uneven_dates", 37)])
def test_the_interval_covers(case, points):
    assert_covers(case, generator="latin_hypercube", points=points)


def test_a_digital_is_off_by_less_than_one_point_of_a_replicate():
    result = qmcx.price("gbm", "digital", generator="latin_hypercube", points=1000)
    assert (result.replicates, result.method["randomizer"]) == (16, "none")
    assert abs(result.error) < 1 / 1000
    assert result.interval[0] < result.reference < result.interval[1]


def test_a_run_to_a_tolerance_has_the_same_bits_on_any_threads():
    one, two = (
        qmcx.price(
            "gbm", "asian", generator="latin_hypercube", points=100, tolerance=0.02, threads=n
        )
        for n in (1, 2)
    )
    assert one.points > 128
    assert (one.price, one.stderr) == (two.price, two.stderr)


def test_skip_gets_a_note():
    result = qmcx.price("gbm", "european", generator=LatinHypercube(skip=1), points=64)
    assert has_note(result, "strata empty")
