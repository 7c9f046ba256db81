"""`qmcx ui`, seen in a real browser. One server and one store serve every test."""

import contextlib
import io
import json
import math
import socket
from dataclasses import dataclass
from pathlib import Path

import pytest

from qmcx.cli import ui
from qmcx.cli.main import main
from qmcx.experiments.tracking import store, view

RELEASED_RUN = Path(__file__).parents[1] / "samples" / "mlflow_run" / "run.json"
COLUMNS = ["label", "price", "seconds", "log10_stderr", "log10_efficiency", "reliable"]
# With no volatility the price is exact. With some, no path reaches the far strike.
EXACT_AND_DOUBTED = "-m", "model.volatility=0,0.2", "payoff.strike=100,1000", "points=256"

# Each row as {heading: text}, of the cells whose heading and text can be read whole.
READ_TABLE = """() => {
  const grid = document.querySelector('.ag-root').getBoundingClientRect();
  const whole = (cell, padding) => {
    const texts = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT);
    const range = document.createRange();
    if (!texts.nextNode()) return false;
    range.selectNodeContents(texts.currentNode);
    const edge = Math.min(cell.getBoundingClientRect().right - padding, grid.right);
    return range.getBoundingClientRect().right <= edge;
  };
  const rows = [];
  for (const cell of document.querySelectorAll('.ag-center-cols-container .ag-cell')) {
    const id = cell.getAttribute('col-id');
    const heading = document.querySelector(`.ag-header-cell[col-id="${id}"]`);
    const row = rows[cell.parentElement.getAttribute('row-index')] ??= {};
    const style = getComputedStyle(cell);
    const padding = parseFloat(style.paddingRight) + parseFloat(style.borderRightWidth);
    if (id != 'duration' && whole(heading, 0) && whole(cell, padding))
      row[heading.innerText.trim()] = cell.innerText;
  }
  return rows;
}"""


@dataclass(frozen=True)
class Served:
    uri: str
    address: str
    sweep_link: str
    all_link: str
    quickstart: list[dict]


def priced(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([*words, "output=json"]) == 0
    return [json.loads(line) for line in output.getvalue().splitlines()]


def add_a_sweep_of_the_first_release(client):
    """The stored run, and a later one that is far worse, under that release's kind of view."""
    stored = json.loads(RELEASED_RUN.read_text())
    old_view = json.dumps({"selectedColumns": ["params.`method`"]})
    experiment = client.create_experiment("released", tags={view.TAG: old_view})
    metrics = {key: values[max(values, key=int)] for key, values in stored["metrics"].items()}
    for start, (method, share) in enumerate([("better", 1), ("worse", 1e-3)]):
        run = client.create_run(experiment, start, stored["tags"]).info.run_id
        client.log_param(run, "method", method)
        for key in ("price", "stderr", "seconds"):
            client.log_metric(run, key, metrics[key])
        client.log_metric(run, "efficiency", share * metrics["efficiency"])
        client.set_terminated(run)


@pytest.fixture(scope="module")
def served(tmp_path_factory, mlflow_server):
    """The server's store with the quickstart as its newest sweep, and the links of `qmcx ui`."""
    uri, address = f"sqlite:///{mlflow_server.database}", f"http://{mlflow_server.address}/"
    with contextlib.chdir(tmp_path_factory.mktemp("ui")):
        client = store.connect(uri)
        add_a_sweep_of_the_first_release(client)
        priced("-m", "seed=1,2", "model.volatility=0", "points=256", f"tracking.uri={uri}")
        quickstart = priced("experiment=quickstart", f"tracking.uri={uri}")
        client.create_run(client.create_experiment("of another program"))
    links = [line.split()[-1] for line in ui._invitation(uri, address).splitlines()]
    return Served(uri, address, *links, quickstart)


def table(page, link, *, width):
    page.set_default_timeout(90_000)
    page.set_viewport_size({"width": width, "height": 768})
    if page.url != "about:blank":
        page.evaluate("localStorage.clear(); sessionStorage.clear()")
        page.goto("about:blank")
    page.goto(link)
    page.locator('.ag-center-cols-container .ag-cell[col-id$="`price`"]').first.wait_for()
    # The columns slide into place, and MLflow's own first one moves to the end.
    page.wait_for_function(
        """() => document.querySelector('.ag-header-cell[col-id="duration"]')?.offsetLeft !== 0
        && !document.querySelector('.ag-root').getAnimations({subtree: true}).length"""
    )
    return page.evaluate(READ_TABLE)


def opening_link(served):
    return ui._invitation(served.uri, served.address).split()[1]


def test_a_busy_port_gets_a_remedy(command):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        finished = command("ui", "--port", str(busy.getsockname()[1]))
    assert finished.status == 2
    assert "in use" in finished.err


@pytest.mark.slow
def test_a_laptop_shows_the_quickstart_best_first_with_no_figure_clipped(browser_page, served):
    page = browser_page
    rows = table(page, served.sweep_link, width=1366)

    records = sorted(served.quickstart, key=lambda each: each["stderr"] ** 2 * each["seconds"])
    assert [set(row) for row in rows] == [set(COLUMNS)] * 5
    assert rows[0]["label"] == "auto"
    for row, record in zip(rows, records, strict=True):
        stderr, seconds = record["stderr"], record["seconds"]
        assert (row["label"], row["reliable"]) == (record["varied"]["method"], "1")
        assert float(row["price"]) == pytest.approx(record["price"], abs=1e-9)
        assert float(row["seconds"]) == pytest.approx(seconds, abs=1e-4)
        assert float(row["log10_stderr"]) == pytest.approx(math.log10(stderr), abs=0.01)
        efficiency = 1 / (stderr**2 * seconds)
        assert float(row["log10_efficiency"]) == pytest.approx(math.log10(efficiency), abs=0.01)

    page.locator(".ag-header-select-all:visible input").first.check()
    page.get_by_role("button", name="Compare", exact=True).click()
    page.get_by_text("Comparing 5 Runs").first.wait_for()
    page.get_by_role("link", name="price", exact=True).click()
    page.locator(".scatterlayer .trace").nth(4).wait_for(state="attached")
    curves = page.evaluate("document.querySelector('.js-plotly-plot').data.map(line => line.y)")
    assert {(len(curve), curve[-1]) for curve in curves} == {
        (len(record["curve"]), record["price"]) for record in records
    }


@pytest.mark.slow
def test_the_second_link_shows_every_run_with_all_its_digits(browser_page, served):
    rows = table(browser_page, served.all_link, width=1920)
    assert len(rows) == 7
    newest = {(float(row["price"]), float(row["stderr"])) for row in rows[:5]}
    assert newest == {(record["price"], record["stderr"]) for record in served.quickstart}


@pytest.mark.slow
def test_a_servers_link_shows_exact_results_first_and_a_doubted_one_last(
    browser_page, served, command, monkeypatch
):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "awkward")
    link = command(*EXACT_AND_DOUBTED, f"tracking.uri={served.address}").err.split()[-1]
    assert link == opening_link(served)
    rows = table(browser_page, link, width=1920)
    assert [set(row) for row in rows] == [set(COLUMNS)] * 4
    assert [row["reliable"] for row in rows] == ["1", "1", "1", "0"]
    assert sorted(float(row["price"]) for row in rows[:2]) == pytest.approx(
        [0, 100 - 100 * math.exp(-0.05)]
    )


@pytest.mark.slow
def test_a_sweep_of_the_first_release_opens_best_first(browser_page, served, monkeypatch):
    experiment = store.connect(served.uri).get_experiment_by_name("released")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", experiment.experiment_id)
    rows = table(browser_page, opening_link(served), width=1920)
    assert [row["method"] for row in rows] == ["better", "worse"]
    assert {"price", "stderr", "seconds", "efficiency"} <= set(rows[0])


@pytest.mark.slow
def test_an_experiment_with_no_runs_is_named(served, monkeypatch, capsys):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "misspelt")
    assert opening_link(served) == served.address
    assert "'misspelt', which the environment names" in capsys.readouterr().err


@pytest.mark.slow
def test_a_store_that_takes_no_view_still_opens(served, monkeypatch, capsys):
    def refuse(*arguments):
        raise PermissionError("attempt to write a readonly database")

    monkeypatch.setattr(view, "_saved", refuse)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "qmcx")
    assert served.sweep_link.startswith(opening_link(served) + "&")
    assert "readonly" in capsys.readouterr().err
