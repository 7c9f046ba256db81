"""Every later release must open the files in tests/samples, which the first release wrote.

Add a sample when a format changes, and leave these as they are.
"""

import json
import math
import shutil
from pathlib import Path

import pytest
import yaml
from scipy.stats import norm

from qmcx.experiments.results.job_files import read_record
from qmcx.experiments.tracking import store

SAMPLES = Path(__file__).parents[1] / "samples"
RESULT = SAMPLES / "result.json"
RECORD = json.loads(RESULT.read_text())
RUN = json.loads((SAMPLES / "mlflow_run" / "run.json").read_text())
URI = "sqlite:///mlflow.db"


def assert_is_the_stored_result(finished):
    [record] = finished.records
    assert record["price"] == pytest.approx(RECORD["price"], rel=1e-9)
    assert record["stderr"] == pytest.approx(RECORD["stderr"], rel=1e-6)
    for name, greek in RECORD["greeks"].items():
        assert record["greeks"][name]["value"] == pytest.approx(greek["value"], rel=1e-6)


def assert_is_reported(command):
    assert command("report", "--experiment", RUN["experiment"], "--csv", "runs.csv").status == 0
    assert repr(RECORD["price"]) in Path("runs.csv").read_text()
    assert "delta.NVDA" in Path("report.html").read_text()


def test_the_result_opens_whole_and_reruns_to_its_price(command):
    assert RECORD.items() <= read_record(RESULT).to_json().items()
    assert_is_the_stored_result(command("rerun", str(RESULT), "tracking=none", "output=json"))


def test_the_result_is_logged_under_the_names_of_the_stored_run_and_reported(command):
    assert command("log", str(RESULT)).status == 0
    client = store.connect(URI)
    [run] = client.search_runs([client.get_experiment_by_name(RUN["experiment"]).experiment_id])
    # A run's name starts with its label, and no program reads it.
    tags = {key: value for key, value in RUN["tags"].items() if key != "mlflow.runName"}
    assert tags.items() <= run.data.tags.items()
    assert RUN["params"].items() <= run.data.params.items()
    assert "reliable" not in run.data.metrics
    for key, values in RUN["metrics"].items():
        history = client.get_metric_history(run.info.run_id, key)
        assert {str(each.step): each.value for each in history} == values
    assert_is_reported(command)


@pytest.mark.slow
def test_the_stored_run_is_recognized_reported_and_repeated(command):
    client = store.connect(URI)
    experiment = client.create_experiment(RUN["experiment"], Path("mlruns").absolute().as_uri())
    run_id = client.create_run(experiment, RUN["start_time"], RUN["tags"]).info.run_id
    for key, value in RUN["params"].items():
        client.log_param(run_id, key, value)
    for key, values in RUN["metrics"].items():
        for step, value in values.items():
            client.log_metric(run_id, key, value, RUN["end_time"], int(step))
    for artifact in (RESULT, SAMPLES / "mlflow_run" / "config.yaml"):
        client.log_artifact(run_id, str(artifact))
    client.set_terminated(run_id, RUN["status"], RUN["end_time"])

    assert "Sent 0 of 1" in command("log", str(RESULT)).out
    assert_is_reported(command)
    assert_is_the_stored_result(command("rerun", run_id, "tracking=none", "output=json"))


def test_the_stored_config_serves_as_an_experiment(command):
    Path("conf/experiment").mkdir(parents=True)
    shutil.copy(SAMPLES / "mlflow_run" / "config.yaml", "conf/experiment/stored.yaml")
    words = "--config-dir", "conf", "experiment=stored", "tracking=none", "output=json"
    assert_is_the_stored_result(command(*words))


def test_the_market_prices_a_geometric_basket_of_all_its_assets_by_the_closed_form(command):
    file = SAMPLES / "market.yaml"
    market = yaml.safe_load(file.read_text())
    rate, assets, strike = market["rate"], market["assets"], 130
    weights = {"ALFA": 0.5, "BETA": 0.3, "GAMA": 0.2}
    loads = {name: weights[name] * asset["volatility"] for name, asset in assets.items()}
    variance = sum(loads[a] * loads[b] * market["correlation"][a][b] for a in loads for b in loads)
    mean = rate + sum(
        weights[name] * (math.log(asset["spot"]) - asset["dividend"] - asset["volatility"] ** 2 / 2)
        for name, asset in assets.items()
    )
    d2 = (mean - math.log(strike)) / math.sqrt(variance)
    forward = math.exp(mean + variance / 2)
    exact = math.exp(-rate) * (forward * norm.cdf(d2 + math.sqrt(variance)) - strike * norm.cdf(d2))

    words = ["model=market", f"model.file={file}", "payoff=basket", "payoff.average=geometric"]
    words += [f"payoff.weights={list(weights.values())}", f"payoff.strike={strike}"]
    [record] = command(*words, "payoff.maturity=1", "tracking=none", "output=json").records
    assert record["assets"] == list(assets)
    assert abs(record["price"] - exact) < 5 * record["stderr"]


def test_a_stored_sweep_goes_on_without_repeating_its_finished_job(command):
    shutil.copytree(SAMPLES / "sweep", "sweep")
    finished = json.loads(Path("sweep/0/result.json").read_text())
    first, second = command("resume", "sweep").records
    assert first == finished
    assert (second["sweep"], second["settings"]["seed"]) == (finished["sweep"], 2)


@pytest.fixture
def range_sweep(command):
    """Half of a shuffled sweep over range(0.1,0.4,0.1), with a preset of the user's."""
    shutil.copytree(SAMPLES / "range_sweep", ".", dirs_exist_ok=True)
    return {each.read_text() for each in Path("sweep").glob("*/result.json")}


def test_a_stored_sweep_goes_on_with_the_values_that_its_range_had(command, range_sweep):
    for _ in range(2):
        records = command("resume", "sweep").records
        volatilities = sorted(each["settings"]["model"]["volatility"] for each in records)
        assert volatilities == [0.1, 0.2, 0.30000000000000004, 0.4]
        assert range_sweep < {each.read_text() for each in Path("sweep").glob("*/result.json")}


def test_a_stored_sweep_whose_preset_has_changed_is_refused(command, range_sweep):
    preset = Path("conf/problem/mine.yaml")
    preset.write_text(preset.read_text().replace("95", "96"))
    finished = command("resume", "sweep")
    assert (finished.status, "other jobs, presets" in finished.err) == (2, True)
