"""Runs a plan's blocks on this machine."""

import collections
import contextlib
import functools
import itertools
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import threadpoolctl

from qmcx.engine.plan import Block, Plan, Summary
from qmcx.kernels.compiler import clock

_BLOCKS_IN_A_TASK = 4


def run_on_threads(plan: Plan, threads: int) -> Generator[Summary, None, None]:
    """Every block's summary, in the plan's order whatever the number of threads."""
    if threads == 1:
        yield from map(plan.run, plan.blocks())
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="qmcx")
    try:
        yield from in_order(
            plan,
            lambda blocks: pool.submit(lambda: [plan.run(block) for block in blocks]),
            batch=min(_BLOCKS_IN_A_TASK, max(plan.replicates // threads, 1)),
            window=4 * threads,
        )
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def in_order(
    plan: Plan, submit: Callable[[list[Block]], Future[list[Summary]]], batch: int, window: int
) -> Iterator[Summary]:
    """Keep `window` batches of blocks in flight, so that memory does not grow with the run."""
    blocks = plan.blocks()
    pending: collections.deque[Future[list[Summary]]] = collections.deque()
    while task := list(itertools.islice(blocks, batch)):
        pending.append(submit(task))
        if len(pending) >= window:
            yield from pending.popleft().result()
    while pending:
        yield from pending.popleft().result()


class _Machine(contextlib.AbstractContextManager[None]):
    """While any run lasts, BLAS keeps to one thread: more would fight ours, and change the bits."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0
        self._restore: list[tuple[Any, int]] = []

    @functools.cached_property
    def _libraries(self) -> list[Any]:
        with clock.paused():
            # Freeing one large array teaches glibc to keep freed blocks for reuse. Otherwise it
            # returns each to the kernel, and the page faults cost more than the arithmetic.
            np.empty(30 * 2**20, np.uint8)
            return threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers

    def __enter__(self) -> None:
        with self._lock:
            if not self._runs:
                self._restore = [(each, each.get_num_threads()) for each in self._libraries]
                for library, _ in self._restore:
                    library.set_num_threads(1)
            self._runs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                for library, threads in self._restore:
                    library.set_num_threads(threads)


tuned_machine = _Machine()
