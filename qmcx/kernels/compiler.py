"""How kernels are compiled, and a clock that leaves compiling out."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import entrypoints, event
from numpy.typing import NDArray

from qmcx.kernels.turns import taking_turns

Array = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Words = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-adds are the one liberty taken: NaN and infinity keep their meaning.
_OPTIONS = {"no_cfunc_wrapper": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: _Function) -> _Function:
    """Compile a loop that Python calls, and that releases the GIL."""
    body = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    return _cached(taking_turns(function, body), nogil=True)


def brief_kernel(function: _Function) -> _Function:
    """Compile a loop of a few microseconds. It keeps the GIL, which costs far more to hand over."""
    return _cached(function, nogil=False)


def _cached(function: _Function, nogil: bool) -> _Function:
    try:
        return numba.njit(cache=True, nogil=nogil, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable.
        return numba.njit(nogil=nogil, **_OPTIONS)(function)


def inline(function: _Function) -> _Function:
    """Compile a scalar function into its callers: a real call would stop them vectorizing."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


class _Clock(event.Listener):  # type: ignore[misc]
    """Seconds that stand still while any thread does one-time work, such as compiling."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._paused_at = 0.0
        self._lost = 0.0
        self.kernels_loaded = 0

    def __call__(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.perf_counter()) - self._lost

    def on_start(self, loading: object = None) -> None:
        with self._lock:
            self.kernels_loaded += loading is not None
            if not self._pauses:
                self._paused_at = time.perf_counter()
            self._pauses += 1

    def on_end(self, _: object = None) -> None:
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._lost += time.perf_counter() - self._paused_at

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self.on_start()
        try:
            yield
        finally:
            self.on_end()


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why a first run waits."""

    announced = False

    def on_start(self, compiling: Any) -> None:
        if not self.announced and compiling.data["dispatcher"].__module__.startswith("qmcx."):
            self.announced = True
            logging.getLogger("qmcx").warning(
                "Compiling kernels for this machine. They are cached, so later runs do not wait."
            )

    def on_end(self, _: object) -> None:
        pass


# Numba would look for its extensions inside the first kernel call, and outside its lock.
entrypoints.init_all()

clock = _Clock()
# Numba holds this lock to compile, and to load from its cache.
event.register("numba:compiler_lock", clock)
event.register("numba:compile", _Announcer())
