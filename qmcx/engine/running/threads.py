"""Runs a plan's blocks on this machine."""

import threading
from collections.abc import Iterator

from qmcx.engine.running.blocks import Block, Summaries, Summary
from qmcx.engine.running.plan import Plan

MAX_THREADS = 1024
_BLOCKS_AHEAD_PER_THREAD = 16


def run_on_threads(plan: Plan, threads: int = 1) -> Summaries:
    """Every block's summary, in the plan's order whatever the number of threads."""
    if threads == 1:
        yield from map(plan.summary, plan.blocks())
        return
    crew = _Crew(plan, window=_BLOCKS_AHEAD_PER_THREAD * threads)
    try:
        for _ in range(threads - 1):
            threading.Thread(target=crew.work, name="qmcx", daemon=True).start()
        yield from crew.summaries()
    finally:
        crew.dismiss()


class _Crew:
    """Threads that each take the next block, at most `window` ahead of the one being merged.

    The merging thread works too. In a pool it would sleep and wake for each block, and that costs
    a fifth of the gain from a second thread.
    """

    def __init__(self, plan: Plan, window: int) -> None:
        self._plan, self._window = plan, window
        self._blocks: Iterator[Block] = plan.blocks()
        self._taken = self._merged = 0
        self._finished: dict[int, Summary | BaseException] = {}
        self._changed = threading.Condition()

    def _take(self) -> tuple[int, Block] | None:
        if self._taken - self._merged >= self._window or not (block := next(self._blocks, None)):
            return None
        self._taken += 1
        return self._taken - 1, block

    def work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._taken - self._merged < self._window)
                if not (task := self._take()):
                    return
            self._run(*task, catching=BaseException)

    def _run(self, index: int, block: Block, catching: type[BaseException]) -> None:
        outcome: Summary | BaseException
        try:
            outcome = self._plan.summary(block)
        except catching as error:
            outcome = error
        with self._changed:
            self._finished[index] = outcome
            self._changed.notify_all()

    def summaries(self) -> Iterator[Summary]:
        while True:
            with self._changed:
                outcome = self._finished.pop(self._merged, None)
                task = None if outcome else self._take()
                if outcome:
                    self._merged += 1
                    self._changed.notify_all()
                elif self._merged == self._taken:
                    return
                elif not task:
                    self._changed.wait()
            if isinstance(outcome, BaseException):
                raise outcome
            if outcome:
                yield outcome
            elif task:
                self._run(*task, catching=Exception)

    def dismiss(self) -> None:
        with self._changed:
            self._blocks, self._merged = iter(()), self._taken
            self._changed.notify_all()
