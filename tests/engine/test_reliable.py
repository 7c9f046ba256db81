"""A price is right, or its result says that it may not be."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from cases import has_note
from scipy import stats

import qmcx
from qmcx.engine.budget import Budget
from qmcx.engine.estimating.probe import probe_tails
from qmcx.engine.method import METHOD_KINDS, Method
from qmcx.engine.problem.problem import Problem
from qmcx.engine.running.plan import Plan
from qmcx.interfaces import Brownian, Contract, Control, Dynamics, Market
from qmcx.models import GBM
from qmcx.payoffs import Asian, Barrier, European, Lookback, Rainbow

WILD = GBM(volatility=1.5, rate=0.0022)


@dataclass(frozen=True)
class Default:
    """A price that stays at 100, but for a `chance` of ending at 50."""

    chance: float
    declared: bool = True

    def market(self):
        return Market(np.array([100.0]), 0.0, np.zeros(1))

    def dynamics(self, times):
        def simulate(paths, uniforms):
            return np.where(uniforms < self.chance, 50.0, 100.0) + 1e-3 * paths

        rare_events = self.chance if self.declared else 0.0
        return Dynamics(Brownian.independent(times), simulate, 1, rare_events=rare_events)


LAST_PRICE = qmcx.payoff(lambda prices: prices[-1])


def misses(result, truth):
    return result.reliable and not result.interval[0] <= truth <= result.interval[1]


@pytest.mark.parametrize(
    "method",
    [{}, {"generator": "pcg64"}, {"reducers": "stratified"}, {"reducers": "antithetic"}],
    ids=str,
)
def test_a_tail_that_holds_much_of_the_price_is_doubted(method):
    result = qmcx.price(WILD, European(maturity=10), points=1024, **method)
    assert not result.reliable
    assert has_note(result, "far tail")


def test_the_tail_is_found_where_no_first_normal_leads_to_it():
    # The price is the spot, and nine tenths of it lie beyond what 4,096 paths reach.
    payoff = qmcx.payoff(lambda prices: prices[-1], dates=64, maturity=12)
    result = qmcx.price(WILD, payoff, construction="sequential", points=256)
    assert has_note(result, "far tail")


@pytest.mark.slow
def test_a_tolerance_goes_on_until_the_tail_is_met():
    model, payoff = replace(WILD, spot=(100.0, 100.0)), Rainbow(maturity=10)
    # Every interval is this narrow, so only a doubt keeps a run going past its first 1,024 points.
    results = [qmcx.price(model, payoff, method="auto", tolerance=100, seed=s) for s in range(6)]
    assert any(each.reliable and each.points > 1024 for each in results)
    for each in results:
        # Stulz's formula.
        assert not each.reliable or abs(each.price - 196.473) < 5 * each.stderr


def test_a_run_that_is_doubted_at_its_cap_has_not_met_its_tolerance():
    result = qmcx.price(WILD, European(maturity=10), tolerance=1e3, max_points=2048)
    assert (result.points, result.reliable) == (2048, False)
    assert has_note(result, "not met")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "payoff", "points"),
    [
        (GBM(volatility=0.77), European(maturity=5), 256),
        (GBM(volatility=0.76), Lookback("put", maturity=3, monitoring="continuous"), 256),
        (
            GBM(rate=0.1, volatility=0.35),
            Barrier("put", 100, 0.25, down_out=50, up_out=150, monitoring="continuous"),
            2048,
        ),
    ],
    ids=["heavy tail", "tail in a uniform", "remote barrier"],
)
def test_few_runs_miss_in_silence(model, payoff, points):
    # At a true rate of 5%, over 19 of 200 miss with probability 0.003.
    truth = qmcx.closed_form(model, payoff)
    results = [qmcx.price(model, payoff, points=points, seed=seed) for seed in range(200)]
    assert sum(misses(each, truth) for each in results) <= 19


@pytest.mark.slow
def test_few_ordinary_runs_are_doubted():
    # At a true rate of 1%, over 7 of 200 are doubted with probability 0.001.
    results = [qmcx.price("gbm", "european", points=1024, seed=seed) for seed in range(200)]
    assert sum(not each.reliable for each in results) <= 7


def test_too_few_rare_events_are_doubted_and_the_remedy_works():
    result = qmcx.price(Default(1e-4), LAST_PRICE, points=256)
    assert not result.reliable
    assert has_note(result, "only 0.41 rare events")
    assert has_note(result, "points=32768")
    result = qmcx.price(Default(1e-4), LAST_PRICE, points=32768)
    assert result.reliable
    assert abs(result.price - (100 - 50e-4)) < 5 * result.stderr


def test_the_probe_finds_a_rare_event_that_the_model_does_not_declare():
    assert has_note(qmcx.price(Default(1e-5, declared=False), LAST_PRICE, points=256), "far tail")


def test_replicates_that_all_count_as_many_events_claim_no_tiny_error():
    # Nearly every replicate of 1,024 points meets exactly 4 events, and should meet 4.01.
    chance = 4.01 / 1024
    result = qmcx.price(Default(chance), LAST_PRICE, points=1024)
    assert abs(result.price - (100 - 50 * chance)) < 5 * result.stderr


def test_a_payoff_that_fails_only_on_far_paths_is_priced_and_doubted():
    payoff = qmcx.payoff(lambda prices: np.sqrt(400 - prices[-1]))
    result = qmcx.price("gbm", payoff, points=256)
    assert not result.reliable
    assert has_note(result, "could not be probed")


@pytest.mark.parametrize("method", [{"randomizer": "none"}, {"replicates": 1}], ids=str)
def test_a_run_with_no_interval_is_not_reliable(method):
    assert not qmcx.price("gbm", "european", points=256, **method).reliable


def test_a_certain_price_is_reliable():
    assert qmcx.price(GBM(volatility=0), "lookback", points=16).reliable
    assert qmcx.price(GBM(volatility=0), Lookback(monitoring="continuous"), points=16).stderr == 0


@pytest.mark.parametrize("method", [{}, {"method": "auto"}, {"reducers": "widening"}], ids=str)
def test_a_payoffs_own_uniforms_are_random_without_volatility(method):
    @dataclass(frozen=True)
    class Lottery:
        def contract(self, market):
            return Contract(np.ones(1), 1.0, lambda paths: paths.uniforms[0] ** 2, uniforms=1)

    result = qmcx.price(GBM(volatility=0, rate=0), Lottery(), points=64, **method)
    assert 0 < abs(result.price - 1 / 3) < 5 * result.stderr


@dataclass(frozen=True)
class Claiming:
    """A call that makes a claim about itself."""

    claim: dict

    def contract(self, market):
        return replace(European().contract(market), **self.claim)


def test_a_false_claim_of_certainty_is_not_taken():
    assert qmcx.price("gbm", Claiming({"certain": True}), points=256).stderr > 0


def test_a_reference_far_outside_gets_a_note_and_changes_nothing_else():
    right = qmcx.price("gbm", "european", points=1024)
    wrong = qmcx.price("gbm", Claiming({"closed_form": lambda: 11.0}), points=1024)
    assert has_note(wrong, "reference 11 lies far outside")
    assert not has_note(right, "far outside")
    assert (wrong.interval, wrong.reliable) == (right.interval, right.reliable)


@pytest.mark.parametrize(
    ("payoff", "method", "truth", "digits"),
    [
        (Asian(maturity=0.5, dates=6), {"method": "auto"}, 5.8196309, 5e-8),
        (Asian(maturity=0.5, dates=6), {"method": "auto", "seed": 2}, 5.8196309, 5e-8),
        (
            Asian(strike=95, dates=[0.8, 0.9, 1]),
            {"reducers": "preintegration+antithetic+control"},
            14.4653147969,
            5e-11,
        ),
    ],
)
def test_nearly_constant_controls_add_no_bias(payoff, method, truth, digits):
    result = qmcx.price(GBM(volatility=0.3, dividend=0.02), payoff, **method)
    assert abs(result.price - truth) < 5 * result.stderr + digits < 1e-5


@dataclass(frozen=True)
class LastPriceControl:
    """Subtracts a quarter of the last price's distance from its mean."""

    order: int
    heeds_line: bool = False

    def revise(self, valuation):
        means = valuation.dynamics.forwards[-1]
        if self.heeds_line and valuation.line:
            means = means * np.exp(-(valuation.slopes[-1] ** 2) / 2)
        control = Control("last", lambda paths: paths.prices[-1], means)
        return replace(valuation, controls=(*valuation.controls, control))

    def reduce(self, integrand, pilot):
        if not integrand.control_means:
            return integrand
        *others, mean = integrand.control_means

        def evaluate(draws):
            rows = integrand.evaluate(draws)
            rows[0] -= (rows[-1] - mean) / 4
            return rows[:-1]

        return replace(integrand, evaluate=evaluate, control_means=tuple(others))


@pytest.mark.parametrize("order", [5, 50, 65])
def test_a_control_for_whole_paths_is_refused_beside_preintegration(order):
    with pytest.raises(qmcx.IncompatibleError, match="control last has the mean of whole paths"):
        qmcx.price("gbm", "asian", reducers=["preintegration", LastPriceControl(order)])


@pytest.mark.parametrize("others", [["preintegration"], ["control"], ["preintegration", "control"]])
def test_a_control_that_heeds_the_line_gives_the_right_price(others):
    reducers = [*others, LastPriceControl(50, heeds_line=True)]
    result = qmcx.price("gbm", Asian(dates=50), reducers=reducers, points=1024)
    assert abs(result.price - 5.857493140424356) < 5 * result.stderr


def test_a_changed_payout_is_refused_beside_preintegration():
    @dataclass(frozen=True)
    class Parity:
        def revise(self, valuation):
            put = Asian("put").contract(valuation.market).payout
            return replace(valuation, contract=replace(valuation.contract, payout=put))

        def reduce(self, integrand, pilot):
            return integrand

    with pytest.raises(qmcx.IncompatibleError, match="changes the payout"):
        qmcx.price("gbm", "asian", reducers=["preintegration", Parity()])


@pytest.mark.parametrize("deviations", [2.5, 3.5, 4.5])
def test_the_probe_weighs_a_tail_as_its_law_does(deviations):
    # Strata leave only the one that holds the edge in doubt: it has 1/2,048 of the stretched law.
    method = Method.checked(dict.fromkeys(METHOD_KINDS))
    plan = Plan(Problem.bind(GBM(rate=0), LAST_PRICE), method, Budget(256, 16, seed=1))
    (probe,) = probe_tails(plan.main.integrand, 4096, seed=1)
    beyond = probe.values > 100 * math.exp(0.2 * deviations - 0.02)
    one_stratum = stats.norm.pdf(deviations) / stats.norm.pdf(deviations, scale=3) / 2048
    assert probe.weights @ beyond == pytest.approx(stats.norm.sf(deviations), abs=2 * one_stratum)
