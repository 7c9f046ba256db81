import json
from pathlib import Path

import pytest

from qmcx.experiments.tracking import store


@pytest.fixture(scope="module")
def uri(tmp_path_factory):
    """One store for the module, because making one takes seconds."""
    uri = f"sqlite:///{tmp_path_factory.mktemp('store') / 'déjà vu' / 'mlflow.db'}"
    store.connect(uri)
    return uri


def runs_of(uri, experiment):
    client = store.connect(uri)
    return client.search_runs([client.get_experiment_by_name(experiment).experiment_id])


def test_a_run_holds_the_params_metrics_curve_and_files_of_its_result(command, uri):
    words = "problem=asian_50", "reducers=control", "points=1024", "output=json"
    finished = command(*words, f"tracking.uri={uri}", "tracking.experiment=it's <b>, =1+1")
    [record], [run] = finished.records, runs_of(uri, "it's <b>, =1+1")
    client = store.connect(uri)

    expected = {
        "problem": "asian_50",
        "payoff": "asian",
        "payoff.dates": "50",
        "randomizer": "linear",
        "reducers": "control",
        "points": "1024",
    }
    assert expected.items() <= run.data.params.items()
    assert "reducer.control.variates" in run.data.params
    for key in ("price", "stderr", "seconds", "evaluations", "error"):
        assert run.data.metrics[key] == record[key]
    assert (run.data.tags["sweep"], run.info.status) == (record["sweep"], "FINISHED")
    history = client.get_metric_history(run.info.run_id, "price")
    curve = [(point["evaluations"], point["price"]) for point in record["curve"]]
    assert sorted((each.step, each.value) for each in history) == curve
    folder = Path(client.download_artifacts(run.info.run_id, ""))
    assert json.loads((folder / "result.json").read_text()) == record
    assert (folder / "config.yaml").exists()
    assert "qmcx ui --uri" in finished.err


def test_an_unknown_error_is_not_logged_as_a_number(command, uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    command("randomizer=none", "replicates=1", "points=64", "tracking.experiment=deterministic")
    [run] = runs_of(uri, "deterministic")
    assert "price" in run.data.metrics
    assert not {"stderr", "efficiency"} & run.data.metrics.keys()


def test_a_doubted_run_is_flagged_and_has_no_efficiency_to_sort_by(command, uri):
    """At a strike of 180, one path in 400 pays: about 3 of these 1,024."""
    words = "-m", "payoff.strike=100,180", "generator=pcg64", "points=64", "output=json"
    finished = command(*words, f"tracking.uri={uri}", "tracking.experiment=doubts")
    assert [record["reliable"] for record in finished.records] == [True, False]
    runs = sorted(runs_of(uri, "doubts"), key=lambda run: float(run.data.params["payoff.strike"]))
    assert [run.data.metrics["reliable"] for run in runs] == [1, 0]
    assert ["efficiency" in run.data.metrics for run in runs] == [True, False]


def test_a_deleted_experiment_costs_the_run_but_not_the_price(command, uri, tmp_path):
    client = store.connect(uri)
    client.delete_experiment(client.create_experiment("gone"))
    finished = command(
        "points=64", "output=json", f"tracking.uri={uri}", "tracking.experiment=gone"
    )
    assert (finished.status, len(finished.records)) == (0, 1)
    assert "was deleted" in finished.err
    assert list(tmp_path.rglob("result.json"))


def test_a_logged_run_is_repeated_bit_for_bit(command, uri):
    words = "problem=five_stock_basket", "payoff.weights={AAPL:1,F:-2}", "generator=halton"
    words += "reducers=stratified+control", "points=700", "seed=0", "output=json"
    [first] = command(*words, f"tracking.uri={uri}", "tracking.experiment=again").records
    [run] = runs_of(uri, "again")
    finished = command("rerun", run.info.run_id, "--uri", uri, "output=json", "tracking=none")
    for key in ("price", "stderr", "settings", "problem"):
        assert finished.records[0][key] == first[key]
    assert "bit for bit" in finished.err


def test_a_rerun_says_when_the_price_differs(price, command, tmp_path):
    [record] = price("output=json").records
    record["price"] += 0.5
    record["versions"]["numpy"] = "0.1"
    (tmp_path / "result.json").write_text(json.dumps(record))
    assert "by -0.5. numpy 0.1 is now" in command("rerun", ".", "tracking=none").err


@pytest.mark.parametrize("words", [["abc123"], ["it's/missing.json"], ["abc123", "seed=2"]])
def test_a_rerun_of_nothing_is_bad_input(command, uri, words):
    assert command("rerun", *words, "--uri", uri).status == 2


@pytest.mark.slow
def test_greeks_reach_the_table_mlflow_and_the_report_and_auto_is_repeated(command, uri, tmp_path):
    words = "problem=five_stock_basket", "method=auto", "tolerance=1e-4", "greeks=[delta,rho]"
    finished = command(*words, f"tracking.uri={uri}", "tracking.experiment=greeks")
    [run], [file] = runs_of(uri, "greeks"), tmp_path.rglob("result.json")
    record = json.loads(file.read_text())
    assert "preintegration" in record["method"]["reducers"]
    assert "delta.NVDA" in finished.out
    assert run.data.metrics["delta.NVDA"] == record["greeks"]["delta"]["value"][1]
    assert run.data.metrics["rho.stderr"] == record["greeks"]["rho"]["stderr"]
    assert (run.data.metrics["delta.NVDA.reliable"], record["greeks"]["delta"]["reliable"]) == (
        1,
        True,
    )
    command("report", "--uri", uri, "--experiment", "greeks")
    assert "delta.NVDA" in (tmp_path / "report.html").read_text()
    assert "bit for bit" in command("rerun", str(file), "tracking=none").err
