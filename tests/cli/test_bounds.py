"""The bounds of early exercise, from the command line to the report."""

import csv
import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

import qmcx
from qmcx.experiments.config import files
from qmcx.experiments.report.comparison import Comparison
from qmcx.experiments.results.record import Record
from qmcx.experiments.tracking import store
from qmcx.experiments.tracking.searching import Search
from qmcx.payoffs import European

STORED = Path(__file__).with_name("released_store") / "sweep/0/result.json"


def stored(name="sobol", **figures):
    record = Record.from_json(json.loads(STORED.read_text()) | {"reliable": True})
    method = record.result.method | {"generator": name}
    return replace(record, result=replace(record.result, method=method, reference=None, **figures))


def test_a_wide_gap_counts_as_a_bias_does():
    """The squared errors are 3² + (1 + 3)² and 4². Without the gap, the first would win."""
    wide = stored("wide", stderr=3.0, bias=1.0, bounds=(10.0, 13.0), seconds=1.0)
    tight = stored("tight", stderr=4.0, bounds=(12.0, 12.0), seconds=1.0)
    comparison = Comparison([wide, tight])
    [ranking] = comparison.rankings
    assert [each.gain for each in ranking.methods] == pytest.approx([25 / 16, 1])
    assert [each.gap for each in ranking.methods] == [0, 3]
    assert comparison.problems[0].stand_in is tight


@given(st.none() | st.tuples(st.floats(allow_nan=False), st.floats(allow_nan=False)))
def test_any_bounds_are_read_back(bounds):
    text = json.dumps(stored(bounds=bounds).to_json(), allow_nan=False)
    assert Record.from_json(json.loads(text)).result.bounds == bounds


@pytest.mark.slow
def test_a_row_of_the_study_reaches_the_table_mlflow_and_the_report(command, empty_store):
    shutil.copy(empty_store, "mlflow.db")
    row = "model.spot=36", "model.volatility=0.4", "problem=bermudan_put"
    finished = command("experiment=longstaff_schwartz", *row, "output=json")
    [record] = finished.records
    (low, high), (start, end) = record["bounds"], record["interval"]
    assert start < low < high < end <= start + 2 * 0.005
    assert start < record["reference"] == pytest.approx(7.101, abs=5e-4)
    assert record["reference"] < end
    assert f" {high:.6f} " in finished.err

    [run] = Search.everywhere(store.connect("sqlite:///mlflow.db")).runs()
    metrics = run.data.metrics
    assert (metrics["bounds.low"], metrics["bounds.high"]) == (low, high)
    cost = (record["stderr"] ** 2 + (high - low) ** 2) * record["seconds"]
    assert metrics["inefficiency"] == pytest.approx(cost)

    command("report", "--csv", "runs.csv")
    [cells] = csv.DictReader(Path("runs.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (float(cells["bounds.low"]), float(cells["bounds.high"])) == (low, high)
    page = Path("report.html").read_text()
    for text in (f">{high - low:.2e}<", "(stderr² + gap²)", "High bound", "exercised on 50 dates"):
        assert text in page


def test_every_job_of_the_study_has_a_reference(command):
    shown = command("experiment=longstaff_schwartz", "--cfg", "job").out
    known = {(each.model, each.payoff) for each in qmcx.registry.catalogue().references}
    jobs = {
        tuple(qmcx.create(kind, job[kind].pop("name"), **job[kind]) for kind in ("model", "payoff"))
        for job in yaml.safe_load_all(shown)
    }
    assert len(jobs & known) == 20


def test_a_frame_has_bounds_where_a_job_has_them(command):
    frame = qmcx.sweep(payoff=["european", "bermudan"], tracking="none", points=64)
    assert math.isnan(frame["bounds.high"][0])
    assert frame.price[1] == frame["bounds.low"][1] <= frame["bounds.high"][1] < frame.high[1]


@pytest.mark.slow
def test_a_bare_on_works_in_a_preset_and_in_all_that_is_stored(command, price):
    Path("conf/problem").mkdir(parents=True)
    Path("conf/problem/mine.yaml").write_text(
        "model: {spot: [100, 90]}\npayoff:\n  name: bermudan\n  dates: 2\n  on: worst\n"
    )
    [first] = price("problem=mine", "hydra.run.dir=first", "output=json").records
    [typed] = price("problem=mine", "payoff.on=best", "output=json").records
    assert [each["settings"]["payoff"]["on"] for each in (first, typed)] == ["worst", "best"]
    config = "--config-path", "first/.hydra", "--config-name", "config"
    assert price(*config, "output=json").records[0]["bounds"] == first["bounds"]
    assert "bit for bit" in command("rerun", "first", "tracking=none").err
    first["bounds"][1] += 1
    Path("first/result.json").write_text(json.dumps(first))
    assert "bit for bit" not in command("rerun", "first", "tracking=none").err


def test_only_keys_are_kept_from_being_true_or_false(tmp_path):
    (tmp_path / "a.yaml").write_text("é: {ON: 1, 'no': on}\non: off # on: 1\nb: 'on: 1'")
    assert files.read(tmp_path / "a.yaml").tree == {
        "é": {"ON": 1, "no": True},
        "on": False,
        "b": "on: 1",
    }


def test_a_bare_on_that_another_program_read_gets_the_remedy():
    config = OmegaConf.create("model: {name: gbm}\npayoff: {name: bermudan, on: best}")
    with pytest.raises(qmcx.SettingError, match='in quotes, as "on"'):
        qmcx.run(config)


def test_american_points_to_bermudan_unless_a_plugin_has_the_name(price, install):
    for call in (lambda: qmcx.create("payoff", "american"), lambda: qmcx.price("gbm", "american")):
        with pytest.raises(qmcx.SettingError, match="payoff=bermudan"):
            call()
    install("payoff", "american", European)
    assert price("payoff=american").status == 0
