"""Every tabulated reference is a reference case, or comes from a program checked on those."""

import dataclasses
import runpy
from pathlib import Path

import pytest
from cases import CASES, parts

import qmcx

RECURSION = runpy.run_path(str(Path(__file__).parents[1] / "tools" / "density_recursion.py"))
TERMS = ("strike", "maturity", "dates", "up_in", "up_out", "down_in", "down_out")


def by_recursion(model, payoff):
    """Refuses a problem with any setting that the recursion does not read."""
    gbm = {key: getattr(model, key) for key in ("spot", "volatility", "rate", "dividend")}
    terms = {key: value for key in TERMS if (value := dataclasses.asdict(payoff).get(key))}
    name = qmcx.registry.name_of(payoff)
    assert model == qmcx.create("model", "gbm", **gbm)
    assert payoff == qmcx.create("payoff", name, **terms)
    return RECURSION["call_price"](gbm, name, **terms)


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


def test_every_tabulated_reference_is_a_reference_case_or_is_recomputed():
    known = {
        parts(case): case["price"]
        for case in CASES.values()
        if case["group"] not in ("digital", "lookback", "rainbow", "heston", "merton")
    }
    for entry in qmcx.registry.catalogue().references:
        if entry.source == RECURSION["SOURCE"]:
            assert entry.price == pytest.approx(by_recursion(entry.model, entry.payoff), abs=1e-11)
        else:
            assert known[entry.model, entry.payoff] == entry.price
