"""What all the benchmarks share: the problems, a fair timer, and a table."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import threadpoolctl

import qmcx


def problem(reference_price: float) -> tuple[Any, Any]:
    """The model and payoff of the tabulated problem that has this price."""
    for entry in qmcx.registry.catalogue().references:
        if abs(entry.price - reference_price) < 1e-5:
            return entry.model, entry.payoff
    raise LookupError(reference_price)


ASIAN_252 = problem(5.781824)
BASKET_50 = problem(10.987715)
FIVE_STOCK_BASKET = problem(7.237564)


def best_seconds(jobs: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Each job's least wall time, with BLAS on one thread.

    The jobs take turns, so a slow spell of the machine falls on all alike. A first round warms up.
    """
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            with threadpoolctl.threadpool_limits(1):
                started = time.perf_counter()
                job()
                seconds[name].append(time.perf_counter() - started)
    return {name: min(times[1:]) for name, times in seconds.items()}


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
