"""The probe's compiled sums agree with the same sums in NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qmcx.engine.estimating.probe import Probe


def random_probe(seed):
    rng = np.random.default_rng(seed)
    positions = 3 * rng.standard_normal((2, 3000))
    weights = np.exp(-(positions**2).max(axis=0) / 3) * rng.random(3000) / 100
    return Probe(np.exp(positions[0]) - positions[1] ** 2, weights, positions)


@given(seed=st.integers(0, 99), depth=st.sampled_from([1, 4, 16]))
def test_the_shortfall_is_the_excess_that_the_run_lacks(seed, depth):
    probe, run = random_probe(seed), np.random.default_rng(seed).standard_normal(500)
    extremes = np.array([np.sort(side * run)[::-1][:16] for side in (1, -1)])
    weights, lacking = np.minimum(probe.weights, np.sqrt(depth) / 500), []
    for side, met in zip((1, -1), extremes[:, :depth], strict=True):
        expected = weights @ np.maximum(side * probe.values - met[-1], 0)
        lacking.append(max(expected - (met - met[-1]).sum() / 500, 0))
    assert probe.shortfall(extremes, 500, depth) == pytest.approx(abs(lacking[0] - lacking[1]))


@given(seed=st.integers(0, 99), chance=st.sampled_from([1e-2, 1e-3, 1e-4]))
def test_the_surprise_is_the_largest_gap_between_near_and_far_paths(seed, chance):
    probe = random_probe(seed)

    def mean_and_variance(members):
        shares, values = probe.weights[members], probe.values[members]
        shares = shares / shares.sum()
        mean, concentration = shares @ values, shares @ shares
        variance = shares**2 @ (values - mean) ** 2 / (1 - concentration)
        return mean, variance if concentration < 1 / 3 else np.inf

    outer, inner, gaps = stats.norm.isf(chance), stats.norm.isf(2 * chance), [0.0]
    for along in (*probe.positions, *-probe.positions):
        far = mean_and_variance(along > outer)
        near = mean_and_variance((along > inner) & (along <= outer))
        gaps.append(abs(far[0] - near[0]) - 2 * np.sqrt(far[1] + near[1]))
    assert probe.surprise(chance) == pytest.approx(chance * max(gaps))
