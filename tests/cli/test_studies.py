import pytest

from qmcx.experiments.config.folders import BUILT_IN
from qmcx.experiments.results import analysis
from qmcx.experiments.results.record import Record

JOBS = {
    "basket_strikes": 16,
    "basket_convergence": 24,
    "randomizers": 8,
    "normals": 10,
    "european_reducers": 3,
    "asian_reducers": 4,
    "asian_dates": 21,
    "asian_paths": 3,
    "barrier_methods": 8,
    "barrier_strata": 16,
    "barrier_continuous": 30,
}


@pytest.fixture
def study(command):
    def run(name, *words):
        finished = command(f"experiment={name}", "tracking=none", "output=json", *words)
        assert finished.status == 0, finished.err
        return finished.records

    return run


def copy_of_asian_paths(folder, name):
    text = (BUILT_IN / "experiment/asian_paths.yaml").read_text()
    for group in ("experiment", "problem"):
        (folder / group).mkdir(parents=True)
    (folder / f"experiment/{name}.yaml").write_text(text.replace("asian_500", "my_put"))
    (folder / "problem/my_put.yaml").write_text(
        "# @package _global_\npayoff: {name: asian, kind: put, strike: 93}"
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_every_job_of_a_study_agrees_with_its_reference(study, name):
    """Student's t on 15 degrees passes 6 with probability 2.4e-5: 0.4% for all 143 jobs."""
    records = study(name)
    assert len(records) == JOBS[name]
    for record in records:
        assert record["settings"]["model"]["scheme"] == "exact"
        assert abs(record["price"] - record["reference"]) < 6 * record["stderr"], record["varied"]


@pytest.mark.slow
def test_deterministic_points_are_within_plain_monte_carlos_error(study):
    size = "points=16384", "replicates=1"
    plain = study("basket_strikes", "method=plain", *size)
    halton = study("basket_strikes", "method=shifted_halton", "randomizer=none", *size)
    assert len(halton) == 8
    for random, deterministic in zip(plain, halton, strict=True):
        assert deterministic["stderr"] is None
        assert abs(deterministic["error"]) < random["stderr"]


@pytest.mark.slow
def test_halton_points_converge_faster_than_the_square_root_law(study):
    """A log RMSE over 32 replicates deviates by 1/8, and its slope over 11 nested sizes by 0.03."""
    records = map(Record.from_json, study("basket_convergence"))
    plain, halton, _ = analysis.convergence(records).values()
    assert plain.rate == pytest.approx(-0.5, abs=4 * 0.03)
    assert halton.rate < -0.5 - 8 * 0.03


@pytest.mark.slow
def test_a_typed_key_wins_over_a_studys(study):
    assert {each["points"] for each in study("asian_dates", "points=64")} == {64}


def test_typed_values_replace_a_studys_sweep_or_add_to_it(study):
    records = study("asian_dates", "payoff.dates=3,4", "points=32,64", "method=plain")
    ran = [(each["settings"]["payoff"]["dates"], each["points"]) for each in records]
    assert ran == [(3, 32), (3, 64), (4, 32), (4, 64)]


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "words"), [("mine", ["--config-dir", "mine"]), ("conf", [])])
def test_a_users_own_study_and_problem_are_found(study, tmp_path, folder, words):
    copy_of_asian_paths(tmp_path / folder, "my_study")
    records = study("my_study", "points=64", *words)
    assert [each["settings"]["payoff"]["strike"] for each in records] == [93] * 3


def test_a_changed_copy_under_an_installed_name_is_refused(price, tmp_path):
    copy_of_asian_paths(tmp_path / "conf", "asian_paths")
    finished = price("experiment=asian_paths")
    assert finished.status == 2
    assert "Rename your file" in finished.err


def test_qmcxs_own_conf_folder_may_be_in_the_working_folder(price, monkeypatch):
    monkeypatch.chdir(BUILT_IN.parent)
    assert price("experiment=asian_paths", "--cfg", "job").out.count("dates: 500") == 3
