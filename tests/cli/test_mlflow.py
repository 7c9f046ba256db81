import http.client
import json
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from qmcx.experiments import store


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


def test_a_deleted_experiment_costs_the_run_but_not_the_price(command, uri, tmp_path):
    client = store.connect(uri)
    client.delete_experiment(client.create_experiment("gone"))
    finished = command(
        "points=64", "output=json", f"tracking.uri={uri}", "tracking.experiment=gone"
    )
    assert (finished.status, len(finished.records)) == (0, 1)
    assert "was deleted" in finished.err
    assert list(tmp_path.rglob("result.json"))


def test_a_password_in_the_uri_reaches_no_output_and_no_file(command, tmp_path):
    finished = command("points=64", "tracking.uri=nosuchscheme://me:hunter2@127.0.0.1/runs")
    files = "".join(path.read_text() for path in tmp_path.rglob("*") if path.is_file())
    assert "failed" in finished.err
    assert "hunter2" not in finished.out + finished.err + files


def test_a_busy_port_gets_a_remedy(command):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        finished = command("ui", "--port", str(busy.getsockname()[1]))
    assert finished.status == 2
    assert "in use" in finished.err


def test_the_ui_serves_the_store_and_frees_its_port_on_ctrl_c(uri, tmp_path):
    experiment = store.connect(uri).create_experiment("served")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    script = "import sys; from qmcx.cli.main import main; sys.exit(main())"
    words = [sys.executable, "-c", script, "ui", "--port", str(port), "--uri", uri]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as ui:
        try:
            assert f"127.0.0.1:{port}/#/experiments/{experiment}/runs" in ui.stdout.readline()
            connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
            connection.request("GET", f"/api/2.0/mlflow/experiments/get?experiment_id={experiment}")
            assert json.load(connection.getresponse())["experiment"]["name"] == "served"
            connection.close()
        finally:
            ui.send_signal(signal.SIGINT)
    assert ui.returncode == 0
    socket.create_server(("127.0.0.1", port)).close()
