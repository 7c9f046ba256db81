"""Tunes the allocator and BLAS for a run."""

import contextlib
import ctypes
import functools
import platform
import threading
from typing import Any

import threadpoolctl

from qmcx.kernels.runtime.clock import clock

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def _keep_freed_blocks() -> None:
    """glibc returns each freed block to the kernel, and the page faults cost more than the sums.

    These are the thresholds that it reaches by itself once a program has freed a 32 MiB array.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 2**25)
        mallopt(_M_TRIM_THRESHOLD, 2**26)


class _Machine(contextlib.AbstractContextManager[None]):
    """While any run lasts, BLAS keeps to one thread: more would fight ours, and change the bits."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0
        self._restore: list[tuple[Any, int]] = []

    @functools.cached_property
    def _libraries(self) -> list[tuple[Any, Any]]:
        with clock.paused():
            _keep_freed_blocks()
            blas = threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers
        # Some versions heed only the first thread that ever set a limit, and runs start on any.
        return [
            (each.get_num_threads, getattr(each, "_real_set_num_threads", each.set_num_threads))
            for each in blas
        ]

    def __enter__(self) -> None:
        with self._lock:
            if not self._runs:
                limits = [(setter, getter()) for getter, setter in self._libraries]
                self._restore = [(setter, threads) for setter, threads in limits if threads != 1]
                for setter, _ in self._restore:
                    setter(1)
            self._runs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                for setter, threads in self._restore:
                    setter(threads)


tuned_machine = _Machine()
