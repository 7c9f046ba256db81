"""The efficiency of method=auto over the default method's, on every reference case.

With the argument `race`, the same on payoffs where it finds nothing, with its race counted.
"""

import sys
import time

import numpy as np
from timing import CASES, print_machine, print_table, problem

import qmcx

SEEDS, POINTS = range(20), 8192
SHORT_RUN = 4096
KINKED_CASES = ["lookback_fixed_call_12", "lookback_floating_put_52"]
KINKED_CASES += ["rainbow_best_call", "rainbow_worst_put_three_assets"]
BERMUDAN_PRESETS = ["bermudan_put", "bermudan_max_call"]


def gain_and_pilot(name: str) -> tuple[float, float] | None:
    """Variances are pooled over the seeds, and the seconds leave the pilot out."""
    parts = problem(name)
    pairs = [
        [qmcx.price(*parts, method=method, points=POINTS, seed=seed) for method in (None, "auto")]
        for seed in SEEDS
    ]
    if not all(default.stderr for default, _ in pairs):
        return None
    default, auto = (
        np.mean([each.stderr**2 for each in runs])
        * np.median([each.seconds - each.timings["prepare"] for each in runs])
        for runs in zip(*pairs, strict=True)
    )
    pilot = float(np.median([auto.timings["prepare"] for _, auto in pairs]))
    return float(default / auto) if auto else np.inf, pilot


def whole_calls(parts: list, seeds: range) -> list[float]:
    """The default's seconds, auto's, and auto's efficiency over the default's."""
    variances, seconds = {None: [], "auto": []}, {None: [], "auto": []}
    for seed in seeds:
        for method in variances:
            started = time.perf_counter()
            result = qmcx.price(*parts, method=method, points=SHORT_RUN, seed=seed)
            seconds[method].append(time.perf_counter() - started)
            variances[method].append(result.stderr**2)
    default, auto = (np.mean(variances[each]) * np.median(seconds[each]) for each in variances)
    return [*map(np.median, seconds.values()), default / auto]


def race() -> None:
    rows = [[name, *whole_calls(problem(name), SEEDS)] for name in KINKED_CASES]
    rows += [[name, *whole_calls(qmcx.problem(name), SEEDS[:5])] for name in BERMUDAN_PRESETS]
    print_table([f"16 × {SHORT_RUN:,} points", "Default, s", "auto, s", "Efficiency"], rows)


def every_case() -> None:
    models = qmcx.registry.catalogue().names("model")
    groups: dict[str, list] = {}
    for name, case in CASES.items():
        if case["model"]["name"] in models and (found := gain_and_pilot(name)):
            groups.setdefault(case["group"], []).append(found)
    print_table(
        ["Group", "Cases", "Least gain", "Median gain", "Longest pilot, s"],
        [
            [
                group,
                len(rows),
                min(rows)[0],
                sorted(rows)[len(rows) // 2][0],
                max(p for _, p in rows),
            ]
            for group, rows in groups.items()
        ],
    )


if __name__ == "__main__":
    print_machine()
    race() if sys.argv[1:] == ["race"] else every_case()
