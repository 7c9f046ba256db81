"""The contract of payoffs: a pure payout, and true formulas for its means."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qmcx import registry
from qmcx.engine.problem.binding import valuation_of
from qmcx.errors import IncompatibleError
from qmcx.interfaces import (
    Array,
    Bracket,
    Brownian,
    ClosedForm,
    ConditionallyGaussian,
    Conditioning,
    Control,
    Controls,
    Direction,
    Levels,
    Model,
    PathConditioning,
    Paths,
    Payoff,
    Pieces,
    ReadsState,
    Training,
    Valuation,
)
from qmcx.interfaces.conditional_route import conditioned
from qmcx.testing.levels import check_contract_levels
from qmcx.testing.means import Claim, require_means, require_sampled_mean
from qmcx.testing.quadrature import normal_mean
from qmcx.testing.rules import require, require_pure, seeded
from qmcx.testing.simulation import bridged_input, random_paths
from qmcx.testing.training import require_ordered, trained_payoff

# What time steps may do to a price, relative to it.
_DISCRETIZATION = 1e-2
_RESOLUTION = 1e-3
_INTEGRATED_LINES = 8
# What was fitted is costly on each path.
_TRAINED_PATHS = 2**9
# A formula may rest on a solver or an approximation that is good to this, relative.
_FORMULA_SLACK = 1e-6
# The slope of a path that has gathered no variance.
_LEAST_SLOPE = 1e-18


def check_payoff(payoff: Payoff, model: Any) -> None:
    model = registry.resolve("model", model or "qmcx:gbm")
    valuation = valuation_of(model, payoff)
    if training := valuation.contract.offers(Training):
        valuation = valuation_of(model, trained_payoff(training, valuation, model))
    contract, dynamics = valuation.contract, valuation.dynamics
    paths = random_paths(valuation, most=_TRAINED_PATHS) if training else random_paths(valuation)
    amounts = _require_pure(contract.payout, (), paths)
    if bracket := contract.offers(Bracket):
        require_ordered(_require_pure(bracket.bounds, (2,), paths), amounts, paths.discounts[-1])
    if contract.offers(ReadsState) and not training:  # A fit is only for the model that it saw.
        with contextlib.suppress(IncompatibleError):  # The payoff's reason why it needs a state.
            _require_pure(contract.payout, (), replace(paths, factors=None, markov=None))
    if contract.certain:
        require(np.allclose(amounts, amounts[0]), "certain", "Its payout differs between paths.")
    if offered := contract.offers(Controls):
        _check_controls(offered.offer(dynamics), valuation, paths)
    conditioning = contract.offers(Conditioning)
    if conditioning and not dynamics.certain:
        with contextlib.suppress(IncompatibleError):
            _check_conditioning(conditioning, valuation, Direction.of(contract, dynamics))
    by_path = contract.offers(PathConditioning)
    if by_path and not dynamics.certain:
        _check_path_conditioning(by_path, valuation)
    if levels := contract.offers(Levels):
        check_contract_levels(levels, valuation, model)
    closed_form = contract.offers(ClosedForm)
    formula = closed_form.price() if closed_form else None
    if formula is not None:
        _require_price(valuation, formula)


def require_price(model: Model, payoff: Payoff, formula: float) -> None:
    _require_price(valuation_of(model, payoff), formula)


def _require_price(valuation: Valuation, formula: float) -> None:
    contract = valuation.contract
    stepped = contract.discretized or valuation.dynamics.discretized
    slack = _DISCRETIZATION if stepped else _FORMULA_SLACK

    def claims(paths: Paths) -> list[Claim]:
        discount = paths.discounts[-1] if valuation.market.random_rates else valuation.discount
        values = discount * contract.payout(paths)[None]
        subject = "The discounted payout"
        return [Claim("closed form", subject, values, formula, slack, _RESOLUTION, paying=values)]

    _require_claims(claims, valuation, stepped)


def _require_claims(
    claims: Callable[[Paths], list[Claim]],
    valuation: Valuation,
    stepped: bool,
    direction: Direction | None = None,
) -> None:
    dynamics = valuation.dynamics
    if stepped:
        for claim in claims(random_paths(valuation, direction, most=2**15)):
            require_sampled_mean(claim)
        return
    to_input, taken = bridged_input(dynamics), dynamics.brownian.dimension + dynamics.uniforms

    def trial(points: Array) -> list[Claim]:
        brownian, _ = to_input(points)
        rest = direction.rest(brownian) if direction else brownian
        return claims(valuation.paths(rest, points[dynamics.brownian.dimension :]))

    require_means(trial, taken + valuation.contract.uniforms)


def _require_pure(function: Callable[[Paths], Array], rows: tuple[int, ...], paths: Paths) -> Array:
    count, pieces = paths.prices.shape[2], paths.pieces
    discounts = np.broadcast_to(paths.discounts, (len(paths.discounts), count))
    fields = {name: getattr(paths, name) for name in ("prices", "uniforms", "slopes", "factors")}
    given = {name: array for name, array in fields.items() if array is not None}
    arrays = [discounts, *given.values()]
    if pieces:
        arrays += np.broadcast_arrays(*(each for each in vars(pieces).values() if each is not None))

    def of_block(discounts: Array, *more: Array) -> Array:
        own: dict[str, Any] = dict(zip(given, more, strict=False))
        own["discounts"] = discounts[:, :1] if paths.discounts.shape[1] == 1 else discounts
        own["pieces"] = Pieces(*more[len(given) :]) if pieces else None
        return function(replace(paths, **own))

    return require_pure(of_block, (*rows, count), *arrays)


def _check_controls(
    controls: Sequence[Control],
    valuation: Valuation,
    trial_paths: Paths,
    direction: Direction | None = None,
) -> None:
    for control in controls:
        _require_pure(control.values, (len(control.means),), trial_paths)

    def claim(control: Control, paths: Paths) -> Claim:
        subject, values = f"Row {{row}} of the control {control.name}", control.values(paths)
        means = np.reshape(control.means, (-1, 1))
        return Claim("control means", subject, values, means, paying=values)

    if controls:
        _require_claims(
            lambda paths: [claim(control, paths) for control in controls],
            valuation,
            valuation.dynamics.discretized,
            direction,
        )


def _check_conditioning(
    conditioning: Conditioning, valuation: Valuation, direction: Direction
) -> None:
    slopes, rest = direction.slopes(valuation.market), random_paths(valuation, direction)
    claimed = _require_pure(lambda paths: conditioning.mean(paths, slopes), (), rest)
    _require_integrals(claimed, valuation, rest, lambda path: slopes)
    if direction.complete:
        require(np.allclose(claimed, claimed[0]), "conditional", "It is not one-dimensional.")
    elif conditioning.controls:
        controls = conditioning.controls(valuation.dynamics, slopes)
        _check_controls(controls, valuation, rest, direction)


def _check_path_conditioning(conditioning: PathConditioning, valuation: Valuation) -> None:
    times, weights = valuation.contract.times, np.asarray(conditioning.weights())
    require(weights.shape == times.shape, "shape", f"Its weights must be {times.shape}.")
    rising = weights.min() >= 0 and weights.max() > 0
    require(rising, "conditional", "Its weights must be 0 or more, and not all 0.")
    if len(valuation.market.spot) > 1:
        return  # No run would use it.
    paths = random_paths(valuation, most=2**8)
    steps = seeded(2).random(paths.prices[:, 0].shape) * np.diff(times, prepend=0.0)[:, None]
    slopes = 0.01 + np.cumsum(steps, axis=0) / times[-1] / 2
    claimed = _require_pure(conditioning.mean, (), replace(paths, slopes=slopes))
    medians = replace(paths, prices=paths.prices * np.exp(-(slopes**2) / 2)[:, None])
    _require_integrals(claimed, valuation, medians, lambda path: slopes[:, path, None])
    still = conditioning.mean(replace(paths, slopes=np.full_like(slopes, _LEAST_SLOPE)))
    require(
        np.allclose(still, valuation.contract.payout(paths), atol=_slack(claimed)),
        "conditional",
        f"With slopes of {_LEAST_SLOPE:g}, its mean is not the payout.",
    )
    if conditioning.controls and not valuation.certain and (gaussian := _gaussian(valuation)):
        dynamics = replace(valuation.dynamics, capabilities=[gaussian])
        on_route = conditioned(replace(valuation, dynamics=dynamics))
        controls = conditioning.controls(on_route.dynamics)
        _check_controls(controls, on_route, random_paths(on_route, most=2**8))


def _gaussian(valuation: Valuation) -> ConditionallyGaussian | None:
    """The model's own. Lognormal prices are Gaussian given nothing at all."""
    if not valuation.dynamics.lognormal:
        return valuation.dynamics.offers(ConditionallyGaussian)
    market, times = valuation.market, valuation.contract.times
    brownian = market.brownian(times)
    means, variances = market.log_means(times), (brownian.scales**2 * brownian.intervals)[:, None]

    def law(paths: Array, uniforms: Array) -> tuple[Array, Array]:
        return means.repeat(paths.shape[2], axis=1), variances.repeat(paths.shape[2], axis=1)

    return ConditionallyGaussian(Brownian.independent(np.ones(1)), law)


def _require_integrals(
    claimed: Array, valuation: Valuation, rest: Paths, slopes_of: Callable[[int], Array]
) -> None:
    """On a few paths, from the lowest mean to the highest, it is the payout's integral over z."""
    ranks = np.linspace(0, len(claimed) - 1, _INTEGRATED_LINES).astype(int)
    for path in claimed.argsort()[ranks]:
        mean, error = _integrated(valuation, rest, path, slopes_of(path))
        require(
            abs(claimed[path] - mean) <= error + _slack(claimed) + _FORMULA_SLACK * abs(mean),
            "conditional",
            f"On one path it gave {claimed[path]:.8g}, and the payout's mean is {mean:.8g}.",
        )


def _slack(claimed: Array) -> float:
    return _FORMULA_SLACK * float(abs(claimed).mean()) + 1e-12


def _integrated(valuation: Valuation, rest: Paths, path: int, slopes: Array) -> tuple[float, float]:
    def payout(z: Array) -> Array:
        prices = rest.prices[..., path, None] * np.exp(slopes[..., None] * z)
        uniforms = np.repeat(rest.uniforms[:, path, None], len(z), axis=1)
        discounts = rest.discounts[:, [path if valuation.market.random_rates else 0]]
        return valuation.contract.payout(Paths(prices, uniforms, discounts=discounts))

    # A payout that grows like a price's square has its weight near twice the slope.
    reach = 9 + 2 * float(abs(slopes).max())
    return normal_mean(payout, reach, cells=min(2**14, 2**20 // slopes.size))
