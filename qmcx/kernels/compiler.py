"""How kernels are compiled and cached."""

import contextlib
import functools
import logging
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numpy.typing import NDArray

from qmcx.kernels.turns import taking_turns

Array = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Words = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-adds are the one liberty taken: NaN and infinity keep their meaning.
_OPTIONS = {"no_cfunc_wrapper": True, "error_model": "numpy", "fastmath": {"contract"}}
_UNCACHED = (
    "Compiled kernels cannot be cached, so every run compiles them. "
    "Set NUMBA_CACHE_DIR to a folder that can be written."
)


def kernel(function: _Function) -> _Function:
    """Compile a loop that Python calls, and that releases the GIL."""
    body = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    return _cached(taking_turns(function, body), nogil=True)


def brief_kernel(function: _Function) -> _Function:
    """Compile a loop of a few microseconds. It keeps the GIL, which costs far more to hand over."""
    return _cached(function, nogil=False)


def inline(function: _Function) -> _Function:
    """Compile a scalar function into its callers: a real call would stop them vectorizing."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def _cached(function: _Function, nogil: bool) -> _Function:
    dispatcher = numba.njit(nogil=nogil, **_OPTIONS)(function)
    try:
        dispatcher._cache = _DiskCache(function)
    except RuntimeError:  # No folder is writable.
        dispatcher._cache = _NoCache()
    return dispatcher


class _DiskCache(FunctionCache):  # type: ignore[misc]
    """A cache is only a saving, so neither a damaged file nor a full disk stops a run."""

    def load_overload(self, *key: Any) -> Any:
        try:
            found = super().load_overload(*key)
        except (OSError, EOFError, pickle.UnpicklingError):
            found = None
            with contextlib.suppress(OSError):
                self.flush()
        if found is None:
            _say_once(
                "Compiling kernels for this machine. They are cached, so later runs do not wait."
            )
        return found

    def save_overload(self, *entry: Any) -> None:
        try:
            super().save_overload(*entry)
        except (OSError, EOFError, pickle.UnpicklingError):
            _say_once(_UNCACHED)


class _NoCache(NullCache):  # type: ignore[misc]
    def load_overload(self, *_: Any) -> None:
        _say_once(_UNCACHED)


@functools.cache
def _say_once(message: str) -> None:
    logging.getLogger("qmcx").warning(message)
