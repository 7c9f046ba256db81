"""NumPy's `SeedSequence`, with its hash compiled.

Each replicate has a generator of its own, and NumPy takes longer to seed one than a small replicate
takes to price. The hash is O'Neill's `seed_seq_fe` (2015), whose output NumPy promises to keep.
"""

from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from qmcx.kernels.runtime.compiler import Words, brief_kernel, inline

_POOL, _WORD = 4, 2**32 - 1
_MIXING_START, _MIXING_STEP = 0x43B0D7E5, 0x931E8875
_OUTPUT_START, _OUTPUT_STEP = 0x8B51F9DD, 0x58F38DED
_LEFT, _RIGHT = 0xCA01F9DD, 0x4973F715


class QuickSeedSequence(ISeedSequence):
    """Seeds a PCG64 as `SeedSequence(seed, spawn_key=key)` does, but cannot spawn.

    The seed is under 2¹²⁸, and each key is under 2³².
    """

    def __init__(self, seed: int, key: tuple[int, int]) -> None:
        self._seed, self._key = seed, key

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        assert dtype is np.uint64
        seed, state = self._seed, np.empty(n_words, np.uint64)
        _hash((seed & _WORD, seed >> 32 & _WORD, seed >> 64 & _WORD, seed >> 96, *self._key), state)
        return state


@inline
def _scrambled(word: int, multiplier: int, step: int) -> tuple[int, int]:
    """The word's hash, and the multiplier for the next word."""
    following = multiplier * step & _WORD
    word = (word ^ multiplier) * following & _WORD
    return word ^ word >> 16, following


@brief_kernel
def _hash(entropy: tuple[int, ...], state: Words) -> None:
    pool, multiplier = np.empty(_POOL, np.int64), _MIXING_START
    for place in range(_POOL):
        pool[place], multiplier = _scrambled(entropy[place], multiplier, _MIXING_STEP)
    for source in range(len(entropy)):
        for place in range(_POOL):
            if place != source:
                given = pool[source] if source < _POOL else entropy[source]
                word, multiplier = _scrambled(given, multiplier, _MIXING_STEP)
                mixed = _LEFT * pool[place] - _RIGHT * word & _WORD
                pool[place] = mixed ^ mixed >> 16
    multiplier = _OUTPUT_START
    for place in range(len(state)):
        low, multiplier = _scrambled(pool[2 * place % _POOL], multiplier, _OUTPUT_STEP)
        high, multiplier = _scrambled(pool[(2 * place + 1) % _POOL], multiplier, _OUTPUT_STEP)
        state[place] = high << 32 | low
