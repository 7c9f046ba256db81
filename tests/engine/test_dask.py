"""Against a real scheduler and worker processes, all on loopback."""

import contextlib
import json
import logging
import os
import socket
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from cases import parts

import qmcx
from qmcx import registry
from qmcx.cli.main import main
from qmcx.engine.running import cluster
from qmcx.errors import CutShort

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

PLUGIN = """
import dataclasses, qmcx
from qmcx.payoffs import European

@dataclasses.dataclass(frozen=True)
class Acme(European):
    pass

@qmcx.hookimpl
def qmcx_parts():
    return {"payoff": {"acme": Acme}}
"""


def install_acme(folder, version):
    (info := folder / f"acme-{version}.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: acme\nVersion: {version}\n")
    (info / "entry_points.txt").write_text("[qmcx]\nacme = acme_plugin\n")
    (folder / "acme_plugin.py").write_text(PLUGIN)


def bits(result):
    return [(each.price, each.stderr) for each in result.curve], result.greeks


@contextlib.contextmanager
def worker(address, plugins=""):
    words = ["-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--nthreads", "1"]
    words += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    environment = os.environ | {"PYTHONPATH": str(plugins)}
    with subprocess.Popen(
        [sys.executable, *words], env=environment, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A cluster of one worker, which has the plugin acme 1.0."""
    install_acme(plugins := tmp_path_factory.mktemp("plugins"), "1.0")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=0, scheduler_kwargs={"dashboard": False}, **local
        ) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
        worker(scheduler.scheduler_address, plugins),
    ):
        client.wait_for_workers(1, timeout=120)
        yield client


@pytest.fixture
def acme(tmp_path, monkeypatch):
    """Installs a version of the plugin in this process."""

    def install(version):
        install_acme(tmp_path, version)
        monkeypatch.syspath_prepend(tmp_path)
        registry.discovery.discover.cache_clear()

    yield install
    monkeypatch.undo()
    registry.discovery.discover.cache_clear()


@pytest.mark.parametrize(
    "method",
    [
        {"method": "auto", "tolerance": 1e-5, "greeks": ["delta"]},
        {
            "generator": "pcg64",
            "construction": "pca",
            "reducers": "control+stratified",
            "points": 5000,
        },
    ],
)
def test_the_bits_are_those_of_threads(client, method):
    here = qmcx.price(*parts("asian_50_r05"), threads=2, **method)
    there = qmcx.price(
        *parts("asian_50_r05"), executor=qmcx.Dask(client.scheduler.address), **method
    )
    assert bits(there) == bits(here)


def test_a_plugin_and_a_notebooks_function_run_on_the_workers(client, acme):
    acme("1.0")
    for payoff in ("acme", qmcx.payoff(lambda prices: np.sqrt(prices[-1]))):
        there = qmcx.price("gbm", payoff, executor=qmcx.Dask(client.scheduler.address))
        assert bits(there) == bits(qmcx.price("gbm", payoff))


def test_a_worker_with_another_version_is_named(client, acme):
    acme("2.0")
    with pytest.raises(qmcx.SettingError, match=r"has acme 1\.0\. Install acme 2\.0.*127\.0\.0\.1"):
        qmcx.price("gbm", "acme", executor=qmcx.Dask(client.scheduler.address))


@pytest.mark.slow
def test_a_worker_that_lacks_a_plugin_is_named_and_its_death_changes_nothing(client, acme):
    acme("1.0")
    executor = qmcx.Dask(client.scheduler.address)
    with worker(executor.address) as bare:
        client.wait_for_workers(2, timeout=120)
        with pytest.raises(qmcx.SettingError, match="lacks acme"):
            qmcx.price("gbm", "acme", executor=executor)

        def kill_midway(done, total):
            if done > total // 4:
                bare.kill()

        survived = qmcx.price(*parts("asian_252"), executor=executor, progress=kill_midway)
        assert bare.poll() is not None
    assert bits(survived) == bits(qmcx.price(*parts("asian_252")))


def test_the_command_line_names_a_scheduler(client, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = ["-m", "executor=threads,dask", "output=json", "tracking=none"]
    assert main([*words, f"executor.address={client.scheduler.address}"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["price"] == qmcx.price("gbm", "european").price
    assert "Skipped executor=threads" in err


@pytest.mark.slow
def test_a_local_cluster_listens_on_loopback_alone_and_leaves_no_worker():
    me, hosts, workers = psutil.Process(), set(), []
    before = set(me.children(recursive=True))

    def look(done, total):
        if not hosts:
            started = set(me.children(recursive=True)) - before
            workers.extend(each for each in started if each.net_connections())
            sockets = [each for process in [me, *workers] for each in process.net_connections()]
            hosts.update(each.laddr.ip for each in sockets if each.status == "LISTEN")

    result = qmcx.price("gbm", "european", executor=qmcx.Dask(workers=1), progress=look)
    assert bits(result) == bits(qmcx.price("gbm", "european"))
    assert hosts == {"127.0.0.1"}
    assert [each.is_running() for each in workers] == [False]


@contextlib.contextmanager
def scheduler(folder):
    """A scheduler's process and its address."""
    file = folder / "scheduler.json"
    words = ["-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    words += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    with subprocess.Popen([sys.executable, *words], stderr=subprocess.DEVNULL) as process:
        try:
            with distributed.Client(scheduler_file=file, set_as_default=False) as client:
                address = client.scheduler.address
            yield process, address
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "message"),
    [("worker", "The last Dask worker at .* died"), ("scheduler", "The Dask scheduler at .* died")],
)
def test_a_lost_cluster_is_named_and_leaves_the_estimate_so_far(
    tmp_path, monkeypatch, caplog, victim, message
):
    monkeypatch.setattr(cluster, "_RESTART_SECONDS", 0.3)
    # Dask's log does not reach the root logger.
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    with scheduler(tmp_path) as (head, address), worker(address) as hand:
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)

        def kill_early(done, total):
            if done > 2**20:
                {"worker": hand, "scheduler": head}[victim].kill()

        with pytest.raises(CutShort, match=message) as caught:
            qmcx.price(
                "gbm", "european", points=2**30, executor=qmcx.Dask(address), progress=kill_early
            )
    assert "Traceback" not in caplog.text
    partial = caught.value.result
    assert 2**16 <= partial.points < 2**30
    assert partial.price == qmcx.price("gbm", "european", points=partial.points).price
    assert "Partial result: the run lost its cluster." in partial.notes


def test_a_task_that_kills_every_worker_is_named():
    client = SimpleNamespace(scheduler=SimpleNamespace(address="tcp://127.0.0.1:1"))
    with (
        pytest.raises(CutShort, match="give them more memory"),
        cluster._explaining_losses(client),
    ):
        raise distributed.KilledWorker("task", SimpleNamespace(address="worker"), 3)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        executor = qmcx.Dask(f"tcp://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(qmcx.SettingError, match="No Dask worker answers"):
            qmcx.price("gbm", "european", executor=executor)
