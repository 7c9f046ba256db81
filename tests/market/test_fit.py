"""The volatility fit, on synthetic chains priced by an independent Black-Scholes formula."""

import datetime

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from qmcx.errors import SettingError
from qmcx.market.chains import read_chain
from qmcx.market.fit import fit_volatility

TODAY = datetime.date(2024, 1, 15)


def after(days):
    return TODAY + datetime.timedelta(days)


def call_price(strike, volatility, days, rate=0.03, dividend=0.0):
    years = days / 365
    deviation = volatility * np.sqrt(years)
    d1 = (np.log(100 / strike) + (rate - dividend) * years) / deviation + deviation / 2
    stock, bond = 100 * np.exp(-dividend * years), strike * np.exp(-rate * years)
    return stock * norm.cdf(d1) - bond * norm.cdf(d1 - deviation)


def quote(strike, volatility, days=73, **rates):
    price = call_price(strike, volatility, days, **rates)
    return (after(days), strike, 0.99 * price, 1.01 * price, 11)


def fit(rows, *, rate=0.03, dividend=0.0, expiry=None, without=()):
    frame = pd.DataFrame(rows, columns=["expiry", "strike", "call bid", "call ask", "call volume"])
    chain = read_chain(frame.drop(columns=list(without)))
    return fit_volatility(chain, spot=100, date=TODAY, rate=rate, dividend=dividend, expiry=expiry)


def test_bad_quotes_are_dropped_by_reason_and_leave_the_volatility_exact():
    bad = [
        (101, 9, 10, 10),
        (102, 9, 10, None),
        (103, None, 10, 50),
        (104, 0, 0, 50),
        (106, 0, 4, 50),
        (107, 9, 8, 50),
        (80, 20.1, 20.3, 50),  # Above the spot less the strike, but not less its present value.
        (108, 100, 101, 50),
    ]
    result = fit([quote(k, 0.27) for k in (110, 90, 100)] + [(after(73), *row) for row in bad])
    assert result.volatility == pytest.approx(0.27, abs=1e-12)
    assert result.implied == pytest.approx([0.27] * 3, abs=1e-12)
    assert (list(result.strikes), result.years) == ([90, 100, 110], 0.2)
    assert result.dropped == {
        "thinly traded": 2,
        "missing bid or ask": 1,
        "zero bid": 2,
        "crossed": 1,
        "below the lower bound": 1,
        "above the upper bound": 1,
    }


@pytest.mark.parametrize("volatility", [0.15, 0.3, 4.0])
def test_a_seven_day_call_deep_in_the_money_has_its_implied_volatility(volatility):
    assert fit([quote(90, volatility, days=7)]).implied == pytest.approx([volatility], abs=1e-7)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.03, 2), st.integers(1, 1000), st.floats(-0.02, 0.1), st.floats(0, 0.08))
def test_black_scholes_prices_give_back_their_volatility(volatility, days, rate, dividend):
    rates = {"rate": rate, "dividend": dividend}
    forward = 100 * np.exp((rate - dividend) * days / 365)
    strikes = forward * np.exp(np.arange(-2, 3) * volatility * np.sqrt(days / 365))
    result = fit([quote(strike, volatility, days, **rates) for strike in strikes], **rates)
    assert result.volatility == pytest.approx(volatility, abs=1e-9)


def test_a_smile_is_fitted_where_the_squared_error_is_stationary():
    smile = {90: 0.34, 100: 0.25, 115: 0.21}

    def squared_error(volatility):
        deviation, total = volatility * mpmath.sqrt(0.2), 0
        for strike, own in smile.items():
            d1 = mpmath.log(mpmath.mpf(100) / strike) / deviation + deviation / 2
            price = 100 * mpmath.ncdf(d1) - strike * mpmath.ncdf(d1 - deviation)
            total += (price - call_price(strike, own, 73, rate=0)) ** 2
        return total

    best = mpmath.findroot(lambda x: mpmath.diff(squared_error, x), 0.25)
    result = fit([quote(strike, own, rate=0) for strike, own in smile.items()], rate=0)
    assert result.volatility == pytest.approx(float(best), abs=1e-10)
    assert result.rmse == pytest.approx(float(mpmath.sqrt(squared_error(best) / 3)))


@pytest.mark.parametrize("wings", [40, 60])
def test_the_lower_of_two_minima_is_found(wings):
    rows = [quote(100, 0.1), *(quote(400 + i / 10, 2.0) for i in range(wings))]
    grid = np.linspace(0.05, 2, 20_000)
    errors = sum((call_price(k, grid, 73) - (bid + ask) / 2) ** 2 for _, k, bid, ask, _ in rows)
    assert ((errors[1:-1] < errors[:-2]) & (errors[1:-1] < errors[2:])).sum() == 2
    assert fit(rows).volatility == pytest.approx(grid[errors.argmin()], abs=1e-4)


def test_a_quote_with_no_time_value_has_no_implied_volatility():
    result = fit([(after(73), 20, 79, 81, 50), quote(100, 0.2, rate=0)], rate=0)
    assert result.implied == pytest.approx([np.nan, 0.2], nan_ok=True)
    assert result.volatility == pytest.approx(0.2)


@pytest.mark.parametrize(("days", "taken"), [((7, 29, 30, 90), 30), ((7, 14), 14)])
def test_the_default_expiry_is_the_first_a_month_away_or_else_the_last(days, taken):
    result = fit([quote(100, 0.2, day) for day in days])
    assert result.expiry == after(taken)
    assert str(after(taken)) in result.notes[0]


def test_an_absent_expiry_lists_those_of_the_chain():
    with pytest.raises(SettingError, match="from: 2024-01-22, 2024-03-28"):
        fit([quote(100, 0.2, 7), quote(100, 0.2)], expiry=after(8))


def test_a_chain_that_names_no_expiry_needs_one():
    with pytest.raises(SettingError, match="--expiry"):
        fit([quote(100, 0.2)], without=["expiry"])
    result = fit([quote(100, 0.2)], without=["expiry"], expiry=after(73))
    assert result.volatility == pytest.approx(0.2)


def test_a_chain_with_no_volumes_is_fitted_with_a_note():
    result = fit([quote(100, 0.2)], without=["call volume"])
    assert result.volatility == pytest.approx(0.2)
    assert "no volume column" in result.notes[0]


def test_no_usable_quote_names_the_lines_and_the_reasons():
    with pytest.raises(SettingError, match=r"lines \d to \d.*1 thinly traded, 1 zero bid"):
        fit([(after(73), 100, 4, 5, 1), (after(73), 105, 0, 0, 50)])
