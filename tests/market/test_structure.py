"""Random markets in random layouts, under names that the reader knows as words."""

import json

import numpy as np
import pandas as pd
import pytest

from qmcx.cli.main import main
from qmcx.errors import SettingError
from qmcx.market import Dialect, calibrate
from qmcx.market.histories import read_histories
from qmcx.market.reading.words import WORDS

TICKERS = sorted(
    word.upper()
    for words in WORDS.values()
    for word in words
    if word.isascii() and word.isalpha() and len(word) <= 6
)
TICKERS = list(dict.fromkeys(TICKERS))
FIELDS = ["Open", "High", "Low", "Close", "Volume"]
UNKNOWN = dict(zip(FIELDS, ["Avaus", "Ylin", "Alin", "Päätös", "Vaihto"], strict=True))
LAYOUTS = ["wide", "long", "fields above", "assets above", "suffix", "prefix", "unknown", "bare"]


def bars(rng, days=30):
    """One asset, which opens near its last close."""
    step = rng.uniform(0.005, 0.03)
    close = rng.choice([20, 100, 105, 30_000]) * np.exp(np.cumsum(rng.normal(0, step, days)))
    opening = np.append(close[0], close[:-1]) * np.exp(rng.normal(0, step / 5, days))
    high = np.maximum(opening, close) * np.exp(step * rng.random(days))
    low = np.minimum(opening, close) / np.exp(step * rng.random(days))
    volume = rng.lognormal(12, 0.4, days).astype(int)
    dates = pd.bdate_range("2024-01-08", periods=days, name="Date")
    columns = dict(zip(FIELDS, [opening, high, low, close, volume], strict=True))
    return pd.DataFrame(columns, dates).round(2)


def written(layout, market, fields):
    """The text of a file. The last two layouts hold the first asset alone."""
    both = pd.concat({name: frame[fields] for name, frame in market.items()}, axis=1)
    first = next(iter(market.values()))[fields]
    match layout:
        case "wide":
            return both.xs("Close", axis=1, level=1).to_csv()
        case "long":
            return pd.concat({k: v[fields] for k, v in market.items()}, names=["Which"]).to_csv()
        case "fields above":
            return both.swaplevel(axis=1).to_csv()
        case "assets above":
            return both.to_csv()
        case "suffix":
            return both.set_axis([f"{field}_{name}" for name, field in both], axis=1).to_csv()
        case "prefix":
            return both.set_axis([f"{name}.{field}" for name, field in both], axis=1).to_csv()
    return first.rename(columns=UNKNOWN).to_csv(header=layout == "unknown")


def closes(path, text, **options):
    path.write_text(text, encoding="utf-8")
    return {each.name: each.prices.tolist() for each in read_histories(path, **options)}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_random_market_is_read_right_or_questioned(tmp_path, layout, seeds=range(12)):
    asked = 0
    for seed in seeds:
        rng = np.random.default_rng([seed, LAYOUTS.index(layout)])
        frames = [bars(rng, rng.integers(20, 60)) for _ in range(rng.integers(2, 5))]
        frames = [frame[: min(map(len, frames))] for frame in frames]
        fields = [str(x) for x in rng.permutation(FIELDS) if x == "Close" or rng.random() < 0.8]
        words = rng.choice(TICKERS, len(frames), replace=False).tolist()
        for names in (words, ["ZORB", "QUIL", "VEXA", "MIRL"]):
            market = dict(zip(names, frames, strict=False))
            right = {name: frame.Close.tolist() for name, frame in market.items()}
            flag = {"assets": list(market)}
            if layout in ("unknown", "bare"):
                right = {"file": frames[0].Close.tolist()}
                flag = {"column": str(fields.index("Close") + 2)}
            text = written(layout, market, fields)
            try:
                found = closes(tmp_path / "file.csv", text)
            except SettingError as error:
                assert f"--{min(flag)}" in str(error), text[:200]
                found = closes(tmp_path / "file.csv", text, **flag)
                asked += 1
            assert found == right, text[:200]
    # Asking about every file would pass the lines above.
    assert asked <= (1.5 if layout in ("unknown", "bare") else 0.25) * len(seeds)


@pytest.fixture
def asset():
    return bars(np.random.default_rng(1))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(text, *words):
        (tmp_path / "A.csv").write_text(text, encoding="utf-8")
        return main(["calibrate", "--history", "A.csv", *words]), *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


def test_every_column_is_accounted_for(run, asset):
    text = asset.assign(Gold=bars(np.random.default_rng(2)).Close, Venue="x").to_csv()
    _, out, err = run(text)
    assert all(header in out for header in ["Date", *FIELDS, "Gold", "Venue"])
    assert "may be prices: Gold." in err
    columns = json.loads(run(text, "--json")[1])["columns"]
    assert [x["number"] for x in columns] == list(range(1, 9))
    assert {x["header"]: x["role"] for x in columns if x["used"]} == {
        "Date": "dates",
        "Close": "prices",
    }


@pytest.mark.parametrize(
    "beside",
    [
        lambda asset: asset.Volume / 1e6,
        lambda asset: asset.Close.diff(),
        lambda asset: asset.Close.ewm(span=9).mean(),
        lambda asset: asset.Close * 5e6,
    ],
    ids=["volume in millions", "change", "average", "capitalization"],
)
def test_what_goes_with_a_price_is_no_second_asset(tmp_path, asset, beside):
    text = pd.DataFrame({"PRICE": asset.Close, "ZORB": beside(asset)}).to_csv()
    assert closes(tmp_path / "A.csv", text) == {"A": asset.Close.tolist()}


def test_fields_down_a_column_are_not_taken_for_assets(asset):
    with pytest.raises(SettingError, match="--assets"):
        read_histories(asset.stack().rename("value"))


def test_a_close_that_nothing_shows_is_asked_for(run, asset):
    text = asset[["Open", "Close"]].rename(columns=UNKNOWN).to_csv()
    status, _, err = run(text)
    assert status == 2
    assert "Avaus (column 2), Päätös (column 3)" in err
    for column in ("3", "Päätös"):
        found = json.loads(run(text, "--column", column, "--json")[1])
        assert found["spot"] == [asset.Close.iloc[-1]]


@pytest.mark.parametrize(("spacing", "periods"), [("D", 365), ("W", 52), ("ME", 12)])
def test_a_note_names_the_periods_that_fit(asset, spacing, periods):
    asset.index = pd.date_range("2020-01-01", periods=len(asset), freq=spacing)
    usual, fitting = calibrate(asset), calibrate(asset, periods_per_year=periods)
    assert any(f"--periods-per-year {periods}." in note for note in usual.notes)
    assert not fitting.notes
    assert fitting.volatility[0] == pytest.approx(usual.volatility[0] * (periods / 252) ** 0.5)


def test_implausible_figures_are_questioned(asset):
    notes = " ".join(calibrate(asset, column="Volume", rate=0.5).notes)
    assert "implausible" in notes
    assert "--rate is 50%" in notes


@pytest.mark.parametrize(
    "row", ["2024-01-09,0", "2024-01-09,x", "2024-01-09,1,2", "2024-01-99,5", "2024-01-10,5"]
)
def test_a_fault_refuses_only_within_the_window(run, asset, row):
    lines = asset[["Close"]].to_csv().splitlines()
    clean = run("\n".join(lines), "--since", "2024-01-15")
    text = "\n".join([*lines[:2], row, *lines[3:]])
    assert run(text, "--since", "2024-01-15")[1].startswith(clean[1])
    status, _, err = run(text)
    assert (status, "line 3" in err) == (2, True)


def test_a_row_may_lack_its_volume_but_not_its_price(tmp_path, asset):
    lines = asset.to_csv().splitlines()
    cells = lines[5].split(",")
    lines[5] = ",".join(cells[:5])
    assert closes(tmp_path / "A.csv", "\n".join(lines)) == {"A": asset.Close.tolist()}
    lines[5] = ",".join([*cells[:4], cells[5]])
    with pytest.raises(SettingError, match=r"line 6.*5 cells"):
        closes(tmp_path / "A.csv", "\n".join(lines))


def test_names_in_an_unknown_code_page_are_asked_about(tmp_path, asset):
    names = ["Газпром", "Лукойл"]
    frame = pd.concat([asset.Close, bars(np.random.default_rng(2)).Close], axis=1, keys=names)
    frame.to_csv(tmp_path / "A.csv", encoding="cp1251")
    with pytest.raises(SettingError, match="--encoding"):
        calibrate(tmp_path / "A.csv")
    assert calibrate(tmp_path / "A.csv", dialect=Dialect(encoding="cp1251")).assets == names


def test_a_ticker_in_title_case_does_not_hide_its_neighbours():
    names = ["Zorb", "Quil", "Agg"]
    frame = pd.DataFrame({x: bars(np.random.default_rng(k)).Close for k, x in enumerate(names)})
    assert [history.name for history in read_histories(frame)] == names


@pytest.mark.parametrize("name", ["Last", "Close"])
def test_an_asset_named_like_a_close_hides_no_others(tmp_path, name):
    rng = np.random.default_rng(3)
    wide = pd.DataFrame({each: bars(rng).Close for each in ("ZORB", name, "QUIL")})
    assert closes(tmp_path / "file.csv", wide.to_csv()) == wide.to_dict("list")
