import math

import numpy as np
import pytest
from scipy import stats

import qmcx
from qmcx.interfaces import Tiled
from qmcx.kernels.hashing import hashed
from qmcx.kernels.permutations import flip_nested

SCRAMBLES = ["linear", "permutation", "owen"]
RANDOMIZERS = ["shift", *SCRAMBLES]


def cells(points, divisions):
    return {tuple(cell) for cell in np.floor(points * divisions).astype(int)}


@pytest.mark.parametrize("randomizer", SCRAMBLES)
def test_a_scramble_keeps_one_sobol_point_in_each_elementary_box(randomizer):
    points = qmcx.points("sobol", 1024, 2, randomizer=randomizer, seed=5)
    for k in range(11):
        assert len(cells(points, [2**k, 2 ** (10 - k)])) == 1024


@pytest.mark.parametrize("randomizer", SCRAMBLES)
def test_a_scramble_keeps_one_halton_point_in_each_elementary_box(randomizer):
    points = qmcx.points("halton", 8 * 9 * 25, 3, randomizer=randomizer, seed=5)
    assert len(cells(points, [8, 9, 25])) == len(points)


@pytest.mark.parametrize("generator", ["sobol", "halton"])
@pytest.mark.parametrize("randomizer", RANDOMIZERS)
def test_each_point_is_uniform_down_to_its_last_bits(generator, randomizer):
    draws = np.array(
        [qmcx.points(generator, 2, 4, randomizer=randomizer, seed=seed) for seed in range(400)]
    ).reshape(400, -1)
    for values in (draws, draws * 2.0**40 % 1):
        assert stats.kstest(values, "uniform").pvalue.min() > 1e-5


@pytest.mark.parametrize("generator", ["sobol", "halton"])
@pytest.mark.parametrize("randomizer", RANDOMIZERS)
def test_a_randomized_point_does_not_depend_on_its_block(generator, randomizer):
    whole = qmcx.points(generator, 3000, 12, randomizer=randomizer)
    for start, count in [(0, 1), (1, 5), (777, 1300)]:
        part = qmcx.points(generator, count, 12, randomizer=randomizer, start=start)
        np.testing.assert_array_equal(part, whole[start : start + count])


def test_the_linear_scramble_is_affine_in_the_digits():
    # Digit vectors in base 3: index 5 = (2, 1) is 2 × index 1 + index 3.
    x = qmcx.points("halton", 6, 2, randomizer="linear", seed=2)[:, 1]
    digits = np.floor(x[:, None] * 3.0 ** np.arange(1, 16)) % 3
    moved = (digits - digits[0]) % 3
    np.testing.assert_array_equal(moved[5], (2 * moved[1] + moved[3]) % 3)
    assert moved[1, 1:].any()


def test_a_shift_moves_every_point_by_the_same_vector():
    moves = (qmcx.points("halton", 100, 3, randomizer="shift") - qmcx.points("halton", 100, 3)) % 1
    np.testing.assert_allclose(moves, np.broadcast_to(moves[0], moves.shape), atol=1e-15)


@pytest.mark.parametrize("randomizer", SCRAMBLES)
def test_a_scramble_without_digits_is_refused_naming_both_parts(randomizer):
    with pytest.raises(qmcx.IncompatibleError, match=f"{randomizer}.*pcg64.*shift"):
        qmcx.price("gbm", "european", generator="pcg64", randomizer=randomizer)


@pytest.mark.parametrize(
    ("generator", "base", "powers"), [("sobol", 2, (4, 10)), ("van_der_corput", 5, (1, 4))]
)
def test_owen_variance_is_that_of_stratified_sampling_which_falls_as_n_cubed(
    generator, base, powers
):
    part = generator if base == 2 else qmcx.create("generator", generator, base=base)
    for n in (base**power for power in powers):
        means = [
            qmcx.points(part, n, 1, randomizer="owen", seed=seed).mean() for seed in range(400)
        ]
        # One independent uniform in each of n cells. The ratio is a chi-square over its freedom.
        ratio = np.mean((np.array(means) - 0.5) ** 2) * 12 * n**3
        assert abs(ratio - 1) < 5 * np.sqrt(2 / 400)


@pytest.mark.slow
@pytest.mark.parametrize("randomizer", ["permutation", "owen"])
@pytest.mark.parametrize("base", [3, 4, 5])
def test_every_permutation_of_a_digit_is_equally_likely(randomizer, base):
    source = qmcx.create("generator", "halton", bases=[base] * 60_000).source(60_000, None)
    scrambled = qmcx.create("randomizer", randomizer).randomize(source, np.random.default_rng(1))
    orders, counts = np.unique(np.floor(scrambled.draw(0, base) * base), axis=0, return_counts=True)
    assert len(orders) == math.factorial(base)
    assert stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize(("randomizer", "distinct"), [("permutation", 1), ("owen", 11)])
def test_only_owen_permutes_the_second_digit_anew_for_each_first_digit(randomizer, distinct):
    part = qmcx.create("generator", "van_der_corput", base=11)
    second = np.floor(qmcx.points(part, 121, 1, randomizer=randomizer) * 121) % 11
    assert len(np.unique(second.reshape(11, 11), axis=1).T) == distinct


@pytest.mark.parametrize("randomizer", SCRAMBLES)
def test_a_scramble_keeps_the_strata_in_a_base_that_is_not_prime(randomizer):
    part = qmcx.create("generator", "van_der_corput", base=6)
    assert len(cells(qmcx.points(part, 216, 1, randomizer=randomizer), [216])) == 216


def test_the_binary_owen_kernel_matches_a_digit_by_digit_twin():
    points, key = qmcx.points("sobol", 50, 2, start=1000)[:, 1], np.uint64(12345)
    expected = []
    for word in (int(point * 2**52) for point in points):
        flips = sum(int(hashed(key, word >> (k + 1) << (k + 1))) & (1 << k) for k in range(52))
        expected.append((word ^ flips) / 2**52)
    assert Tiled(flip_nested, np.array([key]))(points[None])[0].tolist() == expected
