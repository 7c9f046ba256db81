"""What all the benchmarks share: the problems, a fair timer, and a table."""

import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import threadpoolctl

import qmcx

CASES = {
    case["id"]: case
    for case in json.loads((Path(__file__).parents[1] / "tests/reference_cases.json").read_text())
}


def problem(name: str) -> list[Any]:
    """The model and payoff of a reference case."""
    nodes = {kind: dict(CASES[name][kind]) for kind in ("model", "payoff")}
    return [qmcx.create(kind, node.pop("name"), **node) for kind, node in nodes.items()]


ASIAN_252 = problem("asian_252")


def best_seconds(jobs: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    return {name: min(times) for name, times in seconds_by_round(jobs, rounds).items()}


def seconds_by_round(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, list]:
    """Each job's wall times, with BLAS on one thread.

    The jobs take turns, so a slow spell of the machine falls on all alike. A first round warms up.
    """
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            with threadpoolctl.threadpool_limits(1):
                started = time.perf_counter()
                job()
                seconds[name].append(time.perf_counter() - started)
    return {name: times[1:] for name, times in seconds.items()}


def output_at(commit: str, script: str, *arguments: str) -> bytes:
    """What a script prints when it imports qmcx and its plugins as they were at that commit."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        packages = os.pathsep.join([folder, *map(str, Path(folder, "plugins").iterdir())])
        command = [sys.executable, script, *arguments]
        return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": packages})


def print_machine() -> None:
    processor, listing = platform.processor(), Path("/proc/cpuinfo")
    if listing.exists() and "model name" in (text := listing.read_text()):
        processor = text.split("model name")[1].splitlines()[0].strip("\t :")
    print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}")


def print_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """As Markdown, with three digits to a float."""
    header = list(header)
    print()
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |")


def print_coverage(problems: Mapping[str, tuple], seeds: int) -> None:
    """How often auto's interval holds the truth. Each is (model, payoff, tolerance, truth)."""
    rows = []
    for name, (model, payoff, tolerance, truth) in problems.items():
        runs = [
            qmcx.price(model, payoff, method="auto", tolerance=tolerance, seed=seed)
            for seed in range(seeds)
        ]
        covered = sum(each.interval[0] <= truth <= each.interval[1] for each in runs)
        seconds = statistics.median(each.seconds for each in runs)
        rows.append([name, tolerance, covered, sum(each.reliable for each in runs), seconds])
    print_table(["Problem", "Tolerance", f"Covered of {seeds}", "Reliable", "Seconds"], rows)
