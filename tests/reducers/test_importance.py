import numpy as np
import pytest
from cases import assert_agrees, assert_covers, has_note, in_groups, parts

import qmcx


@pytest.mark.parametrize("case", in_groups("rare"))
def test_a_rare_option_is_priced_within_one_percent(case):
    assert assert_agrees(case, reducers="importance").price == pytest.approx(
        case["price"], rel=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rare_put_K32", "digital_cash_call", "asian_uneven_dates"])
def test_the_interval_covers(name):
    assert_covers(name, reducers="importance")


@pytest.mark.slow
@pytest.mark.parametrize("construction", ["bridge", "sequential", "pca"])
def test_the_shift_is_found_among_many_dates(construction):
    problem = parts("asian_geometric_call", dates=252, strike=190)
    result = qmcx.price(*problem, reducers="importance", construction=construction, points=2048)
    assert abs(result.error) < 5 * result.stderr < 0.2 * result.reference


def test_auto_finds_a_rare_payoff_that_it_cannot_preintegrate():
    payoff = qmcx.create("payoff", "lookback", strike=280, monitoring="continuous")
    result = qmcx.price("gbm", payoff, method="auto")
    assert abs(result.error) < 5 * result.stderr < 0.01 * result.reference


def test_a_payoff_that_never_pays_gets_no_shift():
    result = qmcx.price("gbm", qmcx.payoff(lambda prices: 0 * prices[-1]), reducers="importance")
    assert has_note(result, "no shift")


@pytest.mark.parametrize("method", [{"reducers": "importance"}, {"method": "auto"}])
def test_a_second_paying_region_is_not_lost(method):
    strangle = qmcx.payoff(lambda s: np.maximum(s[-1] - 150, 0) + np.maximum(62 - s[-1], 0))
    legs = [
        qmcx.create("payoff", "european", kind=k, strike=x) for k, x in [("call", 150), ("put", 62)]
    ]
    result = qmcx.price("gbm", strangle, **method)
    assert abs(result.price - sum(qmcx.closed_form("gbm", leg) for leg in legs)) < 5 * result.stderr
