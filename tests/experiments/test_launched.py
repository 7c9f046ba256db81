"""Real launchers and a real Hydra context, with jobs that only do as they are told."""

import os
import pickle
import signal
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import hydra
import pytest
import submitit
from hydra.core.global_hydra import GlobalHydra
from hydra.types import HydraContext

from qmcx.experiments.sweeping.launchers import launched, roster, sizing

ACME_LAUNCHER = """
from hydra.core.utils import run_job
from hydra.plugins.launcher import Launcher

class Acme(Launcher):
    def __init__(self, broken, timeout_min=None):
        self.broken = broken

    def setup(self, *, hydra_context, task_function, config):
        self.context, self.task, self.config = hydra_context, task_function, config

    def launch(self, job_overrides, initial_job_idx):
        if self.broken:
            raise RuntimeError("no licence")
        load = self.context.config_loader.load_sweep_config
        keys = "hydra.sweep.dir", "hydra.sweep.subdir"
        return [
            run_job(self.task, load(self.config, list(words)), *keys, self.context)
            for words in job_overrides
        ]
"""


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """Launches a job for each function. Being local, the classes travel as a notebook's do."""

    @dataclass
    class Errand:
        action: object
        threads: int = 1

        def run(self):
            return SimpleNamespace(said=self.action())

        def failed(self, reason):
            return SimpleNamespace(said=reason, unsaved="")

    def called_back(**_):
        Path("called back").touch()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sizing, "usable_cores", lambda: 2)
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf/config.yaml").write_text("{}")
    (folder := tmp_path / "sweep").mkdir()

    def run(words, *actions):
        with hydra.initialize_config_dir(str(tmp_path / "conf"), version_base="1.3"):
            config = hydra.compose("config", words.split(), return_hydra_config=True)
            callbacks = SimpleNamespace(on_job_start=called_back, on_job_end=called_back)
            context = HydraContext(GlobalHydra.instance().config_loader(), callbacks)
            outcomes = launched([Errand(action) for action in actions], context, config, folder)
            yield from (outcome.said for outcome in outcomes)

    return run


@pytest.fixture
def acme(tmp_path, monkeypatch):
    """The words that choose a third party's launcher, which runs its tasks in its own process."""
    (plugins := tmp_path / "site/hydra_plugins").mkdir(parents=True)
    (plugins / "acme.py").write_text(ACME_LAUNCHER)
    monkeypatch.syspath_prepend(plugins.parent)
    (group := tmp_path / "conf/hydra/launcher").mkdir(parents=True)
    (group / "acme.yaml").write_text("{_target_: hydra_plugins.acme.Acme, broken: false}")
    return "hydra/launcher=acme"


@pytest.mark.slow
def test_two_workers_share_the_jobs_and_leave_no_folder_and_no_callback(sweep, tmp_path):
    def meet():
        Path(f"sweep/{os.getpid()}.pid").touch()
        while len(list(Path("sweep").glob("*.pid"))) < 2:
            time.sleep(0.01)
        return os.getpid()

    pids = list(sweep("hydra/launcher=joblib hydra.job.chdir=true", *[meet] * 40))
    assert (len(pids), len(set(pids))) == (40, 2)
    assert {path.name for path in tmp_path.iterdir()} == {"conf", "sweep"}
    assert {path.name for path in Path("sweep").iterdir()} == {f"{pid}.pid" for pid in pids}


@pytest.mark.slow
def test_a_job_outlives_a_launcher_that_gives_up_at_the_first_failure(sweep):
    def outlive():
        Path("begun").touch()
        while not list(Path("sweep").glob(".queue-*/*/failure")):
            time.sleep(0.01)
        time.sleep(0.5)  # Long enough for a wrong verdict.
        return "lived"

    def break_worker():
        while not Path("begun").exists():
            time.sleep(0.01)
        # Without this last word, submitit would take 15 s to give up.
        submitit.JobEnvironment().paths.result_pickle.write_bytes(pickle.dumps(("error", "dying")))
        os._exit(9)

    said = list(sweep("hydra/launcher=submitit_local", break_worker, outlive))
    assert said == ["Its worker died, or ran out of time.", "lived"]


@pytest.mark.slow
def test_a_third_partys_launcher_runs_every_job_that_can_be_run(sweep, acme):
    class Unloadable:
        def __reduce__(self):
            return __import__, ("no_such_module",)

    lock = threading.Lock()
    said = list(sweep(acme, lambda: os._exit(9), lambda: lock, Unloadable(), lambda: "fine"))
    assert said[0] == "Its worker died, or ran out of time."
    assert said[1].startswith("It cannot be sent to a worker: cannot pickle")
    assert said[2].startswith("A worker cannot load it: No module named 'no_such_module'")
    assert said[3] == "fine"


def test_a_launchers_own_error_is_told_once(sweep, acme, caplog):
    said = list(sweep(f"{acme} hydra.launcher.broken=true", int, int))
    assert said == ["The launcher started no worker for it."] * 2
    assert caplog.messages.count("The launcher failed: no licence") == 1


@pytest.mark.slow
def test_a_fresh_worker_follows_one_that_has_used_half_its_time(sweep, acme):
    def outlast():
        time.sleep(0.1)
        return os.getpid()

    pids = list(sweep(f"{acme} +hydra.launcher.timeout_min=0.001", *[outlast] * 3))
    # This launcher's two workers share a process, and each has time for one job.
    assert pids[0] == pids[1] != pids[2]


def test_ctrl_c_cancels_the_workers_that_wait_in_slurm(sweep, tmp_path, monkeypatch):
    (tools := tmp_path / "bin").mkdir()
    scripts = {
        "sbatch": 'cp "$1" submitted; echo Submitted batch job 7',
        "srun": "",
        "sacct": f"[ -e asked ] || kill -INT {os.getpid()}; touch asked; echo 'JobID|State'",
        "scancel": 'echo "$@" > cancelled',
    }
    for name, script in scripts.items():
        (tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (tools / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tools), prepend=os.pathsep)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            list(sweep("hydra/launcher=submitit_slurm hydra.launcher.name=mine", int, int))
    finally:
        signal.signal(signal.SIGINT, before)
    name = Path("cancelled").read_text().strip().removeprefix("--name=")
    assert name.startswith("mine-")
    assert f"#SBATCH --job-name={name}\n" in Path("submitted").read_text()


def test_a_worker_on_another_machine_is_dead_only_after_a_long_silence(tmp_path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(roster, "time", SimpleNamespace(monotonic=lambda: now[0]))
    workers = roster.Roster.opened_in(tmp_path)
    (file := workers.folder / "1@far.away.working").touch()
    counts = []
    for now[0], touched in [(0, 5), (100, 6), (200, 6), (300, 6)]:
        os.utime(file, (touched, touched))
        attendance = workers.attendance()
        counts.append((attendance.working, attendance.dead))
    assert counts == [(1, 0), (1, 0), (1, 0), (0, 1)]
