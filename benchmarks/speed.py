"""The default method on asian_252, beside SciPy, QuantLib and QMCPy; and on two threads."""

import functools
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import peers
from timing import ASIAN_252, best_seconds, print_machine, print_table, problem, seconds_by_round

import qmcx

POINTS, REPLICATES = 2**14, 16
PRESET = "scrambled_sobol"  # It names the default parts, so the work is the same.
# The arithmetic and logical operations for one coordinate, counted in each stage's inner loop.
OPERATIONS = {"generator": 3, "normal": 29, "construction": 3, "model": 22, "payoff": 1}


def beside_peers() -> None:
    loadings = peers.pca_loadings()
    programs = {
        "qmcx": lambda: qmcx.price(*ASIAN_252, points=POINTS, replicates=1).price,
        "SciPy by hand": lambda: peers.scipy_asian(loadings, POINTS, seed=1),
        "QMCPy": lambda: peers.qmcpy_asian(POINTS, seed=1),
        "QuantLib": lambda: peers.quantlib_asian(POINTS),
    }
    seconds = best_seconds(programs)
    print_table(
        ["One replicate, one thread", "Price", "ns a coordinate", "Time / qmcx's"],
        [
            [name, f"{run():.4f}", seconds[name] / POINTS / 252e-9, seconds[name] / seconds["qmcx"]]
            for name, run in programs.items()
        ],
    )


def at_full_size() -> None:
    """8 × 2^14 points, and where each stage stands against the CPU's own limit."""
    run = functools.partial(qmcx.price, "gbm", points=POINTS, replicates=8)
    payoffs = {
        "Asian": ASIAN_252[1],
        "Discrete barrier": qmcx.create("payoff", "barrier", down_out=90, dates=252),
        "Lookback": qmcx.create("payoff", "lookback", dates=252),
    }
    loadings, matrix = peers.pca_loadings(), np.ones((256, 256))
    jobs = {name: functools.partial(run, payoff) for name, payoff in payoffs.items()}
    scipy = {"SciPy's Asian": lambda: [peers.scipy_asian(loadings, POINTS, s) for s in range(8)]}
    seconds = best_seconds(jobs | scipy)
    coordinates = 8 * POINTS * 252
    print_table(
        ["252 dates, 8 × 2^14 points", "ns a coordinate", "Time / qmcx's Asian"],
        [
            [name, 1e9 * each / coordinates, each / seconds["Asian"]]
            for name, each in seconds.items()
        ],
    )
    # A matrix product in BLAS runs near the peak rate of multiply-adds.
    product = best_seconds({"BLAS": lambda: [matrix @ matrix for _ in range(50)]}, rounds=20)
    multiply_add = 1e9 * product["BLAS"] / 50 / 256**3
    timings = min((jobs["Asian"]() for _ in range(10)), key=lambda each: each.seconds).timings
    rows = []
    for stage, operations in OPERATIONS.items():
        spent, least = 1e9 * timings[stage] / coordinates, operations * multiply_add
        rows.append([stage, spent, operations, least, spent / least])
    print_table(["Stage", "ns a coordinate", "Operations", "ns at BLAS's rate", "Ratio"], rows)


def half_of_the_replicates() -> None:
    qmcx.price(*ASIAN_252, points=POINTS, replicates=REPLICATES // 2)


def two_threads() -> None:
    """Two processes share no lock, so they show what the machine's second core is worth."""
    price = functools.partial(qmcx.price, *ASIAN_252, points=POINTS, replicates=REPLICATES)
    assert price().price == price(threads=2).price

    def in_two_processes() -> None:
        other_half = pool.submit(half_of_the_replicates)
        half_of_the_replicates()
        other_half.result()

    runs = {"One thread": price, "Two threads": lambda: price(threads=2)}
    with ProcessPoolExecutor(1) as pool:
        seconds = seconds_by_round(runs | {"Two processes": in_two_processes}, rounds=60)
    one = np.array(seconds["One thread"])
    print_table(
        ["asian_252", "Least seconds", "Speed-up of the least", "Median speed-up in a round"],
        [[name, min(s), one.min() / min(s), np.median(one / s)] for name, s in seconds.items()],
    )


def on_dask() -> None:
    """The client's own time limits how many workers one run can use."""
    clocks = []
    result = qmcx.price(
        *ASIAN_252,
        points=2**19,
        executor=qmcx.Dask(workers=2),
        progress=lambda done, total: clocks.append(time.thread_time()),
    )
    alone = qmcx.price(*ASIAN_252, points=2**19)
    row = [alone.seconds / result.seconds, 1e6 * (clocks[-1] - clocks[0]) / len(clocks)]
    print_table(["Two Dask workers: speed-up", "Merging in the client, µs a block"], [row])


def european_calls(replicates: int, points: int, methods: list) -> list[list]:
    """For each method, the seconds of one warm call, and those of SciPy's."""
    european, seeds = problem("european_call_at_the_money"), range(200)
    price = functools.partial(qmcx.price, *european, points=points, replicates=replicates)
    runs = {each: lambda m=each: [price(method=m, seed=s) for s in seeds] for each in methods}
    scrambles = range(replicates * len(seeds))
    runs["SciPy"] = lambda: [peers.scipy_european(points, seed) for seed in scrambles]
    *own, peer = (seconds / len(seeds) for seconds in best_seconds(runs, rounds=20).values())
    name = f"A European call, {replicates} × {points:,} points"
    return [
        [f"{name}, method={method}" if method else name, seconds, peer]
        for method, seconds in zip(methods, own, strict=True)
    ]


def smaller_problems() -> None:
    """Here the Python around each block, and around each call, counts most."""
    rows = []
    for name in ("basket_50", "five_stock_basket_K140"):
        model, payoff = problem(name)
        peer = functools.partial(peers.scipy_basket, model.market(), payoff, POINTS)
        runs = {
            "qmcx": functools.partial(qmcx.price, model, payoff),
            "SciPy": lambda peer=peer: list(map(peer, range(REPLICATES))),
        }
        rows.append([f"{name}, 16 × 2^14 points", *best_seconds(runs, rounds=20).values()])
    rows += european_calls(16, 256, [None, PRESET]) + european_calls(1, 1024, [None])
    print_table(
        ["Problem", "qmcx, ms", "SciPy, ms", "SciPy's time / qmcx's"],
        [[name, 1e3 * own, 1e3 * peer, peer / own] for name, own, peer in rows],
    )


if __name__ == "__main__":
    print_machine()
    beside_peers()
    at_full_size()
    two_threads()
    smaller_problems()
    on_dask()
