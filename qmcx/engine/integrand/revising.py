"""Lets each reducer revise the valuation, and refuses a revision that preintegration would undo."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qmcx import registry
from qmcx.differentiators.bumps import trial_draws
from qmcx.engine.guard import Guard
from qmcx.engine.spec import Spec
from qmcx.errors import IncompatibleError
from qmcx.interfaces import (
    Array,
    Conditioning,
    Contract,
    Control,
    Paths,
    Reducer,
    Revises,
    Valuation,
)
from qmcx.interfaces.capabilities import has

_TRIAL_PATHS = 64
_REMEDY = "Use it without preintegration, or have its revise heed valuation.direction."


def is_exact(valuation: Valuation) -> bool:
    return valuation.certain or bool(valuation.direction and valuation.direction.complete)


def reducer_guards(spec: Spec) -> list[Guard]:
    return [Guard("reducer", reducer, ("payoff", spec.payoff)) for reducer in spec.reducers]


def revised(valuation: Valuation, guards: Sequence[Guard]) -> tuple[Valuation, list[Reducer]]:
    """The valuation after every reducer's `revise`, and the reducers that changed it."""
    steps = []
    for guard in guards:
        if has(guard.part, Revises):
            with guard:
                after = guard.returned(guard.part.revise(valuation), Valuation)
            if _differ(valuation, after):
                steps.append((guard, valuation, after))
            valuation = after
    if valuation.direction is not None:
        for guard, before, after in steps:
            drew_the_direction = after.direction is not before.direction
            if not (drew_the_direction or registry.is_built_in(guard.part)):
                with guard:
                    _check_beside_direction(guard, before, after, valuation)
    if valuation.route is not None:
        for guard, before, after in steps:
            if before.route is not None and not registry.is_built_in(guard.part):
                with guard:
                    _check_on_route(before, after)
    return valuation, [guard.part for guard, _, _ in steps]


def _differ(before: Valuation, after: Valuation) -> bool:
    """A reducer that does not apply gives back what it was given, perhaps with a note."""
    return (
        after.market is not before.market
        or after.dynamics is not before.dynamics
        or after.contract is not before.contract
        or after.direction is not before.direction
        or after.controls != before.controls
    )


def _check_beside_direction(
    guard: Guard, before: Valuation, after: Valuation, final: Valuation
) -> None:
    """Beside a direction, paths lack its variance, and its mean stands in for the payout."""
    old, new = before.contract, after.contract
    if new.payout is not old.payout and _mean_of(new) is _mean_of(old):
        raise IncompatibleError(f"It changes the payout, and not its conditional mean. {_REMEDY}")
    if before.direction is not None and after.dynamics is not before.dynamics:
        raise IncompatibleError(f"It changes the dynamics after the direction was drawn. {_REMEDY}")
    added = _added_controls(before, after)
    if not added:
        return
    # A control that is the same with the direction and without it was made for whole paths.
    unaware = _added_controls(before, guard.part.revise(replace(before, direction=None)))
    rest, moved = _trial_paths(final)
    for control in added:
        needs_whole_paths = not np.allclose(control.values(rest), control.values(moved), 1e-12, 0)
        if needs_whole_paths and any(_same(control, other, rest) for other in unaware):
            raise IncompatibleError(
                f"Its control {control.name} has the mean of whole paths, and preintegration "
                f"gives it paths with one direction taken out. {_REMEDY}"
            )


def _check_on_route(before: Valuation, after: Valuation) -> None:
    """Each price is a conditional mean, so only a linear control keeps its mean by itself."""
    remedy = "Use it without preintegration, or have it heed paths.slopes."
    if after.contract is not before.contract or after.dynamics is not before.dynamics:
        raise IncompatibleError(f"It changes a problem that was preintegrated. {remedy}")
    paths = before.paths(*trial_draws(before.dynamics, _TRIAL_PATHS))
    halved, raised = (replace(paths, prices=paths.prices * each) for each in (0.5, 1.5))
    steeper = replace(paths, slopes=None if paths.slopes is None else 2 * paths.slopes)
    for control in _added_controls(before, after):
        values = control.values(paths)
        is_linear = np.allclose(2 * values, control.values(halved) + control.values(raised), 1e-9)
        if not is_linear and np.array_equal(values, control.values(steeper)):
            raise IncompatibleError(
                f"Its control {control.name} has the mean of whole paths, and preintegration "
                f"gives it each price's mean over one direction. {remedy}"
            )


def _mean_of(contract: Contract) -> object:
    conditioning = contract.offers(Conditioning)
    return conditioning and conditioning.mean


def _added_controls(before: Valuation, after: Valuation) -> list[Control]:
    return [each for each in after.controls if each not in before.controls]


def _same(control: Control, other: Control, paths: Paths) -> bool:
    return np.array_equal(control.means, other.means) and np.array_equal(
        control.values(paths), other.values(paths)
    )


def _trial_paths(valuation: Valuation) -> tuple[Paths, Paths]:
    """Some paths at z = 0, and the same paths moved far along the direction, to either side."""
    assert valuation.direction is not None and valuation.slopes is not None
    dynamics, rng = valuation.dynamics, np.random.default_rng(0)
    brownian = dynamics.brownian
    shocks = brownian.correlate(rng.standard_normal((brownian.dimension, _TRIAL_PATHS)))
    walks = np.cumsum(np.sqrt(brownian.intervals)[:, None, None] * shocks, axis=0)
    uniforms: Array = rng.random((valuation.uniforms, _TRIAL_PATHS))
    prices = dynamics.simulate(valuation.direction.rest(walks), uniforms[: dynamics.uniforms])
    growth = np.exp(valuation.slopes[:, :, None] * np.linspace(-6, 6, _TRIAL_PATHS))
    own = uniforms[dynamics.uniforms :]
    return Paths(prices, own), Paths(prices * growth, own)
