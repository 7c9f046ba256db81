"""Runs a plan's blocks on this machine."""

import collections
import contextlib
import itertools
import queue
import threading
from concurrent.futures import Future

from qmcx.engine.running.blocks import Block, Summaries, Summary
from qmcx.engine.running.plan import Plan

MAX_THREADS = 1024
_BLOCKS_AHEAD_PER_THREAD = 16


def run_on_threads(plan: Plan, threads: int = 1) -> Summaries:
    """Every block's summary, in the plan's order whatever the number of threads."""
    if threads == 1:
        yield from map(plan.summary, plan.blocks())
        return
    blocks, window = plan.blocks(), _BLOCKS_AHEAD_PER_THREAD * threads
    pending: collections.deque[Future[Summary]] = collections.deque()
    unclaimed: queue.SimpleQueue[tuple[Block, Future[Summary]] | None] = queue.SimpleQueue()

    def work() -> None:
        for block, future in iter(unclaimed.get, None):
            _compute(plan, block, future, catching=BaseException)

    try:
        for _ in range(threads - 1):
            threading.Thread(target=work, name="qmcx", daemon=True).start()
        while True:
            for block in itertools.islice(blocks, window - len(pending)):
                pending.append(Future())
                unclaimed.put((block, pending[-1]))
            if not pending:
                return
            # This thread works too. To sleep and wake for each block would cost a fifth of the
            # gain from a second thread.
            with contextlib.suppress(queue.Empty):
                while not pending[0].done() and (task := unclaimed.get_nowait()):
                    _compute(plan, *task, catching=Exception)
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
        for _ in range(threads - 1):
            unclaimed.put(None)


def _compute(
    plan: Plan, block: Block, future: Future[Summary], catching: type[BaseException]
) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(plan.summary(block))
        except catching as error:
            future.set_exception(error)
