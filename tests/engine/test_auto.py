import pytest
from cases import CASES, assert_agrees, assert_covers, has_note, parts

import qmcx


@pytest.mark.parametrize("name", CASES)
def test_every_case_agrees(name):
    if CASES[name]["model"]["name"] not in qmcx.registry.catalogue().names("model"):
        pytest.skip("the plugin qmcx-models is not installed")
    assert_agrees(CASES[name], method="auto", points=2048)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["asian_uneven_dates", "five_stock_basket_K140", "double_barrier"])
def test_the_interval_covers_where_a_tolerance_chose_to_stop(name):
    tolerance = 1e-2 if "barrier" in name else 2e-4
    assert_covers(name, method="auto", points=64, tolerance=tolerance)


def test_the_result_names_a_stack_that_gives_the_same_bits():
    chosen = qmcx.price("gbm", "asian", method="auto", points=512)
    assert qmcx.price("gbm", "asian", method="auto", points=512, threads=2).price == chosen.price
    assert qmcx.price("gbm", "asian", points=512, **chosen.method).price == chosen.price


def test_a_part_that_is_named_stays():
    method = {"generator": "halton", "reducers": "stratified"}
    result = qmcx.price("gbm", "asian", method="auto", points=512, **method)
    assert (result.method["generator"], result.method["reducers"]) == ("halton", ["stratified"])


def test_past_sobols_dimensions_it_takes_pseudo_random_points():
    payoff = qmcx.create("payoff", "lookback", dates=22_000)
    method = {"construction": "bridge", "reducers": "none", "points": 16, "replicates": 2}
    assert qmcx.price("gbm", payoff, method="auto", **method).method["generator"] == "pcg64"


@pytest.mark.parametrize(("generator", "tolerance"), [("sobol", 1e-3), ("pcg64", 2e-2)])
@pytest.mark.parametrize("first", [None, 1000, 40_000])
def test_a_tolerance_stops_at_the_first_size_that_meets_it(generator, tolerance, first):
    result = qmcx.price("gbm", "asian", generator=generator, tolerance=tolerance, points=first)
    assert result.interval[1] - result.price <= tolerance
    assert result.evaluations == 16 * result.points >= 16 * (first or 1024)
    # Student's quantile on 15 degrees is 2.1314.
    earlier = [each for each in result.curve[:-1] if each.points >= (first or 1024)]
    assert all(2.1315 * each.stderr > tolerance for each in earlier)
    direct = qmcx.price("gbm", "asian", generator=generator, points=result.points)
    assert result.price == pytest.approx(direct.price, rel=1e-12)


def test_at_its_cap_a_run_says_that_the_tolerance_was_not_met():
    result = qmcx.price("gbm", "european", tolerance=1e-12, replicates=2)
    assert result.points == 2**20
    assert has_note(result, "not met")
    assert qmcx.price("gbm", "european", tolerance=1e-12, max_points=100).points == 100


def test_a_tolerance_is_not_met_by_seeing_no_payout():
    assert has_note(qmcx.price(*parts("rare_put_K32"), tolerance=1, max_points=4096), "not met")


def test_a_tolerance_needs_an_error_estimate():
    with pytest.raises(qmcx.IncompatibleError, match="several replicates"):
        qmcx.price("gbm", "european", tolerance=1e-3, randomizer="none")


@pytest.mark.parametrize("payoff", ["rainbow", "basket"])
def test_it_says_nothing_of_controls_that_nobody_asked_for(payoff):
    model = qmcx.create("model", "gbm", volatility=[0.3, 0.2, 0], spot=[100, 100, 50])
    result = qmcx.price(model, payoff, method="auto", points=256)
    assert not has_note(result, "control")
