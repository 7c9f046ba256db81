"""What a user of MLflow expects of a run, and of a library that logs one."""

import dataclasses
import getpass
import logging
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qmcx
from qmcx.errors import SettingError
from qmcx.experiments.report.selection import select
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.results.record import Origin
from qmcx.experiments.results.recording import record_of
from qmcx.experiments.tracking import keys, store
from qmcx.experiments.tracking.destination import Destination
from qmcx.experiments.tracking.logbook import log_outcomes
from qmcx.experiments.tracking.run_contents import contents_of
from qmcx.experiments.tracking.searching import Search

URI = "sqlite:///mlflow.db"
MODEL = qmcx.create("model", "gbm")


@pytest.fixture
def client(command, empty_store):
    shutil.copy(empty_store, "mlflow.db")
    return store.connect(URI)


def priced(**keywords):
    return qmcx.price(MODEL, qmcx.create("payoff", "european"), points=256, **keywords)


def metrics_of(record, **changes):
    record = dataclasses.replace(record, result=dataclasses.replace(record.result, **changes))
    return {each.key: each.value for each in contents_of(record, Path()).metrics}


def test_logarithms_rank_an_exact_result_first_and_a_doubted_one_not_at_all():
    record = record_of(priced(), Origin("sweep"))
    good = metrics_of(record, price=1.0, stderr=1e-8, seconds=0.01, reliable=True)
    assert (good["log10_stderr"], good["log10_efficiency"]) == pytest.approx((-8, 18))
    exact = metrics_of(record, price=1.0, stderr=0.0, seconds=0.01, reliable=True)
    assert exact["log10_stderr"] == pytest.approx(-52 * math.log10(2), abs=1e-3)
    assert exact["log10_efficiency"] > good["log10_efficiency"]
    assert exact["inefficiency"] == 0
    doubted = metrics_of(record, stderr=0.0, reliable=False)
    assert not {"efficiency", "inefficiency", "log10_efficiency"} & doubted.keys()


def test_assets_whose_names_differ_in_one_sign_have_a_delta_each():
    record = record_of(priced(greeks=["delta"]), Origin("sweep"))
    delta = dataclasses.replace(record.result.greeks["delta"], value=(1, 2, 3), stderr=(4, 5, 6))
    record = dataclasses.replace(record, assets=["BRK/B", "BRK&B", "BRK_B"])
    found = metrics_of(record, greeks={"delta": delta})
    of_delta = sorted(found[key] for key in found if key.startswith("delta."))
    assert of_delta == sorted([1, 2, 3, 4, 5, 6, *[delta.reliable] * 3])
    assert found["delta.BRK_B"] == 3


@pytest.mark.slow
@given(st.lists(st.text("a_./&é \n", min_size=1, max_size=3) | st.text(min_size=1), max_size=8))
def test_any_names_get_distinct_keys_that_mlflow_accepts(names):
    from mlflow.utils.validation import _validate_metric_name

    found = keys.distinct(names)
    assert len(set(found)) == len(names)
    for key in [*found, *filter(keys.is_allowed, names)]:
        _validate_metric_name(key)


def test_a_run_has_its_label_name_user_and_source(command, client):
    command("-m", "generator=sobol,halton", "points=64")
    command("points=64", "method=plain", "tracking.name=mine", "+tracking.tags.desk=rates")
    *swept, single = Search.everywhere(client).runs()
    assert [run.data.params["label"] for run in swept] == ["sobol", "halton"]
    assert all(run.info.run_name.startswith(run.data.params["label"]) for run in swept)
    assert (single.info.run_name, single.data.params["label"]) == ("mine", "plain")
    assert single.info.user_id == getpass.getuser()
    expected = {"desk": "rates", "mlflow.source.name": sys.argv[0], "mlflow.source.type": "LOCAL"}
    assert expected.items() <= single.data.tags.items()


@pytest.mark.slow
def test_mlflows_variables_choose_the_experiment(command, price, client, monkeypatch):
    def count(name):
        return len(Search.within(client, name).runs())

    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "named")
    [record] = command("points=64", "output=json").records
    command("points=64", "tracking.experiment=typed")
    assert (count("named"), count("typed")) == (1, 1)
    assert record["sweep"] in command("report").out

    price("hydra.run.dir=later")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", client.get_experiment_by_name("typed").experiment_id)
    assert "Unset one" in command("log", "later").err
    monkeypatch.delenv("MLFLOW_EXPERIMENT_NAME")
    command("log", "later")
    assert (count("named"), count("typed")) == (1, 2)
    for number in ("999", "abc"):
        monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", number)
        assert "no such experiment" in command("report").err


@pytest.mark.slow
def test_a_scripts_run_has_its_commit_and_no_token(client):
    def git(*words):
        identity = "-c", "user.name=A", "-c", "user.email=a@example.org"
        return subprocess.check_output(["git", *identity, *words], text=True).strip()

    Path("study.py").write_text(
        "import qmcx\nqmcx.log(qmcx.price(*qmcx.problem('asian_50'), points=64))"
    )
    git("init")
    git("remote", "add", "origin", "https://me:hunter2@example.org/study.git")
    git("commit", "--allow-empty", "-m", "Start")
    subprocess.run([sys.executable, "study.py"], check=True)
    [run] = Search.everywhere(client).runs()
    assert run.data.tags["mlflow.source.git.commit"] == git("rev-parse", "HEAD")
    assert "hunter2" not in repr(run.data.tags)


def test_a_part_from_a_notebook_is_logged_once_with_its_fingerprint(client):
    cell = {"__name__": "__main__"}
    exec(
        "import qmcx\n"
        "class Mine:\n"
        "    def source(self, *arguments):\n"
        "        return qmcx.create('generator', 'halton').source(*arguments)\n",
        cell,
    )
    result = priced(generator=cell["Mine"]())
    keywords = {"experiment": "notes", "tags": {"team/desk": 7, "sweep": "mine", "a&b": "c"}}
    run = client.get_run(qmcx.log(result, **keywords))
    assert qmcx.log(result, **keywords) == run.info.run_id
    assert (run.data.metrics["price"], run.data.params["generator"]) == (result.price, "Mine")
    assert "source.generator.Mine" in run.data.tags
    assert {"team/desk": "7", "user.sweep": "mine", "a_b": "c"}.items() <= run.data.tags.items()
    with pytest.raises(SettingError, match="not a float"):
        qmcx.log(result.price)


def test_logging_leaves_the_users_mlflow_as_it_was(client, empty_store, monkeypatch, caplog):
    import mlflow

    theirs = f"sqlite:///{Path(shutil.copy(empty_store, 'theirs.db')).absolute()}"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", theirs)
    caplog.set_level(logging.INFO, "mlflow")
    result = priced()
    with mlflow.start_run() as active:
        before = dict(os.environ)
        run_id = qmcx.log(result, uri=URI)
        assert dict(os.environ) == before
        assert mlflow.active_run() is active
        assert mlflow.get_tracking_uri() == theirs
        assert mlflow.get_run(active.info.run_id).data.metrics == {}
    assert logging.getLogger("mlflow").level == logging.INFO
    assert "mlflow.parentRunId" not in client.get_run(run_id).data.tags


def test_jobs_without_a_price_are_listed_until_they_have_one_and_are_no_runs(client):
    origins = [Origin("sweep", varied={"seed": seed}) for seed in "012"]

    def done(job):
        record = record_of(priced(seed=job), origins[job])
        return Outcome(origins[job], Path(str(job)), Status.DONE, record)

    def listed():
        return [(each.origin, each.status, each.reason) for each in select(URI).failures]

    skipped = Outcome(origins[1], Path("1"), Status.SKIPPED, reason="No meaning.")
    failed = Outcome(origins[2], Path("2"), Status.FAILED, reason="Out of memory.")
    log_outcomes(Destination(), [done(0), skipped, failed])
    assert listed() == [
        (origins[1], "skipped", "No meaning."),
        (origins[2], "failed", failed.reason),
    ]
    log_outcomes(Destination(), [done(2)])
    assert listed() == [(origins[1], "skipped", "No meaning.")]
    assert len(client.search_runs(list(Search.everywhere(client).experiments))) == 2


@pytest.mark.slow
def test_skipped_jobs_reach_the_store_through_qmcx_log(command, price, client):
    price("-m", "generator=sobol,halton", "generator.bases=[3]")
    assert "Sent 1 of 1" in command("log", ".").out
    assert [each.origin.varied for each in select(URI).failures] == [{"generator": "sobol"}]

    [listing] = Path("mlruns").rglob("unpriced.json")
    listing.write_text("{")
    assert "lost its list" in command("report").err
    command("log", ".")
    assert len(select(URI).failures) == 1
