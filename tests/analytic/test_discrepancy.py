import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import qmc

from qmcx import SettingError, discrepancy

# Few values, so that ties and both faces of the cube are common.
coordinates = st.sampled_from([0.0, 0.25, 0.5, 1.0]) | st.floats(0, 1)
small_sets = arrays(float, st.tuples(st.integers(1, 6), st.integers(1, 3)), elements=coordinates)
seeded = settings(max_examples=80, deadline=None, derandomize=True)


def every_box(points, anchored):
    """The largest gap over all open and closed boxes on the grid of coordinates."""
    volume, closed, opened = np.ones(1), *np.ones((2, 1, len(points)), dtype=bool)
    for x in points.T:
        grid = np.unique([0, *x, 1])
        sides = [(a, b) for a in ([0] if anchored else grid) for b in grid if a <= b]
        low, high = np.array(sides).T[:, :, None]
        volume = np.outer(volume, high - low).ravel()
        closed = (closed[:, None] & (low <= x) & (x <= high)).reshape(-1, len(x))
        opened = (opened[:, None] & (anchored | (low < x)) & (x < high)).reshape(-1, len(x))
    return max((closed.mean(axis=1) - volume).max(), (volume - opened.mean(axis=1)).max())


def rational_l2(points, anchored):
    """The textbook double sum, with no rounding before the root."""
    rows = [[Fraction(x) for x in point] for point in points.tolist()]
    means = sum(math.prod((1 - x) * (anchored + x) / 2 for x in row) for row in rows)
    pairs = sum(
        math.prod((1 - max(xy)) * (1 if anchored else min(xy)) for xy in zip(p, q, strict=True))
        for p, q in itertools.product(rows, repeat=2)
    )
    count, dimension = points.shape
    square = Fraction(1, 3 if anchored else 12) ** dimension - 2 * means / count + pairs / count**2
    return float(mpmath.sqrt(mpmath.mpf(square.numerator) / square.denominator))


@seeded
@given(small_sets)
def test_all_kinds_are_exact_with_ties_and_points_on_the_faces(points):
    for kind, anchored in ("star", True), ("extreme", False):
        assert discrepancy(points, kind) == pytest.approx(every_box(points, anchored), abs=1e-14)
        assert discrepancy(points, f"l2_{kind}") == pytest.approx(rational_l2(points, anchored))


@pytest.mark.parametrize("generator", [np.random.default_rng(1), None], ids=["random", "halton"])
@pytest.mark.parametrize(
    ("kind", "shape"),
    [("star", (200, 2)), ("star", (30, 3)), ("star", (6, 5)), ("extreme", (35, 2))],
)
def test_skipping_boxes_never_loses_the_worst(generator, kind, shape):
    halton = qmc.Halton(shape[1], scramble=False).random(shape[0])
    points = generator.random(shape) if generator else halton
    assert discrepancy(points, kind) == pytest.approx(every_box(points, kind == "star"), abs=1e-14)


@pytest.mark.parametrize("dimension", [1, 2, 7, 40])
def test_l2_star_agrees_with_scipy(dimension):
    points = np.random.default_rng(2).random((700, dimension))
    expected = qmc.discrepancy(points, method="L2-star")
    assert discrepancy(points, "l2_star") == pytest.approx(expected, rel=1e-8, abs=0)


def test_l2_extreme_is_the_root_of_the_squared_gap_integrated_over_boxes():
    rng = np.random.default_rng(3)
    points, (low, high) = rng.random((5, 2)), rng.random((2, 200_000, 1, 2))
    share = ((low <= points) & (points < high)).all(axis=2).mean(axis=1)
    squares = (share - (high - low).clip(0).prod(axis=2)[:, 0]) ** 2
    stderr = squares.std() / math.sqrt(len(squares))
    assert discrepancy(points, "l2_extreme") ** 2 == pytest.approx(squares.mean(), abs=4 * stderr)


@pytest.mark.parametrize(("kind", "dimension"), [("l2_star", 1000), ("l2_extreme", 500)])
def test_l2_is_right_where_its_square_underflows(kind, dimension):
    points = np.random.default_rng(4).integers(1, 1024, (3, dimension)) / 1024
    expected = rational_l2(points, kind == "l2_star")
    assert expected**2 == 0 < expected
    assert discrepancy(points, kind) == pytest.approx(expected, rel=1e-10, abs=0)


def test_l2_star_keeps_its_digits_on_a_large_hammersley_set():
    # The closed form of (n × discrepancy)², for 2^m points.
    m, n = 13, 2**13
    mirrored = qmc.Halton(1, scramble=False).random(n)[:, 0]
    square = m**2 / 64 + 29 * m / 192 + 3 / 8 - m / (16 * n) + 1 / (4 * n) - 1 / (72 * n**2)
    points = np.column_stack([np.arange(n) / n, mirrored])
    assert n * discrepancy(points, "l2_star") == pytest.approx(math.sqrt(square), rel=1e-8)


def test_a_flat_array_of_midpoints_has_the_least_discrepancy_possible():
    n = 10**5
    points = (np.arange(n) + 0.5) / n
    least = {"star": 1 / 2, "extreme": 1, "l2_star": 12**-0.5, "l2_extreme": 12**-0.5}
    assert {kind: n * discrepancy(points, kind) for kind in least} == pytest.approx(least)


def test_a_large_grid_has_its_known_discrepancies():
    side = 32
    points = (np.indices((side, side)).reshape(2, -1).T + 0.5) / side
    assert discrepancy(points, "star") == pytest.approx(1 - (1 - 0.5 / side) ** 2)
    assert discrepancy(points, "extreme") == pytest.approx(1 - (1 - 1 / side) ** 2)


@pytest.mark.parametrize(
    ("points", "kind", "message"),
    [
        (np.full((1000, 10), 0.5), "star", "at most .* l2_star"),
        (np.full((10_000, 2), 0.5), "extreme", "at most .* l2_extreme"),
        (np.full((10**6, 2), 0.5), "l2_star", "fewer points"),
        (np.full((2, 5000), 0.5), "l2_extreme", "too small for a float"),
        ([[0.5, 1.5]], "star", r"points\[0, 1\] is 1.5"),
        ([math.nan], "l2_star", "is nan"),
        ([], "star", "shape"),
        ([[0.5], [0.5, 0.5]], "star", "array of numbers"),
        (["0.5"], "star", "array of numbers"),
        ([0.5], "stra", "Did you mean star"),
    ],
)
def test_what_cannot_be_measured_is_refused_with_the_reason(points, kind, message):
    with pytest.raises(SettingError, match=message):
        discrepancy(points, kind)
