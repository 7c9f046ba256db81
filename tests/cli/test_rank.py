"""`qmcx rank` as its users run it, on suites small enough to be quick."""

import json
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from scipy.special import ndtri

import qmcx
from qmcx import registry
from qmcx.experiments.config.folders import Folders
from qmcx.experiments.ranking import suite

TINY = "version: 3\npoints: 1024\nrounds: 4\nproblems: [european_call, double_barrier]\n"


@dataclass(frozen=True)
class Leaning:
    """Normals whose mean is a little over 0."""

    def transform(self, uniforms):
        return ndtri(uniforms) + 0.02


def write(name, text):
    Path("conf", name).parent.mkdir(parents=True, exist_ok=True)
    Path("conf", name).write_text(text)


@pytest.fixture
def rank(command):
    write("suite/tiny.yaml", TINY)
    return lambda *words: command("rank", "suite=tiny", "tracking=none", "output=json", *words)


def entrants(finished):
    assert finished.status == 0, finished.err
    [board] = finished.records
    return {each["name"]: each for each in board["entrants"]}


def test_a_scaffolded_plugin_comes_on_the_board(command, rank, monkeypatch, request):
    assert command("new-plugin", "mine", "--kind", "generator").status == 0
    offline = "--no-deps", "--no-build-isolation", "--no-index", "--disable-pip-version-check"
    pip = [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", "site", "./mine"]
    subprocess.run(pip, check=True)
    monkeypatch.syspath_prepend(Path("site").absolute())
    request.addfinalizer(registry.discovery.discover.cache_clear)
    registry.discovery.discover.cache_clear()

    board = entrants(rank("generator=mine"))
    assert list(board) == ["mine", "plain"]
    low, high = board["mine"]["gain_interval"]
    assert low < board["mine"]["gain"] < high
    assert board["mine"]["skipped"] == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_each_seed_has_sobol_first_and_the_biased_last(rank, install, seed):
    install("normal", "leaning", Leaning)
    finished = rank("normal=leaning,inverse", f"seed={seed}")
    board = entrants(finished)
    assert [(name, each["biased"]) for name, each in board.items()] == [
        ("inverse", False),
        ("plain", False),
        ("leaning", True),
    ]
    assert board["leaning"]["coverage"] == 0
    assert "leaning (biased)" in finished.err


@pytest.mark.slow
def test_plain_monte_carlo_has_its_rate_and_its_coverage(rank):
    write("suite/tiny.yaml", TINY.replace("rounds: 4", "rounds: 50"))
    [plain] = entrants(rank("method=plain")).values()
    # The log of an error from 32 replicates has a deviation of 1/8, so a mean of two slopes
    # over a factor of 16 has about 0.035. Of 100 intervals, under 88 cover once in 700 times.
    assert plain["rate"] == pytest.approx(-0.5, abs=0.12)
    assert plain["coverage"] >= 0.88
    assert plain["gain"] == 1


@pytest.mark.slow
def test_an_entrant_that_skips_is_apart_and_the_report_shows_it(command, rank):
    write("generator/odd.yaml", "name: sobol")
    write("suite/tiny.yaml", TINY.replace("3", "'<i>3'"))
    finished = command("rank", "suite=tiny", "generator=odd,van_der_corput", "output=json")
    board = entrants(finished)
    assert list(board) == ["odd", "plain", "van_der_corput"]
    apart = board["van_der_corput"]
    assert (apart["gain"], apart["gain_interval"]) == (None, None)
    assert [each["problem"] for each in apart["skipped"]] == ["double_barrier"]

    assert command("report").status == 0
    page = Path("report.html").read_text()
    heat_map = page.partition('aria-label="Heat map')[2].partition("</svg>")[0]
    assert all(f">{name}<" in heat_map for name in (*board, "european_call", "double_barrier"))
    assert "First is <b>odd</b>" in page
    assert "could not run every problem" in page
    assert "version &lt;i&gt;3" in page
    assert "<i>" not in page


@pytest.mark.slow
def test_a_ranking_resumes_without_its_finished_jobs(command, rank):
    first = entrants(rank("generator=sobol", "hydra.sweep.dir=here"))
    shutil.rmtree("here/23")
    resumed = command("resume", "here")
    assert "23 of 24 jobs are finished" in resumed.err
    again = entrants(resumed)
    assert again["sobol"]["rate"] == first["sobol"]["rate"]
    assert again["sobol"]["gains"]["european_call"] == first["sobol"]["gains"]["european_call"]


@pytest.mark.slow
def test_a_problem_that_cannot_be_measured_drops_out_with_a_note(rank):
    write("problem/exotic.yaml", "model: {name: absent}")
    write("problem/unknown.yaml", "payoff: {name: asian, dates: 3, strike: 97}")
    listed = "problems: [digital_call, exotic, unknown, theirs]\nneeds: {theirs: acme}"
    write("suite/tiny.yaml", f"version: 1\npoints: 64\nrounds: 4\n{listed}")
    [board] = rank("generator=sobol").records
    assert board["problems"] == ["digital_call"]
    notes = " ".join(board["notes"])
    assert all(each in notes for each in ("model absent", "package acme", "its true price"))
    assert all(each["gain"] for each in board["entrants"])


def test_python_ranks_an_instance(rank):
    board = qmcx.rank("suite=tiny", "tracking=none", normal=[Leaning()])
    assert [each.biased for each in board.entrants] == [False, True]
    assert "Suite tiny, version 3: 2 problems" in repr(board)
    assert json.loads(json.dumps(board.to_json())) == board.to_json()


@pytest.mark.slow
def test_the_standard_suite_has_twelve_true_prices_without_any_plugin(command):
    problems = suite.read("standard", Folders.find()).problems
    words = f"problem={','.join(problems[:12])}", "points=64", "tracking=none", "output=json"
    results = command("-m", *words).records
    assert len(results) == 12
    assert all(each["reference"] and each["bias"] is None for each in results)


@pytest.mark.parametrize(
    ("word", "text", "message"),
    [
        ("problem=asian_50", TINY, "takes no problem"),
        ("payoff.strike=90", TINY, "takes no payoff.strike"),
        ("seed=1,2", TINY, "one value of seed"),
        ("points=8", TINY, "points"),
        ("suite=tini", TINY, "tiny"),
        ("generator=sobel", TINY, "sobol"),
        ("seed=1", "problems: [asian_50]", "no version"),
        ("seed=1", "version: 1\nproblems: [asian_5]", "no problem called"),
        ("seed=1", "version: 1\nproblems: [asian_50, asian_50]", "twice"),
        ("seed=1", TINY + "round: 5", "rounds"),
    ],
)
def test_bad_input_is_refused_before_any_job(rank, word, text, message):
    write("suite/tiny.yaml", text)
    finished = rank("generator=sobol", word)
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err
    assert not Path("multirun").exists()
