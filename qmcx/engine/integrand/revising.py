"""Lets each reducer revise the valuation, and refuses a revision that preintegration would undo."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcx import registry
from qmcx.engine.guard import Guard
from qmcx.engine.integrand.preintegration import preintegrated
from qmcx.engine.problem.problem import Problem
from qmcx.errors import IncompatibleError
from qmcx.interfaces import Conditioning, Contract, Control, Paths, Reducer, Revises, Valuation
from qmcx.interfaces.capabilities import has

_TRIAL_PATHS = 64


class _Revision(NamedTuple):
    reducer: Reducer
    before: Valuation
    after: Valuation

    @property
    def added_controls(self) -> list[Control]:
        return [each for each in self.after.controls if each not in self.before.controls]


def reducer_guard(reducer: Reducer, problem: Problem) -> Guard:
    return Guard("reducer", reducer, ("payoff", problem.payoff))


def revised(problem: Problem, reducers: Sequence[Reducer]) -> tuple[Problem, list[Reducer]]:
    """The problem after every reducer's `revise`, and the reducers that changed it."""
    valuation, revisions = problem.valuation, []
    for reducer in reducers:
        guard = reducer_guard(reducer, problem)
        if has(reducer, Revises):
            with guard:
                after = guard.returned(reducer.revise(valuation), Valuation)
            if _differ(valuation, after):
                revisions.append(_Revision(guard.part, valuation, after))
            valuation = after
    final = problem.with_valuation(valuation)
    for revision in revisions:
        if not registry.is_built_in(revision.reducer):
            with reducer_guard(revision.reducer, problem):
                _check_beside_direction(revision, final)
                _check_on_route(revision, final)
    return final, [each.reducer for each in revisions]


def _differ(before: Valuation, after: Valuation) -> bool:
    """A reducer that does not apply gives back what it was given, perhaps with a note."""
    return (
        after.market is not before.market
        or after.dynamics is not before.dynamics
        or after.contract is not before.contract
        or after.direction is not before.direction
        or after.controls != before.controls
    )


def _check_beside_direction(revision: _Revision, final: Problem) -> None:
    """Preintegrated paths have z = 0, and the conditional mean takes the payout's place."""
    reducer, before, after = revision
    slopes = final.valuation.slopes
    if slopes is None or after.direction is not before.direction:
        return
    remedy = "Use it without preintegration, or have its revise heed valuation.direction."
    old, new = before.contract, after.contract
    if new.payout is not old.payout and _conditional_mean(new) is _conditional_mean(old):
        raise IncompatibleError(f"It changes the payout, and not its conditional mean. {remedy}")
    if before.direction is not None and after.dynamics is not before.dynamics:
        raise IncompatibleError(f"It changes the dynamics after the direction was drawn. {remedy}")
    if not revision.added_controls:
        return
    # A control that is the same with the direction and without it was made for whole paths.
    assert has(reducer, Revises)
    unaware = revision._replace(after=reducer.revise(replace(before, direction=None)))
    at_zero = preintegrated(final.valuation).paths(*final.trial_paths(_TRIAL_PATHS))
    growth = np.exp(slopes[:, :, None] * np.linspace(-6, 6, _TRIAL_PATHS))
    moved = replace(at_zero, prices=at_zero.prices * growth)
    for control in revision.added_controls:
        depends_on_z = not np.allclose(control.values(at_zero), control.values(moved), 1e-12, 0)
        if depends_on_z and any(_same(control, each, at_zero) for each in unaware.added_controls):
            raise IncompatibleError(
                f"Its control {control.name} has the mean of whole paths, and preintegration "
                f"gives it paths with one direction taken out. {remedy}"
            )


def _check_on_route(revision: _Revision, final: Problem) -> None:
    """On a route each price is a conditional mean, so only a linear control keeps its mean."""
    _, before, after = revision
    if before.route is None or final.valuation.route is None:
        return
    remedy = "Use it without preintegration, or have it heed paths.slopes."
    if after.contract is not before.contract or after.dynamics is not before.dynamics:
        raise IncompatibleError(f"It changes a problem that was preintegrated. {remedy}")
    paths = before.paths(*final.with_valuation(before).trial_paths(_TRIAL_PATHS))
    halved, raised = (replace(paths, prices=paths.prices * each) for each in (0.5, 1.5))
    steeper = replace(paths, slopes=None if paths.slopes is None else 2 * paths.slopes)
    for control in revision.added_controls:
        values = control.values(paths)
        is_linear = np.allclose(2 * values, control.values(halved) + control.values(raised), 1e-9)
        if not is_linear and np.array_equal(values, control.values(steeper)):
            raise IncompatibleError(
                f"Its control {control.name} has the mean of whole paths, and preintegration "
                f"gives it each price's mean over one direction. {remedy}"
            )


def _conditional_mean(contract: Contract) -> object:
    conditioning = contract.offers(Conditioning)
    return conditioning and conditioning.mean


def _same(control: Control, other: Control, paths: Paths) -> bool:
    return np.array_equal(control.means, other.means) and np.array_equal(
        control.values(paths), other.values(paths)
    )
