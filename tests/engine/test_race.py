"""Any plugin's part can enter the race of method=auto, and a faulty one harms nothing."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from cases import has_note

import qmcx
from qmcx.engine.result import provenance_of
from qmcx.experiments.results import tables
from qmcx.generators import PCG64, Sobol
from qmcx.interfaces import Control, RaceTerms, add_figure, add_note
from qmcx.registry import Candidate, Entry

SQUARE = qmcx.payoff(lambda prices: prices[-1] ** 2, dates=4)
SQUARE_PRICE = 100**2 * math.exp(0.05 + 0.2**2)
CALL_PRICE = 10.450583572185565
frozen = dataclass(frozen=True)


@pytest.fixture
def enter(monkeypatch):
    """Enters a class as an installed plugin's hooks would."""
    found = qmcx.registry.catalogue()

    def entering(kind, cls, name="stranger"):
        entries = [Entry(kind, name, cls, "theirs", "1")] if cls else []
        monkeypatch.setattr(found, "entries", [*found.entries, *entries])
        candidates = [*found.candidates, Candidate(kind, name, "theirs")]
        monkeypatch.setattr(found, "candidates", candidates)

    return entering


def auto(payoff, **keywords):
    return qmcx.price("gbm", payoff, method="auto", **{"points": 256, **keywords})


@dataclass(frozen=True)
class SquareControl:
    """The last price's square, whose mean is known. It suits whole paths alone."""

    order = 61
    error = 0.0

    def revise(self, valuation):
        mean = np.array([SQUARE_PRICE * math.exp(0.05) * (1 + self.error)])
        control = Control("square", lambda paths: paths.prices[-1] ** 2, mean)
        return replace(valuation, controls=(control, *valuation.controls))

    def reduce(self, integrand, pilot):
        add_figure("square.points", pilot.points)
        add_note(f"Fitted for {pilot.points} points.")
        return qmcx.create("reducer", "control").reduce(integrand, pilot)


def test_a_strangers_reducer_is_picked_where_it_wins_and_nowhere_else(enter):
    enter("reducer", SquareControl)
    won, lost = auto(SQUARE), auto("asian")
    assert "stranger" in won.method["reducers"]
    assert won.price == pytest.approx(SQUARE_PRICE, rel=1e-8)
    assert "stranger" not in lost.method["reducers"]
    assert not has_note(lost, "stranger")


def test_a_part_that_does_not_fit_the_leader_is_tried_by_itself(enter):
    enter("reducer", SquareControl)
    assert "sobol inverse bridge stranger" in [each.method for each in auto("asian").race]


def test_remarks_come_from_the_run_and_not_from_a_trial(enter):
    enter("reducer", SquareControl)
    result = auto(SQUARE, points=128)
    assert result.figures["square.points"] == 128
    assert [note for note in result.notes if "Fitted" in note] == ["Fitted for 128 points."]
    assert "square.points" not in auto("asian").figures


def test_a_candidate_pays_for_the_cost_that_it_states(enter):
    enter("reducer", frozen(type("Dear", (SquareControl,), {"run_cost": lambda *_: 1e40})))
    assert "stranger" not in auto(SQUARE).method["reducers"]


def test_a_candidate_may_stay_out(enter):
    enter("reducer", frozen(type("Shy", (SquareControl,), {"race_terms": lambda *_: None})))
    assert not any("stranger" in each.method for each in auto(SQUARE).race)


def _changing(change):
    def reduce(self, integrand, pilot):
        return replace(integrand, evaluate=lambda draws: change(integrand.evaluate(draws)))

    return {"reduce": reduce}


def _raising(*_):
    raise RuntimeError("not today")


BROKEN = {
    "raises": {"reduce": _raising},
    "raises as it is made": {"reduce": _raising, "__post_init__": _raising},
    "raises on its terms": {"reduce": _raising, "race_terms": _raising},
    "raises and claims the lead": {"reduce": _raising, "race_terms": lambda *_: RaceTerms(0)},
    "gives NaN": _changing(lambda values: values * np.nan),
    "gives a wrong shape": _changing(lambda values: values[0]),
    "halves the price": _changing(lambda values: values / 2),
    "gives a constant": _changing(lambda values: np.full_like(values, 6.0)),
    "states no number as its cost": _changing(abs) | {"run_cost": lambda *_: math.nan},
    "is not registered": None,
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_candidate_drops_out_with_a_note(enter, fault):
    expected = auto("asian")
    enter("reducer", BROKEN[fault] and dataclass(type("Broken", (), BROKEN[fault])))
    result = auto("asian")
    assert (result.price, result.method) == (expected.price, expected.method)
    assert has_note(result, "The candidate stranger dropped out")
    assert (result.race[-1].method, result.race[-1].outcome) == ("stranger", "dropped")


def test_a_control_with_a_wrong_mean_drops_out(enter):
    enter("reducer", frozen(type("Off", (SquareControl,), {"error": 0.01})))
    result = auto(SQUARE)
    assert has_note(result, "biased")
    assert abs(result.price - SQUARE_PRICE) < 6 * result.stderr


def test_a_fault_of_the_users_payoff_is_not_laid_on_a_candidate():
    with pytest.raises(qmcx.PartError, match="payoff"):
        auto(qmcx.payoff(lambda prices: prices[-1] * np.nan))


@dataclass(frozen=True)
class FreeSobol(Sobol):
    capacity = 2**40

    def run_cost(self, brownian):
        return 0.0

    def race_terms(self, leader):
        return RaceTerms(margin=0.5)

    def source(self, dimension, rng):
        return replace(super().source(dimension, rng), capacity=self.capacity)


def test_a_generator_can_win_if_it_is_left_open_and_has_the_points(enter):
    enter("generator", FreeSobol)
    assert auto(SQUARE).method["generator"] == "stranger"
    assert auto(SQUARE, generator="sobol").method["generator"] == "sobol"


def test_a_generator_with_too_few_points_for_the_run_is_left_out(enter):
    enter("generator", frozen(type("Short", (FreeSobol,), {"capacity": 1024})))
    assert auto(SQUARE, points=2048).method["generator"] == "sobol"


def test_a_worse_generator_loses(enter):
    enter("generator", frozen(type("Random", (PCG64,), {})))
    result = auto(SQUARE)
    (own,) = [each for each in result.race if each.method.startswith("stranger")]
    assert (result.method["generator"], own.outcome) == ("sobol", "lost")


def test_the_result_shows_who_ran_with_each_variance_and_cost():
    result = auto("asian")
    (winner,) = [each for each in result.race if each.outcome == "won"]
    assert winner.method.endswith("+".join(result.method["reducers"]))
    assert len(result.race) > 1
    assert all(each.variance > 0 and each.cost > 0 for each in result.race)
    assert winner.variance * winner.cost < result.race[0].variance * result.race[0].cost
    assert f"{winner.variance:.2e}" in tables.race(result)
    assert qmcx.price("gbm", "asian", points=16).race == []


def test_an_exact_price_needs_no_trial():
    result = auto("european")
    assert result.price == pytest.approx(CALL_PRICE, rel=1e-13)
    assert [(each.outcome, each.variance) for each in result.race] == [("won", None)]


def test_a_loose_tolerance_gets_a_short_race_and_a_short_first_round():
    asian = qmcx.create("payoff", "asian", dates=252)
    loose, tight = (qmcx.price("gbm", asian, method="auto", tolerance=t) for t in (1e-2, 2e-6))
    assert len(loose.race) == 1 < len(tight.race)
    assert loose.points < 1024 <= tight.points
    assert loose.interval[1] - loose.price <= 1e-2


def test_the_points_that_the_user_gave_stay_the_first_round():
    assert auto(qmcx.create("payoff", "asian", dates=252), tolerance=1, points=512).points == 512


def test_a_loose_tolerance_does_not_cut_short_the_race_for_a_rare_payoff():
    far = qmcx.create("payoff", "lookback", strike=230)
    assert "importance" in qmcx.price("gbm", far, method="auto", tolerance=1).method["reducers"]


def test_the_stored_settings_repeat_a_short_first_round_to_the_bit():
    asian = qmcx.create("payoff", "asian", dates=252)
    chosen = qmcx.price("gbm", asian, method="auto", tolerance=3e-5)
    first = provenance_of(chosen).settings["points"]
    again = qmcx.price("gbm", asian, tolerance=3e-5, points=first, **chosen.method)
    assert first < 1024
    assert (again.price, again.interval) == (chosen.price, chosen.interval)
