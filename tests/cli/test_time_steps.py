"""The time steps' bias and their levels, from the command line to the report."""

import csv
import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qmcx
from qmcx.experiments.report import level_plots
from qmcx.experiments.report.comparison import Comparison
from qmcx.experiments.results.objective import objective
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.results.record import Record
from qmcx.experiments.tracking import store
from qmcx.experiments.tracking.searching import Search

AVERAGE = "payoff=asian", "payoff.monitoring=continuous"
EULER = ("model.scheme=euler",)
BARE = "generator=pcg64", "construction=sequential", "reducers=none"
STORED = Path(__file__).with_name("released_store") / "sweep/0/result.json"


def biased(name, stderr, bias, seconds):
    record = Record.from_json(json.loads(STORED.read_text()) | {"reliable": True})
    figures = {"stderr": stderr, "bias": bias, "seconds": seconds, "reference": None}
    method = record.result.method | {"generator": name}
    return replace(record, result=replace(record.result, method=method, **figures))


def test_few_steps_do_not_win_by_their_speed():
    """The squared errors are 25 and 4, so the gain is 25 / (4 × 2). Without the bias it is 9/8."""
    coarse, fine = biased("coarse", 3.0, 4.0, 1.0), biased("fine", 2.0, None, 2.0)
    [ranking] = Comparison([coarse, fine]).rankings
    assert [each.gain for each in ranking.methods] == pytest.approx([25 / 8, 1])
    assert [each.bias for each in ranking.methods] == [None, 4.0]
    outcome = Outcome(coarse.origin, Path(), Status.DONE, coarse)
    assert (objective(outcome, "stderr"), objective(outcome, "inefficiency")) == (5, 25)


def test_a_biased_run_does_not_stand_in_for_the_reference():
    coarse, fine = biased("coarse", 1.0, 4.0, 1.0), biased("fine", 2.0, 0.1, 1.0)
    assert Comparison([coarse, fine]).problems[0].stand_in is fine


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.none() | st.floats(min_value=0))
def test_any_bias_is_read_back(bias):
    text = json.dumps(biased("sobol", 1.0, bias, 1.0).to_json(), allow_nan=False)
    assert Record.from_json(json.loads(text)).result.bias == bias


def test_the_table_and_the_frame_show_a_bias_where_there_is_one(price):
    frame = qmcx.sweep("model.scheme=exact,euler", "tracking=none", "points=256")
    exact, euler = frame["bias"]
    assert math.isnan(exact)
    assert f" {euler:.2e} " in price("-m", "model.scheme=exact,euler").out
    assert "bias" not in price("-m", "seed=1,2").out.partition("\n")[0]


@pytest.mark.slow
def test_the_study_reaches_mlflow_and_the_report(command, empty_store):
    shutil.copy(empty_store, "mlflow.db")
    records = command("experiment=multilevel", "points=1024", "output=json").records
    assert len(records) == 4
    for record in records:  # Student's t on 15 degrees passes 6 with probability 2.4e-5.
        assert abs(record["error"]) < 6 * record["stderr"] + record["bias"]
    runs = Search.everywhere(store.connect("sqlite:///mlflow.db")).runs()
    logged = {run.data.tags["qmcx.id"]: run.data.metrics for run in runs}
    for record in records:
        metrics = logged[record["id"]]
        cost = (record["stderr"] ** 2 + record["bias"] ** 2) * record["seconds"]
        assert (metrics["bias"], metrics["inefficiency"]) == pytest.approx((record["bias"], cost))
        assert metrics["log10_efficiency"] == pytest.approx(-math.log10(cost), abs=1e-3)

    command("report", "--csv", "runs.csv")
    rows = csv.DictReader(Path("runs.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [float(row["bias"]) for row in rows] == [record["bias"] for record in records]
    page = Path("report.html").read_text()
    assert page.count(f">{records[0]['bias']:.2e}<") >= 2
    assert page.count("variance for one point") == 1


def test_levels_are_in_the_order_of_their_numbers_and_a_zero_is_not_drawn():
    record = biased("sobol", 1.0, 1.0, 1.0)
    assert not level_plots.has_levels(record)
    figures = dict(sorted((f"multilevel.variance.{level}", level) for level in range(12)))
    record = replace(record, result=replace(record.result, figures=figures))
    first, *rest = level_plots.by_level(record, "variance")
    assert (math.isnan(first), rest) == (True, list(range(1, 12)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "estimator"),
    [
        ((*AVERAGE, "tolerance=0.01"), "student"),
        ((*EULER, "tolerance=0.001"), "richardson"),
        ((*EULER, *BARE, "model.steps=256", "tolerance=0.05"), "multilevel"),
    ],
)
def test_a_rerun_of_auto_repeats_the_price_and_the_interval(command, words, estimator):
    quiet = "tracking=none", "output=json"
    [first] = command("method=auto", *words, "hydra.run.dir=first", *quiet).records
    assert (first["method"]["estimator"], first["settings"]["method"]) == (estimator, "auto")
    again = command("rerun", "first", *quiet)
    assert "bit for bit" in again.err
    for key in ("price", "interval", "bias", "points", "reference", "settings"):
        assert again.records[0][key] == first[key]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "kind", "key"),
    [((*AVERAGE, "payoff.average=geometric"), "payoff", "dates"), (EULER, "model", "steps")],
)
def test_the_steps_that_auto_chose_make_no_new_problem(command, words, kind, key):
    sweep = "-m", *words, "method=scrambled_sobol,auto", "tolerance=0.02"
    named, auto = map(Record.from_json, command(*sweep, "tracking=none", "output=json").records)
    assert named.settings[kind][key] is None is not auto.settings[kind][key]
    assert named.result.reference == auto.result.reference is not None
    assert len(Comparison([named, auto]).problems) == 1


def test_the_dates_of_a_discrete_average_make_a_new_problem(price):
    records = price("-m", "payoff=asian", "payoff.dates=2,4", "output=json").records
    assert len(Comparison(map(Record.from_json, records)).problems) == 2


def test_a_parameters_greek_reaches_the_table_and_mlflow(command, empty_store):
    pytest.importorskip("qmcx_models")
    shutil.copy(empty_store, "mlflow.db")
    words = "-m", "model=heston", "model.steps=4", "points=64", "greeks=[v0,model.rho]"
    finished = command(*words, "output=json")
    greeks = finished.records[0]["greeks"]
    assert list(greeks) == ["v0", "model.rho"]
    [run] = Search.everywhere(store.connect("sqlite:///mlflow.db")).runs()
    for name, greek in greeks.items():
        assert run.data.metrics[name] == greek["value"]
        assert run.data.metrics[f"{name}.stderr"] == greek["stderr"]
        assert f"{greek['value']:.7g}" in finished.err
