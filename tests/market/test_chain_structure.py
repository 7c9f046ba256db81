"""Random chains in random layouts are read right or questioned, and never misread."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from qmcx.errors import SettingError
from qmcx.market import calibrate
from qmcx.market.chains import read_chain

TODAY = datetime.date(2024, 1, 15)
QUOTES = ["bid", "ask", "volume"]


def priced(strikes=(90, 95, 100, 105, 110), spot=100, volatility=0.3, days=73, seed=0):
    """Black-Scholes calls, then puts, at a rate of 0."""
    strikes, deviation = np.array(strikes, float), volatility * np.sqrt(days / 365)
    d1 = np.log(spot / strikes) / deviation + deviation / 2
    calls = spot * norm.cdf(d1) - strikes * norm.cdf(d1 - deviation)
    mids, random = np.r_[calls, calls - spot + strikes], np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "quote date": str(TODAY),
            "expiry": str(TODAY + datetime.timedelta(days)),
            "type": np.repeat(["call", "put"], len(strikes)),
            "strike": np.tile(strikes, 2),
            "bid": 0.99 * mids,
            "ask": 1.01 * mids,
            "volume": random.integers(11, 900, len(mids)),
        }
    )


def fitted(frame, spot=100, **options):
    return calibrate(chain={"X": frame}, rate=0, spot={"X": spot}, date=TODAY, **options)


def foreign(frame):
    frame = frame.replace({"call": "看涨", "put": "看跌"})
    return frame.set_axis([f"列{letter}" for letter in "abcdefghijklmn"][: frame.shape[1]], axis=1)


@pytest.mark.slow
@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_a_random_layout_is_read_right_or_settled_by_the_flag(seed):
    random = np.random.default_rng(seed)
    spot, volatility = random.choice([8, 100, 4000]), random.uniform(0.15, 0.7)
    strikes = spot * (0.85 + 0.05 * np.arange(random.integers(4, 9)))
    frame = priced(strikes.round(2), spot, volatility, seed=seed)
    frame.loc[1, "volume"] = 3
    extras = {
        "last": frame["bid"] * random.uniform(0.99, 1.03, len(frame)),
        "open interest": random.integers(0, 9, len(frame)),
        "implied volatility": volatility,
        "underlying price": spot,
    }
    frame = frame.assign(**{name: cells for name, cells in extras.items() if random.random() < 0.4})
    calls, puts = (rows.reset_index(drop=True) for _, rows in frame.groupby("type"))
    sides = calls.drop(columns="type").join(puts[QUOTES].add_prefix("put "))
    frame = [frame, calls, sides][random.integers(3)]
    frame = frame.iloc[:: random.choice([1, -1]), random.permutation(frame.shape[1])]
    places = {name.removeprefix("quote "): k for k, name in enumerate(frame.columns, 1)}
    if "put bid" in places:
        frame = frame.rename(columns={name: f"call {name}" for name in QUOTES})
    is_foreign = random.random() < 0.7
    frame = foreign(frame) if is_foreign else frame
    try:
        market = fitted(frame, spot)
    except SettingError as error:
        assert is_foreign and "--chain-column" in str(error)
        roles = {*QUOTES, "strike", "type", "expiry", "date"} & places.keys()
        market = fitted(frame, spot, chain_columns={role: places[role] for role in roles})
    assert market.volatility == pytest.approx([volatility], abs=1e-8)
    assert market.fits["X"].strikes == pytest.approx(np.delete(strikes, 1))


def test_unknown_headers_are_read_by_their_values():
    market = fitted(foreign(priced()))
    assert market.volatility == pytest.approx([0.3])
    assert any("told by their values" in note for note in market.notes)


def test_two_columns_of_counts_are_a_question_that_a_name_or_a_number_settles():
    frame = foreign(priced().assign(interest=[3, 50, 1, 60, 2] * 2))
    with pytest.raises(SettingError, match=r"7 '列g'.*8 '列h'.*--chain-column volume=N"):
        fitted(frame)
    for choice, used in [("列g", 5), (8, 2), ("none", 5)]:
        assert len(fitted(frame, chain_columns={"volume": choice}).fits["X"].strikes) == used


@pytest.mark.parametrize("header", ["volume_usd", "Volume"])
def test_a_volume_in_money_is_left_out(header):
    frame = priced().assign(volume=[20, 3, 40, 50, 60] * 2)
    frame.insert(0, header, (100 * frame["volume"] * frame["ask"]).round())
    assert fitted(frame).fits["X"].dropped == {"thinly traded": 1}


def test_the_lower_quote_is_the_bid_whatever_its_header():
    frame = priced().rename(columns={"bid": "Verkauf", "ask": "Kauf"})
    assert fitted(frame).volatility == pytest.approx([0.3])


def test_calls_that_rise_with_the_strike_are_refused():
    with pytest.raises(SettingError, match="rise with the strike"):
        fitted(priced(range(100, 130, 5)).replace({"call": "put", "put": "call"}))


@pytest.mark.parametrize("scale", [1 / 4000, 1 / 100, 100])
@pytest.mark.parametrize("lowest", [3600, 4000, 4400])
def test_premiums_in_other_units_are_refused(scale, lowest):
    frame = priced(range(lowest, 5600, 200), spot=4000)
    frame[["bid", "ask"]] *= scale
    with pytest.raises(SettingError, match="different units"):
        fitted(frame, 4000)


def test_premiums_that_the_file_says_are_in_the_coin_are_converted():
    frame = priced().assign(spot=100, quote_currency="ZRB")
    frame[["bid", "ask"]] /= 100
    frame["instrument"] = [
        f"ZRB-28MAR24-{strike:g}-{side[0].upper()}"
        for strike, side in zip(frame["strike"], frame["type"], strict=True)
    ]
    assert fitted(frame).volatility == pytest.approx([0.3])


@pytest.mark.parametrize(("strikes", "scale"), [((93.33, 100, 106.67), 1000), ((90, 100, 110), 1)])
def test_thousandths_are_seen_in_split_strikes(strikes, scale):
    frame = priced(strikes).rename(columns={"strike": "strike_price", "ask": "best_offer"})
    frame["strike_price"] = (scale * frame["strike_price"]).round()
    assert fitted(frame).volatility == pytest.approx([0.3])


def test_adjusted_contracts_are_left_out():
    rows = [("XYZ240328C00095000", 7, 8), ("XYZ1240328C00095000", 1, 2)]
    chain = read_chain(pd.DataFrame(rows, columns=["contract", "bid", "ask"]))
    assert (chain.name, list(chain.quotes["bid"])) == ("XYZ", [7])


@pytest.mark.parametrize(("column", "cell"), [("bid", "oops"), ("strike", 0), ("volume", -1)])
def test_only_a_call_of_the_fitted_expiry_can_refuse_the_file(column, cell):
    frame = pd.concat([priced(), priced(days=146)], ignore_index=True).astype(object)
    frame.loc[[6, 11], column] = cell  # A put, and a later call.
    market = fitted(frame)
    assert market.volatility == pytest.approx([0.3])
    assert any("line 8" in note for note in market.notes)
    with pytest.raises(SettingError, match="line 13"):
        fitted(frame, expiry="2024-06-09")


def test_every_column_is_accounted_for():
    frame = pd.DataFrame({"Strike": [95, 100, 105], "Bid": [7.1, 4.1, 2.1], "Ask": [7.3, 4.3, 2.2]})
    frame = frame.assign(**{"Open Interest": [4, 90, 7], "Note": ""})
    uses = [(use.number, use.used, use.role[:15]) for use in read_chain(frame).columns]
    assert uses == [
        (1, True, "strikes"),
        (2, True, "bids"),
        (3, True, "asks"),
        (4, False, "it holds counts"),
        (5, False, "it is empty"),
    ]
