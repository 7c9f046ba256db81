import pytest
from cases import has_note, parts

import qmcx


def control(*variates):
    return qmcx.create("reducer", "control", variates=variates)


@pytest.mark.parametrize(
    ("reducers", "stderr"),
    [
        ([], 0.0468),
        (["antithetic"], 0.0229),
        ([control("spot")], 0.0277),
        ([control("geometric")], 0.00129),
    ],
)
def test_each_reducer_gives_the_known_standard_error_on_the_50_date_asian(reducers, stderr):
    result = qmcx.price(
        *parts("asian_50_r05"), generator="pcg64", reducers=reducers, points=30_000, replicates=1
    )
    assert result.stderr == pytest.approx(stderr, rel=0.05)


def test_a_control_that_does_not_apply_is_dropped_with_a_note():
    result = qmcx.price(*parts("basket_exchange"), reducers=[control("geometric")], points=256)
    assert has_note(result, "geometric does not apply")
    assert result.method["reducers"] == []


def test_a_constant_control_is_dropped_with_a_note():
    model = qmcx.create("model", "gbm", volatility=[0.2, 0])
    assert has_note(qmcx.price(model, "basket", reducers="control", points=256), "constant")


def test_a_geometric_option_is_never_its_own_control():
    result = qmcx.price(*parts("asian_geometric_call"), reducers="control", points=256)
    assert result.stderr > 1e-6


def test_a_control_that_matches_every_drawn_path_claims_no_exact_price():
    # One path in ten million ends under the strike, and together they are worth 1e-7.
    result = qmcx.price(*parts("european_call_at_the_money", strike=36.5), reducers="control")
    assert 1e-9 < abs(result.error) < result.stderr
    assert has_note(result, "too rare")


def test_a_payoff_that_is_its_control_is_priced_to_rounding():
    result = qmcx.price(*parts("european_call_at_the_money", strike=0), reducers="control")
    assert abs(result.price - 100) <= 5 * result.stderr < 1e-11
