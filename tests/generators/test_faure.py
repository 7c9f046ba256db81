import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from cases import assert_covers
from hypothesis import given
from hypothesis import strategies as st

import qmcx

BASES = {1: 2, 2: 2, 3: 3, 4: 5, 8: 11, 13: 13, 24: 29}


def faure_coordinate(index, base, power):
    """Entry (r, c) of a power p of Pascal's matrix is C(c, r) p^(c − r)."""
    digits = [index // base**k % base for k in range(48) if base**k <= index]
    moved = [
        sum(math.comb(c, r) * power ** (c - r) * digits[c] for c in range(r, len(digits))) % base
        for r in range(len(digits))
    ]
    return float(sum(Fraction(digit, base ** (r + 1)) for r, digit in enumerate(moved)))


@given(dimension=st.sampled_from(list(BASES)), start=st.integers(0, 2**43))
def test_points_follow_the_binomial_formula_at_any_index(dimension, start):
    expected = [
        [faure_coordinate(start + i, BASES[dimension], power) for power in range(dimension)]
        for i in range(2)
    ]
    np.testing.assert_allclose(qmcx.points("faure", 2, dimension, start=start), expected, 1e-15)


@pytest.mark.filterwarnings("ignore:It is more efficient")
@pytest.mark.parametrize("dimension", [2, 3, 10])
def test_points_are_qmcpys(dimension):
    qmcpy = pytest.importorskip("qmcpy")
    expected = qmcpy.Faure(dimension, randomize="FALSE").gen_samples(700, warn=False)
    np.testing.assert_allclose(qmcx.points("faure", 700, dimension), expected, rtol=0, atol=1e-15)


@pytest.mark.parametrize("randomizer", ["linear", "permutation", "owen"])
@pytest.mark.parametrize(("dimension", "digits"), [(2, 8), (3, 5), (4, 3)])
def test_a_scramble_keeps_one_point_in_each_elementary_box(randomizer, dimension, digits):
    base = BASES[dimension]
    count = base**digits
    points = qmcx.points("faure", count, dimension, randomizer=randomizer, start=2 * count)
    for shape in itertools.product(range(digits + 1), repeat=dimension):
        if sum(shape) == digits:
            boxes = np.floor(points * base ** np.array(shape))
            assert len(np.unique(boxes, axis=0)) == count


@pytest.mark.slow
def test_the_interval_covers_under_the_default_scramble():
    assert qmcx.price("gbm", "asian", generator="faure", points=16).method["randomizer"] == "linear"
    assert_covers("asian_uneven_dates", generator="faure")


def test_the_last_point_is_right_and_the_next_is_refused():
    last = 3**30 - 1
    point = qmcx.points("faure", 1, 3, start=last)[0]
    np.testing.assert_allclose(point, [faure_coordinate(last, 3, j) for j in range(3)], 1e-15)
    with pytest.raises(qmcx.SettingError, match="points left"):
        qmcx.points("faure", 2, 3, start=last)


def test_the_last_dimension_is_right_and_the_next_is_refused():
    point = qmcx.points("faure", 1, 65_521, start=2**47)[0]
    assert point[-1] == pytest.approx(faure_coordinate(2**47, 65_521, 65_520), rel=1e-15)
    with pytest.raises(qmcx.IncompatibleError, match=r"faure.*65,521.*pcg64"):
        qmcx.points("faure", 1, 65_522)
