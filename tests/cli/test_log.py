"""`qmcx log`, and logging that meets a fault."""

import contextlib
import json
import shlex
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

from qmcx.experiments.tracking import store, waiting
from qmcx.experiments.tracking.searching import read_record

URI = "sqlite:///mlflow.db"
SWEEP = "-m", "seed=1,2", "hydra.sweep.dir=saved"
# Runs a command in which the named call never returns, and says when it gets there. Ctrl-C then
# lands on that call's thread, as the system may choose.
STUCK_AT = """
import pkgutil, signal, sys, threading
from qmcx.cli.main import main
def stick(*_):
    print("stuck", file=sys.stderr, flush=True)
    sys.stdin.readline()
    signal.pthread_kill(threading.get_ident(), signal.SIGINT)
    threading.Event().wait()
setattr(pkgutil.resolve_name(sys.argv[1]), sys.argv[2], stick)
# A shell's background job inherits a SIGINT that is ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main(sys.argv[3:]))
"""


@pytest.fixture
def database(command, empty_store, tmp_path):
    return shutil.copy(empty_store, tmp_path / "mlflow.db")


def runs(uri=URI):
    """Every run, deleted or not, once each is seen to be whole."""
    from mlflow.entities import ViewType

    client = store.connect(uri)
    experiments = [each.experiment_id for each in client.search_experiments(ViewType.ALL)]
    found = client.search_runs(experiments, run_view_type=ViewType.ALL)
    for run in found:
        record = read_record(client, run).result
        assert (run.info.status, run.data.metrics["price"]) == ("FINISHED", record.price)
    return found


def offered(message):
    """The words of the `qmcx log` command in a message, as a shell would split them."""
    [line] = [line for line in message.splitlines() if line.startswith("  qmcx log ")]
    return shlex.split(line)[1:]


def test_results_and_their_artifact_copies_are_sent_once(command, price, database):
    price(*SWEEP)
    assert "Sent 2 of 2" in command("log", ".").out
    assert len(list(Path().rglob("result.json"))) == 4
    again = command("log", ".", "saved", "--experiment", "other")
    assert (again.status, len(runs())) == (0, 2)
    assert "Sent 0 of 2" in again.out


@pytest.mark.slow
def test_results_go_to_their_own_experiment_unless_another_is_given(command, price, database):
    for name in ("own", "moved"):
        command(
            "points=64", f"hydra.run.dir={name}", "tracking.uri=bad", f"tracking.experiment={name}"
        )
    command("log", "own")
    command("log", "moved", f"tracking.uri={URI}", "tracking.experiment=given")
    client = store.connect(URI)
    assert {client.get_experiment(run.info.experiment_id).name for run in runs()} == {
        "own",
        "given",
    }


@pytest.mark.slow
def test_what_the_user_deleted_stays_deleted(command, price, database):
    price(*SWEEP)
    command("log", "saved")
    client, [run, _] = store.connect(URI), runs()
    client.delete_run(run.info.run_id)
    assert "Sent 0" in command("log", "saved").out
    client.delete_experiment(run.info.experiment_id)
    assert "Sent 0" in command("log", "saved", "--experiment", "other").out
    price("hydra.run.dir=new")
    refused = command("log", "new")
    assert (refused.status, len(runs())) == (1, 2)
    assert "was deleted" in refused.err


def test_damaged_and_foreign_files_are_named_and_the_rest_sent(command, price, database):
    [record] = price("output=json").records
    bad = {
        "cut": json.dumps(record)[:99],
        "foreign": '{"accuracy": 1}',
        "hollow": '{"schema": 1}',
        "quoted": json.dumps(record | {"id": "other", "sweep": "it's"}),
    }
    for name, text in bad.items():
        Path(name).mkdir()
        Path(name, "result.json").write_text(text)
    finished = command("log", ".")
    assert (finished.status, len(runs())) == (1, 1)
    assert all(f"{name}/result.json" in finished.err for name in bad)


@pytest.mark.parametrize("words", [[], ["."], ["missing"], [".", "tracking.url=x"]])
def test_logging_nothing_is_bad_input_and_makes_no_store(command, tmp_path, words):
    assert command("log", *words).status == 2
    assert not list(tmp_path.iterdir())


@pytest.fixture
def faulty_uri(fault, database, monkeypatch):
    monkeypatch.setattr("qmcx.experiments.tracking.database._LOCKED_SECONDS", 0.1)
    with contextlib.ExitStack() as held:
        match fault:
            case "refused" | "no answer":
                listener = held.enter_context(socket.socket())
                listener.bind(("127.0.0.1", 0))
                if fault == "no answer":
                    monkeypatch.setattr(store, "_FIRST_ANSWER_SECONDS", 0.2)
                    listener.listen()
                yield f"http://127.0.0.1:{listener.getsockname()[1]}"
            case "locked":
                held.enter_context(contextlib.closing(sqlite3.connect(database))).execute(
                    "BEGIN IMMEDIATE"
                )
                yield URI
            case "readonly":
                yield "sqlite:///file:mlflow.db?mode=ro&uri=true"
            case "not a database":
                database.write_text("overwritten" * 99)
                yield URI


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["refused", "no answer", "locked", "readonly", "not a database"])
def test_a_faulty_store_is_named_and_the_offered_command_sends_the_price_later(
    command, price, faulty_uri, fault, empty_store
):
    price()
    finished = command(
        "points=64", "output=json", f"tracking.uri={faulty_uri}", "hydra.run.dir=-it's mine"
    )
    assert finished.status == 0
    assert fault in finished.err
    shutil.copy(empty_store, "sound.db")
    assert command(*offered(finished.err), "--uri", "sqlite:///sound.db").status == 0
    [run], [record] = runs("sqlite:///sound.db"), finished.records
    assert run.data.tags["qmcx.id"] == record["id"]


@pytest.mark.parametrize("fault", ["refused", "not a database"])
def test_every_subcommand_fails_in_one_line_on_a_faulty_store(command, price, faulty_uri):
    price()
    for words in (["log", "."], ["report"], ["rerun", "abc123"]):
        finished = command(*words, "--uri", faulty_uri)
        assert (finished.status, finished.err.count("\n")) == (1, 1)


@pytest.mark.slow
@pytest.mark.parametrize("uri", ["runs", "./a://b", "/runs/mlflow.db", "file:runs", "file:///runs"])
def test_a_path_in_place_of_a_uri_gets_an_example(command, uri):
    assert URI in command("points=64", f"tracking.uri={uri}").err
    assert command("log", ".", "--uri", uri).status == 2
    assert [each.name for each in Path().iterdir()] == ["outputs"]


@pytest.mark.slow
def test_a_folder_of_any_name_holds_a_store(command, tmp_path, monkeypatch):
    folder = tmp_path / "déjà vu, 5%20 #1?"
    folder.mkdir()
    monkeypatch.chdir(folder)
    assert "Logged" in command("points=64").err
    assert (len(runs()), command("report").status) == (1, 0)
    assert list(tmp_path.iterdir()) == [folder]
    assert "%3F" in command("report", "--uri", f"sqlite:///{folder}/mlflow.db").err


@pytest.mark.slow
def test_three_processes_in_an_empty_folder_leave_three_whole_runs(at_once):
    """One makes the store, and the two that wait for it then write at once."""
    assert at_once([["points=64", f"seed={seed}"] for seed in range(3)]) == [0] * 3
    assert sorted(run.data.params["seed"] for run in runs()) == list("012")
    with contextlib.closing(sqlite3.connect("mlflow.db")) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.mark.slow
def test_two_processes_at_once_send_each_result_once(price, database, at_once):
    price("-m", "seed=range(12)")
    assert at_once([["log", "."]] * 2) == [0, 0]
    assert len(runs()) == 12


@pytest.mark.slow
def test_a_kill_while_the_store_is_made_leaves_none_and_its_draft_is_cleared(
    command, price, at_once
):
    price(*SWEEP)
    assert at_once([["log", "saved"]], killed_at=("pathlib:Path", "replace")) == [-signal.SIGKILL]
    assert {each.suffix for each in Path().glob("mlflow.db*")} == {".draft", ".lock"}
    command("log", "saved")
    assert {each.suffix for each in Path().glob("mlflow.db*")} == {".db", ".lock"}
    assert len(runs()) == 2


@pytest.mark.slow
def test_a_run_that_a_kill_left_half_logged_is_completed(command, price, database, at_once):
    [record] = price("hydra.run.dir=saved", "output=json").records
    ending = "mlflow:MlflowClient", "set_terminated"
    assert at_once([["log", "saved"]], killed_at=ending) == [-signal.SIGKILL]
    [artifact] = Path("mlruns").rglob("result.json")
    artifact.write_text("{")
    assert command("log", ".").status == 0
    [run] = runs()
    history = store.connect(URI).get_metric_history(run.info.run_id, "price")
    assert len(history) == len(record["curve"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        ("qmcx.experiments.tracking.environment", "_variables"),
        ("qmcx.experiments.tracking.database:Database", "create"),
    ],
    ids=["loading MLflow", "making the store"],
)
def test_ctrl_c_ends_logging_that_would_never_end(command, call):
    words = [sys.executable, "-c", STUCK_AT, *call, "points=64"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, text=True, **pipes) as process:
        try:
            assert "stuck\n" in process.stderr
            _, message = process.communicate("\n", timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert Path(offered(message)[1], "result.json").exists()


def test_a_job_priced_again_after_its_file_was_cut_short_has_one_run(command, database):
    command(*SWEEP, "points=64")
    Path("saved/1/result.json").write_text("{")
    assert command("resume", "saved").status == 0
    assert command("log", ".").status == 0
    assert sorted(run.data.params["seed"] for run in runs()) == ["1", "2"]


@pytest.mark.slow
def test_equal_jobs_of_one_sweep_are_two_runs(command, price, database):
    price("-m", "seed=1,1", "hydra.sweep.dir=saved")
    for folder in ("saved/0", "saved/1"):
        assert "Sent 1 of 1" in command("log", folder).out
    assert "2 runs" in command("report").out


def test_another_programs_database_is_refused_and_left_as_it_is(command, price):
    with contextlib.closing(sqlite3.connect("prices.db")) as connection:
        connection.execute("CREATE TABLE runs (price)")
    before = Path("prices.db").read_bytes()
    price()
    for words in (["report"], ["rerun", "abc123"], ["log", "."]):
        finished = command(*words, "--uri", "sqlite:///prices.db")
        assert finished.status == 2
        assert "another program's" in finished.err
    assert Path("prices.db").read_bytes() == before


def test_a_run_that_ended_without_its_metrics_is_completed(command, price, database):
    [record] = price("output=json").records
    client = store.connect(URI)
    experiment = client.create_experiment("qmcx", Path("mlruns").absolute().as_uri())
    run = client.create_run(experiment, tags={"sweep": record["sweep"], "qmcx.id": record["id"]})
    client.set_terminated(run.info.run_id)
    assert "Sent 1 of 1" in command("log", ".").out
    assert [each.info.run_id for each in runs()] == [run.info.run_id]


@pytest.mark.slow
def test_a_stalled_sender_is_not_waited_for_without_end(command, database, monkeypatch):
    monkeypatch.setattr(waiting, "_STALLED_SECONDS", 0.1)
    with waiting.turn(Path("mlflow.db.lock")):
        finished = command("points=64")
    assert "stalled" in finished.err
    assert command(*offered(finished.err)).status == 0
    assert len(runs()) == 1
