"""Sweeps in real processes, under each launcher, with a plugin that misbehaves on request."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins

import qmcx

PLUGINS = ["joblib", "submitit_local"]
PLUGIN = """
import os, pathlib, time
from dataclasses import dataclass
import qmcx
from qmcx.interfaces import Contract, schedule

@dataclass(frozen=True)
class Moody:
    mood: str = "calm"

    def contract(self, market):
        print("chatter")
        if self.mood == "dead":
            os._exit(9)
        calls = []

        def pay(paths):
            calls.append(None)
            if self.mood == "slow" and len(calls) > 64 and not os.path.exists("pricing"):
                pathlib.Path("pricing").touch()
                time.sleep(300)
                pathlib.Path("waited for").touch()
            return paths.prices[-1, 0]

        return Contract(schedule(1, 1.0), 1.0, pay)

@qmcx.hookimpl
def qmcx_parts():
    return {"payoff": {"moody": Moody}}
"""
CALLBACK = """
import os
from hydra.experimental.callback import Callback

class Diary(Callback):
    def __init__(self, file):
        self.file = file

    def on_job_start(self, config, **_):
        self.write("start", config.seed, os.path.basename(os.getcwd()), os.environ["DESK"])

    def on_job_end(self, config, **_):
        self.write("end", config.seed)

    def on_multirun_end(self, config, **_):
        self.write("sweep", config.hydra.job.name)

    def write(self, *words):
        with open(self.file, "a") as diary:
            print(*words, file=diary)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts `qmcx WORDS` in a process of its own, with the plugin installed."""
    info = tmp_path / "site" / "acme-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[qmcx]\nplugin = acme\n")
    (info.parent / "acme.py").write_text(PLUGIN)
    monkeypatch.setenv("PYTHONPATH", str(info.parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    program = (
        "import signal, sys; from qmcx.cli.main import main;"
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    )
    with contextlib.ExitStack() as stack:

        def run(*words):
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            process = subprocess.Popen([sys.executable, "-c", program, *words], **pipes)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield run


def sweep(launcher, moods):
    words = "-m", "tracking=none", "hydra.sweep.dir=s", "output=json", "payoff=moody"
    return *words, f"hydra/launcher={launcher}", f"payoff.mood={moods}"


def wait_until(condition):
    deadline = time.monotonic() + 60  # Far less than the slow job takes.
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def descendants_in_mid_sweep(process):
    wait_until(lambda: Path("pricing").exists() and Path("s/0/result.json").exists())
    return psutil.Process(process.pid).children(recursive=True)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("launcher", PLUGINS)
def test_a_launcher_gives_the_same_sweep_and_stores_no_secret(price, tmp_path, launcher):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / "conf/experiment/mine.yaml").write_text(
        "# @package _global_\ntracking: {uri: 'http://ann:hunter2@127.0.0.1:1'}"
    )
    words = "-m", "experiment=mine", "payoff=european,asian", "payoff.dates=2,4", "output=json"
    here = price(*words)
    there = price(*words, f"hydra/launcher={launcher}", r"hydra.sweep.dir=é \${x}")
    assert len(there.records) == 2
    for key in ("price", "stderr", "varied", "settings"):
        assert [each[key] for each in there.records] == [each[key] for each in here.records]
    assert there.err.count("Skipped payoff=european") == 2
    files = [path for path in (tmp_path / "é ${x}").rglob("*") if path.is_file()]
    assert files
    assert not [path for path in files if b"hunter2" in path.read_bytes()]
    assert "hunter2" not in price(*words, "--cfg", "job").out


@pytest.mark.slow
@pytest.mark.parametrize("launcher", PLUGINS)
def test_a_notebooks_part_is_swept_with_one_callback_for_each_job(tmp_path, monkeypatch, launcher):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("launcher_diary.py").write_text(CALLBACK)
    root = qmcx.payoff(lambda prices: prices[-1] ** 0.5)
    table = qmcx.sweep(
        f"hydra/launcher={launcher}",
        "+hydra.callbacks.diary._target_=launcher_diary.Diary",
        f"+hydra.callbacks.diary.file='{tmp_path / 'diary'}'",
        "hydra.job.chdir=true",
        "+hydra.job.env_set.DESK=rates",
        "hydra.job.name=mine",
        "hydra.sweep.dir=s",
        "tracking=none",
        payoff=root,
        seed=[4, 5],
        points=64,
    )
    here = [qmcx.price("gbm", root, seed=seed, points=64).price for seed in (4, 5)]
    assert list(table["price"]) == here
    events = ["end 4", "end 5", "start 4 0 rates", "start 5 1 rates", "sweep mine"]
    assert sorted(Path("diary").read_text().splitlines()) == events
    folders = {path.name for path in Path("s").iterdir() if path.is_dir()}
    assert folders - {".submitit"} == {"0", "1"}


def test_a_part_that_cannot_be_sent_is_refused_with_a_remedy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lock = threading.Lock()
    locked = qmcx.payoff(lambda prices: prices[-1] * lock.locked())
    with pytest.raises(qmcx.SettingError, match="or sweep without a launcher"):
        qmcx.sweep("hydra/launcher=joblib", "tracking=none", payoff=locked, seed=[1, 2])


@pytest.mark.slow
@pytest.mark.parametrize("launcher", PLUGINS)
def test_a_dead_worker_fails_its_own_job_alone(start, launcher):
    process = start(*sweep(launcher, "calm,dead,glad"), "points=256")
    out, err = process.communicate()
    moods = [json.loads(line)["varied"]["payoff.mood"] for line in out.splitlines()]
    assert (process.returncode, moods) == (1, ["calm", "glad"])
    assert "Failed payoff.mood=dead: Its worker died" in err


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["basic", *PLUGINS])
def test_ctrl_c_gives_a_partial_estimate_at_once_and_leaves_no_process(start, launcher):
    process = start(*sweep(launcher, "calm,slow"), "points=262144")
    descendants = descendants_in_mid_sweep(process)
    # A job's file is saved a moment before the sweep hears that the job has ended.
    lines = [process.stdout.readline()]
    process.send_signal(signal.SIGINT)
    lines.append(process.stdout.readline())
    assert not Path("waited for").exists()
    assert [json.loads(line)["partial"] for line in lines] == [False, True]
    assert "qmcx resume" in process.communicate()[1]
    assert process.returncode == 130
    assert json.loads(Path("s/1/result.json").read_text())["partial"]
    wait_until(lambda: all(map(is_gone, descendants)))


@pytest.mark.slow
def test_a_killed_sweep_leaves_no_process_and_resumes(start, command):
    process = start(*sweep("submitit_local", "calm,slow"), "points=262144")
    descendants = descendants_in_mid_sweep(process)
    assert "A sweep is running" in command("-m", "hydra.sweep.dir=s", "tracking=none").err
    process.kill()
    wait_until(lambda: all(map(is_gone, descendants)))
    first = json.loads(Path("s/0/result.json").read_text())
    out, _ = start("resume", "s", "hydra/launcher=basic").communicate()
    kept, resumed = map(json.loads, out.splitlines())
    assert kept == first
    assert (resumed["sweep"], resumed["price"]) == (first["sweep"], first["price"])


def test_a_missing_launcher_is_named_with_its_package(price, monkeypatch):
    Plugins.instance()  # Installed plugins store their configs as they load.
    monkeypatch.delitem(ConfigStore.instance().repo["hydra"]["launcher"], "submitit_slurm.yaml")
    finished = price("-m", "seed=1,2", "hydra/launcher=submitit_slurm")
    assert (finished.status, "pip install hydra-submitit-launcher" in finished.err) == (2, True)
