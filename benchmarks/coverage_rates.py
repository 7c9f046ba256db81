"""How often the 95% interval holds the true price, over 1,000 seeds of 16 × 1,024 points."""

from timing import CASES, print_table, problem

import qmcx

SEEDS = range(1000)
PROBLEMS = [
    "european_call",
    "digital_cash_call",
    "asian_uneven_dates",
    "basket_dividends",
    "double_barrier",
]
METHODS = {
    "default": {},
    "`generator=halton`": {"generator": "halton"},
    "`generator=pcg64`": {"generator": "pcg64"},
    "`reducers=antithetic+control`": {"reducers": "antithetic+control"},
    "`reducers=preintegration+control`": {"reducers": "preintegration+control"},
    "`reducers=preintegration+antithetic+control`": {
        "reducers": "preintegration+antithetic+control"
    },
    "`method=auto`": {"method": "auto"},
}


def coverage(name: str, method: dict) -> str:
    case, parts = CASES[name], problem(name)
    intervals = [qmcx.price(*parts, points=1024, seed=seed, **method).interval for seed in SEEDS]
    slack = case["allowance"]
    covered = sum(low - slack <= case["price"] <= high + slack for low, high in intervals)
    return f"{covered / len(SEEDS):.1%}"


if __name__ == "__main__":
    rows = [
        [label, *(coverage(name, each) for name in PROBLEMS)] for label, each in METHODS.items()
    ]
    print_table(["Method", *PROBLEMS], rows)
