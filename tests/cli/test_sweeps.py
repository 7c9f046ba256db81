import importlib
import json
import sys
from dataclasses import dataclass, replace

import pytest

import qmcx
from qmcx import registry
from qmcx.errors import PartError


def test_the_quickstart_compares_four_methods_with_plain_monte_carlo(price):
    finished = price("experiment=quickstart")
    header, *rows = [line.split() for line in finished.out.splitlines()[:5]]
    assert header == ["method", "price", "stderr", "error", "seconds", "vrf", "gain"]
    assert [row[0] for row in rows] == ["plain", "antithetic", "shifted_halton", "scrambled_sobol"]
    for _, value, stderr, *_ in rows:
        assert float(value) == pytest.approx(7.237564, abs=5 * float(stderr))
    assert rows[0][-1] == "1"
    assert "baseline: method=plain" in finished.out


def test_the_sweep_flag_may_stand_between_overrides(price):
    records = price("seed=1,2", "-m", "payoff.strike=90,110", "output=json").records
    ran = [(each["settings"]["seed"], each["settings"]["payoff"]["strike"]) for each in records]
    assert ran == [(1, 90), (1, 110), (2, 90), (2, 110)]
    assert len({each["sweep"] for each in records}) == 1
    assert len({each["id"] for each in records}) == 4


def test_a_job_that_lacks_a_typed_key_is_skipped_with_its_reason(price, tmp_path):
    finished = price("-m", "payoff=european,asian", "payoff.dates=4", "hydra.sweep.dir=jobs")
    assert finished.status == 0
    assert "Skipped payoff=european: The payoff european has no setting 'dates'" in finished.out
    assert json.loads((tmp_path / "jobs/0/error.json").read_text())["status"] == "skipped"
    assert (tmp_path / "jobs/1/result.json").exists()


def test_a_key_that_fits_no_job_is_bad_input(price):
    finished = price("-m", "seed=1,2,3", "payoff.strik=90")
    assert finished.status == 2
    assert len(finished.err.splitlines()) == 1


def test_a_bad_value_spares_the_other_jobs_but_exits_2(price):
    finished = price("-m", "model.volatility=-1,0.2", "output=json")
    assert (finished.status, len(finished.records)) == (2, 1)


def test_a_failed_job_spares_the_others_but_exits_1(price, monkeypatch):
    real_price = qmcx.price

    def fails_once(*args, seed, **kwargs):
        if seed == 1:
            raise PartError("The payoff gave NaN.")
        return real_price(*args, seed=seed, **kwargs)

    monkeypatch.setattr(qmcx, "price", fails_once)
    finished = price("-m", "seed=1,2", "output=json")
    assert (finished.status, len(finished.records)) == (1, 1)
    assert "Failed seed=1: The payoff gave NaN." in finished.err


@pytest.mark.parametrize(
    "words",
    [
        ["seed=range(1000000000)"],
        ["seed=shuffle(range(1000000000))"],
        ["seed=range(1000)", "payoff.strike=range(1,1001)"],
    ],
)
def test_a_sweep_past_the_limit_is_refused_at_once(price, words):
    finished = price("-m", *words)
    assert (finished.status, "may have 100,000" in finished.err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["-m", "seed=1,2", "hydra.sweep.subdir=x"], "several jobs one folder"),
        (["hydra.colour=red"], "hydra.colour"),
        (["+colour=red"], "no key 'colour'"),
        (["-m", "hydra.run.dir=x"], "Give hydra.sweep.dir"),
        (["hydra.sweep.dir=x"], "Give hydra.run.dir"),
        (["-m", "+hydra.launcher.n_jobs=2"], "launcher"),
        (["-m", "seed=range(1,5,0)"], "step of 0"),
    ],
)
def test_a_key_that_would_be_ignored_is_refused(price, words, remedy):
    finished = price(*words)
    assert (finished.status, finished.out) == (2, "")
    assert remedy in finished.err


@pytest.mark.slow
def test_the_first_job_is_not_charged_for_an_import(price, install, tmp_path, monkeypatch):
    Sobol = registry.lookup("generator", "sobol").cls
    (tmp_path / "heavy_module.py").touch()
    monkeypatch.syspath_prepend(tmp_path)

    @dataclass(frozen=True)
    class Importing(Sobol):
        def source(self, dimension, rng):
            source = super().source(dimension, rng)
            is_first = "heavy_module" not in sys.modules
            importlib.import_module("heavy_module")
            return replace(source, notes=("Timed with the import.",) * is_first)

    install("generator", "importing", Importing)
    price()
    records = price("-m", "generator=importing", "seed=1,2", "output=json").records
    del sys.modules["heavy_module"]
    assert not any("Timed with the import." in each["notes"] for each in records)


def test_a_record_names_its_experiment_even_if_it_is_not_logged(price):
    [record] = price("tracking.experiment=déjà ${vu}", "output=json").records
    assert record["experiment"] == "déjà ${vu}"


def test_a_users_text_stays_text_in_the_table_and_the_files(price, install, tmp_path):
    @dataclass(frozen=True)
    class Labelled(registry.lookup("payoff", "european").cls):
        label: str = ""

    install("payoff", "labelled", Labelled)
    word = r"payoff.label='l\'été \${seed}',b"
    assert "été" in price("-m", "payoff=labelled", word, "hydra.sweep.dir=s").out
    saved = (tmp_path / "s/0/.hydra/config.yaml").read_text(encoding="utf-8")
    assert "été" in saved
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/again.yaml").write_text(saved, encoding="utf-8")
    [record] = price("-cd", ".", "experiment=again", "output=json").records
    assert record["settings"]["payoff"]["label"] == "l'été ${seed}"
