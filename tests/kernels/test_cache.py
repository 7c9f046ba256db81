import os
import subprocess
import sys

SCRIPT = """
import tempfile, numpy as np
{prepare}
from qmcx.kernels.paths import intrinsic
print(intrinsic(np.array([3.0]), 1, 1.0))
"""
# Numba tries a folder by making a temporary file in it. Permissions would not stop root.
NOTHING_WRITABLE = """
def refuse(*_, **__):
    raise PermissionError("read-only")
tempfile.TemporaryFile = refuse
"""


def run(folder, prepare=""):
    command = [sys.executable, "-c", SCRIPT.format(prepare=prepare)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def test_only_the_first_run_compiles_and_it_says_so(tmp_path):
    first, second = run(tmp_path), run(tmp_path)
    assert first.stdout == second.stdout == "[2.]\n"
    assert ("Compiling" in first.stderr, second.stderr) == (True, "")


def test_a_read_only_install_works_and_names_the_remedy(tmp_path):
    finished = run(tmp_path, NOTHING_WRITABLE)
    assert finished.stdout == "[2.]\n"
    assert "NUMBA_CACHE_DIR" in finished.stderr


def test_a_full_disk_costs_the_cache_and_not_the_run(tmp_path):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert run(tmp_path, no_room).stdout == "[2.]\n"


def test_a_damaged_cache_is_compiled_again(tmp_path):
    run(tmp_path)
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"")
    assert run(tmp_path).stdout == "[2.]\n"
