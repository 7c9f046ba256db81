import dataclasses

import numpy as np
import pytest
from cases import CASES, assert_agrees, assert_covers, in_groups
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

import qmcx
from qmcx.payoffs.lognormal_sums import conditional_excess
from qmcx.testing import check


@pytest.mark.parametrize("reducers", ["preintegration", "preintegration+control"])
@pytest.mark.parametrize(
    "case", in_groups("european", "rare", "asian", "basket", "digital", "barrier")
)
def test_the_price_agrees_with_the_reference(case, reducers):
    assert_agrees(case, reducers=reducers, points=1024)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["asian_uneven_dates", "basket_dividends", "double_barrier"])
def test_the_interval_covers(name):
    assert_covers(name, reducers="preintegration")


@given(seed=st.integers(0, 10**6), sign=st.sampled_from([1, -1]), size=st.sampled_from([0.1, 1, 3]))
def test_the_kernel_matches_a_bracketed_solver_under_mixed_signs(seed, sign, size):
    rng = np.random.default_rng(seed)
    weights, prices = rng.normal(size=5), np.exp(rng.normal(size=(5, 40)))
    slopes = size * np.sign(weights) * rng.random(5) * (rng.random(5) < 0.7)
    strike = rng.normal()
    for amounts, found in zip(
        (weights[:, None] * prices).T,
        conditional_excess(weights, slopes, sign, strike)(prices),
        strict=True,
    ):

        def gap(z, amounts=amounts):
            return amounts @ np.exp(slopes * z) - strike

        root = (
            -40
            if gap(-40) > 0
            else 40
            if gap(40) < 0
            else optimize.brentq(gap, -40, 40, xtol=1e-13, maxiter=999)
        )
        assets = amounts * np.exp(slopes**2 / 2) @ special.ndtr(sign * (slopes - root))
        assert found == pytest.approx(
            sign * (assets - strike * special.ndtr(-sign * root)), abs=1e-10
        )


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(
    ("weights", "correlation", "strike"), [([1, -0.5, -0.4], 0.9, 5), ([0.8, 0.1, 0.1], -0.45, 100)]
)
def test_it_stays_exact_where_the_plain_direction_is_not_monotone(
    kind, weights, correlation, strike
):
    model = qmcx.create("model", "gbm", volatility=[0.5, 0.2, 0.3], correlation=correlation)
    payoff = qmcx.create("payoff", "basket", kind=kind, weights=weights, strike=strike)
    check(payoff, model=model)
    plain, smooth = (
        qmcx.price(model, payoff, reducers=r) for r in ("none", "preintegration+control")
    )
    assert abs(plain.price - smooth.price) < 5 * np.hypot(plain.stderr, smooth.stderr)


@pytest.mark.slow
@given(
    kind=st.sampled_from(["call", "put"]),
    barriers=st.dictionaries(
        st.sampled_from(["up_in", "up_out", "down_in", "down_out"]), st.floats(1, 30), min_size=1
    ),
    rebate=st.sampled_from([0, 4]),
    dates=st.sampled_from([1, 5, [0.3, 0.6]]),
)
def test_every_mix_of_discrete_barriers_has_the_right_conditional(kind, barriers, rebate, dates):
    levels = {key: 100 + (gap if "up" in key else -gap) for key, gap in barriers.items()}
    assert (
        check(qmcx.create("payoff", "barrier", kind=kind, rebate=rebate, dates=dates, **levels))
        is None
    )


@pytest.mark.parametrize(
    ("model", "payoff", "reason"),
    [
        ("gbm", "lookback", "no conditional expectation"),
        (qmcx.create("model", "gbm", scheme="euler"), "european", "exact scheme"),
        (qmcx.create("model", "gbm", spot=[100, 90], correlation=-1), "basket", "only rises"),
    ],
)
def test_it_is_refused_with_a_reason(model, payoff, reason):
    with pytest.raises(qmcx.IncompatibleError, match=f"preintegration does not fit.*{reason}"):
        qmcx.price(model, payoff, reducers="preintegration")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "typical"),
    [
        ("asian_252", 3.5e-7),
        ("five_stock_basket_K140", 1.4e-8),
        ("basket_50", 3.6e-8),
        ("double_barrier", 1.7e-4),
    ],
)
def test_auto_reaches_its_stated_accuracy(name, typical):
    # From 16 normal replicates, a standard error is twice its true size once in 4 million.
    assert assert_agrees(CASES[name], method="auto", points=16384).stderr <= 2 * typical


def test_the_slopes_come_from_the_volatility_and_not_from_the_motions_scales():
    class Unscaled(qmcx.models.GBM):
        def dynamics(self, times):
            brownian = qmcx.interfaces.Brownian.independent(times)
            return dataclasses.replace(super().dynamics(times), brownian=brownian)

    result = qmcx.price(Unscaled(), "european", reducers="preintegration", points=16)
    assert result.price == pytest.approx(10.450583572185565, rel=1e-13)
