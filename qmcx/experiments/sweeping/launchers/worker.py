"""The task that a launcher runs: a worker that takes jobs from the queue and prices them."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from qmcx.experiments.sweeping.launchers.job_queue import JobQueue
from qmcx.experiments.sweeping.launchers.roster import POLL_SECONDS, Roster

_POLLS_PER_SIGN_OF_LIFE = 100


@dataclass(frozen=True)
class Worker:
    """Takes queued jobs until its deadline, which is `seconds` after it starts.

    `count` is the number of workers in its round. If `only` lists job numbers, the worker takes
    no other jobs.
    """

    queue: JobQueue
    roster: Roster
    count: int
    only: Sequence[int]
    seconds: float

    def __call__(self, config: DictConfig) -> None:
        if not self.roster.is_open():  # A cluster may start a worker long after its round.
            return
        deadline = time.monotonic() + self.seconds
        with (
            self.roster.signed_in() as show_life,
            contextlib.suppress(KeyboardInterrupt),
            self._watched(show_life),
        ):
            for number in self.only or self._offers(int(HydraConfig.get().job.num)):
                if not self.roster.is_open():
                    return
                if job := self.queue.take(number):
                    self.queue.end(number, job.run())
                    if time.monotonic() > deadline:
                        return

    def _offers(self, worker: int) -> Iterator[int]:
        """The numbers of the waiting jobs, first those that equal `worker` modulo `count`.

        Each worker thus starts on its own share, and two seldom try to take the same job.
        """
        yield from (number for number in self.queue.waiting() if number % self.count == worker)
        yield from self.queue.waiting()

    @contextlib.contextmanager
    def _watched(self, show_life: Callable[[], None]) -> Iterator[None]:
        """Runs a thread that reports the worker alive, and interrupts its job if the round closes.

        The thread polls the roster, because a signal would not reach a worker on another machine.
        """
        done = threading.Event()
        can_be_interrupted = threading.current_thread() is threading.main_thread()

        def watch() -> None:
            polls = 0
            while self.roster.is_open():
                if done.wait(POLL_SECONDS):
                    return
                polls += 1
                if polls % _POLLS_PER_SIGN_OF_LIFE == 0:
                    show_life()
            if can_be_interrupted and not done.is_set():
                os.kill(os.getpid(), signal.SIGINT)

        if can_be_interrupted:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()
