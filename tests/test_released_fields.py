"""The first release's field names still construct, read and replace."""

from dataclasses import replace

import numpy as np
import pytest

import qmcx
from qmcx.engine.problem.binding import valuation_of
from qmcx.interfaces import (
    ClosedForm,
    Conditioning,
    Contract,
    Controls,
    Direction,
    Discontinuity,
    Draws,
    Line,
)

PLAIN = Contract(np.ones(1), 1.0, abs)
ASIAN = valuation_of(qmcx.create("model", "gbm"), qmcx.create("payoff", "asian"))


def test_released_fields_make_capabilities():
    contract = Contract(np.ones(1), 1.0, abs, 0, 2.0, closed_form=min, controls=max, linear=True)
    assert contract.offers(Discontinuity).jump == contract.jump == 2
    assert contract.offers(ClosedForm).price is contract.closed_form is min
    assert (contract.offers(Controls).offer, contract.offers(Controls).linear) == (max, True)
    assert (PLAIN.jump, PLAIN.closed_form, PLAIN.linear, PLAIN.direction) == (0, None, False, None)


def test_replace_changes_one_field_and_keeps_the_others():
    contract = replace(ASIAN.contract, conditional_controls=None, closed_form=None, jump=1.0)
    assert contract.conditional is ASIAN.contract.offers(Conditioning).mean
    assert (contract.conditional_controls, contract.offers(ClosedForm)) == (None, None)
    assert replace(contract, maturity=2.0).jump == 1


def test_a_capability_can_be_given_one_field_at_a_time():
    half = replace(PLAIN, direction=min)
    assert (half.direction, half.offers(Conditioning)) == (min, None)
    whole = replace(half, conditional=max)
    assert (whole.offers(Conditioning).weights, whole.offers(Conditioning).mean) == (min, max)
    assert replace(whole, conditional=None).offers(Conditioning) is None


def test_what_is_no_capability_is_refused():
    with pytest.raises(TypeError, match="Give instances of ClosedForm"):
        replace(PLAIN, capabilities=[ClosedForm])


def test_renamed_fields_answer_to_both_names():
    line = Line.of(ASIAN.contract, ASIAN.dynamics)
    assert isinstance(line, Direction)
    assert replace(ASIAN, line=line).direction is replace(ASIAN, direction=line).line is line
    draws = Draws(np.ones((1, 1)), np.ones((0, 1)))
    assert Draws(draws.normals, draws.uniforms, ledger=draws.ledger).stats is draws.stats


def test_replacing_a_released_field_keeps_the_newer_ones():
    lookback = qmcx.create("payoff", "lookback").contract(qmcx.create("model", "gbm").market())
    assert replace(lookback, jump=1.0).discontinuity.many_kinks
