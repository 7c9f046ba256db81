import math
from dataclasses import replace

import numpy as np
import pytest
from cases import assert_agrees, assert_covers, in_groups

import qmcx
from qmcx.errors import SettingError
from qmcx.interfaces import Paths
from qmcx.models.gbm import GBM
from qmcx.payoffs.barrier import Barrier
from qmcx.payoffs.european import European

MONITORINGS = ["discrete", "continuous"]


def payouts(payoff, *paths):
    contract = payoff.contract(GBM().market())
    prices = np.array(paths, dtype=float).T[:, None].copy()
    return contract.payout(Paths(prices, np.full((contract.uniforms, len(paths)), 0.5)))


@pytest.mark.parametrize("reducers", [[], ["antithetic", "control"]], ids=["plain", "reduced"])
@pytest.mark.parametrize("case", in_groups("barrier", "barrier_continuous"))
def test_each_case_agrees(case, reducers):
    assert_agrees(case, reducers=reducers)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["double_barrier", "continuous_down_out_call_rebate"])
def test_the_interval_covers(name):
    assert_covers(name)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("monitoring", MONITORINGS)
def test_simulation_meets_the_closed_form_on_random_mixes(monitoring, seed):
    rng = np.random.default_rng(seed)
    levels = {key: rng.uniform(70, 101) for key in ("down_in", "down_out")}
    levels |= {key: rng.uniform(102, 140) for key in ("up_in", "up_out")}
    payoff = Barrier(
        kind=str(rng.choice(["call", "put"])),
        strike=rng.uniform(60, 140),
        maturity=rng.uniform(0.5, 2),
        monitoring=monitoring,
        dates=1 if monitoring == "discrete" else [1, 4, [0.1, 0.3]][seed % 3],
        rebate=rng.choice([0, 10]),
        **{str(key): levels[key] for key in rng.permutation(list(levels))[: 1 + seed % 4]},
    )
    model = GBM(volatility=rng.uniform(0.15, 0.4), rate=rng.uniform(-0.1, 0.2), dividend=0.02)
    result = qmcx.price(model, payoff, points=4096)
    assert abs(result.error) <= 5 * (result.stderr or 0) + 1e-9


@pytest.mark.parametrize("monitoring", MONITORINGS)
def test_in_and_out_add_up_to_the_plain_option_on_each_path(monitoring):
    paths = np.random.default_rng(0).uniform(80, 130, (200, 3))
    knock_in = payouts(Barrier(down_in=85, up_in=125, dates=3, monitoring=monitoring), *paths)
    knock_out = payouts(Barrier(down_out=85, up_out=125, dates=3, monitoring=monitoring), *paths)
    np.testing.assert_allclose(knock_in + knock_out, np.maximum(paths[:, -1] - 100, 0))


def test_touching_is_a_hit_and_a_rebate_earns_interest_from_it():
    payoff = Barrier(up_in=120, down_out=90, dates=2, rebate=3)
    paid = payouts(payoff, [120, 110], [119, 110], [90, 130], [120, 90])
    assert paid == pytest.approx([10, 3, 3 * math.exp(0.025), 3])


@pytest.mark.parametrize("dates", [1, 12])
@pytest.mark.parametrize("barrier", ["up_out", "down_out"])
def test_a_price_that_rests_on_the_barrier_hits_it(barrier, dates):
    result = qmcx.price(
        GBM(volatility=0, rate=0), Barrier(strike=50, dates=dates, **{barrier: 100})
    )
    assert result.price == 0 and not result.reference


def test_maturity_is_a_barrier_date_only_if_listed():
    assert payouts(Barrier(up_out=120, dates=[0.5]), [110, 130]) == [30]
    assert payouts(Barrier(up_out=120, dates=[0.5, 1]), [110, 130]) == [0]
    assert not Barrier(strike=125, up_out=120, dates=[0.5]).contract(GBM().market()).certain


@pytest.mark.parametrize("monitoring", MONITORINGS)
@pytest.mark.parametrize("barriers", [{"up_in": 120}, {"down_out": 90, "up_out": 120}])
def test_a_nan_price_gives_a_nan_payout(monitoring, barriers):
    paths = [math.nan, 100, 130], [130, math.nan, 100], [80, 100, math.nan]
    assert np.isnan(payouts(Barrier(dates=3, monitoring=monitoring, **barriers), *paths)).all()


@pytest.mark.parametrize("monitoring", MONITORINGS)
def test_a_price_at_or_below_zero_is_under_every_barrier(monitoring):
    terms, paths = {"kind": "put", "dates": 2, "monitoring": monitoring}, ([-5, -1], [0, 0])
    assert payouts(Barrier(down_in=50, **terms), *paths) == pytest.approx([101, 100])
    assert payouts(Barrier(up_out=120, **terms), *paths) == pytest.approx([101, 100])
    assert payouts(Barrier(down_out=50, up_out=120, **terms), *paths).tolist() == [0, 0]


@pytest.mark.parametrize("spot", [80, 90])
def test_a_barrier_passed_at_the_start_gives_the_rebate_or_the_plain_option(spot):
    model, terms = GBM(spot=spot), {"monitoring": "continuous", "rebate": 3}
    out = qmcx.price(model, Barrier(down_out=90, **terms))
    assert (out.price, out.reference, out.stderr) == pytest.approx((3, 3, 0))
    knocked_in = qmcx.price(model, Barrier(down_in=90, **terms))
    assert knocked_in.reference == pytest.approx(qmcx.closed_form(model, European()))
    assert abs(knocked_in.error) <= 5 * knocked_in.stderr


def test_without_volatility_the_rebate_is_discounted_from_the_exact_hit():
    result = qmcx.price(GBM(volatility=0), Barrier(up_out=103, rebate=3, monitoring="continuous"))
    assert (result.price, result.stderr) == pytest.approx((3 * 100 / 103, 0), abs=1e-12)


@pytest.mark.parametrize("monitoring", MONITORINGS)
@pytest.mark.parametrize(
    "terms",
    [
        {"strike": 120, "up_out": 120},
        {"kind": "put", "strike": 85, "down_out": 90},
        {"up_in": 130, "up_out": 120},
    ],
)
def test_an_option_that_cannot_pay_is_certain(monitoring, terms):
    result = qmcx.price("gbm", Barrier(monitoring=monitoring, **terms), points=64)
    assert (result.price, result.stderr) == (0, 0)


@pytest.mark.parametrize(
    ("terms", "jump"),
    [
        ({"up_out": 130}, 30),
        ({"up_out": 130, "down_out": 90, "rebate": 20}, 20),
        ({"up_in": 120, "down_out": 90, "rebate": 3}, 17),
        ({"down_out": 90}, 0),
        ({"up_out": 130, "monitoring": "continuous"}, 0),
    ],
)
def test_the_jump_is_the_largest_discontinuity(terms, jump):
    assert Barrier(dates=1, **terms).contract(GBM().market()).jump == jump


@pytest.mark.parametrize("seed", range(10))
def test_a_one_date_barrier_keeps_the_jump_floor(seed):
    result = qmcx.price("gbm", Barrier(up_out=130, dates=1), points=256, replicates=4, seed=seed)
    assert result.stderr >= (1 - 1e-12) * 30 * math.exp(-0.05) / (2 * 256 * 2)


def test_several_discrete_dates_have_no_closed_form():
    assert qmcx.closed_form("gbm", Barrier(down_out=90)) is None


def test_a_closed_form_needs_geometric_brownian_motion():
    market = replace(GBM().market(), volatility=None)
    assert Barrier(down_out=90, monitoring="continuous").contract(market).closed_form is None
    assert Barrier(down_out=90, dates=1).contract(market).closed_form() is None


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({}, "at least one barrier"),
        ({"down_out": 120, "up_out": 120}, "down_out below the up_out"),
        ({"down_in": 130, "up_in": 120}, "down_in below the up_in"),
        ({"down_out": 0}, "payoff.down_out is 0"),
        ({"up_in": math.nan}, "payoff.up_in is nan"),
        ({"up_in": 120, "rebate": -1}, "payoff.rebate is -1"),
        ({"up_in": 120, "monitoring": "daily"}, "payoff.monitoring"),
        ({"up_in": 120, "dates": 0}, "payoff.dates is 0"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(terms, words):
    with pytest.raises(SettingError, match=words):
        Barrier(**terms)
