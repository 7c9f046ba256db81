import numpy as np
import pytest

import qmcx


def test_500_assets_price():
    model = qmcx.create("model", "gbm", spot=[100] * 500, correlation=0.3)
    result = qmcx.price(model, qmcx.create("payoff", "basket", average="geometric"), points=512)
    assert abs(result.error) < 5 * result.stderr


def test_10_000_dates_price():
    payoff = qmcx.create("payoff", "asian", dates=10_000, average="geometric")
    result = qmcx.price("gbm", payoff, points=128)
    assert abs(result.error) < 5 * result.stderr


@pytest.mark.parametrize(
    ("model", "arguments", "limit"),
    [
        ({"spot": np.ones(10**5)}, {}, "2,000"),
        ({"spot": [1] * 2000, "scheme": "euler", "steps": 10**5}, {}, "131,072"),
        ({"scheme": "euler", "steps": 10**9}, {}, "100,000"),
        ({}, {"replicates": 10**6}, "65,536"),
        ({}, {"points": 2**40}, "68,719,476,736"),
        ({}, {"tolerance": 1e-9, "max_points": 2**40}, "68,719,476,736"),
    ],
)
def test_past_a_limit_the_refusal_states_it(model, arguments, limit):
    with pytest.raises(qmcx.SettingError, match=limit):
        qmcx.price(qmcx.create("model", "gbm", **model), "basket", **arguments)


def test_a_generator_refuses_before_any_pilot_runs():
    calls = []
    payoff = qmcx.payoff(lambda prices: calls.append(1) or prices[-1], dates=30_000)
    with pytest.raises(qmcx.IncompatibleError, match="21,201"):
        qmcx.price("gbm", payoff, reducers="control+importance")
    assert calls == []
