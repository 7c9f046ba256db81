"""Dates at time 0. Their prices are the spots, so no model is asked for them."""

from dataclasses import replace

import numpy as np

from qmcx.interfaces import (
    Array,
    Brownian,
    ClosedForm,
    Conditioning,
    Contract,
    Controls,
    Dynamics,
    Market,
    Paths,
)


def is_settled(contract: Contract) -> bool:
    """Whether the contract looks at no price after today's."""
    return bool(contract.times[-1] == 0)


def settled_contract(contract: Contract, market: Market) -> Contract:
    """A contract whose dates are all today, with its payout on the spots for a closed form."""

    def price() -> float:
        dates = len(contract.times)
        paths = Paths(_spots(market, dates, 1), np.empty((0, 1)), discounts=np.ones((dates, 1)))
        return float(market.discounts(np.array([contract.maturity]))[0] * contract.payout(paths)[0])

    settled = replace(_without_shortcuts(contract), discretized=False)
    if contract.uniforms:  # One that draws uniforms of its own is random even so.
        return replace(settled, certain=False)
    return replace(settled, certain=True).offering(ClosedForm(price))


def settled_dynamics(contract: Contract, market: Market) -> Dynamics:
    """Prices that stay at the spots. The one idle step gives every method something to draw."""
    dates = len(contract.times)
    return Dynamics(
        Brownian.independent(np.ones(1)),
        simulate=lambda paths, _: _spots(market, dates, paths.shape[2]),
        forwards=market.forwards(contract.times),
        certain=True,
    )


def future_contract(contract: Contract, market: Market) -> Contract:
    """The contract on its dates after today. Its payout is still given a row for every date."""
    dates_today = int(np.count_nonzero(contract.times == 0))

    def payout(paths: Paths) -> Array:
        spots = _spots(market, dates_today, paths.prices.shape[2])
        discounts = np.vstack([np.ones((dates_today, paths.discounts.shape[1])), paths.discounts])
        prices = np.concatenate([spots, paths.prices])
        return contract.payout(Paths(prices, paths.uniforms, discounts=discounts))

    return replace(_without_shortcuts(contract), times=contract.times[dates_today:], payout=payout)


def through_maturity(contract: Contract) -> Contract:
    """Adds a date at maturity, to which random rates discount. The payout does not see it."""
    if contract.times[-1] >= contract.maturity:
        return contract

    def payout(paths: Paths) -> Array:
        return contract.payout(
            Paths(paths.prices[:-1], paths.uniforms, discounts=paths.discounts[:-1])
        )

    times = np.append(contract.times, contract.maturity)
    return replace(_without_shortcuts(contract), times=times, payout=payout, certain=False)


def _without_shortcuts(contract: Contract) -> Contract:
    """Controls and conditional expectations count on a random price at each date."""
    return contract.without(Controls, Conditioning)


def _spots(market: Market, dates: int, points: int) -> Array:
    return np.full((dates, len(market.spot), points), market.spot[:, None], dtype=float)
