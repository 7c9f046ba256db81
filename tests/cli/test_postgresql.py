"""A store on a real PostgreSQL server, which these tests start on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from qmcx.experiments.tracking import store
from qmcx.experiments.tracking.searching import Search

psycopg = pytest.importorskip("psycopg")
pytestmark = pytest.mark.slow

DEBIAN_FOLDERS = [str(each) for each in Path("/usr/lib/postgresql").glob("*/bin")]
INITDB = shutil.which("initdb", path=os.pathsep.join([*os.get_exec_path(), *DEBIAN_FOLDERS]))


@pytest.fixture(scope="module")
def postgresql():
    """The URI of a server, without a database's name."""
    if INITDB is None:
        pytest.skip("PostgreSQL is not installed")
    # PostgreSQL refuses to run as root, and pytest's folders are closed to other users.
    user = "nobody" if os.geteuid() == 0 else None
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *words):
            program = Path(INITDB).resolve().with_name(program)
            subprocess.run([program, "-D", "data", *words], user=user, cwd=folder, check=True)

        run("initdb", "--auth=trust", "--username=qmcx", "--no-sync", "--encoding=UTF8")
        run("pg_ctl", "start", "-l", "log", "-o", f"-F -h 127.0.0.1 -p {port} -k ''")
        try:
            yield f"postgresql://qmcx@127.0.0.1:{port}"
        finally:
            run("pg_ctl", "stop", "--mode=immediate")


def execute(uri, statement):
    with psycopg.connect(uri, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.description and cursor.fetchall()


def new_database(postgresql, name):
    execute(f"{postgresql}/postgres", f"CREATE DATABASE {name}")
    return f"{postgresql}/{name}"


def test_three_machines_that_meet_an_empty_database_all_log(command, price, postgresql, at_once):
    uri = new_database(postgresql, "empty")
    price("-m", "seed=1,2,3", "hydra.sweep.dir=saved")
    commands, variables = [], []
    for job in "012":
        # With a temporary folder each, they share no lock file.
        Path(job).mkdir()
        commands.append(["log", f"saved/{job}", "--uri", uri])
        variables.append({"TMPDIR": str(Path(job).absolute())})
    assert at_once(commands, variables=variables) == [0, 0, 0]

    runs = Search.everywhere(store.connect(uri)).runs()
    assert sorted(run.data.params["seed"] for run in runs) == ["1", "2", "3"]
    assert "3 runs" in command("report", "--uri", uri).out
    assert "Sent 0 of 3" in command("log", "saved", "--uri", uri).out


def test_no_table_is_added_by_reading_or_to_another_programs_database(command, price, postgresql):
    uri = new_database(postgresql, "prices")
    assert "no MLflow store" in command("report", "--uri", uri).err
    execute(uri, "CREATE TABLE quotes (price float)")
    price()
    for words in (["report"], ["rerun", "abc123"], ["log", "."]):
        assert "another program's" in command(*words, "--uri", uri).err
    tables = execute(uri, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    assert tables == [("quotes",)]


def test_a_missing_driver_is_named_with_its_package(command, postgresql, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    uri = postgresql.replace("://", "+psycopg://")
    assert "pip install 'psycopg[binary]'" in command("points=64", f"tracking.uri={uri}/x").err
