"""Any part can add a note or a named number to the result."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

import qmcx
from qmcx.interfaces import Contract, Levels, add_figure, add_note
from qmcx.normals import Inverse
from qmcx.registry import Entry


@dataclass(frozen=True)
class Talkative:
    def contract(self, market):
        add_note(f"The spot is {market.spot[0]}.")
        add_figure("talkative.spot", market.spot[0])
        return Contract(np.ones(1), 1.0, lambda paths: paths.prices[-1, 0])


class Measuring(Inverse):
    def transform(self, uniforms):
        add_figure("measuring.first", uniforms[0, 0])
        return super().transform(uniforms)


def test_a_kept_valuation_repeats_its_remarks_and_a_bumped_one_adds_none(monkeypatch):
    found = qmcx.registry.catalogue()
    entry = Entry("payoff", "talkative", Talkative, "theirs", "1")
    monkeypatch.setattr(found, "entries", [*found.entries, entry])
    for keywords in ({}, {}, {"greeks": ["delta"]}, {"method": "auto"}):
        result = qmcx.price("gbm", "talkative", points=64, **keywords)
        assert result.figures["talkative.spot"] == 100
        assert [note for note in result.notes if "spot is" in note] == ["The spot is 100.0."]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_blocks_figure_is_that_of_the_first_block(threads):
    result = qmcx.price("gbm", "european", normal=Measuring(), seed=3, threads=threads)
    first = qmcx.points("sobol", 1, 1, randomizer="linear", seed=3)[0, 0]
    assert result.figures == {"measuring.first": first}
    assert "measuring.first" in repr(result)


def test_a_control_reports_its_fitted_amount():
    """Struck at 0, the option is its own average, discounted."""
    payoff = qmcx.create("payoff", "asian", strike=0)
    control = qmcx.create("reducer", "control", variates=["forward"])
    figures = qmcx.price("gbm", payoff, reducers=[control], points=64).figures
    assert figures == {"control.forward": pytest.approx(math.exp(-0.05))}


@pytest.mark.parametrize("value", [math.nan, "3", [1.0]])
def test_a_figure_is_one_finite_number(value):
    with pytest.raises(ValueError, match="one finite number"):
        add_figure("mine", value)


def test_a_note_on_the_level_of_the_main_term_reaches_the_result():
    euler = qmcx.create("model", "gbm", scheme="euler", steps=16)

    @dataclass(frozen=True)
    class NotingLevels:
        def market(self):
            return euler.market()

        def dynamics(self, times):
            dynamics = euler.dynamics(times)
            levels = dynamics.offers(Levels)

            def on_grid(grid):
                add_note(f"A level of {len(grid)} steps.")
                return levels.on_grid(grid)

            return replace(dynamics, capabilities=[replace(levels, on_grid=on_grid)])

    two_levels = qmcx.create("estimator", "multilevel", levels=2)
    notes = qmcx.price(NotingLevels(), "european", points=256, estimator=two_levels).notes
    assert [note for note in notes if "A level" in note] == ["A level of 8 steps."]
