import copy
import pickle

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from qmcx.kernels.seeds import QuickSeedSequence

KEYS = st.tuples(st.integers(0, 2**32 - 1), st.integers(0, 2**32 - 1))


@given(st.integers(0, 2**128 - 1), KEYS, st.integers(0, 9), st.sampled_from([np.uint32, np.uint64]))
@example(0, (0, 0), 4, np.uint64)
@example(2**128 - 1, (2**32 - 1, 2**32 - 1), 4, np.uint64)
def test_the_state_is_numpys(seed, key, words, dtype):
    expected = np.random.SeedSequence(seed, spawn_key=key).generate_state(words, dtype)
    assert QuickSeedSequence(seed, key).generate_state(words, dtype).tolist() == expected.tolist()


def test_a_generator_on_it_is_copied_and_spawned_as_numpys_is():
    def draws(sequence):
        rng = np.random.Generator(np.random.PCG64(sequence))
        copies = copy.deepcopy(rng), pickle.loads(pickle.dumps(rng))
        children = *rng.spawn(2), *rng.spawn(1), *copies[1].spawn(1)
        return rng.bit_generator.seed_seq.entropy, [e.random() for e in (rng, *copies, *children)]

    assert draws(QuickSeedSequence(7, (1, 3))) == draws(np.random.SeedSequence(7, spawn_key=(1, 3)))
