import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from qmcx.kernels.seeds import QuickSeedSequence

KEYS = st.tuples(st.integers(0, 2**32 - 1), st.integers(0, 2**32 - 1))


@given(st.integers(0, 2**128 - 1), KEYS, st.integers(0, 9))
@example(0, (0, 0), 4)
@example(2**128 - 1, (2**32 - 1, 2**32 - 1), 4)
def test_the_state_is_numpys(seed, key, words):
    expected = np.random.SeedSequence(seed, spawn_key=key).generate_state(words, np.uint64)
    assert np.array_equal(QuickSeedSequence(seed, key).generate_state(words, np.uint64), expected)
