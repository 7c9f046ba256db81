"""Builds the one integrand of a run: construction, model and payoff, wrapped by the reducers."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qmcx.engine.blame import Blame
from qmcx.engine.spec import MAX_DIMENSION, Spec, Stream
from qmcx.errors import SettingError
from qmcx.interfaces import (
    Array,
    Contract,
    Draws,
    Dynamics,
    Integrand,
    Ledger,
    Market,
    Model,
    Paths,
    Payoff,
    Reducer,
    Valuation,
)
from qmcx.kernels.inverse_normal import inverse_normal
from qmcx.kernels.paths import discounted

# From Brownian paths and extra uniforms to discounted values, (outputs, points).
Appraiser = Callable[[Array, Array, Ledger], Array]

_BLOCK_VALUES = 2**18
_SMALLEST_BLOCK, _LARGEST_BLOCK = 64, 2**14
_MAX_LOG_DISCOUNT = 300


def block_size(dimension: int) -> int:
    """The points in a block: a power of two that fits the cache, and outweighs Python's cost."""
    fitting = 1 << max(_BLOCK_VALUES // dimension, 1).bit_length() - 1
    return min(max(fitting, _SMALLEST_BLOCK), _LARGEST_BLOCK)


def bind(model: Model, payoff: Payoff) -> tuple[Market, Contract]:
    """The model's market, and the payoff's contract on it."""
    with Blame("model", model) as blame:
        market = blame.returned(model.market(), Market)
    with Blame("payoff", payoff, ("model", model)) as blame:
        contract = blame.returned(payoff.contract(market), Contract)
    largest_rate = max(abs(market.rate), *map(abs, market.dividend.tolist()))
    if largest_rate * contract.maturity > _MAX_LOG_DISCOUNT:
        raise SettingError(
            f"model.rate or model.dividend is {largest_rate:g} in size, which overflows over "
            f"payoff.maturity ({contract.maturity:g}). Give rates as fractions, and time in years."
        )
    return market, contract


def valuation_of(model: Model, payoff: Payoff) -> Valuation:
    market, contract = bind(model, payoff)
    _check_dimension(len(contract.times) * len(market.spot))
    with Blame("model", model, ("payoff", payoff)) as blame:
        dynamics = blame.returned(model.dynamics(contract.times), Dynamics)
    _check_dimension(dynamics.brownian.dimension + dynamics.uniforms + contract.uniforms)
    return Valuation(market, dynamics, contract, notes=dynamics.notes + contract.notes)


def _check_dimension(dimension: int) -> None:
    if dimension > MAX_DIMENSION:
        raise SettingError(
            f"The run has {dimension:,} dimensions (dates × assets), and the limit is "
            f"{MAX_DIMENSION:,}. Use fewer payoff.dates, model.steps or assets."
        )


def _appraiser(spec: Spec, valuation: Valuation) -> Appraiser:
    market, dynamics, contract = valuation.market, valuation.dynamics, valuation.contract
    discount = math.exp(-market.rate * contract.maturity)
    modelling, paying = Blame("model", spec.model), Blame("payoff", spec.payoff)
    grid = (len(contract.times), len(market.spot))

    def appraise(brownian: Array, uniforms: Array, ledger: Ledger) -> Array:
        count = brownian.shape[2]
        with modelling:
            simulated = dynamics.simulate(brownian, uniforms[: dynamics.uniforms])
            prices = modelling.array(simulated, (*grid, count), ledger.audit).view()
        prices.flags.writeable = False
        ledger.charge("model")
        paths = Paths(prices, uniforms[dynamics.uniforms :])
        with paying:
            payout = paying.array(contract.payout(paths), (count,), ledger.audit)
            ledger.evaluations += count
            rows, paid = discounted(payout, discount)
            ledger.paid += paid
            ledger.charge("payoff")
            if valuation.controls:
                rows = np.concatenate([rows, *(each.values(paths) for each in valuation.controls)])
        return rows

    return appraise


@dataclass
class _Pilot:
    seed: int
    points: int
    appraise: Appraiser
    uniforms: int

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        return Stream.PILOT.rng(self.seed)

    def sample(self, integrand: Integrand, count: int) -> Array:
        rows = integrand.dimension + integrand.uniforms
        size = block_size(rows)
        blocks = []
        for start in range(0, count, size):
            points = self.rng.random((rows, min(size, count - start)))
            normals, uniforms = np.split(points, [integrand.dimension])
            draws = Draws(inverse_normal(normals), uniforms, start, Ledger(audit=True))
            blocks.append(integrand.evaluate(draws))
        return np.concatenate(blocks, axis=1)

    def value(self, paths: Array) -> Array:
        middle = np.full((self.uniforms, paths.shape[2]), 0.5)
        return self.appraise(np.ascontiguousarray(paths), middle, Ledger(audit=True))[0]


def build_integrand(spec: Spec, valuation: Valuation) -> tuple[Integrand, list[Reducer]]:
    """The run's integrand, and the reducers that applied to it."""
    blames = [Blame("reducer", reducer, ("payoff", spec.payoff)) for reducer in spec.reducers]
    for blame in blames:
        if hasattr(blame.part, "revise"):
            with blame:
                valuation = blame.returned(blame.part.revise(valuation), Valuation)

    dynamics, contract = valuation.dynamics, valuation.contract
    appraise = _appraiser(spec, valuation)
    pilot = _Pilot(spec.seed, spec.points, appraise, dynamics.uniforms + contract.uniforms)
    with Blame("construction", spec.construction, ("payoff", spec.payoff)) as constructing:
        build_paths = spec.construction.prepare(dynamics.brownian, pilot)

    def evaluate(draws: Draws) -> Array:
        ledger, shape = draws.ledger, (*dynamics.brownian.shape, draws.normals.shape[1])
        ledger.charge("reducers")
        with constructing:
            paths = constructing.array(build_paths(draws.normals), shape, ledger.audit)
        ledger.charge("construction")
        return appraise(paths, draws.uniforms, ledger)

    integrand = Integrand(
        evaluate,
        dimension=dynamics.brownian.dimension,
        uniforms=pilot.uniforms,
        brownian=dynamics.brownian,
        build_paths=build_paths,
        control_means=tuple(mean for each in valuation.controls for mean in each.means.tolist()),
        jump=contract.jump * math.exp(-valuation.market.rate * contract.maturity),
        certain=dynamics.certain or contract.certain,
        notes=valuation.notes,
    )
    applied = []
    for blame in blames:
        with blame:
            reduced = blame.returned(blame.part.reduce(integrand, pilot), Integrand)
        if reduced.evaluate is not integrand.evaluate:
            applied.append(blame.part)
            reduced = _guarded(reduced, blame)
        integrand = reduced
    return integrand, applied


def _guarded(integrand: Integrand, blame: Blame) -> Integrand:
    def evaluate(draws: Draws) -> Array:
        with blame:
            shape = (1 + len(integrand.control_means), draws.normals.shape[1])
            return blame.array(integrand.evaluate(draws), shape, draws.ledger.audit)

    return replace(integrand, evaluate=evaluate)
