"""The one entry to the engine."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qmcx import registry, settings
from qmcx.differentiators.names import checked_greeks
from qmcx.engine import spec as limits
from qmcx.engine.budget import Budget
from qmcx.engine.estimating.history import Preparation, Tally
from qmcx.engine.method import ordered_reducers
from qmcx.engine.problem.payoff_check import require_separate_points
from qmcx.engine.problem.percent import asking_about_percent
from qmcx.engine.problem.problem import Problem
from qmcx.engine.problem.references import find_reference
from qmcx.engine.provenance import Provenance
from qmcx.engine.result import Result
from qmcx.engine.running.cluster import Dask
from qmcx.engine.running.term_plan import Plan, Summaries
from qmcx.engine.running.plan import Terms
from qmcx.engine.running.threads import run_on_threads
from qmcx.engine.spec import METHOD_KINDS, Spec
from qmcx.engine.tuning.race import Choice, choose
from qmcx.engine.tuning.steps import settle
from qmcx.engine.tuning.training import trained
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
    SumsLevels,
)
from qmcx.interfaces.capabilities import has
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
    if method is not None:
        settings.choice("method", method, ("auto",))
    unnamed = ["points"] if points is None else []
    budget = Budget.checked(points, replicates, seed, tolerance, max_points)
    model = registry.resolve("model", model)
    payoff = registry.resolve("payoff", payoff)
    with np.errstate(all="ignore"), asking_about_percent(model):
        problem = Problem.bind(model, payoff)
    spec = Spec(
        problem=problem,
        generator=_part("generator", generator),
        randomizer=None if randomizer is None else registry.resolve("randomizer", randomizer),
        normal=_part("normal", normal),
        construction=_part("construction", construction),
        reducers=ordered_reducers(reducers),
        **vars(budget),
        greeks=checked_greeks(greeks, model),
        estimator=_part("estimator", estimator),
    )
    given = generator, randomizer, normal, construction, reducers
    unnamed += [kind for kind, part in zip(METHOD_KINDS, given, strict=True) if part is None]
    spec = replace(spec, tolerance_holds_bias=bool(method) or has(spec.estimator, SumsLevels))
    left_open = _Open(unnamed, races=bool(method), estimator=bool(method) and estimator is None)
    threads = settings.integer("threads", threads, least=1, most=limits.MAX_THREADS)
    if (
        not isinstance(executor, Dask)
        and settings.choice("executor", executor, EXECUTORS) == "dask"
    ):
        executor = Dask()
    run = executor.run if isinstance(executor, Dask) else run_on_threads
    # Overflow is reported with the part's name, so NumPy's warnings would only be noise.
    with tuned_machine, np.errstate(all="ignore"), asking_about_percent(spec.model):
        return _run(spec, left_open, threads, lambda plan: run(plan, threads), progress)


class _Open(NamedTuple):
    """What the user left `unnamed`, whether the race may choose it, and the estimator too."""

    unnamed: list[str]
    races: bool
    estimator: bool


def _part(kind: str, given: Any) -> Any:
    return registry.default(kind) if given is None else registry.resolve(kind, given)


def _run(
    spec: Spec,
    left_open: _Open,
    threads: int,
    run: Callable[[Terms], Summaries],
    progress: Callable[[int, int], None] | None,
) -> Result:
    tally = None
    try:
        terms, tally = _prepare(spec, left_open, threads)
        with contextlib.closing(run(terms)) as summaries:
            for summary in summaries:
                tally.add(summary)
                if progress:
                    progress(tally.points_done, terms.main.most_points * terms.main.replicates)
                if tally.within_tolerance:
                    break
    except KeyboardInterrupt:
        note = "Partial result: the run was interrupted."
        raise Interrupted(tally.result(note) if tally else None) from None
    except CutShort as error:
        error.result = tally.result("Partial result: the run lost its cluster.") if tally else None
        raise
    result = tally.result()
    assert result is not None
    return result


def _prepare(spec: Spec, left_open: _Open, threads: int) -> tuple[Terms, Tally]:
    started = clock()
    if "construction" in left_open.unnamed:
        spec = _with_models_construction(spec)
    ready = replace(spec, problem=trained(spec.problem, spec.budget))
    choice = choose(ready, left_open.unnamed) if left_open.races else Choice(ready, [], [])
    stepping = settle(choice.spec, chooses_estimator=left_open.estimator)
    is_trained = ready.problem is not spec.problem
    if is_trained and stepping.spec.model is not spec.model:
        # A repeat of the run will train on the steps that were chosen, so this run does too.
        retrained = trained(Problem.bind(stepping.spec.model, spec.payoff), spec.budget)
        again = settle(replace(stepping.spec, problem=retrained), chooses_estimator=False)
        stepping = replace(again, entrants=stepping.entrants)
    remarks = Remarks.joined(stepping.spec.problem.remarks, Remarks(choice.notes))
    with remarks:
        terms = Terms(stepping.spec)
    stated = stepping.spec
    remarks.extend(stepping.remarks)
    plan = terms.main
    require_separate_points(stated.problem.at_level(min(plan.spec.weights)), spec.payoff)
    with clock.paused():
        reference = find_reference(spec.problem, stated.problem)
        holds_bias = left_open.races and bool(spec.tolerance) and stepping.bias is not None
        provenance = _provenance(stated, plan, threads, holds_bias)
        for part in (*_parts(stated, plan).values(), *plan.spec.reducers):
            remarks.extend(Remarks(notes=registry.notes_on(part)))
    race = choice.entrants + stepping.entrants
    preparation = Preparation(started, reference, provenance, remarks, race, stepping.bias)
    return terms, Tally(terms, preparation)


def _with_models_construction(spec: Spec) -> Spec:
    name = spec.problem.valuation.dynamics.construction
    return replace(spec, construction=registry.resolve("construction", name)) if name else spec


def _parts(spec: Spec, plan: Plan) -> dict[str, object]:
    return {
        "model": spec.model,
        "payoff": spec.problem.stated_payoff,
        "generator": spec.generator,
        "randomizer": plan.sampler.randomizer,
        "normal": spec.normal,
        "construction": spec.construction,
        "estimator": spec.estimator,
    }


def _provenance(spec: Spec, plan: Plan, threads: int, holds_bias: bool) -> Provenance:
    """What was chosen stands in place of what was left open, so that a repeat needs no race."""
    options = {
        "points": spec.points,
        "replicates": spec.replicates,
        "seed": spec.seed,
        "threads": threads,
        # With every part named, all that auto does is to count the bias in the tolerance.
        "method": "auto" if holds_bias else None,
        "tolerance": spec.tolerance,
        "max_points": spec.max_points if spec.tolerance else None,
        "greeks": spec.greeks,
    }
    return Provenance.of(_parts(spec, plan), spec.reducers, options, plan.valuation.market.assets)
