import pytest

from qmcx.experiments.application import application
from qmcx.experiments.command import Command
from qmcx.experiments.sweeping.launchers import sizing
from qmcx.experiments.sweeping.launchers.job_queue import JobQueue


@pytest.mark.parametrize(
    ("settings", "threads", "workers"),
    [
        ({"n_jobs": -1}, 1, 8),
        ({"n_jobs": -2}, 1, 7),
        ({"n_jobs": -1}, 3, 2),
        ({"n_jobs": -1}, 16, 1),
        ({"n_jobs": 5}, 4, 5),
        ({"n_jobs": 50}, 1, 20),
        ({"submitit_folder": "."}, 4, 2),
        ({"array_parallelism": 256, "cpus_per_task": None}, 4, 20),
    ],
)
def test_workers_times_threads_fit_eight_cores_unless_asked(
    monkeypatch, settings, threads, workers
):
    monkeypatch.setattr(sizing, "usable_cores", lambda: 8)
    sized, count = sizing.sized(settings, jobs=20, threads=threads)
    assert count == sized.get("n_jobs", workers) == workers


@pytest.mark.slow
def test_a_queued_job_takes_no_more_room_in_a_large_sweep(tmp_path):
    largest = []
    for count in (2, 500):
        with application(Command([f"seed=range({count})"], multirun=True)) as sweep:
            (folder := tmp_path / str(count)).mkdir()
            JobQueue(folder).fill(sweep.jobs())
        sizes = [file.stat().st_size for file in folder.glob("*/*")]
        assert len(sizes) == count
        largest.append(max(sizes))
    assert largest[1] < largest[0] + 100  # Its seed and its number have more digits.
