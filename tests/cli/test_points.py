import contextlib
import io
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.stats import qmc

import qmcx


def table(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1).tolist()


def test_van_der_corput_prints_lius_table_2_1(command):
    done = command("points", "generator=van_der_corput", "count=7")
    assert table(done.out) == [0, 1 / 2, 1 / 4, 3 / 4, 1 / 8, 5 / 8, 3 / 8]
    assert "# star discrepancy: 0.25\n" in done.out


def test_bases_2_and_6_print_lius_table_2_2_with_a_note(command):
    done = command("points", "generator=halton", "generator.bases=[2,6]", "points=8")
    expected = np.array([[0, 4, 2, 6, 1, 5, 3, 7], [0, 6, 12, 18, 24, 30, 1, 7]]).T / [8, 36]
    np.testing.assert_allclose(table(done.out), expected, atol=1e-15)
    assert "# Note:" in done.out


def test_a_saved_file_holds_the_points_to_the_last_bit(command):
    command("points", "randomizer=shift", "seed=3", "start=5", "dimension=3", "save=it's, 1.csv")
    expected = qmcx.points("sobol", 16, 3, randomizer="shift", seed=3, start=5)
    assert table(Path("it's, 1.csv").read_text()) == expected.tolist()


@pytest.mark.parametrize("key", ["save", "plot", "curve_plot"])
def test_a_database_is_never_overwritten(command, key):
    store = Path("store.png")
    with contextlib.closing(sqlite3.connect(store)) as connection:
        connection.execute("create table runs (price)")
    before = store.read_bytes()
    done = command("points", f"{key}={store}")
    assert (done.status, store.read_bytes()) == (2, before)
    assert "database" in done.err


def test_a_full_disk_leaves_the_old_file(command, fill_the_disk):
    Path("a.csv").write_text("old")
    fill_the_disk()
    done = command("points", "save=a.csv")
    assert done.status == 1
    assert "No space left on device" in done.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"a.csv": "old"}


def test_json_gives_each_set_with_the_discrepancy_of_its_prefixes(command):
    done = command("points", "generator=halton,pcg64", "points=12", "curve=true", "output=json")
    assert [record["generator"]["name"] for record in done.records] == ["halton", "pcg64"]
    for record in done.records:
        assert [row["count"] for row in record["curve"]] == [1, 2, 4, 8, 12]
        for row in record["curve"]:
            expected = qmc.discrepancy(record["points"][: row["count"]], method="L2-star")
            assert row["l2_star"] == pytest.approx(expected)


def test_kinds_out_of_reach_are_left_out_with_a_note(command):
    (record,) = command("points", "points=256", "dimension=20", "output=json").records
    assert list(record["discrepancy"]) == ["l2_star", "l2_extreme"]
    assert "star is left out" in record["notes"][0]


def test_two_sets_are_plotted_side_by_side(command):
    command(
        "points", "generator=halton,sobol", "discrepancy=star", "plot=a.png", "curve_plot=b.png"
    )
    height, width, _ = imread("a.png").shape
    assert width > 1.5 * height
    assert imread("b.png").std() > 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("dimensions=3", "Did you mean dimension"),
        ("sobol", "key=value"),
        ("points=0", "points is 0"),
        ("points=4 count=8", "twice"),
        ("generator.base=3", "no setting 'base'"),
        ("points=999 dimension=9 discrepancy=star", "l2_star"),
        ("plot=a.txt", ".png"),
        ("save=missing/a.csv", "no folder missing"),
        ("save=.", "not a plain file"),
        ("plot=a.png curve_plot=b.png discrepancy=none", "no discrepancy to draw"),
        ("seed=1,2 save=a.csv", "one set"),
        ("seed=range(20)", "12 at most"),
        ("plot=a.png axes=[1,3]", "from 1 to 2"),
        ("axes=[1,2]", "Add plot"),
        ("save=a.png plot=a.png", "share a file"),
    ],
)
def test_bad_words_are_refused_and_nothing_is_written(command, words, message):
    done = command("points", *words.split())
    assert (done.status, done.out, list(Path().iterdir())) == (2, "", [])
    assert message in done.err
