import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from qmcx.kernels.extremes import KEPT, extremes_of, merged_extremes, no_extremes


@given(seed=st.integers(0, 999), sizes=st.lists(st.integers(1, 3000), min_size=1, max_size=4))
@settings(deadline=None, derandomize=True)
def test_merged_extremes_are_those_of_all_the_values(seed, sizes):
    normals = np.random.default_rng(seed).standard_normal(sum(sizes))
    # Spread out, mostly zeros of both signs, tied, rising, and all below 0.
    rows = [normals, normals * (normals > 2), normals.round(), np.sort(normals), -np.exp(normals)]
    values, total = np.array(rows), no_extremes(len(rows))
    for block in np.split(values, np.cumsum(sizes)[:-1], axis=1):
        total = merged_extremes(total, extremes_of(block))
    for side, sign in enumerate((1, -1)):
        padded = np.hstack([sign * values, np.full((len(rows), KEPT), -np.inf)])
        assert total[:, side].tolist() == np.sort(padded)[:, ::-1][:, :KEPT].tolist()
