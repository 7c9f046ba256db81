"""Reference prices, each found by two deterministic methods that owe nothing to qmcx."""

import json
from pathlib import Path

import pytest

import qmcx

CASES = {
    case["id"]: case
    for case in json.loads((Path(__file__).parent / "reference_cases.json").read_text())
}


def built_in(kind):
    entries = qmcx.registry.catalogue().entries
    return [each.name for each in entries if (each.kind, each.package) == (kind, "qmcx")]


def in_groups(*groups):
    return [pytest.param(case, id=name) for name, case in CASES.items() if case["group"] in groups]


def parts(case, **changes):
    """A case's model and payoff. `changes` replace settings of the payoff."""
    case = CASES[case] if isinstance(case, str) else case
    model, payoff = dict(case["model"]), {**case["payoff"], **changes}
    return (
        qmcx.create("model", model.pop("name"), **model),
        qmcx.create("payoff", payoff.pop("name"), **payoff),
    )


def assert_agrees(case, **method):
    """Within five standard errors of the reference, and those are at most 5% of it."""
    result = qmcx.price(*parts(case), **{"points": 8192, "replicates": 16, **method})
    assert abs(result.price - case["price"]) <= 5 * result.stderr + case["allowance"]
    assert result.stderr <= 0.05 * case["price"] + case["allowance"]
    return result


def assert_covers(name, **method):
    """At a true rate of 92%, fewer than 170 of 200 intervals cover with probability 3e-4."""
    case, (model, payoff) = CASES[name], parts(name)
    covered = 0
    for seed in range(200):
        low, high = qmcx.price(model, payoff, seed=seed, **{"points": 256, **method}).interval
        covered += low - case["allowance"] <= case["price"] <= high + case["allowance"]
    assert covered >= 170


def has_note(result, words):
    return any(words in note for note in result.notes)
