"""The laboratory from a notebook."""

import inspect
from dataclasses import dataclass
from pathlib import Path

import hydra
import numpy as np
import pytest
from hydra.core.global_hydra import GlobalHydra

import qmcx
from qmcx.interfaces import PointSource

ASIAN_50 = 5.857493140424356
SMALL = {"points": 64, "tracking": "none"}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)


@pytest.fixture
def weyl():
    @dataclass(frozen=True)
    class Weyl:
        root: float = 2.0

        def source(self, dimension, rng):
            steps = self.root ** (np.arange(1, dimension + 1) / (dimension + 1))
            return PointSource(dimension, lambda i, n: np.outer(steps, np.arange(i, i + n)) % 1)

    return Weyl


def test_a_named_problem_is_priced_by_a_named_method():
    result = qmcx.price(*qmcx.problem("asian_50"), method="antithetic", points=256)
    assert (result.method["generator"], result.method["reducers"]) == ("pcg64", ["antithetic"])
    assert result.points == 256
    assert abs(result.price - ASIAN_50) < 5 * result.stderr


def test_a_keyword_beats_a_users_method_preset():
    Path("conf/method").mkdir(parents=True)
    Path("conf/method/mine.yaml").write_text("generator: halton\nnormal: moro\npoints: 32")
    result = qmcx.price("gbm", "european", method="mine", generator="pcg64")
    assert (result.method["generator"], result.method["normal"]) == ("pcg64", "moro")
    assert result.points == 32
    assert "tolerance" in inspect.signature(qmcx.price).parameters


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: qmcx.problem("asian_5"), "Did you mean asian_50"),
        (lambda: qmcx.price("gbm", "european", method="plian"), "Did you mean plain"),
        (lambda: qmcx.sweep(generator=[]), "at least one"),
        (lambda: qmcx.sweep(generator=["sobol", object()]), "is no generator"),
        (lambda: qmcx.sweep("payoff.strik=90", **SMALL), "Did you mean strike"),
        (lambda: qmcx.run({"model": {"name": "gbm"}, "pionts": 8}), "Did you mean points"),
    ],
)
def test_bad_input_raises_with_a_remedy(call, remedy):
    with pytest.raises(qmcx.SettingError, match=remedy):
        call()


def test_words_and_keywords_give_the_same_frame():
    by_words = qmcx.sweep("generator=sobol,halton", "payoff.strike=90,110", **SMALL)
    axes = {"generator": ["sobol", "halton"], "payoff.strike": np.array([90, 110])}
    by_keywords = qmcx.sweep(**axes, **SMALL)
    assert list(by_words["generator"]) == ["sobol", "sobol", "halton", "halton"]
    assert list(by_words["payoff.strike"]) == [90, 110, 90, 110]
    assert list(by_words["price"]) == list(by_keywords["price"])
    direct = qmcx.price("gbm", qmcx.create("payoff", "european", strike=90), points=64)
    assert (by_words["price"][0], by_words["stderr"][0]) == (direct.price, direct.stderr)


@pytest.mark.slow
@pytest.mark.parametrize("words", [[], ["hydra/launcher=joblib"], ["hydra/sweeper=basic"]])
def test_parts_from_a_notebook_are_swept(weyl, words):
    spread = qmcx.payoff(lambda prices: prices.max(axis=0) - prices.min(axis=0), dates=4)
    generators = ["sobol", weyl(), weyl(3), qmcx.create("generator", "sobol", skip=64)]
    reducers = (qmcx.create("reducer", "stratified", strata=4), "antithetic")
    frame = qmcx.sweep(*words, payoff=spread, generator=generators, reducers=reducers, **SMALL)
    assert list(frame["generator"]) == ["sobol", "Weyl", "Weyl_1", "sobol_1"]
    assert list(frame["price"]) == [
        qmcx.price("gbm", spread, generator=each, reducers=reducers, points=64).price
        for each in generators
    ]


def test_a_sweep_is_tracked_with_the_parts_of_a_notebook(weyl, empty_store):
    Path("mlflow.db").write_bytes(empty_store.read_bytes())
    qmcx.sweep(generator=["sobol", weyl()], points=64)
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    runs = client.search_runs([client.get_experiment_by_name("qmcx").experiment_id])
    assert {run.data.params["label"] for run in runs} == {"sobol", "Weyl"}


def test_a_config_that_hydra_composed_is_priced_and_the_callers_hydra_stays():
    with hydra.initialize_config_module("qmcx.conf", version_base="1.3"):
        callers = GlobalHydra.instance().hydra
        words = ["problem=asian_50", "generator=halton", "generator.skip=8", "points=64"]
        result = qmcx.run(hydra.compose("config", words))
        expected = qmcx.sweep(*words, "tracking=none")["price"][0]
        assert GlobalHydra.instance().hydra is callers
        swapped = qmcx.run(hydra.compose("config", [*words, "payoff=european"]))
    assert result.price == expected
    assert "payoff.dates" in swapped.notes[0]
