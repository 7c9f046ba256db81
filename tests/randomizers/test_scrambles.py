import numpy as np
import pytest
from scipy import stats

import qmcx

SCRAMBLES = ["linear"]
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
