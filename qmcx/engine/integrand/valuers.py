"""From Brownian paths to discounted values: the model, and then the contract."""

from collections.abc import Callable

import numpy as np

from qmcx.engine.flow import Flow, Stage
from qmcx.engine.guard import Guard
from qmcx.engine.problem.payoff_check import require_amount_for_each
from qmcx.interfaces import Array, Bracket, Model, Paths, Payoff, Tiled, Valuation
from qmcx.interfaces.integrands import BlockStats
from qmcx.kernels.paths import discounted

# From Brownian paths and extra uniforms to discounted values, (outputs, points).
Valuer = Callable[[Array, Array, BlockStats], Array]


class PathValuer:
    """Values one valuation's paths. Its rows are the payout, any high bound, and the controls."""

    def __init__(self, model: Model, payoff: Payoff, valuation: Valuation) -> None:
        self._valuation = valuation
        dynamics, contract = valuation.dynamics, valuation.contract
        prices = len(contract.times), len(valuation.market.spot)
        self._simulating = Stage("model", dynamics.simulate, Guard("model", model), prices)
        self._bracket = contract.offers(Bracket)
        payout = valuation.payout if valuation.direction or self._bracket else contract.payout
        self._paying = Stage("payoff", payout, Guard("payoff", payoff), ())
        self._random_rates = valuation.market.random_rates
        self._discount = 1.0 if self._random_rates else valuation.discount

    @property
    def is_tiled(self) -> bool:
        stages = self._simulating, self._paying
        return not self._valuation.controls and all(isinstance(s.function, Tiled) for s in stages)

    def of_flow(self, brownian: Flow, uniforms: Array) -> Array:
        if direction := self._valuation.direction:
            shape = direction.loadings.shape
            brownian.through(Stage("reducers", direction.rest, self._paying.guard, shape))
        return self._value(brownian, uniforms)

    def rest(self, brownian: Array) -> Array:
        """The paths without the direction that is preintegrated, if there is one."""
        direction = self._valuation.direction
        return brownian if direction is None else direction.rest(brownian)

    def of_rest(self, rest: Array, uniforms: Array, stats: BlockStats) -> Array:
        return self._value(Flow.of(rest, stats), uniforms)

    def _value(self, flow: Flow, uniforms: Array) -> Array:
        valuation, stats = self._valuation, flow.stats
        if flow.can_tile(self._simulating) and not self._random_rates:
            flow.through(self._simulating)
            if not valuation.controls and flow.can_tile(self._paying):
                return self._discounted(flow.through(self._paying).block(), stats)
            paths = valuation.completed(flow.block(), uniforms)
        else:
            paths = self._simulate(flow, uniforms)
        paths.prices = paths.prices.view()
        paths.prices.flags.writeable = False
        with self._paying.guard as guard:
            rows = [
                *self._payouts(paths, guard, stats),
                *(c.values(paths) for c in valuation.controls),
            ]
            return np.concatenate(rows) if len(rows) > 1 else rows[0]

    def _payouts(self, paths: Paths, guard: Guard, stats: BlockStats) -> list[Array]:
        """The discounted payout, and any high bound, each as one row."""
        count = paths.prices.shape[2]
        if self._bracket:
            bounds = guard.array(self._bracket.bounds(paths), (2, count), stats.audit)
            low, high = self._by_own_rates(bounds, paths)
            return [self._discounted(low, stats), self._discount * high[None]]
        amounts = self._valuation.payout(paths)
        require_amount_for_each(amounts, count, guard)
        amounts = guard.array(amounts, (count,), stats.audit)
        return [self._discounted(self._by_own_rates(amounts, paths), stats)]

    def _by_own_rates(self, amounts: Array, paths: Paths) -> Array:
        return amounts * paths.discounts[-1] if self._random_rates else amounts

    def _simulate(self, flow: Flow, uniforms: Array) -> Paths:
        brownian, shape = flow.block(), (*self._simulating.shape, flow.count)
        with self._simulating.guard as guard:
            paths = self._valuation.paths(brownian, uniforms)
            paths.prices = guard.array(paths.prices, shape, flow.stats.audit)
            if self._random_rates and self._valuation.contract.maturity:
                paths.discounts = guard.array(paths.discounts, shape[::2], flow.stats.audit)
        flow.stats.charge("model")
        return paths

    def _discounted(self, amounts: Array, stats: BlockStats) -> Array:
        row, paid = discounted(amounts, self._discount)
        stats.evaluations += len(amounts)
        stats.paid += paid
        stats.charge("payoff")
        return row
