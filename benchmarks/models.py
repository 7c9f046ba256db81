"""Models with time steps or jumps: speed, efficiency, time to a tolerance, and coverage.

    python benchmarks/models.py speed
    python benchmarks/models.py efficiency        # beside the first release, from git
    python benchmarks/models.py cases FILE [--only REGEX]
    python benchmarks/models.py coverage [--seeds 200]

FILE lists cases as JSON, each with an id, a model, a payoff, a price and a tolerance.
"""

import argparse
import json
import re
import statistics
import subprocess
import sys
from pathlib import Path

import peers
from timing import best_seconds, output_at, print_coverage, print_machine, print_table

import qmcx

FIRST_RELEASE = "1bf8d81"
HESTON = {"v0": 0.04, "theta": 0.04, "kappa": 2, "xi": 0.5, "rho": -0.7}
MERTON = {"volatility": 0.2, "jump_rate": 1, "jump_mean": -0.1, "jump_std": 0.2}
EFFICIENCY_PROBLEMS = {
    "Heston, European": ("heston", HESTON | {"steps": 48}, "european"),
    "Heston, Asian on 12 dates": ("heston", HESTON | {"steps": 48}, "asian"),
    "Merton, Asian on 12 dates": ("merton", MERTON, "asian"),
}


def speed() -> None:
    """65,536 paths on each side. qmcx's time includes the measuring of its bias."""
    model, paths = qmcx.create("model", "heston", **HESTON, steps=64), 2**16
    jobs = {
        "qmcx": lambda: qmcx.price(model, "european", points=paths // 16, replicates=16).price,
        "MCEuropeanHestonEngine": lambda: peers.quantlib_heston(model, paths),
    }
    seconds = best_seconds(jobs, rounds=10)
    print_table(
        ["Heston European, 64 steps", "Price", "Seconds", "Time / qmcx's"],
        [[name, f"{jobs[name]():.3f}", s, s / seconds["qmcx"]] for name, s in seconds.items()],
    )


def own_efficiency() -> None:
    """Variance × seconds and the set-up, over 20 seeds. It runs under either release."""
    rows = {}
    for name, (model, settings, payoff) in EFFICIENCY_PROBLEMS.items():
        model = qmcx.create("model", model, **settings)
        runs = [qmcx.price(model, payoff, method="auto", points=4096, seed=s) for s in range(20)]
        set_up = statistics.median(each.timings["prepare"] for each in runs)
        seconds = statistics.median(each.seconds - each.timings["prepare"] for each in runs)
        rows[name] = statistics.fmean(each.stderr**2 for each in runs), seconds, set_up
    print(json.dumps(rows))


def efficiency() -> None:
    before = json.loads(output_at(FIRST_RELEASE, __file__, "own_efficiency"))
    now = json.loads(subprocess.check_output([sys.executable, __file__, "own_efficiency"]))
    rows = []
    for name, (variance, seconds, set_up) in now.items():
        gains = before[name][0] / variance, before[name][1] / seconds
        rows.append([name, *gains, gains[0] * gains[1], set_up, before[name][2]])
    print_table(["auto, 4,096 points", "Variance", "Time", "Gain", "Set-up, s", "It was"], rows)


def _parts(case: dict) -> list:
    nodes = {kind: dict(case[kind]) for kind in ("model", "payoff")}
    return [qmcx.create(kind, node.pop("name"), **node) for kind, node in nodes.items()]


def cases(file: Path, only: str) -> None:
    content = json.loads(file.read_text())
    rows = []
    for case in content["cases"] if isinstance(content, dict) else content:
        if re.search(only, f"{case['id']} {case.get('group', '')}"):
            result = qmcx.price(*_parts(case), method="auto", tolerance=case["tolerance"])
            low, high = result.interval
            half_width = (high - low) / 2
            outside = max(low - case["price"], case["price"] - high) - case.get("uncertainty", 0)
            is_met = result.reliable and max(outside, 0) <= half_width <= case["tolerance"]
            verdict = "missed" if not is_met else "inside" if outside <= 0 else "near"
            print(case["id"], verdict, f"{result.seconds:.2f}", file=sys.stderr)
            rows.append([case["id"], case["tolerance"], half_width, verdict, result.seconds])
    print_table(["Case", "Tolerance", "Half-width", "The truth is", "Seconds"], rows)


def coverage(seeds: int) -> None:
    feller = {"v0": 0.04, "theta": 0.04, "kappa": 0.5, "xi": 1, "rho": -0.9, "rate": 0}
    absorbed = {"volatility": 0.5, "beta": 0.25, "rate": 0.02}
    put = qmcx.create("payoff", "european", kind="put", maturity=5)
    average = qmcx.create("payoff", "asian", monitoring="continuous", strike=2)
    heston, cev = qmcx.create("model", "heston", **feller), qmcx.create("model", "cev", **absorbed)
    gbm = qmcx.create("model", "gbm", spot=2, volatility=0.5)
    problems = {
        "Heston, Feller's condition broken": (heston, put, 0.06, qmcx.closed_form(heston, put)),
        "CEV, often absorbed": (cev, put, 0.08, qmcx.closed_form(cev, put)),
        "A continuous average": (gbm, average, 2e-5, 0.2464156905),  # Linetsky (2004).
    }
    print_coverage(problems, seeds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument(
        "what", choices=["speed", "efficiency", "own_efficiency", "cases", "coverage"]
    )
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--only", default="")
    parser.add_argument("--seeds", type=int, default=200)
    given = parser.parse_args()
    if given.what != "own_efficiency":
        print_machine()
    arguments = {"cases": (given.file, given.only), "coverage": (given.seeds,)}
    globals()[given.what](*arguments.get(given.what, ()))
