"""Every tabulated reference is a reference case, or comes from a program checked on those."""

import dataclasses
import runpy
from pathlib import Path

import pytest
from cases import CASES, parts

import qmcx

RECURSION = runpy.run_path(str(Path(__file__).parents[1] / "tools" / "density_recursion.py"))
EXERCISE = runpy.run_path(str(Path(__file__).parents[1] / "tools" / "bermudan_recursion.py"))
TERMS = ("strike", "maturity", "dates", "up_in", "up_out", "down_in", "down_out")
WITHOUT_STRIKE = ("autocallable_quarterly", "autocallable_worst_of_2", "average_strike_call")


def by_recursion(model, payoff):
    """Refuses a problem with any setting that the recursion does not read."""
    gbm = {key: getattr(model, key) for key in ("spot", "volatility", "rate", "dividend")}
    terms = {key: value for key in TERMS if (value := dataclasses.asdict(payoff).get(key))}
    name = qmcx.registry.name_of(payoff)
    assert model == qmcx.create("model", "gbm", **gbm)
    assert payoff == qmcx.create("payoff", name, **terms)
    return RECURSION["call_price"](gbm, name, **terms)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "asian_50_r05",
        "asian_50_r10",
        "asian_252",
        "asian_500",
        "asian_high_volatility",
        "double_barrier",
        "barrier_down_out_call_52",
        "barrier_up_out_call_12",
        "barrier_double_knock_out",
        "barrier_down_out_spot_beyond",
    ],
)
def test_the_density_recursion_reproduces_a_reference_case(name):
    assert by_recursion(*parts(name)) == pytest.approx(CASES[name]["price"], abs=1e-9)


def put_by_recursion(model, payoff):
    gbm = {key: getattr(model, key) for key in ("spot", "volatility", "rate")}
    terms = {key: getattr(payoff, key) for key in ("strike", "maturity", "dates")}
    assert model == qmcx.create("model", "gbm", **gbm)
    assert payoff == qmcx.create("payoff", "bermudan", kind="put", **terms)
    return EXERCISE["put_price"](**gbm, **terms)


@pytest.mark.parametrize(
    ("spot", "volatility", "years", "price"),
    [(36, 0.2, 1, 4.4778111111), (40, 0.2, 1, 2.3140684848), (44, 0.4, 2, 5.6412360267)],
)
def test_the_backward_recursion_agrees_with_an_extrapolated_pde(spot, volatility, years, price):
    found = EXERCISE["put_price"](spot, volatility, 0.06, 40, years, 50 * years)
    assert found == pytest.approx(price, abs=1e-8)


@pytest.mark.slow
def test_every_tabulated_reference_is_a_reference_case_or_is_recomputed():
    known = {
        parts(case): case["price"]
        for case in CASES.values()
        if case["group"] not in ("digital", "lookback", "rainbow", "heston", "merton")
    }
    for entry in qmcx.registry.catalogue().references:
        if entry.source == RECURSION["SOURCE"]:
            assert entry.price == pytest.approx(by_recursion(entry.model, entry.payoff), abs=1e-11)
        elif entry.source == EXERCISE["SOURCE"]:
            price = put_by_recursion(entry.model, entry.payoff)
            assert entry.price == pytest.approx(price, abs=1e-8)
        elif getattr(entry.payoff, "on", None) == "best":
            # The binomial value in Andersen and Broadie (2004).
            assert entry.price == pytest.approx(13.902, abs=5e-4)
        elif getattr(entry.payoff, "strike", None) is None:
            # An autocallable or an average strike, which their own tests price tightly.
            assert (entry.model, entry.payoff) in map(qmcx.problem, WITHOUT_STRIKE)
        elif entry.model.market().curves:
            # The tests of curves price it tightly.
            assert (entry.model, entry.payoff) == qmcx.problem("curves_asian_call")
        else:
            assert known[entry.model, entry.payoff] == entry.price
