"""Estimators, a part's own figures and the race, from the command line to the report."""

import csv
import json
import shutil
import statistics
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

import qmcx
from qmcx.engine.result import Entrant
from qmcx.experiments.results import analysis
from qmcx.experiments.results.record import Record
from qmcx.experiments.tracking import store
from qmcx.experiments.tracking.searching import Search
from qmcx.interfaces import add_figure
from qmcx.normals import Moro

RELEASED = json.loads(
    (Path(__file__).with_name("released_store") / "sweep/0/result.json").read_text()
)


@dataclass(frozen=True)
class Telling(Moro):
    def transform(self, uniforms):
        add_figure("tilt/shift²%", 0.25)
        return super().transform(uniforms)


def test_a_sweep_over_estimators_is_labelled_and_repeated(command, price):
    words = ["-m", "estimator=student,median", "output=json", "hydra.sweep.dir=sweep"]
    student, median = price(*words).records
    assert [student["label"], median["label"]] == ["student", "median"]
    assert student["price"] == pytest.approx(statistics.fmean(student["replicate_means"]), 1e-13)
    assert median["price"] == pytest.approx(statistics.median(student["replicate_means"]), 1e-13)
    assert "bit for bit" in command("rerun", "sweep/1", "tracking=none").err
    shutil.rmtree("sweep/1")
    kept, priced = command("resume", "sweep").records
    assert (kept["id"], priced["price"]) == (student["id"], median["price"])


@pytest.mark.slow
def test_the_estimator_and_the_figures_reach_mlflow_and_the_report(command, install, empty_store):
    shutil.copy(empty_store, "mlflow.db")
    install("normal", "telling", Telling)
    assert "0.25" in command("normal=telling", "estimator=median", "points=64").out
    [run] = Search.everywhere(store.connect("sqlite:///mlflow.db")).runs()
    assert (run.data.params["estimator"], run.data.params["label"]) == ("median", "sobol median")
    assert run.data.metrics["figures.tilt_shift²_"] == 0.25
    command("report", "--csv", "runs.csv")
    [row] = csv.DictReader(Path("runs.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (row["estimator"], row["figures.tilt/shift²%"]) == ("median", "0.25")


def test_a_frame_has_the_estimator_and_the_figures(command):
    frame = qmcx.sweep(
        estimator=["student", "median"], normal=Telling(), tracking="none", points=64
    )
    assert list(frame["estimator"]) == ["student", "median"]
    assert list(frame["figures.tilt/shift²%"]) == [0.25, 0.25]


def test_the_median_of_pseudo_random_replicates_is_no_baseline(price):
    records = price("-m", "generator=pcg64", "estimator=median,student", "output=json").records
    assert [analysis.is_plain(Record.from_json(each)) for each in records] == [False, True]


def test_a_released_run_stays_whole_and_is_of_one_method_with_a_new_one(command):
    released = Record.from_json(RELEASED)
    assert released.to_json() == RELEASED
    words = ["-m", "estimator=student,median", "points=64", "tracking=none", "output=json"]
    student, median = map(Record.from_json, command(*words).records)
    assert analysis.entry_key(released) == analysis.entry_key(student) != analysis.entry_key(median)


@pytest.mark.slow
def test_the_race_is_stored_and_shown(price):
    words = ["payoff=asian", "payoff.dates=4", "method=auto"]
    [content] = price(*words, "output=json").records
    record = Record.from_json(content)
    assert record.to_json() == content
    [winner] = [each for each in record.result.race if each.outcome == "won"]
    assert f"{winner.variance:.2e}" not in price(*words).out
    for shown in (price(*words, "output=race"), price("-m", *words, "seed=1,2", "output=race")):
        assert f"{winner.variance:.2e}" in shown.out


def test_an_infinite_variance_in_the_race_is_read_back(price):
    record = Record.from_json(price("output=json").records[0])
    race = [Entrant("wild", "lost", float("inf"), 3.0), Entrant("broken", "dropped")]
    content = replace(record, result=replace(record.result, race=race)).to_json()
    assert Record.from_json(json.loads(json.dumps(content, allow_nan=False))).result.race == race


def test_auto_leaves_the_normal_open_unless_it_is_typed(price):
    assert "normal: inverse" not in price("method=auto", "--cfg", "job").out.replace(
        ":\n  name", ""
    )
    [record] = price("method=auto", "normal=moro", "output=json").records
    assert record["method"]["normal"] == "moro"
