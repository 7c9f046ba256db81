"""A sweep goes on where it stopped, and no command destroys a finished result."""

import json
import shlex
from pathlib import Path

import pytest

import qmcx

SWEEP = "-m", "seed=1,2,3", "hydra.sweep.dir=my sweep"


@pytest.fixture
def priced(monkeypatch):
    """The seeds that were priced. The first job with seed 2 gets a Ctrl-C."""
    real_price, seeds = qmcx.price, []

    def price(*args, seed, **kwargs):
        result = real_price(*args, seed=seed, **kwargs)
        is_first = seed not in seeds
        seeds.append(seed)
        if seed == 2 and is_first:
            raise qmcx.Interrupted(result)
        return result

    monkeypatch.setattr(qmcx, "price", price)
    return seeds


def stored(folder):
    return [json.loads(file.read_text()) for file in sorted(Path(folder).rglob("result.json"))]


def test_ctrl_c_prints_the_table_and_the_commands_that_go_on(command, priced, monkeypatch):
    finished = command(*SWEEP, "points=256")
    assert finished.status == 130
    assert ["partial" in line for line in finished.out.splitlines()[1:3]] == [False, True]
    assert "qmcx log" in finished.err
    assert not Path("mlflow.db").exists()

    [_, *resume] = shlex.split(finished.err.splitlines()[-1].partition("run: ")[2])
    first = stored("my sweep")[0]
    priced[:] = [2]
    monkeypatch.chdir("my sweep/0")
    records = command(*resume, "tracking=none", "output=json").records
    assert set(priced) == {2, 3}
    assert records[0] == first
    assert [(each["sweep"], each["partial"]) for each in records] == [(first["sweep"], False)] * 3


def test_the_same_command_resumes_with_the_whole_table(price):
    price(*SWEEP)
    before = stored("my sweep")
    Path("my sweep/1/result.json").unlink()
    rows = price(*SWEEP).out.splitlines()[1:4]
    assert [row.split()[0] for row in rows] == ["1", "2", "3"]
    same = [old == new for old, new in zip(before, stored("my sweep"), strict=True)]
    assert same == [True, False, True]


@pytest.mark.slow
def test_another_sweep_is_refused_a_folder_with_results(price):
    price(*SWEEP)
    before = stored("my sweep")
    finished = price(*SWEEP, "payoff.strike=90")
    assert (finished.status, "another hydra.sweep.dir" in finished.err) == (2, True)
    assert stored("my sweep") == before


@pytest.mark.slow
@pytest.mark.parametrize(("word", "kept"), [("seed=1", False), ("seed=5", True), ("seed=-1", True)])
def test_only_its_own_repeat_replaces_a_runs_result(price, word, kept):
    [first] = price("seed=1", "hydra.run.dir=run", "output=json").records
    price(word, "hydra.run.dir=run")
    assert (first in stored("run")) == kept


def test_a_secret_uri_is_not_stored_and_is_asked_for(command, priced):
    command(*SWEEP, "points=256", "tracking.uri=http://ann:hunter2@127.0.0.1:1")
    assert "hunter2" not in Path("my sweep/sweep.json").read_text()
    finished = command("resume", "my sweep")
    assert (finished.status, "MLFLOW_TRACKING_URI" in finished.err) == (2, True)
    assert command("resume", "my sweep", "tracking=none").status == 0


def test_resume_refuses_new_settings_other_folders_and_later_formats(price, command):
    price(*SWEEP)
    assert "takes no seed" in command("resume", "my sweep", "seed=4").err
    assert "Name the folder of a sweep" in command("resume", ".").err
    Path("my sweep/sweep.json").write_text('{"schema": 2}')
    assert "has schema 2" in command("resume", "my sweep").err


@pytest.mark.slow
@pytest.mark.parametrize("words", [(), SWEEP, (*SWEEP, "hydra/launcher=joblib")])
def test_a_full_disk_still_shows_the_price_and_leaves_no_half_file(price, fill_the_disk, words):
    fill_the_disk()
    finished = price(*words)
    assert (finished.status, "10.4" in finished.out) == (1, True)
    assert "No space left on device" in finished.err
    # Hydra writes a single run's configs by another way than the one that fails here.
    left = [path for path in Path().rglob("*") if path.is_file()]
    assert not [path for path in left if words or path.parent.name != ".hydra"]


def test_a_folder_that_cannot_be_made_still_shows_the_price(price):
    Path("file").touch()
    finished = price("hydra.run.dir=file/run", "output=json")
    assert (finished.status, len(finished.records)) == (1, 1)
    assert "hydra.run.dir=FOLDER" in finished.err


def test_a_shuffled_sweep_resumes_with_each_job_once(price, command):
    before = price("-m", "seed=shuffle(range(8))", "hydra.sweep.dir=s", "output=json").records
    for number in (2, 5, 6):
        Path(f"s/{number}/result.json").unlink()
    after = command("resume", "s").records
    assert sorted(each["settings"]["seed"] for each in after) == list(range(8))
    assert len({each["id"] for each in before} & {each["id"] for each in after}) == 5
    assert len(stored("s")) == 8


def test_a_truncated_result_is_priced_again_and_counts_once(price, command):
    price(*SWEEP)
    Path("my sweep/1/result.json").write_text('{"schema": 1, "pri')
    assert command("resume", "my sweep").status == 0
    assert len(stored("my sweep")) == 3
