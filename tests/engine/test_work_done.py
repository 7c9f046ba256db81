"""A run does each piece of work once, and none that cannot change its result."""

from dataclasses import dataclass, field

import pytest

import qmcx
from qmcx.engine.tuning.trial import Trial
from qmcx.models import GBM

THREE_ASSETS = GBM(volatility=[0.2, 0.3, 0.25], correlation=0.3)
MANY_KINKS = {
    "lookback": (GBM(), qmcx.create("payoff", "lookback", dates=12)),
    "rainbow": (THREE_ASSETS, qmcx.create("payoff", "rainbow")),
    "bermudan": (GBM(), qmcx.create("payoff", "bermudan", kind="put", dates=3)),
}


@pytest.fixture
def trials(monkeypatch):
    """The plan of each trial that runs."""
    plans, run = [], Trial.of
    monkeypatch.setattr(Trial, "of", lambda plan: plans.append(plan) or run(plan))
    return plans


@dataclass(frozen=True)
class CountingModel:
    model: GBM
    asked: list = field(default_factory=list)

    def market(self):
        return self.model.market()

    def dynamics(self, times):
        self.asked.append(times)
        return self.model.dynamics(times)


@pytest.mark.parametrize("keywords", [{}, {"method": "auto"}, {"tolerance": 1e-2}])
def test_a_problem_is_bound_once(keywords):
    model = CountingModel(GBM())
    qmcx.price(model, "asian", points=256, **keywords)
    assert len(model.asked) == 1


def test_each_level_is_bound_once():
    """Three levels are summed. Measuring their bias needs one more, which is finer."""
    model = CountingModel(GBM(scheme="euler", steps=4))
    estimator = qmcx.create("estimator", "multilevel", levels=3)
    assert qmcx.price(model, "european", points=256, estimator=estimator).bias
    assert len(model.asked) == 4


def test_a_bias_is_measured_without_a_trial(trials):
    assert qmcx.price(GBM(scheme="euler", steps=8), "european", points=256).bias
    assert trials == []


@pytest.mark.parametrize("name", MANY_KINKS)
def test_a_short_run_on_many_kinks_has_no_challenger(trials, name):
    auto = qmcx.price(*MANY_KINKS[name], method="auto", points=256)
    assert len(trials) == 1
    assert auto.price == qmcx.price(*MANY_KINKS[name], points=256).price


def test_a_long_run_on_many_kinks_gets_the_whole_race():
    result = qmcx.price(*MANY_KINKS["rainbow"], method="auto", points=2**18)
    assert any("antithetic" in each.method for each in result.race)


def test_a_call_on_the_best_of_two_gets_the_race_that_cuts_its_tail():
    two_assets = GBM(volatility=[0.5, 0.6], correlation=0.3)
    assert "widening" in qmcx.price(two_assets, "rainbow", method="auto").method["reducers"]


def test_a_method_that_is_not_the_default_gets_the_whole_race():
    result = qmcx.price(*MANY_KINKS["lookback"], method="auto", generator="pcg64", points=256)
    assert result.method["reducers"]


@pytest.mark.parametrize(
    ("model", "payoff"),
    [
        (THREE_ASSETS, qmcx.create("payoff", "rainbow", strike=250)),
        (GBM(volatility=[0.6] * 5), qmcx.create("payoff", "rainbow", maturity=3)),
        (GBM(volatility=0.8), qmcx.create("payoff", "lookback", kind="put", strike=None)),
    ],
)
def test_a_rare_payoff_or_a_heavy_tail_gets_the_whole_race(model, payoff):
    result = qmcx.price(model, payoff, method="auto", points=256)
    assert any("antithetic" in each.method for each in result.race)


def test_no_trial_runs_twice_in_the_choice_of_steps(trials):
    euler = GBM(scheme="euler")
    budget = {"tolerance": 4e-3, "max_points": 1024}
    result = qmcx.price(euler, "european", method="auto", generator="pcg64", **budget)
    assert any("multilevel" in each.method for each in result.race)
    runs = [(each.main.problem, each.method, each.main.budget, *each._terms) for each in trials]
    assert all(runs.count(each) == 1 for each in runs)
