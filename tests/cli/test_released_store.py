"""A store and a sweep's folder as the first release left them.

It ran `qmcx -m experiment=tiny seed=1,2`. The second result.json was then cut short, and
`qmcx resume` priced and logged that job again. So the store has three runs of two jobs.
"""

import contextlib
import csv
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

from qmcx.experiments.tracking import store
from qmcx.experiments.tracking.searching import Search

SAMPLE = Path(__file__).with_name("released_store")
URI = "sqlite:///mlflow.db"


@pytest.fixture(autouse=True)
def released(command, tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    Path("runs").rename("mlruns")
    dump = Path("mlflow.sql").read_text().replace("file:///moved/away", tmp_path.as_uri())
    with contextlib.closing(sqlite3.connect("mlflow.db")) as connection:
        connection.executescript(dump)


def runs(uri=URI):
    return Search.everywhere(store.connect(uri)).runs()


def stored_price(job):
    return json.loads((SAMPLE / "sweep" / job / "result.json").read_text())["price"]


@pytest.mark.slow
def test_nothing_is_logged_twice_and_new_runs_join_the_old(command):
    finished = command("log", ".")
    assert (finished.status, len(runs())) == (0, 3)
    assert "Sent 0 of 2" in finished.out
    assert "Logged" in command("points=64").err
    assert "3 runs" in command("report", "--experiment", "qmcx").out


def test_a_new_store_gets_each_job_once_with_a_label(command, empty_store, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "moved")
    shutil.copy(empty_store, "new.db")
    assert command("log", ".", "--uri", "sqlite:///new.db").status == 0
    found = Search.within(store.connect("sqlite:///new.db"), "moved").runs()
    assert [run.data.params["label"] for run in found] == ["seed=1", "seed=2"]


def test_a_job_whose_earlier_result_is_in_the_store_is_not_logged_again(command):
    with contextlib.closing(sqlite3.connect("mlflow.db")) as connection, connection:
        connection.execute("DELETE FROM runs WHERE run_uuid = ?", [runs()[-1].info.run_id])
    assert "Sent 0 of 2" in command("log", "sweep").out


@pytest.mark.slow
@pytest.mark.parametrize("words", [[], ["--experiment", "qmcx"], ["--experiment", "tiny"]])
def test_the_report_has_each_job_once(command, words):
    assert "repeats its job" in command("report", "--csv", "runs.csv", *words).err
    rows = csv.DictReader(Path("runs.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [float(row["price"]) for row in rows] == [stored_price("0"), stored_price("1")]


def test_a_run_is_repeated(command):
    [record] = command("rerun", runs()[0].info.run_id, "tracking=none", "output=json").records
    assert record["price"] == pytest.approx(stored_price("0"), rel=1e-9)
