"""Every built-in method, in every combination, against one known price."""

import itertools
import math

import pytest
from cases import CASES, parts
from cases import built_in as names

import qmcx

# Three dimensions, which is odd, and one for the generator that has no more.
CASE, ONE_DIMENSIONAL = "basket_dividends", "european_put"
POINTS = 2048
REDUCER_SETS = [
    "+".join(chosen) or "none"
    for size in range(len(names("reducer")) + 1)
    for chosen in itertools.combinations(names("reducer"), size)
]
METHODS = [
    *(
        {"generator": generator, "randomizer": randomizer, "normal": normal}
        for generator, randomizer, normal in itertools.product(
            names("generator"), names("randomizer"), names("normal")
        )
        if generator != "file"  # It has no default, and tests of its own.
    ),
    *(
        {"generator": generator, "construction": construction, "reducers": reducers}
        for generator, construction, reducers in itertools.product(
            ["sobol", "halton", "pcg64"], names("construction"), REDUCER_SETS
        )
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS, ids=lambda method: "-".join(method.values()))
def test_a_combination_agrees_or_is_refused_with_a_reason(method):
    case = CASES[ONE_DIMENSIONAL if method["generator"] == "van_der_corput" else CASE]
    try:
        result = qmcx.price(*parts(case), points=POINTS, **method)
    except qmcx.IncompatibleError as refusal:
        assert method["generator"] not in ("sobol", "halton")
        assert method["generator"] in str(refusal)
        assert "Use " in str(refusal)
        return
    # Deterministic points are held to plain Monte Carlo's error. Both payoffs move less than the
    # asset does, whose deviation is under 100 × √(exp(0.3² × 2) − 1).
    stderr = result.stderr or 100 * math.sqrt(math.expm1(0.18) / POINTS)
    # Student's t on 15 degrees exceeds 6.5 once in 100,000 trials.
    assert abs(result.price - case["price"]) <= 6.5 * stderr + case["allowance"]
