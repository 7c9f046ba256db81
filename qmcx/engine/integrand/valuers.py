"""From Brownian paths to discounted values: the model, and then the contract."""

from typing import Protocol

import numpy as np

from qmcx.differentiators.finite_differences import FiniteDifferences
from qmcx.engine.flow import Flow, Stage
from qmcx.engine.integrand.preintegration import preintegrated
from qmcx.engine.problem.payoff_check import require_amount_for_each
from qmcx.engine.problem.problem import Problem
from qmcx.interfaces import Array, Bracket, Paths, Tiled
from qmcx.interfaces.integrands import BlockStats
from qmcx.interfaces.outputs import HIGH_BOUND, PRICE, Output
from qmcx.kernels.paths import discounted


class Valuer(Protocol):
    """Gives a row for each of its `outputs`, the price first, and then the rows of any controls.

    `is_tiled` says that all of its stages are on the tiled path.
    """

    outputs: tuple[Output, ...]
    is_tiled: bool

    def of_flow(self, brownian: Flow, uniforms: Array) -> Array: ...


class PathValuer:
    """The `Valuer` of one problem's price, and of its high bound if it has one."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._valuation = valuation = preintegrated(problem.valuation)
        dynamics, contract = valuation.dynamics, valuation.contract
        prices_shape = len(contract.times), len(valuation.market.spot)
        self._model = Stage("model", dynamics.simulate, problem.guard("model"), prices_shape)
        self._payoff = Stage("payoff", contract.payout, problem.guard("payoff"), ())
        self._bracket = contract.offers(Bracket)
        self._random_rates = valuation.market.random_rates
        self._discount = 1.0 if self._random_rates else valuation.discount
        self._needs_only_payout = not (valuation.controls or self._bracket)
        self.outputs: tuple[Output, ...] = (PRICE, HIGH_BOUND) if self._bracket else (PRICE,)
        self.is_tiled = (
            self._needs_only_payout
            and isinstance(dynamics.simulate, Tiled)
            and isinstance(contract.payout, Tiled)
        )

    def prices(self, brownian: Array, uniforms: Array, stats: BlockStats) -> Array:
        """The price's row alone: a `PathPricer`."""
        return self.of_flow(Flow.of(brownian, stats), uniforms)[0]

    def of_flow(self, brownian: Flow, uniforms: Array) -> Array:
        flow, stats = brownian, brownian.stats
        if flow.can_tile(self._model) and not self._random_rates:
            flow.through(self._model)
            if self._needs_only_payout and flow.can_tile(self._payoff):
                return self._price_row(flow.through(self._payoff).block(), stats)
            paths = self._valuation.completed(flow.block(), uniforms)
        else:
            paths = self._simulate(flow, uniforms)
        paths.prices = paths.prices.view()
        paths.prices.flags.writeable = False
        with self._payoff.guard:
            rows = self._output_rows(paths, stats)
            rows += [control.values(paths) for control in self._valuation.controls]
            return np.concatenate(rows) if len(rows) > 1 else rows[0]

    def _simulate(self, flow: Flow, uniforms: Array) -> Paths:
        brownian, shape = flow.block(), (*self._model.shape, flow.count)
        with self._model.guard as guard:
            paths = self._valuation.paths(brownian, uniforms)
            paths.prices = guard.array(paths.prices, shape, flow.stats.audit)
            if self._random_rates and self._valuation.contract.maturity:
                paths.discounts = guard.array(paths.discounts, shape[::2], flow.stats.audit)
        flow.stats.charge("model")
        return paths

    def _output_rows(self, paths: Paths, stats: BlockStats) -> list[Array]:
        guard, count = self._payoff.guard, paths.prices.shape[2]
        if self._bracket:
            bounds = guard.array(self._bracket.bounds(paths), (2, count), stats.audit)
            low, high = self._at_random_rates(bounds, paths)
            return [self._price_row(low, stats), self._discount * high[None]]
        amounts = self._valuation.contract.payout(paths)
        require_amount_for_each(amounts, count, guard)
        amounts = guard.array(amounts, (count,), stats.audit)
        return [self._price_row(self._at_random_rates(amounts, paths), stats)]

    def _at_random_rates(self, amounts: Array, paths: Paths) -> Array:
        """Under random rates, each amount times its own path's discount factor."""
        return amounts * paths.discounts[-1] if self._random_rates else amounts

    def _price_row(self, amounts: Array, stats: BlockStats) -> Array:
        row, paid = discounted(amounts, self._discount)
        stats.evaluations += len(amounts)
        stats.paid += paid
        stats.charge("payoff")
        return row


class GreekValuer:
    """The `Valuer` that adds the differentiator's outputs to those of a `PathValuer`."""

    is_tiled = False

    def __init__(self, path_valuer: PathValuer, greeks: tuple[str, ...]) -> None:
        self._path_valuer, problem = path_valuer, path_valuer.problem
        self.differentiator = FiniteDifferences(problem, greeks, lambda p: PathValuer(p).prices)
        price, *others = self._path_valuer.outputs
        # Reducers are promised this order: the price, the Greeks, any high bound, the controls.
        self.outputs: tuple[Output, ...] = (price, *self.differentiator.outputs, *others)

    def of_flow(self, brownian: Flow, uniforms: Array) -> Array:
        paths, stats = brownian.block(), brownian.stats
        prices, *others = self._path_valuer.of_flow(Flow.of(paths, stats), uniforms)
        greeks = self.differentiator.evaluate(paths, uniforms, prices, stats.audit)
        stats.charge("greeks")
        return np.vstack([prices, greeks, *others])
