"""The efficiency of method=auto over the default method's, on every reference case."""

import numpy as np
from timing import CASES, print_machine, print_table, problem

import qmcx

SEEDS, POINTS = range(20), 8192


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


if __name__ == "__main__":
    print_machine()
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
