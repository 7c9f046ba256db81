import csv
import html
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from markupsafe import escape

from qmcx.cli.main import main
from qmcx.experiments.tracking import store

URI = "sqlite:///mlflow.db"
NAMES = ["<script>alert(1)</script>", "=1+1", "it's", "$x_$"]


@pytest.fixture
def client(command, empty_store):
    """An empty store in the working folder."""
    shutil.copy(empty_store, "mlflow.db")
    return store.connect(URI)


@pytest.fixture
def log(command, client):
    def run(*words):
        finished = command("points=64", "replicates=4", "output=json", *words)
        assert finished.status == 0, finished.err
        return finished.records

    return run


@pytest.fixture
def report(command):
    """Gives the page and the rows of the CSV file."""

    def run(*words):
        finished = command("report", "--csv", "runs.csv", *words)
        assert finished.status == 0, finished.err
        with Path("runs.csv").open(newline="", encoding="utf-8") as file:
            return Path("report.html").read_text(encoding="utf-8"), list(csv.DictReader(file))

    return run


def artifacts(run_id):
    return Path("mlruns", run_id, "artifacts")


@pytest.mark.slow
def test_the_latest_sweep_is_the_default_and_others_can_be_named(log, report):
    study = log("experiment=quickstart")
    latest = log("tracking.experiment=other", "-m", "seed=1,2")
    for words, expected in [
        ((), latest),
        (("--sweep", study[0]["sweep"]), study),
        (("--experiment", "other"), latest),
        (("--experiment", "quickstart"), study),
    ]:
        _, rows = report(*words)
        assert [float(row["price"]) for row in rows] == [each["price"] for each in expected]


@pytest.mark.slow
def test_the_page_opens_offline_with_no_request_and_no_error(log, report, browser_page):
    log("tracking.experiment='<script>alert(1)</script>'", "experiment=quickstart")
    report("--experiment", NAMES[0])
    requests, complaints = [], []
    browser_page.on("request", lambda request: requests.append(request.url))
    browser_page.on("console", lambda message: complaints.append(message.text))
    browser_page.on("pageerror", complaints.append)
    browser_page.context.set_offline(True)
    address = Path("report.html").absolute().as_uri()
    browser_page.goto(address)
    assert (requests, complaints) == ([address], [])
    assert browser_page.inner_text("h1") == NAMES[0]
    assert browser_page.locator("script").count() == 0
    assert browser_page.locator("figure > svg").count() == 5
    assert browser_page.locator("#ranking tbody tr").count() == 5
    ranking = browser_page.locator("#ranking .scroll")
    assert ranking.evaluate("box => box.scrollWidth <= box.clientWidth")


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_in_the_query_the_page_the_plots_and_the_csv(log, report, name):
    [record] = log(f'tracking.experiment="{name}"')
    [file] = Path("mlruns").rglob("result.json")
    file.write_text(json.dumps(record | {"problem": name, "notes": [name]}))
    page, [row] = report("--experiment", name)
    assert "<script" not in page
    assert f"<h1>{escape(name)}</h1>" in page
    assert name in map(html.unescape, re.findall(r"<text[^>]*>([^<]*)</text>", page))
    assert row["problem"] == row["notes"] == ("'=1+1" if name == "=1+1" else name)


@pytest.mark.slow
def test_two_sweeps_on_different_problems_are_ranked_apart(log, report):
    log("-m", "generator=pcg64,sobol")
    log("-m", "generator=pcg64,halton", "payoff=asian")
    rankings = re.search(r'id="ranking".*?</section>', report("--experiment", "qmcx")[0], re.S)[0]
    european, asian = re.findall(r"<tbody>.*?</tbody>", rankings, re.S)
    assert ("sobol" in european, "halton" in european) == (True, False)
    assert ("sobol" in asian, "halton" in asian) == (False, True)


def test_a_skipped_job_is_listed_with_its_reason(log, report):
    log("-m", "generator=sobol,pcg64", "randomizer=owen")
    page, rows = report()
    assert len(rows) == 1
    assert re.search(r'pcg64\s*</td>\s*<td>skipped</td>\s*<td class="reason">[^<]*owen', page)


def test_both_commands_repeat_the_run(command, log, report):
    [record] = log("payoff=asian", "payoff.dates=[0.5, 1]", "model.rate=-0.01")
    page, [row] = report("--uri", URI)
    assert row["rerun"] == f"qmcx rerun {row['run_id']} --uri {URI}"
    for line in (row["rerun"], row["command"]):
        assert escape(line) in page
    assert log(*shlex.split(row["command"])[1:])[0]["price"] == record["price"]
    assert f"{record['price']:.6f}" in command(*shlex.split(row["rerun"])[1:]).out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "sentence"),
    [
        (["randomizer=none"], "no standard error above 0 has no gain"),
        (["model.volatility=0", "payoff.strike=200"], "There is no error to draw"),
        (["payoff=asian", "payoff.dates=7"], "stands in: its standard error"),
        (["payoff=asian", "payoff.dates=7", "randomizer=none"], "nothing stands in"),
        (["points=1"], "nothing to rank it against"),
    ],
)
def test_a_run_with_little_to_show_says_so(log, report, words, sentence):
    log(*words)
    assert sentence in report()[0]


@pytest.mark.slow
def test_foreign_unfinished_and_unreadable_runs_are_left_out(log, report, client):
    log("-m", "seed=1,2,3,4")
    failed, lost, killed, whole = (row["run_id"] for row in report()[1])
    client.set_terminated(failed, "FAILED")
    client.set_terminated(killed, "KILLED")
    (artifacts(lost) / "result.json").unlink()
    client.set_terminated(client.create_run("0", tags={"sweep": "foreign"}).info.run_id)
    page, rows = report()
    assert [row["run_id"] for row in rows] == [killed, whole]
    assert f"Run {failed} is left out" in page
    assert f"Run {lost} is left out" in page


@pytest.mark.slow
def test_runs_past_the_first_page_of_a_search_are_found(log, report, client, monkeypatch):
    log("-m", "seed=1,2,3,4,5")
    search = type(client).search_runs

    def two_at_a_time(self, experiments, query, view, max_results=2, *rest, **named):
        return search(self, experiments, query, view, min(max_results, 2), *rest, **named)

    monkeypatch.setattr(type(client), "search_runs", two_at_a_time)
    assert [row["seed"] for row in report()[1]] == ["1", "2", "3", "4", "5"]


@pytest.mark.slow
def test_a_failed_write_leaves_the_old_files(log, command, fill_the_disk):
    log()
    Path("report.html").write_text("old")
    fill_the_disk()
    assert command("report", "--csv", "runs.csv").status == 1
    assert Path("report.html").read_text() == "old"
    assert not [*Path().glob("*runs.csv*"), *Path().glob(".report*")]


@pytest.mark.parametrize("words", [[], ["--uri", "sqlite:///a/b.db"], ["--uri", "folder"]])
def test_a_missing_store_is_refused_and_not_made(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    assert main(["report", *words]) == 2
    assert not list(tmp_path.iterdir())


def test_an_empty_store_names_a_command_that_fills_it(command, client):
    finished = command("report")
    assert finished.status == 2
    assert "qmcx experiment=quickstart" in finished.err


@pytest.mark.slow
def test_bad_options_are_refused_with_the_remedy(command, log):
    [record] = log()
    for words, remedy in [
        (["--sweep", "x' OR '1'='1"], record["sweep"]),
        (["--experiment", "qmcz"], "Did you mean qmcx?"),
        (["--out", "mlflow.db"], "is a database"),
        (["--out", "."], "Name a file"),
        (["--csv", "nowhere/runs.csv"], "no folder"),
        (["--csv", "./report.html"], "Name two files"),
    ]:
        finished = command("report", *words)
        assert finished.status == 2
        assert remedy in finished.err
    assert not Path("report.html").exists()
