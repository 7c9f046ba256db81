import numpy as np
import pytest
from scipy import special, stats

import qmcx
from qmcx.normals import marsaglia_bray


def test_moro_is_within_its_published_error_out_to_seven_deviations():
    u = special.ndtr(np.linspace(-7, 7, 100_001))[None]
    moro = qmcx.create("normal", "moro").transform(u)
    np.testing.assert_allclose(moro, special.ndtri(u), rtol=0, atol=3.1e-9)


NAMES = ["inverse", "moro", "box_muller", "polar", "marsaglia_bray"]
UNIFORMS = np.random.default_rng(7).random((4, 500_000))


def transform(name, uniforms=UNIFORMS):
    return qmcx.create("normal", name).transform(uniforms)


@pytest.mark.parametrize("name", NAMES)
def test_normals_fill_the_centre_and_the_tails_in_the_right_proportions(name):
    edges = [-np.inf, *np.linspace(-4.25, 4.25, 35), np.inf]
    counts = np.histogram(transform(name), edges)[0]
    assert stats.chisquare(counts, np.diff(special.ndtr(edges)) * UNIFORMS.size).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_normals_have_the_right_moments_and_no_correlation(name):
    normals, n = transform(name), UNIFORMS.shape[1]
    for power, mean, variance in [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)]:
        assert abs(np.mean(normals**power) - mean) < 5 * np.sqrt(variance / normals.size)
    for values in (normals, normals**2):
        assert abs(np.corrcoef(values) - np.eye(4)).max() < 5 / np.sqrt(n)


@pytest.mark.parametrize("name", NAMES)
def test_a_normal_does_not_depend_on_its_block(name):
    part = transform(name, UNIFORMS[:, 1003:1100].copy())
    np.testing.assert_array_equal(part, transform(name)[:, 1003:1100])


def test_box_muller_matches_its_numpy_twin():
    expected = np.sqrt(-2 * np.log(UNIFORMS[0])) * np.exp(2j * np.pi * UNIFORMS[1])
    normals = transform("box_muller")
    np.testing.assert_allclose(normals[0] + 1j * normals[1], expected, rtol=1e-14)


def test_polar_matches_its_numpy_twin_where_the_first_pair_is_accepted():
    pairs = 2 * UNIFORMS[:2] - 1
    s = (pairs**2).sum(axis=0)
    expected = pairs[:, s < 1] * np.sqrt(-2 * np.log(s[s < 1]) / s[s < 1])
    np.testing.assert_allclose(transform("polar")[:2, s < 1], expected, atol=1e-12)


def test_the_marsaglia_bray_remainder_is_a_density_under_its_envelope():
    values = [marsaglia_bray.remainder_density(x) for x in np.linspace(0, 3, 3001)]
    assert 0 <= min(values) <= max(values) <= marsaglia_bray._REMAINDER_PEAK


@pytest.mark.parametrize(("generator", "noted"), [("sobol", True), ("pcg64", False)])
def test_rejection_on_low_discrepancy_points_gets_a_note(generator, noted):
    result = qmcx.price("gbm", "european", generator=generator, normal="polar", points=64)
    assert any("spoils" in note for note in result.notes) == noted
