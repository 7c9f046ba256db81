"""On random problems, a reliable result is near the truth, whatever the method."""

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from random_problems import FAMILIES, draw, draw_stack, words

import qmcx

# The error over the standard error of 16 replicates is Student's t on 15 degrees, which is beyond
# ±6 with chance 2.4e-5. The properties make 10 families × (6 + 18) + 30 = 270 runs, so honest
# errors fail one with chance under 270 × 2.4e-5 = 0.7%. Skewed replicates would raise that, and
# those are the runs that must not be called reliable.
MOST_ERRORS = 6
SEEDS = st.integers(0, 2**32 - 1)
# A smaller seed is no simpler problem, so there is nothing to shrink.
unshrunk = settings(phases=[Phase.generate])


@pytest.fixture(scope="module", params=FAMILIES)
def family(request):
    if request.param == "merton":
        pytest.importorskip("qmcx_models")
    return request.param


def assert_near_or_doubted(problem, **method):
    command = f"qmcx {problem.label} {words(method)}"
    result = qmcx.price(*problem.parts(), **method)
    if result.reliable:
        assert result.interval is not None, command
        assert problem.errors_off(result) <= MOST_ERRORS, command
    else:
        assert result.notes, command


@pytest.mark.slow
@settings(unshrunk, max_examples=6)
@given(seed=SEEDS)
def test_a_reliable_result_of_auto_is_near_the_truth(family, seed):
    assert_near_or_doubted(draw(seed, family), method="auto", points=1024, seed=seed)


@pytest.mark.slow
@settings(unshrunk, max_examples=18)
@given(seed=SEEDS, stack_seed=SEEDS)
def test_a_reliable_result_of_any_stack_is_near_the_truth(family, seed, stack_seed):
    problem = draw(seed, family)
    assert_near_or_doubted(
        problem, **draw_stack([seed, stack_seed], problem), points=1024, seed=seed
    )


@pytest.mark.slow
@settings(unshrunk, max_examples=30)
@given(seed=SEEDS)
def test_controls_add_no_bias_where_little_error_is_left(seed):
    """On few dates this stack leaves so little noise that the last digits of a mean show."""
    reducers = "preintegration+antithetic+control"
    assert_near_or_doubted(draw(seed, "asian"), reducers=reducers, points=2048, seed=seed)


@pytest.mark.slow
def test_auto_doubts_few_random_problems():
    """Doubting all would pass the tests above. At 15%, over 14 of 40 has chance 4e-4."""
    families = [name for name in FAMILIES if name != "merton"]
    problems = [draw(seed, families[seed % len(families)]) for seed in range(40)]
    results = [qmcx.price(*each.parts(), method="auto", points=1024) for each in problems]
    assert sum(not result.reliable for result in results) <= 14
