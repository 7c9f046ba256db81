"""A real MLflow server on loopback, and the secrets in the URIs that reach servers."""

import json
import socket
import subprocess
import sys
import urllib.parse
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qmcx.errors import SettingError
from qmcx.experiments.tracking import store, uris

SECRET = "hunter2"
SECRET_URIS = [
    "http://me:hunter2@{}",
    "http://hunter2@{}",
    "http://me:hunter2@ é[hunter2]\\'=,hunter2@{}",
    "http://me:hunter2/hunter2#hunter2?hunter2@{}",
    "http://{}/?token=hunter2",
    "http://{}?token=hunter2@hunter2",
    "postgresql://me:hunter2@hunter2@{}/runs?password=hunter2",
    "nosuchscheme://me:hunter2@{}",
    "me:hunter2@{}",
]


@pytest.fixture
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{reserved.getsockname()[1]}"


def everything_written(*finished):
    files = [path.read_text() for path in Path().rglob("*") if path.is_file()]
    return "".join([*files, *(each.out + each.err for each in finished)])


@pytest.mark.slow
def test_runs_on_a_server_are_sent_once_reported_and_repeated(command, mlflow_server, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "served")
    uri = f"http://me:{SECRET}@{mlflow_server.address}"
    sweep = command("-m", "seed=1,2", "points=256", "output=json", f"tracking.uri={uri}")
    logged = command("log", ".", "--uri", uri)
    assert "Sent 0 of 2" in logged.out

    client = store.connect(uri)
    runs = client.search_runs([client.get_experiment_by_name("served").experiment_id])
    assert {run.data.metrics["price"] for run in runs} == {each["price"] for each in sweep.records}
    assert runs[0].info.artifact_uri.startswith("mlflow-artifacts:")
    report = command("report", "--uri", uri, "--csv", "runs.csv")
    assert "2 runs" in report.out
    rerun = command("rerun", runs[0].info.run_id, "--uri", uri)
    assert "bit for bit" in rerun.err
    assert command("rerun", "abc123", "--uri", uri).status == 2
    assert SECRET not in everything_written(sweep, logged, report, rerun)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", SECRET_URIS)
def test_a_secret_reaches_no_output_and_no_file(command, closed_port, pattern, monkeypatch, caplog):
    uri = pattern.format(closed_port)
    priced = command("points=64", f"tracking.uri={uri}")
    assert "qmcx log" in priced.err
    finished = [command(*words) for words in ([uri], [f"tracking.url={uri}"], ["report", uri])]
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    finished += [command(*words) for words in (["log", "."], ["report"], ["rerun", "abc123"])]
    assert all(each.status for each in finished)
    assert SECRET not in everything_written(priced, *finished, command("ui")) + caplog.text


@pytest.mark.slow
def test_a_secret_in_a_config_file_stays_there(command, closed_port, tmp_path_factory):
    presets = tmp_path_factory.mktemp("conf") / "experiment"
    presets.mkdir()
    tracking = {"uri": f"http://me:{SECRET}@{closed_port}"}
    (presets / "mine.yaml").write_text(f"# @package _global_\ntracking: {json.dumps(tracking)}")
    words = ["--config-dir", str(presets.parent), "experiment=mine", "points=64"]
    # In a process of its own, the libraries' warnings go to standard error.
    priced = subprocess.run([sys.executable, "-m", "qmcx", *words], capture_output=True, text=True)
    assert f"--uri http://{closed_port}" in priced.stderr
    shown = everything_written(command(*words, "--cfg", "job"))
    assert SECRET not in priced.stdout + priced.stderr + shown


@given(st.text(st.characters(codec="utf-8", exclude_characters="%\n")))
def test_any_password_is_hidden_and_either_passed_on_whole_or_refused(text):
    password = f"{SECRET}{text}{SECRET}"
    uri = f"http://me:{password}@127.0.0.1:5000"
    assert SECRET not in uris.without_secrets(f"{uri} failed")
    if set(text) & set("/?#"):
        with pytest.raises(SettingError, match="%2F"):
            uris.checked(uri)
    else:
        parts = urllib.parse.urlsplit(uris.checked(uri))
        assert (parts.hostname, urllib.parse.unquote(parts.password)) == ("127.0.0.1", password)
