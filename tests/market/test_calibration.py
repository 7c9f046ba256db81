"""All the files made here are synthetic."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import qmcx
from qmcx.cli.main import main
from qmcx.market import calibrate

ROOT = Path(__file__).parents[2]
EXAMPLES = [str(ROOT / "examples" / f"{name}.csv") for name in ("ALFA", "BETA", "GAMA")]
CHAIN = str(ROOT / "examples" / "alfa_options.csv")
FIVE_STOCKS = ROOT.parent / "shared" / "market" / "five_stocks"


def frame(closes, start="2024-01-01", **columns):
    return pd.DataFrame(
        {"Date": pd.date_range(start, periods=len(closes)), "Close": closes, **columns}
    )


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(list(words)), *capsys.readouterr())


@given(decay=st.floats(0.5, 0.999), seed=st.integers(0, 99))
def test_the_ewma_is_pandas_on_the_shared_dates(decay, seed):
    rng = np.random.default_rng(seed)
    frames = {
        name: frame(100 * np.exp(np.cumsum(rng.normal(0, 0.01, 40)))).sample(32, random_state=rng)
        for name in "AB"
    }
    closes = pd.concat({k: v.set_index("Date").Close for k, v in frames.items()}, axis=1, sort=True)
    returns = np.log(closes.dropna()).diff().dropna()
    aa, ab, bb = (
        (returns[x] * returns[y]).ewm(alpha=1 - decay).mean().iloc[-1]
        for x, y in ("AA", "AB", "BB")
    )
    found = calibrate(frames, decay=decay)
    assert found.volatility == pytest.approx([math.sqrt(252 * aa), math.sqrt(252 * bb)], rel=1e-10)
    assert found.correlation[0][1] == pytest.approx(ab / math.sqrt(aa * bb), abs=1e-10)


def test_returns_come_from_the_adjusted_close_and_the_spot_from_the_plain_one():
    prices = frame([9, 200, 202, 102, 9], **{"Adj Close": [9, 100, 101, 102, 9]})
    found = calibrate({"A": prices}, decay=1, since="2024-01-02", date="2024-01-04")
    expected = math.sqrt(126 * (math.log(1.01) ** 2 + math.log(102 / 101) ** 2))
    assert (found.volatility, found.spot, str(found.date)) == (
        [pytest.approx(expected)],
        [102],
        "2024-01-04",
    )
    assert not any("split" in note for note in found.notes)
    unadjusted = calibrate({"A": prices}, column="close", since="2024-01-02", date="2024-01-04")
    assert any("202 to 102" in note and "split" in note for note in unadjusted.notes)


def test_the_order_of_files_does_not_change_a_price(run):
    prices = []
    for files in (EXAMPLES, EXAMPLES[::-1]):
        run("calibrate", "--history", *files, "--rate", "0.03", "--out", "é m.yaml")
        words = "payoff=basket", "payoff.weights={ALFA:0.7,GAMA:0.3}", "payoff.average=geometric"
        out = run("model=market", "model.file=é m.yaml", *words, "output=json", "tracking=none")[1]
        prices.append(json.loads(out)["reference"])
    assert prices[0] == pytest.approx(prices[1], rel=1e-12)


def test_a_market_file_keeps_every_bit_and_every_name(tmp_path):
    names = ["NO", "0700", "<b>: it's", "^GSPC"]
    rng = np.random.default_rng(0)
    found = calibrate({name: frame(100 + rng.random(30)) for name in names}, rate=1e-5)
    found.save(tmp_path / "market.yaml")
    assert qmcx.create("model", "market", file=tmp_path / "market.yaml").gbm == found.model()
    assert list(yaml.safe_load((tmp_path / "market.yaml").read_text())["assets"]) == names
    assert any("--rename '^GSPC=GSPC'" in note for note in found.notes)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text.replace("schema: 1", "schema: 2"), "schema is 2"),
        (lambda text: text.replace("rate: 0.03", "rate: three"), "rate is 'three'"),
        (
            lambda text: text.replace("  BETA: {", "  BETS: {"),
            r"correlation\.BETA\.ALFA is missing",
        ),
        (lambda text: text + "rate: 0.04\n", "repeated"),
        (lambda text: "[", "not YAML"),
    ],
)
def test_a_damaged_market_file_is_refused(tmp_path, edit, message):
    (tmp_path / "m.yaml").write_text(edit(calibrate(EXAMPLES, rate=0.03).as_yaml()))
    with pytest.raises(qmcx.SettingError, match=message):
        qmcx.create("model", "market", file=tmp_path / "m.yaml")


def test_a_rerun_refuses_a_market_file_that_has_changed(run):
    run("calibrate", "--history", EXAMPLES[0], "--rate", "0.03", "--out", "m.yaml")
    run("model=market", "model.file=m.yaml", "hydra.run.dir=first", "tracking=none")
    assert "bit for bit" in run("rerun", "first", "tracking=none")[2]
    run("calibrate", "--history", EXAMPLES[0], "--rate", "0.04", "--out", "m.yaml")
    assert "has changed" in run("rerun", "first", "tracking=none")[2]


def test_a_chain_sets_the_volatility_of_its_own_asset_alone(run):
    words = "calibrate", "--history", *EXAMPLES[::-1], "--json"
    plain = json.loads(run(*words)[1])
    fitted = json.loads(run(*words, "--chain", f"ALFA={CHAIN}", "--rate", "0.03")[1])
    assert fitted["assets"] == ["GAMA", "BETA", "ALFA"]
    assert fitted["volatility"][:2] == plain["volatility"][:2]
    # The example's skew is 0.25 at the money, and no more than 0.04 off that where it is traded.
    assert abs(fitted["volatility"][2] - 0.25) < 0.04
    alone = (
        "--chain",
        f"ALFA={CHAIN}",
        "--spot",
        f"ALFA={plain['spot'][2]}",
        "--date",
        plain["date"],
    )
    assert (
        json.loads(run("calibrate", *alone, "--rate", "0.03", "--json")[1])["volatility"]
        == fitted["volatility"][2:]
    )


def test_a_chain_alone_is_valued_on_the_date_that_is_given():
    given = {"spot": {"A": 117.3}, "date": "2024-06-28", "rate": 0.03}
    saved_on_sunday = calibrate(
        chain={"A": pd.read_csv(CHAIN).assign(quote_date="2024-06-30")}, **given
    )
    assert saved_on_sunday.volatility == calibrate(chain={"A": CHAIN}, **given).volatility
    assert any("dated 2024-06-30" in note for note in saved_on_sunday.notes)


@pytest.mark.parametrize(("spot", "warned"), [(117.3, False), (90, True)])
def test_quotes_that_do_not_suit_the_spot_get_a_warning(spot, warned):
    found = calibrate(chain={"A": CHAIN}, spot={"A": spot}, date="2024-06-28", rate=0.03)
    assert any("misses the quotes" in note for note in found.notes) == warned


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--date", "2024-02-26"], "ALFA.csv, line 2"),
        (["--date", "28/06/2024"], "YYYY-MM-DD"),
        (["--decay", "1.5"], "--decay is 1.5"),
        (["--assets", "ALFA,BTA"], "BTA"),
        (["--spot", "alfa=3"], "Did you mean ALFA"),
        (["--spot", "ALFA"], "NAME=VALUE"),
        (["--rename", "ALPHA=A"], "Did you mean ALFA"),
        (["--history", EXAMPLES[0]], "are about ALFA"),
        (["--chain", CHAIN], "NAME=path"),
        (["--out", EXAMPLES[0]], "in use"),
        (["--plot", "smile.doc"], ".png"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_output_alone(run, words, message):
    Path("m.yaml").write_text("earlier")
    status, out, err = run(
        "calibrate", "--history", *EXAMPLES, "--rate", "0", "--out", "m.yaml", *words
    )
    assert (status, out, Path("m.yaml").read_text()) == (2, "", "earlier")
    assert message in err


@pytest.mark.slow
@pytest.mark.skipif(not FIVE_STOCKS.exists(), reason="the real files are not beside the checkout")
def test_each_real_history_gives_its_manifests_volatility():
    entries = json.loads((FIVE_STOCKS.parent / "manifest.json").read_text())
    for entry in (each for each in entries if not each["file"].startswith("chains")):
        for name, expected in entry["expected"].items():
            found = calibrate({name: FIVE_STOCKS.parent / entry["file"]})
            assert found.volatility == [pytest.approx(expected["volatility"], rel=1e-12)], name


@pytest.mark.skipif(not FIVE_STOCKS.exists(), reason="the real files are not beside the checkout")
def test_the_five_stocks_give_the_papers_matrix_and_their_joint_ewma():
    expected = json.loads((FIVE_STOCKS / "expected.json").read_text())
    paper = expected["figure_4_1"]
    files = [FIVE_STOCKS / f"{name}.csv" for name in paper["order"]]
    found = calibrate(files, since="2016-10-26", date="2017-10-25", decay=1, column="close")
    np.testing.assert_allclose(found.correlation, paper["printed"], rtol=0, atol=1e-9)
    found = calibrate(files, date="2017-10-25", assets=expected["order"])
    np.testing.assert_allclose(found.correlation, expected["correlation"], atol=1e-12)
    np.testing.assert_allclose(found.volatility, expected["volatilities"], rtol=1e-12)
    assert dict(zip(found.assets, found.spot, strict=True)) == pytest.approx(
        expected["closes"]["2017-10-25"]
    )
