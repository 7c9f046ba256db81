import math

import numpy as np
import pytest
from cases import CASES, assert_agrees, in_groups, parts
from hypothesis import given
from hypothesis import strategies as st

import qmcx
from qmcx.interfaces import Paths


@pytest.mark.slow
@pytest.mark.parametrize("reducers", ["none", "antithetic+control"])
@pytest.mark.parametrize("case", in_groups("european", "asian", "asian_continuous", "basket"))
def test_the_price_agrees_with_the_reference(case, reducers):
    assert_agrees(case, reducers=reducers)


@pytest.mark.parametrize(
    "case", in_groups("european", "rare", "asian", "asian_continuous", "basket")
)
def test_european_and_geometric_options_have_closed_forms(case):
    found = qmcx.closed_form(*parts(case))
    if case["payoff"]["name"] == "european" or case["payoff"].get("average") == "geometric":
        assert found == pytest.approx(case["price"], rel=1e-10)
    else:
        assert found is None


def test_an_asian_put_pays_the_strike_less_the_average():
    put = qmcx.create("payoff", "asian", kind="put", dates=2)
    contract = put.contract(qmcx.create("model", "gbm").market())
    assert contract.payout(Paths(np.full((2, 1, 1), 90.0), np.empty((0, 1)))).tolist() == [10]


@given(
    strike=st.floats(50, 150),
    past=st.lists(st.floats(80, 120), max_size=3),
    include_spot=st.booleans(),
)
def test_put_call_parity_holds_when_the_last_fixing_is_before_maturity(strike, past, include_spot):
    terms = {"strike": strike, "past_fixings": past, "include_spot": include_spot}
    call, put = (
        qmcx.price(
            "gbm",
            qmcx.create("payoff", "asian", kind=kind, dates=[0.25, 0.5], maturity=2, **terms),
            points=1024,
            reducers="control",
        )
        for kind in ("call", "put")
    )
    fixings = [*past, *[100] * include_spot, 100 * math.exp(0.05 / 4), 100 * math.exp(0.05 / 2)]
    # The forward control takes up the whole difference between the two.
    assert call.price - put.price == pytest.approx(
        math.exp(-0.1) * (np.mean(fixings) - strike), abs=1e-6
    )


def test_weights_are_matched_to_assets_by_name():
    model = qmcx.create(
        "model", "gbm", spot=[50, 100, 70], volatility=[0.5, 0.2, 0.1], assets=["A", "B", "C"]
    )
    result = qmcx.price(model, qmcx.create("payoff", "basket", weights={"C": 0, "B": 1}))
    assert abs(result.price - CASES["european_call_at_the_money"]["price"]) < 5 * result.stderr


def test_a_tabulated_reference_belongs_to_its_exact_problem():
    assert qmcx.price(*parts("asian_50_r05"), points=16).reference == CASES["asian_50_r05"]["price"]
    assert qmcx.price(*parts("asian_50_r05", strike=100.01), points=16).reference is None
    other_model = qmcx.create("model", "gbm", dividend=0.01)
    assert qmcx.price(other_model, parts("asian_50_r05")[1], points=16).reference is None


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if "linetsky" in name])
def test_a_continuous_average_is_biased_by_under_2e_5(name):
    result = qmcx.price(*parts(name), construction="pca", reducers="control", points=8192)
    assert abs(result.price - CASES[name]["price"]) + 3 * result.stderr < 2e-5
    assert any("bias" in note for note in result.notes)
