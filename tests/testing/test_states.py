"""Markov steps, discounts, cash flows, training and brackets with planted faults."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pytest
from verdicts import broken_rule, verdicts

import qmcx
from qmcx.interfaces import (
    Bracket,
    Brownian,
    ClosedForm,
    Contract,
    Dynamics,
    Levels,
    Market,
    Markov,
    Paths,
    ReadsState,
    StepVolatilities,
    Training,
)
from qmcx.models import GBM
from qmcx.payoffs import European


def same(value):
    return value


@dataclass(frozen=True)
class Regime:
    """The volatility is 0.1 or 0.3, by a coin that is tossed at once. It is 0 in today's state."""

    change: Callable = same
    stated: Callable = same
    spread: float = 1.0
    forgets: bool = False

    def market(self):
        return Market(np.array([100.0]), 0.0, np.zeros(1))

    def dynamics(self, times):
        brownian = Brownian.independent(times)

        def with_factors(paths, uniforms):
            volatility = np.where(uniforms[0] < 0.5, 0.1, 0.3) * np.ones_like(paths)
            prices = 100 * np.exp(volatility * paths - volatility**2 / 2 * times[:, None, None])
            return Paths(prices, factors=self.stated(volatility))

        def advance(date, states, normals):
            tossed = np.where(normals[1] < 0, 0.1, 0.3)
            volatility = states[1] if date and not self.forgets else tossed
            deviation = self.spread * volatility * np.sqrt(brownian.intervals[date])
            prices = states[0] * np.exp(deviation * normals[0] - deviation**2 / 2)
            return np.array([prices, volatility])[: len(states)]

        markov = self.change(Markov(np.array([100.0, 0.0]), advance, 2, with_factors))
        return Dynamics(brownian, lambda *d: with_factors(*d).prices, 1, capabilities=[markov])


def changed(**fields):
    return Regime(lambda markov: replace(markov, **fields))


def in_place(date, states, normals):
    states *= 1.01
    return states


@dataclass(frozen=True)
class StaleStep(GBM):
    """On every grid, it steps from a state as it does on its own."""

    def dynamics(self, times):
        own = super().dynamics(times)
        levels, markov = own.offers(Levels), own.offers(Markov)
        stale = replace(
            levels, on_grid=lambda grid: replace(levels.on_grid(grid), capabilities=[markov])
        )
        return replace(own, capabilities=[stale, markov])


@pytest.mark.slow
@verdicts(
    regime=Regime(),
    other_law=(Regime(spread=1.02), "markov"),
    other_spot=(changed(start=np.array([100.01, 0.0])), "markov"),
    other_factor_today=(Regime(lambda m: replace(m, start=np.array([100.0, 0.0, 1.0]))), "shape"),
    no_factors=(changed(simulate=None), "markov"),
    variance_for_volatility=(Regime(stated=np.square), "markov"),
    factor_of_another_date=(
        Regime(stated=lambda v: np.concatenate([v[:2], 0.4 - v[2:]])),
        "markov",
    ),
    factor_of_no_use=(Regime(stated=lambda volatility: 0.4 - volatility), "markov"),
    hidden_factor=(
        Regime(lambda m: replace(m, start=m.start[:1], simulate=None), forgets=True),
        "markov",
    ),
    in_place=(changed(advance=in_place), "read-only input"),
    stale_step=(StaleStep(scheme="euler", steps=8, volatility=0.4), "markov"),
)
def test_a_markov_step_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule


@dataclass(frozen=True)
class CoinRate:
    """The rate is 1% or 9%, by a coin that is tossed at once."""

    discounts: Callable = lambda rates, times: np.exp(-np.outer(times, rates))
    random_rates: bool = True

    def market(self):
        return Market(np.array([100.0]), 0.03, np.zeros(1), random_rates=self.random_rates)

    def dynamics(self, times):
        def simulate(paths, uniforms):
            rates = np.where(uniforms[0] < 0.5, 0.01, 0.09)
            prices = 100 * np.exp(0.2 * paths + np.outer(times, rates - 0.02)[:, None])
            return Paths(prices, discounts=self.discounts(rates, times))

        return Dynamics(Brownian.independent(times), simulate, uniforms=1)


@dataclass(frozen=True)
class Curved:
    """The rate's integral is `integral(times)`."""

    integral: Callable = lambda times: 0.02 * times**2
    has_forwards: bool = True

    def market(self):
        methods = {"discounts": lambda _, times: np.exp(-self.integral(times))}
        if self.has_forwards:
            methods["forwards"] = lambda _, times: 100 * np.exp(self.integral(times))[:, None]
        return type("CurvedMarket", (Market,), methods)(np.array([100.0]), 0.0, np.zeros(1))

    def dynamics(self, times):
        medians = (self.market().forwards(times) * np.exp(-0.02 * times)[:, None])[..., None]
        return Dynamics(Brownian.independent(times), lambda paths, _: medians * np.exp(0.2 * paths))


@dataclass(frozen=True)
class PricedCoinRate(CoinRate):
    rates: tuple = (0.01, 0.09)

    def closed_form(self, payoff):
        return np.mean([qmcx.closed_form(GBM(rate=rate), payoff) for rate in self.rates])


@dataclass(frozen=True)
class Overstated(GBM):
    def dynamics(self, times):
        own = super().dynamics(times)
        steps = StepVolatilities(1.001 * own.offers(StepVolatilities).values)
        return replace(own, capabilities=[steps])


CURVE = {"times": [0.2, 0.55, 0.9], "values": [0.08, 0.25, 0.15]}
ON_CURVES = GBM(rate=CURVE, dividend=CURVE | {"values": [0, 0.03, 0]}, volatility=CURVE)


@pytest.mark.slow
@verdicts(
    on_curves=ON_CURVES,
    step_volatilities=(Overstated(volatility=CURVE), "lognormal"),
    formula=PricedCoinRate(),
    formula_at_todays_rate=(PricedCoinRate(rates=(0.03,)), "closed form"),
    random=CoinRate(),
    other_rate=(CoinRate(lambda r, t: np.exp(-np.outer(t, r + 0.001))), "martingale"),
    none=(CoinRate(lambda r, t: np.empty((0, 1))), "discounts"),
    one_column=(CoinRate(lambda r, t: np.exp(-0.05 * t)[:, None]), "shape"),
    unsaid=(CoinRate(random_rates=False), "discounts"),
    curve=Curved(),
    flat_forwards=(Curved(has_forwards=False), "discounts"),
    not_one_today=(Curved(lambda times: 0.02 * times + 0.001), "discounts"),
    by_grid=(Curved(lambda t: np.cumsum(0.04 * t * np.diff(t, prepend=0.0))), "discounts"),
)
def test_discounts_get_their_verdict(part, rule):
    assert broken_rule(part) == rule


TIMES = np.array([0.5, 1.0])


@dataclass(frozen=True)
class Shares:
    """A share on each of two dates, which are worth two spots on any curve."""

    amounts: Callable = lambda paths: paths.prices[:, 0]

    def contract(self, market):
        return Contract.of_cash_flows(TIMES, self.amounts, capabilities=[ClosedForm(lambda: 200.0)])


@pytest.mark.parametrize("model", [GBM(), Curved()], ids=["flat", "curve"])
@verdicts(
    shares=Shares(),
    discounted_twice=(Shares(lambda paths: paths.prices[:, 0] * paths.discounts), "closed form"),
    one_row=(Shares(lambda paths: paths.prices[-1]), "runs"),
    in_place=(Shares(lambda p: p.prices[:, 0] + in_place(0, p.discounts, 0)), "read-only input"),
)
def test_cash_flows_get_their_verdict(part, rule, model):
    assert broken_rule(part, model=model) == rule


@verdicts(
    shares=Shares(),
    first_paths_discounts=(Shares(lambda p: p.prices[:, 0] * p.discounts[:, :1]), "pointwise"),
)
def test_cash_flows_under_random_rates_get_their_verdict(part, rule):
    assert broken_rule(part, model=CoinRate()) == rule


@dataclass(frozen=True)
class Offering:
    payout: Callable = lambda paths: paths.prices[-1, 0]
    capability: object = ReadsState()

    def contract(self, market):
        return Contract(TIMES, 1.0, self.payout, capabilities=[self.capability])


def trained(fit):
    return Offering(capability=Training(fit))


def bracket(high, low=1.0):
    def bounds(paths):
        return np.array([low * paths.prices[-1, 0], high(paths.prices[:, 0])])

    return Offering(capability=Bracket(bounds))


def reading(amounts):
    return Offering(lambda p: p.prices[-1, 0] if p.factors is None else amounts(p.factors[-1, 0]))


def at_the_median(trainer):
    return European(strike=np.median(trainer.paths(99).prices) + trainer.rng.random())


CALLS = itertools.count()


@verdicts(
    trained=trained(at_the_median),
    unrepeatable=(trained(lambda _: European(strike=90 + next(CALLS) % 2)), "reproducible"),
    no_payoff=(trained(lambda _: 100.0), "training"),
    trained_again=(trained(lambda _: trained(at_the_median)), "training"),
    faulty_result=(trained(lambda _: Shares(lambda p: 1.01 * p.prices[:, 0])), "closed form"),
    bracket=bracket(lambda prices: prices.max(axis=0)),
    equal_means=bracket(lambda prices: prices[0]),
    other_low=(bracket(lambda prices: prices.max(axis=0), low=0.9999), "bracket"),
    high_under_low=(bracket(lambda prices: 0.999 * prices[-1]), "bracket"),
    mixing_high=(bracket(lambda prices: prices[-1] + prices.max()), "pointwise"),
    reading=reading(np.square),
    mixing_factors=(reading(lambda factors: factors - factors.mean()), "pointwise"),
    writing_factors=(reading(lambda factors: in_place(0, factors, 0)), "read-only input"),
    counting_on_factors=(Offering(lambda paths: paths.factors[-1, 0]), "runs"),
)
def test_a_payoff_that_trains_or_reads_states_gets_its_verdict(part, rule):
    assert broken_rule(part, model=Regime()) == rule


@pytest.mark.parametrize(
    ("model", "on"), [(GBM(), "spot"), (GBM(spot=[90, 100]), "best"), (CoinRate(), "spot")]
)
def test_the_bermudan_conforms(model, on):
    bermudan = qmcx.create("payoff", "bermudan", kind="put", dates=3, on=on)
    assert broken_rule(bermudan, model=model) is None


@pytest.mark.parametrize("model", [GBM(), ON_CURVES, CoinRate()], ids=["flat", "curves", "random"])
def test_the_autocallable_conforms(model):
    assert broken_rule(qmcx.create("payoff", "autocallable"), model=model) is None
