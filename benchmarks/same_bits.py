"""Compares this checkout's results with those of another commit, on random named methods.

    python benchmarks/same_bits.py COMMIT [--cases 400] [--seed 1]

It needs the plugins qmcx-models and qmcx-example, and Dask. It fails if any result differs.
"""

import argparse
import json
import math
import random
import sys
from collections.abc import Iterator

from timing import output_at, print_table

import qmcx

# Figures agree if they differ by under this share of the price, or of the Greek.
ROUNDING = 1e-11
# A Greek is a difference over a tiny bump, which magnifies the rounding of the two prices.
GREEK_ROUNDING = 1e-6
CURVE = {"times": [0.3, 0.8], "values": [0.15, 0.3]}
ONE_ASSET = [
    *[("gbm", {})] * 4,
    ("gbm", {"volatility": CURVE, "rate": {"times": [0.5, 1], "values": [0.01, 0.05]}}),
    ("gbm", {"scheme": "euler"}),
    ("gbm", {"scheme": "euler", "steps": 16}),
    ("heston", {"steps": 16}),
    ("heston", {}),
    ("cev", {"steps": 16}),
    ("merton", {}),
    ("variance_gamma", {}),
]
SEVERAL_ASSETS = [
    ("gbm", {"volatility": [0.2, 0.3, 0.4], "correlation": 0.4}),
    ("gbm", {"volatility": [0.25, CURVE], "dividend": [0.0, 0.02], "correlation": -0.3}),
    ("gbm", {"volatility": [0.2, 0.3], "scheme": "euler", "steps": 8}),
]
ON_ONE = [
    ("european", {"kind": "put"}),
    ("european", {"strike": 170}),
    ("digital", {}),
    ("asian", {"dates": 7}),
    ("asian", {"dates": 100}),
    ("asian", {"dates": [0, 0.4, 1], "average": "geometric"}),
    ("asian", {"monitoring": "continuous"}),
    ("barrier", {"up_out": 135, "dates": 6, "rebate": 1}),
    ("barrier", {"down_out": 85, "monitoring": "continuous"}),
    ("lookback", {}),
    ("lookback", {"monitoring": "continuous"}),
    ("bermudan", {"kind": "put", "dates": 3}),
    ("autocallable", {}),
    ("cliquet", {}),
]
ON_SEVERAL = [
    ("basket", {}),
    ("rainbow", {"of": "worst"}),
    ("autocallable", {}),
    ("bermudan", {"on": "best", "dates": 2}),
]
PARTS = {
    "generator": ["pcg64", "pcg64", "halton", "faure", "latin_hypercube", "park_miller", "korobov"],
    "randomizer": ["shift", "owen", "none", "permutation"],
    "normal": ["moro", "box_muller", "polar", "marsaglia_bray", "ndtri"],
    "construction": ["sequential", "pca", "active_subspace"],
}
REDUCERS = ["antithetic", "control", "stratified", "preintegration", "importance", "widening"]


def random_cases(count: int, seed: int) -> Iterator[tuple[tuple, tuple, dict]]:
    """The model and the payoff, each as a name and its settings, and the keywords of `price`."""
    rng = random.Random(seed)
    for _ in range(count):
        models, payoffs = rng.choice([(ONE_ASSET, ON_ONE)] * 3 + [(SEVERAL_ASSETS, ON_SEVERAL)])
        (model, settings), payoff = rng.choice(models), rng.choice(payoffs)
        keywords = {kind: rng.choice(names) for kind, names in PARTS.items() if rng.random() < 0.25}
        keywords |= {
            "reducers": rng.sample(REDUCERS, rng.choice([0, 0, 0, 1, 1, 2, 3])),
            "points": rng.choice([1, 40, 256, 256, 1000, 1024, 5000, 20_000]),
            "replicates": rng.choice([1, 2, 3, 7, 16, 16]),
            "seed": rng.randrange(2 ** rng.choice([8, 63, 128])),
            "threads": rng.choice([1, 1, 2, 3]),
        }
        has_steps = model in ("heston", "cev") or "scheme" in settings
        if rng.random() < (0.6 if has_steps else 0.15):
            keywords["estimator"] = rng.choice(
                ["multilevel", "multilevel", "richardson"] if has_steps else ["median", "trimmed"]
            )
        if rng.random() < 0.3:
            keywords["greeks"] = rng.sample(["delta", "gamma", "vega", "rho"], rng.randint(1, 3))
        if rng.random() < 0.2:
            keywords |= {"tolerance": rng.choice([0.3, 0.05]), "points": 64, "max_points": 2048}
        if rng.random() < 0.015:
            keywords |= {"executor": qmcx.Dask(workers=2), "threads": 1}
        if payoff[0] == "bermudan" or "greeks" in keywords or has_steps:
            keywords["points"] = min(keywords["points"], 1024)
        yield (model, settings | {"spot": rng.uniform(90, 110)}), payoff, keywords


def outcome(model: tuple, payoff: tuple, keywords: dict) -> dict:
    try:
        parts = (
            qmcx.create("model", model[0], **model[1]),
            qmcx.create("payoff", payoff[0], **payoff[1]),
        )
        result = qmcx.price(*parts, **keywords)
    except qmcx.QmcxError as error:
        return {"refusal": type(error).__name__, "notes": [str(error)]}
    names = ["price", "stderr", "interval", "bias", "bounds", "reference", "replicate_means"]
    names += ["reliable", "points", "replicates", "evaluations", "method", "figures", "notes"]
    return {name: getattr(result, name) for name in names} | {
        "curve": [[each.points, each.price, each.stderr, each.rmse] for each in result.curve],
        "greeks": {name: [each.value, each.stderr] for name, each in result.greeks.items()},
    }


def agree(ours: object, theirs: object, share: float, scale: float) -> bool:
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        return all(agree(ours[key], theirs[key], share, scale) for key in ours)
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        return all(agree(*pair, share, scale) for pair in zip(ours, theirs, strict=True))
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=share, abs_tol=share * scale)
    return ours == theirs


def compare(cases: list, ours: list[dict], theirs: list[dict]) -> int:
    """Prints each difference and a summary, and gives the number of cases that differ."""
    differing = in_price = 0
    for case, own, other in zip(cases, ours, theirs, strict=True):
        scale = abs(other.get("price", 0.0))
        names = [
            name
            for name in own | other
            for share in [GREEK_ROUNDING if name == "greeks" else ROUNDING]
            if not agree(own.get(name), other.get(name), share, scale)
        ]
        differing += bool(names)
        in_price += "price" in names
        for name in names:
            print(f"{case}\n  {name} is {own.get(name)}\n  and was {other.get(name)}")
    refused = sum("refusal" in each for each in theirs)
    identical = sum(
        own == other and "price" in own for own, other in zip(ours, theirs, strict=True)
    )
    print_table(
        ["Cases", "Refused", "Priced", "Priced to the same bits", "Different", "In price"],
        [[len(cases), refused, len(cases) - refused, identical, differing, in_price]],
    )
    return differing


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("commit", nargs="?", help="without one, print this checkout's results")
    parser.add_argument("--cases", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    cases = list(random_cases(given.cases, given.seed))
    results = json.dumps([outcome(*case) for case in cases])
    if given.commit is None:
        print(results)
    else:
        released = output_at(
            given.commit, __file__, f"--cases={given.cases}", f"--seed={given.seed}"
        )
        sys.exit(compare(cases, json.loads(results), json.loads(released)) > 0)
