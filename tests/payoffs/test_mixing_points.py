from dataclasses import dataclass

import numpy as np
import pytest

import qmcx
from qmcx.interfaces import Contract, schedule

SMALL = {"points": 64, "replicates": 2}
THREE = qmcx.create("model", "gbm", spot=[100, 90, 110], correlation=0.5)
WEIGHTS = np.linspace(-1, 1, 12)


def call(prices, strike=100):
    return np.maximum(prices - strike, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "function"),
    [
        ("gbm", lambda s: s.max() - s[-1]),
        ("gbm", lambda s: s[-1] - s.min()),
        ("gbm", lambda s: call(s[-1], s.mean())),
        ("gbm", lambda s: call(s.mean())),
        ("gbm", lambda s: s.max(axis=1)),
        ("gbm", lambda s: np.sort(s)[-1]),
        ("gbm", lambda s: np.cumsum(s, axis=-1)[-1]),
        ("gbm", lambda s: np.roll(s, 1)[-1]),
        ("gbm", lambda s: (s[-1] - s[-1].mean()) / s[-1].std()),
        ("gbm", lambda s: s[-1] / np.median(s)),
        ("gbm", lambda s: call(s[-1]) * (s.min() > 99)),
        ("gbm", lambda s: call(s[-1]) * (s < 50).any()),
        ("gbm", lambda s: call(s[-1], 200) * s.mean()),
        ("gbm", lambda s: call(s[-1]) * (s < 130).all()),
        (THREE, lambda s: call(s[-1].max(), s[-1, 0])),
        (THREE, lambda s: call(s[-1].mean(axis=0), s[:, 0].mean())),
        (THREE, lambda s: np.sort(s[-1])[1]),
    ],
)
@pytest.mark.parametrize("method", [None, "auto"])
def test_a_function_that_mixes_points_is_refused(model, function, method):
    with pytest.raises(qmcx.PartError, match=r"mixes points.*axis=0"):
        qmcx.price(model, qmcx.payoff(function, dates=12), method=method, **SMALL)


def test_a_contract_that_mixes_points_is_refused():
    @dataclass(frozen=True)
    class Drawdown:
        def contract(self, market):
            return Contract(schedule(4, 1), 1, lambda p: p.prices.max() - p.prices[-1, 0])

    with pytest.raises(qmcx.PartError, match=r"Drawdown mixes points.*axis=0"):
        qmcx.price("gbm", Drawdown(), method="auto", **SMALL)


def soft_maximum(s):
    return s.max() + 50 * np.log(np.exp((s - s.max()) / 50).sum(axis=0))


def root_by_newton(s):
    root = np.full(s.shape[1], 10.0)
    while abs(root**2 - s[-1]).max() > 1e-5:
        root = (root + s[-1] / root) / 2
    return root


def within_a_table(s):
    if s.max() > 300:
        raise ValueError("off the table")
    return s[-1]


@pytest.mark.parametrize(
    ("model", "function"),
    [
        ("gbm", lambda s: s.max(axis=0) - s[-1]),
        ("gbm", lambda s: WEIGHTS @ s),
        ("gbm", lambda s: WEIGHTS.astype("f4") @ s.astype("f4")),
        ("gbm", lambda s: s[-1] - s.mean() - (s[-1] - s.max()) + s.mean() - s.max()),
        ("gbm", lambda s: s[-1] > 400),
        ("gbm", lambda s: np.log(s[-1] - 40)),
        ("gbm", lambda s: [max(path) for path in s.T]),
        ("gbm", lambda s: s[-1] * np.random.default_rng().random(s.shape[1])),
        ("gbm", soft_maximum),
        ("gbm", root_by_newton),
        ("gbm", within_a_table),
        (THREE, lambda s: np.sort(s[-1], axis=0)[1]),
    ],
)
def test_a_function_that_keeps_points_apart_is_priced(model, function):
    assert np.isfinite(qmcx.price(model, qmcx.payoff(function, dates=12), **SMALL).price)
