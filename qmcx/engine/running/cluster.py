"""Runs a plan's blocks on a Dask cluster.

Each worker makes the same plan from its parts. A block is a pure function of that plan, so Dask may
run any block anywhere, or again after a worker dies.
"""

import collections
import contextlib
import functools
import itertools
import logging
import pickle
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmcx import registry, settings
from qmcx.engine.running.blocks import Block, Summaries, Summary
from qmcx.engine.running.plan import Plan
from qmcx.engine.running.threads import MAX_THREADS
from qmcx.errors import CutShort, QmcxError, SettingError
from qmcx.kernels.runtime.clock import clock
from qmcx.kernels.runtime.machine import tuned_machine

_log = logging.getLogger("qmcx")

_PATIENCE_SECONDS = 10
_RESTART_SECONDS = 20
# A task of 256 blocks takes up to a second, which hides the scheduler's millisecond.
_MOST_BLOCKS_IN_A_TASK = 256
_TASKS_AHEAD_PER_THREAD = 4


@dataclass(frozen=True)
class Dask:
    """The cluster whose scheduler is at `address`; or else a local one, on loopback.

    A local cluster has `workers` processes, by default enough to fill the cores.
    """

    address: str | None = None
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.address is not None and not (isinstance(self.address, str) and self.address):
            shown = settings.shown(self.address)
            raise SettingError(f"executor.address is {shown}. Give one like tcp://127.0.0.1:8786.")
        if self.workers is not None:
            workers = settings.integer("executor.workers", self.workers, least=1, most=MAX_THREADS)
            settings.store(self, workers=workers)
            if self.address:
                raise SettingError(
                    "A cluster at executor.address has its own workers. Give one key."
                )

    def run(self, plan: Plan, threads: int) -> Summaries:
        """Every block's summary, in the plan's order. A local worker has `threads` threads."""
        with contextlib.ExitStack() as stack:
            _mute_cancellations(stack)
            # Like compiling, starting a cluster is no cost of the method.
            with clock.paused():
                client = self._connect(stack, threads)
                parcel = _Parcel.of(plan)
                stack.enter_context(_explaining_losses(client))
                _warm_up(client, parcel, next(plan.blocks())._replace(replicates=range(1)))
            yield from _in_order(client, parcel, plan)

    def _connect(self, stack: contextlib.ExitStack, threads: int) -> Any:
        try:
            import distributed
            from dask.system import CPU_COUNT
        except ImportError:
            raise SettingError("executor=dask needs Dask. Run: pip install distributed") from None
        target = self.address or stack.enter_context(
            distributed.LocalCluster(
                n_workers=self.workers or max(CPU_COUNT // threads, 1),
                threads_per_worker=threads,
                # Without these it may listen on every interface.
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = distributed.Client(target, timeout=_PATIENCE_SECONDS, set_as_default=False)
            stack.enter_context(client).wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        except (OSError, ValueError) as error:
            raise SettingError(
                f"No Dask worker answers at {self.address or 'the local cluster'}: {error}. "
                "Start the scheduler and its workers, or correct executor.address."
            ) from None
        return client


@dataclass(frozen=True)
class _Parcel:
    """A pickled plan. It is opened only where the packages of its parts have the same versions."""

    plan: bytes
    versions: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, plan: Plan) -> "_Parcel":
        import cloudpickle  # Unlike pickle, it takes the parts of a notebook.

        parts = [plan.problem.model, plan.problem.payoff, plan.main.method.randomizer]
        parts += [*plan.method.parts.values(), *plan.method.reducers]
        packages = {"qmcx", *(entry.package for entry in map(registry.entry_of, parts) if entry)}
        versions = tuple(each for each in _installed().items() if each[0] in packages)
        return cls(cloudpickle.dumps(plan), versions)


def _installed() -> dict[str, str]:
    return {entry.package: entry.version for entry in registry.catalogue().entries}


@functools.lru_cache(maxsize=2)
def _plan_in(parcel: _Parcel) -> Plan:
    for package, version in parcel.versions:
        if (found := _installed().get(package)) != version:
            has = f"has {package} {found}" if found else f"lacks {package}"
            raise SettingError(f"A Dask worker {has}. Install {package} {version} on every worker.")
    try:
        plan: Plan = pickle.loads(parcel.plan)
    except (ImportError, AttributeError) as error:
        raise SettingError(
            f"A Dask worker cannot load one of the parts: {error}. Install it on every worker."
        ) from None
    return plan


def _run_blocks(parcel: _Parcel, blocks: list[Block]) -> bytes:
    """The summaries as one pickle: Dask would measure and frame each small array by itself."""
    with tuned_machine, np.errstate(all="ignore"):
        return pickle.dumps(list(map(_plan_in(parcel).summary, blocks)))


def _warm_up(client: Any, parcel: _Parcel, block: Block) -> None:
    """Have every worker check its packages, and compile."""
    for worker, outcome in client.run(_run_blocks, parcel, [block], on_error="return").items():
        if isinstance(outcome, QmcxError):
            raise type(outcome)(f"{outcome} (The worker is {worker}.)")
        if isinstance(outcome, ImportError | AttributeError):
            raise SettingError(
                f"The Dask worker {worker} lacks this qmcx: {outcome}. Install it on every worker."
            )


def _in_order(client: Any, parcel: _Parcel, plan: Plan) -> Iterator[Summary]:
    """A bounded number of tasks is in flight, so memory does not grow with the run."""
    window = _TASKS_AHEAD_PER_THREAD * max(sum(client.nthreads().values()), 1)
    # As a task's result the parcel is sent once, and is made again if its holder dies.
    shared = client.submit(_Parcel, parcel.plan, parcel.versions, pure=False)
    blocks = plan.blocks()
    pending: collections.deque[Any] = collections.deque()
    for number in itertools.count():
        # Tasks start small, so that a short run still reaches every worker.
        size = min((1 + number // window) ** 2, _MOST_BLOCKS_IN_A_TASK)
        task = list(itertools.islice(blocks, size))
        if task:
            pending.append(client.submit(_run_blocks, shared, task, pure=False, priority=-number))
        if not pending:
            return
        if not task or len(pending) >= window:
            yield from pickle.loads(_awaited(client, pending.popleft()))


def _awaited(client: Any, future: Any) -> bytes:
    """A task's result. Left alone, Dask would wait for ever on a cluster without workers."""
    seconds = 1
    while True:
        with contextlib.suppress(TimeoutError):
            return future.result(timeout=seconds)
        if not client.nthreads():
            _await_a_worker(client)
        seconds += 1  # The timeout covers the transfer too, which may be slow.


def _await_a_worker(client: Any) -> None:
    _log.warning("The Dask cluster has no worker left. Waiting %g s for one.", _RESTART_SECONDS)
    try:
        client.wait_for_workers(1, timeout=_RESTART_SECONDS)
    except TimeoutError:
        raise CutShort(
            f"The last Dask worker at {client.scheduler.address} died, and none came within "
            f"{_RESTART_SECONDS:g} s. See the workers' logs, start them again, and repeat the run."
        ) from None


@dataclass(frozen=True)
class _Without:
    """A filter that drops the log's records of this error."""

    error: str

    def filter(self, record: logging.LogRecord) -> bool:
        return not record.exc_info or type(record.exc_info[1]).__name__ != self.error


def _mute_cancellations(stack: contextlib.ExitStack) -> None:
    """A client that closes on a lost cluster logs a traceback for each wait that it gives up."""
    for logger in map(logging.getLogger, ("distributed.client", "asyncio")):
        # Only Dask raises AllExit, and it may do so after the run, so that filter stays.
        logger.addFilter(_Without("AllExit"))
        logger.addFilter(_Without("CancelledError"))
        stack.callback(logger.removeFilter, _Without("CancelledError"))


@contextlib.contextmanager
def _explaining_losses(client: Any) -> Iterator[None]:
    """Turns Dask's many errors for a lost scheduler, or for a deadly task, into `CutShort`."""
    from distributed import KilledWorker

    address = client.scheduler.address
    try:
        yield
    except QmcxError:
        raise
    except KilledWorker as error:
        raise CutShort(
            f"Each Dask worker at {address} that took one of the tasks died. See the workers' "
            "logs: give them more memory, or mend the part that crashes them."
        ) from error
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        raise CutShort(
            f"The Dask scheduler at {address} died, was restarted or is out of reach. "
            "See its log, start it again, and repeat the run."
        ) from error
