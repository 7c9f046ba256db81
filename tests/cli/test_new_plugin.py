"""Scaffolds a plugin of each kind, installs them all once, and uses them as their author would."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import qmcx
from qmcx import registry
from qmcx.cli.main import main
from qmcx.experiments.tracking import store

NAMES = {
    "generator": "my-points",
    "randomizer": "my_flip",
    "normal": "MyNewton",
    "construction": "Trend-2",
    "reducer": "my-Tilt",
    "model": "dynamics",
    "payoff": "contract",
    "estimator": "estimate",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the packages, and their installation in `site`."""
    folder = tmp_path_factory.mktemp("plugins")
    with contextlib.chdir(folder):
        for kind, name in NAMES.items():
            assert main(["new-plugin", name, "--kind", kind]) == 0
    offline = "--no-deps", "--no-build-isolation", "--no-index", "--disable-pip-version-check"
    packages = [folder / name for name in NAMES.values()]
    pip = [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", folder / "site"]
    subprocess.run([*pip, *packages], check=True)
    return folder


@pytest.fixture
def installed(folder, monkeypatch):
    """Lets this process discover the plugins."""
    monkeypatch.syspath_prepend(folder / "site")
    registry.discovery.discover.cache_clear()
    yield
    registry.discovery.discover.cache_clear()


@pytest.mark.slow
def test_the_scaffolded_tests_pass(folder):
    finished = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *(f"{name}/tests" for name in NAMES.values())],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder / "site")},
        capture_output=True,
        text=True,
    )
    assert f"{3 * len(NAMES)} passed" in finished.stdout, finished.stdout


@pytest.mark.slow
@pytest.mark.parametrize("kind", registry.KINDS)
def test_a_new_part_is_listed_and_swept_as_its_readme_says(kind, folder, installed, command, price):
    name = NAMES[kind]
    listed = json.loads(command("plugins", "--json").out)
    [own] = [each for each in listed if each["package"] == name]
    assert (own["kind"], own["name"], own["version"]) == (kind, name, "0.1.0")

    sweeps = re.findall(r"^qmcx (-m .*)", (folder / name / "README.md").read_text(), re.MULTILINE)
    beside, settings = (price(*sweep.split(), "output=json").records for sweep in sweeps)
    assert [name in each["versions"] for each in beside] == [False, True]
    first, second = settings
    assert first["settings"] != second["settings"]


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["asian_252", "five_stock_basket", "double_barrier"])
def test_the_new_methods_together_price_any_problem(problem, installed, price):
    words = [f"{kind}={NAMES[kind]}" for kind in registry.KINDS[:4]]
    [record] = price(
        f"problem={problem}", *words, f"reducers={NAMES['reducer']}", "output=json"
    ).records
    assert abs(record["error"]) < 5 * record["stderr"]


@pytest.mark.slow
@pytest.mark.parametrize(("payoff", "races"), [("asian", False), ("lookback", True)])
def test_the_new_reducer_races_only_without_preintegration(payoff, races, installed):
    race = qmcx.price("gbm", payoff, method="auto", points=256).race
    outcomes = {each.outcome for each in race if NAMES["reducer"] in each.method}
    assert bool(outcomes) == races
    assert "dropped" not in outcomes


@pytest.mark.slow
def test_a_plugins_version_is_tagged_in_mlflow(installed, command, tmp_path, empty_store):
    uri = f"sqlite:///{shutil.copy(empty_store, tmp_path)}"
    command("generator=my-points", "points=64", f"tracking.uri={uri}", "tracking.experiment=new")
    client = store.connect(uri)
    [run] = client.search_runs([client.get_experiment_by_name("new").experiment_id])
    assert run.data.tags["version.my-points"] == "0.1.0"


def test_the_default_is_a_payoff_whose_package_does_not_ask_an_index_for_qmcx(command):
    assert "the payoff fresh" in command("new-plugin", "fresh").out
    project = tomllib.loads(Path("fresh/pyproject.toml").read_text())["project"]
    assert not any("qmcx" in each for each in project["dependencies"])


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        *[([bad], "ASCII letters") for bad in ("", "2x", "a b", "../up", "é", "a-", "a" * 65)],
        (["Lambda"], "keyword"),
        (["null"], "command line"),
        (["random"], "shadow"),
        (["NumPy"], "shadow"),
        (["hydra-core"], "installed package"),
        (["asian"], "payoff from qmcx"),
        (["fresh", "--kind", "payof"], "Did you mean payoff?"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(words, reason, command):
    finished = command("new-plugin", *words)
    assert (finished.status, list(Path().iterdir())) == (2, [])
    assert reason in finished.err


def test_an_existing_folder_is_left_as_it_is(command):
    command("new-plugin", "fresh")
    Path("fresh/README.md").write_text("mine")
    assert "already exists" in command("new-plugin", "fresh").err
    assert Path("fresh/README.md").read_text() == "mine"
