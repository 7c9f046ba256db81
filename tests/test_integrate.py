import math

import numpy as np
import pytest
from cases import has_note
from hypothesis import given
from hypothesis import strategies as st

import qmcx

METHODS = [{}, {"method": "auto"}, {"method": "plain"}, {"generator": "halton"}]


@pytest.mark.slow
@given(st.lists(st.floats(0.1, 1.5), min_size=1, max_size=8), st.sampled_from(METHODS))
def test_an_exponential_on_the_cube_and_of_normals(slopes, method):
    slopes = np.array(slopes) / len(slopes)
    truths = {"cube": np.prod(np.expm1(slopes) / slopes), "normal": math.exp(slopes @ slopes / 2)}
    for domain, truth in truths.items():
        result = qmcx.integrate(
            lambda x: np.exp(slopes @ x), len(slopes), domain=domain, points=512, **method
        )
        assert result.value == result.price
        assert abs(result.value - truth) <= 6 * result.stderr or not result.reliable


@pytest.mark.parametrize("method", [None, "scrambled_sobol"])
def test_the_function_is_given_the_generators_own_points(method):
    blocks = []

    def first(x):
        blocks.append(x.copy())
        return x[0]

    qmcx.integrate(first, 3, points=64, replicates=2, seed=5, method=method)
    expected = qmcx.points("sobol", 64, 3, randomizer="linear", seed=5).T
    assert np.allclose(blocks[-1][:, :64], expected, 0, 1e-13)


def test_it_runs_to_a_tolerance():
    result = qmcx.integrate(lambda x: x.prod(axis=0), 4, tolerance=1e-6)
    assert result.reliable
    assert result.interval[1] - result.value <= 1e-6
    assert abs(result.value - 1 / 16) < 3e-6


def test_a_tail_that_was_not_met_is_doubted_and_auto_finds_it():
    def heavy(z):
        return np.exp(4 * z[1])

    assert not qmcx.integrate(heavy, 2, domain="normal", points=256).reliable
    result = qmcx.integrate(heavy, 2, domain="normal", method="auto")
    assert result.reliable
    assert abs(result.value - math.exp(8)) < 5 * result.stderr


def test_a_function_that_is_infinite_on_the_faces_is_kept_off_them():
    result = qmcx.integrate(lambda x: np.log(x[0]) + np.log1p(-x[1]), 2, method="auto")
    assert abs(result.value + 2) < 5 * result.stderr
    assert not has_note(result, "fails")


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        ((3, 2), {}, "takes a function"),
        ((np.sum, 0), {}, "dimension"),
        ((np.sum, 2), {"domain": "sphere"}, "domain"),
        ((np.sum, 2), {"greeks": ["delta"]}, "Leave out greeks"),
        ((np.sum, 2), {}, r"\(dimension, points\)"),
        ((lambda x: x[0] - x.mean(), 2), {}, "mixes points"),
    ],
)
def test_bad_input_is_refused(arguments, keywords, words):
    with pytest.raises(qmcx.QmcxError, match=words):
        qmcx.integrate(*arguments, **keywords)
