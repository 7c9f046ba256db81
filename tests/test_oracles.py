"""The oracles give the reference prices, and are precise on the random problems."""

import numpy as np
import pytest
from cases import CASES
from oracles import true_price
from random_problems import FAMILIES, draw

BEYOND_THE_ORACLES = {
    "asian_252",
    "asian_500",
    "basket_50",
    "lookback_fixed_call_12",
    "lookback_floating_put_52",
    "rainbow_worst_put_three_assets",
}
COVERED = [
    name
    for name, case in CASES.items()
    if name not in BEYOND_THE_ORACLES and case["group"] not in ("asian_continuous", "heston")
]


@pytest.mark.parametrize("name", COVERED)
def test_an_oracle_gives_the_reference_price(name):
    case = CASES[name]
    price, uncertainty = true_price(case["model"], case["payoff"])
    tolerance = 1e-11 * np.max(case["model"]["spot"])
    assert price == pytest.approx(case["price"], abs=tolerance)
    assert uncertainty <= tolerance


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_a_random_problem_has_a_precise_truth(family):
    for seed in range(5):
        problem = draw(seed, family)
        size = np.max(problem.model["spot"]) + problem.truth
        assert problem.uncertainty <= 1e-11 * size, problem.label
        assert problem.truth >= -problem.uncertainty, problem.label


def test_a_setting_that_an_oracle_does_not_read_is_refused():
    with pytest.raises(TypeError, match="monitoring"):
        true_price({"name": "gbm"}, {"name": "asian", "monitoring": "continuous"})
