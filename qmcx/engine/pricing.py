"""The one entry to the engine: request → tune → plan → run → result."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from qmcx import settings
from qmcx.engine.budget import Budget
from qmcx.engine.problem.payoff_check import require_separate_points
from qmcx.engine.problem.percent import asking_about_percent
from qmcx.engine.request import Request
from qmcx.engine.result import Result
from qmcx.engine.result_builder import ResultBuilder
from qmcx.engine.running.cluster import Dask
from qmcx.engine.running.driver import Executor, Progress, run
from qmcx.engine.running.plan import Plan
from qmcx.engine.running.threads import run_on_threads
from qmcx.engine.tuning.tune import tune
from qmcx.errors import CutShort
from qmcx.interfaces import (
    Construction,
    Estimator,
    Generator,
    Model,
    Normal,
    Payoff,
    Randomizer,
    Reducer,
)
from qmcx.interfaces.remarks import Remarks
from qmcx.kernels.runtime.clock import clock
from qmcx.kernels.runtime.machine import tuned_machine

EXECUTORS = ("threads", "dask")


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `result` is the estimate so far, or None if there was none yet."""

    def __init__(self, result: Result | None = None) -> None:
        super().__init__()
        self.result = result


def price(
    model: str | Model,
    payoff: str | Payoff,
    *,
    generator: str | Generator | None = None,
    randomizer: str | Randomizer | None = None,
    normal: str | Normal | None = None,
    construction: str | Construction | None = None,
    reducers: str | Sequence[str | Reducer] | None = None,
    method: str | None = None,
    points: int | None = None,
    replicates: int = 16,
    seed: int = 1,
    tolerance: float | None = None,
    max_points: int | None = None,
    greeks: Sequence[str] | None = None,
    threads: int = 1,
    executor: str | Dask = "threads",
    progress: Callable[[int, int], None] | None = None,
    estimator: str | Estimator | None = None,
) -> Result:
    """Price a payoff under a model, with `replicates` replicates of `points` points (2¹⁴).

    Each part is a registered name or an instance. The defaults are Sobol points, the randomizer
    that suits them, the inverse normal, the bridge and no reducer; `method="auto"` chooses those
    that are not given. The `estimator` is by default the mean, with Student's interval.

    With a `tolerance`, the run doubles from `points` (2¹⁰) until the 95% interval's half-width is
    that small, or up to `max_points` (2²⁰). `greeks` lists any of delta, gamma, vega and rho,
    and of the model's own parameters.

    The result's bits depend on `seed`, and not on `threads` or the `executor`, which is
    "threads", "dask" or a `Dask`. `progress(done, total)` is called after each block.

    >>> result = price("gbm", "european")
    >>> abs(result.price - 10.450584) < 5 * result.stderr
    True
    """
    request = Request.checked(
        model,
        payoff,
        method,
        Budget.checked(points, replicates, seed, tolerance, max_points),
        generator=generator,
        randomizer=randomizer,
        normal=normal,
        construction=construction,
        reducer=reducers,
        estimator=estimator,
        points=points,
        greeks=greeks,
        threads=threads,
    )
    # Overflow is reported with the part's name, so NumPy's warnings would only be noise. Remarks
    # that no step collects, such as those of a trial, end here.
    with tuned_machine, np.errstate(all="ignore"), Remarks(), asking_about_percent(request.model):
        return _priced(request, _executor(executor, request.threads), progress)


def _priced(request: Request, executor: Executor, progress: Progress | None) -> Result:
    started, builder = clock(), None
    try:
        choice = tune(request)
        plan = Plan(choice.problem, choice.method, choice.budget, choice.terms, request.greeks)
        require_separate_points(plan.main.problem, request.payoff)
        builder = ResultBuilder(request, choice, plan, started)
        run(plan, builder.history.record, executor, progress)
    except KeyboardInterrupt:
        note = "Partial result: the run was interrupted."
        raise Interrupted(builder.result(note) if builder else None) from None
    except CutShort as error:
        note = "Partial result: the run lost its cluster."
        error.result = builder.result(note) if builder else None
        raise
    result = builder.result()
    assert result is not None
    return result


def _executor(given: str | Dask, threads: int) -> Executor:
    if not isinstance(given, Dask) and settings.choice("executor", given, EXECUTORS) == "dask":
        given = Dask()
    run_blocks = given.run if isinstance(given, Dask) else run_on_threads
    return functools.partial(run_blocks, threads=threads)
