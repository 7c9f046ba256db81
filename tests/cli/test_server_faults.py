"""A real MLflow server on loopback, behind a proxy that injects faults."""

import http.client
import http.server
import json
import threading
import types
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from qmcx.experiments.tracking import faults, searching, store

pytestmark = pytest.mark.slow


@dataclass
class Fault:
    """Answers `times` of the requests that hold `word` with `status`, or hangs up if that is 0."""

    word: str
    status: int
    times: int = 1
    headers: dict = field(default_factory=dict)
    reaches_the_server: bool = False


class Proxy(http.server.BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.fault
        if fault and fault.times and fault.word in f"{self.command} {self.path}":
            fault.times -= 1
            if fault.reaches_the_server:
                self.forward(body)
            if fault.status:
                self.answer(fault.status, fault.headers, b"busy")
        else:
            self.answer(*self.forward(body))

    do_GET = do_POST = do_PUT = relay

    def forward(self, body):
        connection = http.client.HTTPConnection(self.server.upstream)
        headers = {"Content-Type": self.headers.get("Content-Type", "")}
        connection.request(self.command, self.path, body, headers)
        response = connection.getresponse()
        content = response.read()
        connection.close()
        if self.path.endswith("runs/search"):
            self.server.searches.append((json.loads(body), json.loads(content).get("runs", [])))
        return response.status, {"Content-Type": response.getheader("Content-Type")}, content

    def answer(self, status, headers, content):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(content)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def proxy(mlflow_server, command, monkeypatch, request):
    """Commands go through it, to an experiment of the test's own. `pauses` are not slept."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        proxy.upstream, proxy.fault = mlflow_server.address, None
        proxy.searches, proxy.pauses = [], []
        proxy.experiment = request.node.name
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{proxy.server_port}")
        monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", proxy.experiment)
        monkeypatch.setattr(faults, "time", types.SimpleNamespace(sleep=proxy.pauses.append))
        threading.Thread(target=proxy.serve_forever, args=(0.01,)).start()
        yield proxy
        proxy.shutdown()


def assert_has_one_whole_run(proxy, record):
    client = store.connect(f"http://{proxy.upstream}")
    [run] = client.search_runs([client.get_experiment_by_name(proxy.experiment).experiment_id])
    assert (run.info.status, run.data.metrics["price"]) == ("FINISHED", record["price"])
    assert len(client.get_metric_history(run.info.run_id, "price")) == len(record["curve"])
    assert searching.read_record(client, run).id == record["id"]


STEPS = ["experiments/create", "runs/search", "runs/create", "log-batch", "PUT", "runs/update"]


@pytest.mark.parametrize(
    "word, status, reaches",
    [
        *((step, 429, False) for step in STEPS),
        *((step, 0, True) for step in STEPS[2:5]),
        ("runs/create", 504, True),
    ],
)
def test_one_fault_at_any_step_loses_and_repeats_nothing(command, proxy, word, status, reaches):
    proxy.fault = Fault(word, status, reaches_the_server=reaches)
    finished = command("points=64", "output=json")
    assert "Logged" in finished.err
    assert proxy.fault.times == 0
    assert_has_one_whole_run(proxy, *finished.records)


def test_a_short_retry_after_is_obeyed_and_a_long_one_is_reported(command, proxy):
    proxy.fault = Fault("experiments/search", 429, headers={"Retry-After": "3"})
    assert "Logged" in command("points=64").err
    proxy.fault = Fault("log-batch", 429, headers={"Retry-After": "3600"})
    assert "429 (Too Many Requests). Try again in 3600 seconds" in command("points=64").err
    assert proxy.pauses == [3]


def test_a_lasting_outage_is_seen_under_async_logging_and_mended_later(command, proxy, monkeypatch):
    monkeypatch.setenv("MLFLOW_ENABLE_ASYNC_LOGGING", "true")
    proxy.fault = Fault("log-batch", 503, times=99)
    finished = command("points=64", "output=json")
    assert "503" in finished.err
    assert "Logged" not in finished.err
    proxy.fault = None
    assert "Sent 1 of 1" in command("log", ".").out
    assert_has_one_whole_run(proxy, *finished.records)


def test_a_report_during_an_outage_fails_and_leaves_the_old_files(command, proxy):
    command("-m", "seed=1,2", "points=64")
    newest = max(proxy_runs(proxy), key=lambda run: run.info.start_time).info.run_id
    for name in ("runs.csv", "report.html"):
        Path(name).write_text("old")
    for word in ("runs/search", newest, f"{newest}/artifacts/result.json"):
        proxy.fault = Fault(word, 503, times=99)
        finished = command("report", "--csv", "runs.csv")
        assert (finished.status, finished.err.count("\n")) == (1, 1)
        assert "503" in finished.err
        assert Path("runs.csv").read_text() == Path("report.html").read_text() == "old"


def test_a_run_whose_artifact_is_gone_is_left_out(command, proxy, mlflow_server):
    command("-m", "seed=1,2", "points=64")
    run_id = proxy_runs(proxy)[0].info.run_id
    next(mlflow_server.database.parent.rglob(f"{run_id}/artifacts/result.json")).unlink()
    finished = command("report")
    assert "1 run" in finished.out
    assert f"{run_id} is left out" in finished.err


def proxy_runs(proxy):
    client = store.connect(f"http://{proxy.upstream}")
    return searching.Search.within(client, proxy.experiment).runs()


def test_searches_fetch_no_other_runs_and_name_few_experiments(command, proxy, monkeypatch):
    monkeypatch.setattr(searching, "_MOST_EXPERIMENTS", 2)
    client = store.connect(f"http://{proxy.upstream}")
    for number in range(3):
        client.set_terminated(client.create_run(client.create_experiment(f"{number}")).info.run_id)
    command("-m", "seed=range(4)", "points=64")
    [record] = command("points=64", "output=json").records
    assert "Sent 0 of 5" in command("log", ".").out
    assert max(len(search["experiment_ids"]) for search, _ in proxy.searches) == 2

    proxy.searches.clear()
    assert record["sweep"] in command("report").out
    assert len({run["info"]["run_id"] for _, runs in proxy.searches for run in runs}) == 1


def test_a_servers_experiment_used_without_it_gets_the_cause(command, proxy, mlflow_server):
    command("points=64")
    direct = f"sqlite:///{mlflow_server.database}"
    for words in (["points=64", f"tracking.uri={direct}"], ["report", "--uri", direct]):
        message = command(*words).err
        assert "made through mlflow server" in message
        assert "server's address" in message
    assert [run.info.status for run in proxy_runs(proxy)] == ["FINISHED"]


def test_artifacts_that_would_not_reach_the_server_are_pointed_out(command, proxy, tmp_path):
    location = (tmp_path / "on the server").as_uri()
    store.connect(f"http://{proxy.upstream}").create_experiment(proxy.experiment, location)
    assert "not on the server" in command("points=64").err
