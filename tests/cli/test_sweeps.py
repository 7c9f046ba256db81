import json

import pytest

import qmcx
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


def test_the_joblib_launcher_gives_the_same_prices(price):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    sweep = "-m", "seed=1,2", "output=json"
    here = price(*sweep).records
    launched = price(*sweep, "hydra/launcher=joblib", "hydra.launcher.n_jobs=1").records
    assert len(launched) == 2
    assert [each["price"] for each in launched] == [each["price"] for each in here]
