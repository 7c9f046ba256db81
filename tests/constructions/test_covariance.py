import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qmcx
from qmcx.interfaces import Brownian

STEPS = st.lists(st.floats(1e-3, 2), min_size=1, max_size=9)


def loadings(name, brownian):
    build = qmcx.create("construction", name).prepare(brownian, None)
    return build(np.eye(brownian.dimension)).reshape(brownian.dimension, -1)


@pytest.mark.parametrize("name", ["sequential", "bridge", "pca"])
@given(steps=STEPS, factors=st.integers(1, 4), rank=st.integers(1, 4), seed=st.integers(0, 99))
def test_paths_have_the_brownian_covariance_also_where_it_is_singular(
    name, steps, factors, rank, seed
):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(factors, rank))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    times = np.cumsum(steps)
    matrix = loadings(name, Brownian(times, root @ root.T, rng.integers(0, 3, factors) / 4))
    expected = np.kron(np.minimum.outer(times, times), root @ root.T)
    np.testing.assert_allclose(matrix @ matrix.T, expected, atol=1e-11)


@pytest.mark.parametrize("factors", [1, 3])
def test_pca_columns_are_the_eigenvectors_largest_first(factors):
    times = np.arange(1, 51) / 50
    correlation = np.where(np.eye(factors), 1, 0.3)
    matrix = loadings("pca", Brownian(times, correlation, np.ones(factors)))
    values = np.linalg.eigvalsh(np.kron(np.minimum.outer(times, times), correlation))[::-1]
    np.testing.assert_allclose(matrix.T @ matrix, np.diag(values), atol=1e-11)


def test_the_bridge_sets_the_last_date_from_the_first_normal_alone():
    matrix = loadings("bridge", Brownian.independent(np.array([0.5, 1, 3, 4.0])))
    np.testing.assert_allclose(matrix[-1], [2, 0, 0, 0])


def test_covariance_with_matches_the_full_matrix():
    times, correlation = np.array([0.1, 0.5, 2.0]), np.array([[1, -0.4], [-0.4, 1]])
    weights = np.random.default_rng(0).normal(size=(3, 2))
    expected = np.kron(np.minimum.outer(times, times), correlation) @ weights.ravel()
    found = Brownian(times, correlation, np.ones(2)).covariance_with(weights)
    np.testing.assert_allclose(found.ravel(), expected)
