"""Barriers that are watched on given dates."""

import functools
import math
from dataclasses import replace

import numpy as np

from qmcx.analytic.barriers import EVERYWHERE, Corridor, surviving_option
from qmcx.interfaces import (
    Array,
    ClosedForm,
    Conditioning,
    Contract,
    Discontinuity,
    PathConditioning,
    Paths,
    Tiled,
)
from qmcx.kernels import tile_kernel
from qmcx.kernels.barriers import mark_first_hits
from qmcx.payoffs.barrier_means import mean_along, mean_along_own
from qmcx.payoffs.barrier_terms import BarrierTerms, Corridors

# Prices come from exp(log price), so one that should sit on a barrier can miss it by this share.
_ROUNDING = 1e-14


def discrete_contract(terms: BarrierTerms, dates: Array, times: Array) -> Contract:
    """The barriers are watched on `dates`, which are the first of the simulated `times`."""
    maturity, corridors = terms.option.maturity, terms.corridors
    alive, dormant = _untouched(corridors.alive), _untouched(corridors.dormant)
    untouched = Corridors(alive, dormant)

    levels = np.array(
        [alive.low, alive.high, *([] if dormant.empty else [dormant.low, dormant.high])]
    )
    growth = terms.growth_from(dates)
    option = terms.option
    payout = Tiled(_payout, levels, growth, option.sign, option.strike, terms.rebate, shape=())

    def first_component() -> Array:
        """Close to the path's first principal component, which moves every date at once."""
        return np.asarray(np.sin(times / maturity * np.pi / 2) * np.diff(times, prepend=0.0))

    capabilities = [
        Conditioning(
            lambda: first_component()[:, None],
            lambda paths, slopes: mean_along(terms, dates, paths, slopes[:, 0]),
            on_curves=True,
        ),
        PathConditioning(
            first_component, lambda paths: mean_along_own(terms, untouched, dates, paths)
        ),
        Discontinuity(jump=math.inf),
    ]
    contract = Contract(times, maturity, payout, capabilities=capabilities)
    if terms.market.random_rates and terms.pays_at_hit:
        by_own_rates = functools.partial(_by_own_rates, terms.rebate, alive, len(dates), payout)
        return Contract(times, maturity, by_own_rates, capabilities=[contract.discontinuity])
    if len(times) == 1:
        return _one_date_contract(terms, contract)
    rebate_only = terms.rebate_only(corridors.alive if dates[-1] == maturity else EVERYWHERE)
    return replace(contract, certain=rebate_only and terms.rebate == 0)


def _by_own_rates(rebate: float, alive: Corridor, dates: int, plain: Tiled, paths: Paths) -> Array:
    """The `plain` payout, but a rebate earns its own path's interest from the hit on."""
    watched = paths.prices[:dates, 0]
    hits = (watched <= alive.low) | (watched >= alive.high)
    discounts = np.broadcast_to(paths.discounts, paths.prices[:, 0].shape)
    at_hit = np.take_along_axis(discounts, hits.argmax(axis=0)[None], axis=0)[0]
    return np.where(hits.any(axis=0), rebate * at_hit / discounts[-1], plain(paths))


@tile_kernel
def _payout(
    prices: Array,
    amounts: Array,
    levels: Array,
    growth: Array,
    sign: int,
    strike: float,
    rebate: float,
) -> None:
    """`levels` bound the corridor that is alive, and then any that is dormant.

    `growth` takes a rebate from each date to maturity.
    """
    hits = np.empty((2, amounts.shape[1]))
    for corridor in range(len(levels) // 2):
        low, high = levels[2 * corridor], levels[2 * corridor + 1]
        mark_first_hits(prices, low, high, growth, hits[corridor])
    for i in range(amounts.shape[1]):
        gain, knocked_out = sign * (prices[-1, i] - strike), hits[0, i]
        if knocked_out != 0.0:
            amounts[0, i] = rebate * knocked_out
        elif len(levels) > 2 and hits[1, i] == 0.0:
            amounts[0, i] = rebate
        else:
            amounts[0, i] = 0.0 if gain <= 0.0 else gain


def _untouched(corridor: Corridor) -> Corridor:
    return Corridor(corridor.low * (1 + _ROUNDING), corridor.high * (1 - _ROUNDING))


def _one_date_contract(terms: BarrierTerms, plain: Contract) -> Contract:
    """Watched at maturity alone, it is the option on some ranges, and the rebate off them."""
    option, ranges = terms.option, _exercise_ranges(terms.corridors)
    edges = [edge for each in ranges for edge in (each.low, each.high) if math.isfinite(edge)]
    jumps = [abs(max(option.sign * (edge - option.strike), 0) - terms.rebate) for edge in edges]
    certain = not ranges or (terms.rebate == 0 and all(map(terms.worthless_in, ranges)))
    return replace(plain, certain=certain).offering(
        Discontinuity(jump=max(jumps, default=0.0)), ClosedForm(lambda: _one_date_price(terms))
    )


def _exercise_ranges(corridors: Corridors) -> list[Corridor]:
    alive, dormant = corridors.alive, corridors.dormant
    if dormant.empty:
        return [alive]
    sides = Corridor(alive.low, dormant.low), Corridor(dormant.high, alive.high)
    return [side for side in sides if not side.empty]


def _one_date_price(terms: BarrierTerms) -> float | None:
    if not terms.market.is_lognormal:
        return None
    option, motion, spot = terms.option, terms.log_return(), terms.spot

    def gain_over_rebate(corridor: Corridor) -> float:
        ending = _untouched(corridor)
        exercise = surviving_option(option.sign, spot, option.strike, motion, EVERYWHERE, ending)
        return exercise - terms.rebate * motion.survival(EVERYWHERE, ending.log_returns(spot))

    gain = gain_over_rebate(terms.corridors.alive) - gain_over_rebate(terms.corridors.dormant)
    return option.discount(terms.market) * max(terms.rebate + gain, 0.0)
