"""The cache on disk, as one process after another meets it."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import qmcx

LOOP = """
from constants import FACTOR
from qmcx.kernels.runtime.compiler import brief_kernel

@brief_kernel
def scaled(x):
    return FACTOR * x
"""
# An empty package in the place of qmcx, whose own imports would take most of each test's time.
KERNELS_ALONE = f"""
import os, resource, signal, sys, tempfile, types
sys.modules["qmcx"] = types.ModuleType("qmcx")
sys.modules["qmcx"].__path__ = {list(qmcx.__path__)!r}
import loop
"""
# Numba tries a folder by making a temporary file in it. Permissions would not stop root.
NOTHING_WRITABLE = """
def refuse(*_, **__):
    raise PermissionError("read-only")
tempfile.TemporaryFile = refuse
"""
FULL_DISK = "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
KILLED_WHILE_WRITING = f"""
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
{FULL_DISK}
"""
KILLED_BEFORE_RENAMING = """
sys.addaudithook(lambda event, _: event == "os.rename" and os.kill(os.getpid(), signal.SIGKILL))
"""


def start(folder, script):
    # Without -B, Python's own cache would hide an edit that keeps a file's size and time.
    return subprocess.Popen(
        [sys.executable, "-B", "-c", script],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def scaling(folder, prepare=""):
    return start(folder, f"{KERNELS_ALONE}\n{prepare}\nprint(loop.scaled(1))")


def finish(process):
    """The number that a process printed, and its messages."""
    output, messages = process.communicate()
    assert process.returncode == 0, messages
    return float(output), messages


def run(folder, prepare=""):
    return finish(scaling(folder, prepare))


def edit(file, old, new):
    """Change a file, and keep its size and its time."""
    before = file.stat()
    file.write_bytes(file.read_bytes().replace(old, new))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert file.stat().st_size == before.st_size


def entries(folder):
    return sorted(folder.rglob("*.kernel"))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "constants.py").write_text("FACTOR = 2\nUNUSED = 7\n")
    (tmp_path / "loop.py").write_text(LOOP)
    return tmp_path


@pytest.mark.slow
def test_editing_exp_changes_the_next_price(tmp_path):
    package = tmp_path / "qmcx"
    shutil.copytree(Path(qmcx.__file__).parent, package, ignore=shutil.ignore_patterns("__py*"))
    script = """
import numpy as np
from qmcx.kernels.paths import lognormal_prices
from qmcx.interfaces import Tiled
print(Tiled(lognormal_prices, np.full((1, 1), 100.0), np.ones(1))(np.zeros((1, 1, 1))).item())
"""
    assert finish(start(tmp_path, script))[0] == pytest.approx(100)
    price, messages = finish(start(tmp_path, script))
    assert (price, messages) == (pytest.approx(100), "")
    edit(package / "kernels/elementary.py", b"+ 1023) << 52", b"+ 1024) << 52")
    assert finish(start(tmp_path, script))[0] == pytest.approx(200)


def test_a_kernel_is_compiled_again_only_if_what_it_uses_has_changed(folder):
    assert "Compiling" in run(folder)[1]
    edit(folder / "constants.py", b"7", b"8")
    assert run(folder) == (2, "")
    edit(folder / "constants.py", b"2", b"3")
    assert run(folder)[0] == 3
    assert len(entries(folder)) == 1


@pytest.mark.slow
def test_an_upgrade_during_a_run_does_not_pass_old_code_off_as_new(folder):
    assert run(folder, "open('constants.py', 'w').write('FACTOR = 3')")[0] == 2
    assert run(folder)[0] == 3


@pytest.mark.slow
def test_each_signature_and_processor_has_its_own_entry(folder, monkeypatch):
    assert run(folder, "assert loop.scaled(0.25) == 0.5")[0] == 2
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert "Compiling" in run(folder)[1]
    assert len(entries(folder)) == 3


@pytest.mark.slow
def test_a_read_only_install_works_and_names_the_remedy(folder):
    value, messages = run(folder, NOTHING_WRITABLE)
    assert value == 2
    assert "NUMBA_CACHE_DIR" in messages


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "status", "files"),
    [
        (FULL_DISK, 0, 1),
        (KILLED_WHILE_WRITING, -signal.SIGXFSZ, 2),
        (KILLED_BEFORE_RENAMING, -signal.SIGKILL, 2),
    ],
    ids=["full disk", "killed while writing", "killed before renaming"],
)
def test_a_failed_save_leaves_no_stale_code(folder, fault, status, files):
    run(folder)
    edit(folder / "constants.py", b"2", b"3")
    failing = scaling(folder, fault)
    output, _ = failing.communicate()
    assert (failing.returncode, output) == (status, "" if status else "3\n")
    assert len(entries(folder)) == files
    assert run(folder)[0] == 3


@pytest.mark.slow
def test_processes_that_start_together_leave_one_whole_entry(folder):
    together = [scaling(folder) for _ in range(3)]
    assert [finish(each)[0] for each in together] == [2, 2, 2]
    assert run(folder) == (2, "")
    assert len(entries(folder)) == 1


@pytest.mark.slow
def test_one_damaged_bit_is_noticed(folder):
    run(folder)
    [entry] = entries(folder)
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)
    value, messages = run(folder)
    assert value == 2
    assert "Compiling" in messages


@pytest.mark.slow
def test_numbas_own_cache_files_are_ignored(folder):
    run(folder, "loop.scaled.enable_caching()")
    assert list(folder.rglob("*.nbi"))
    edit(folder / "constants.py", b"2", b"3")
    assert run(folder)[0] == 3


@pytest.mark.slow
def test_a_save_removes_idle_entries_and_nothing_else(folder):
    run(folder)
    [used] = entries(folder)
    idle, foreign = used.with_name("idle.kernel"), used.with_name("loop.pyc")
    for file in (used, idle, foreign):
        file.touch()
        os.utime(file, (0, 0))
    run(folder, "loop.scaled(1), loop.scaled(0.5)")
    assert [file.exists() for file in (used, idle, foreign)] == [True, False, True]
