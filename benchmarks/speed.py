"""The default method on asian_252, beside SciPy, QuantLib and QMCPy; and on two threads."""

import peers
from timing import ASIAN_252, best_seconds, print_machine, print_table

import qmcx

POINTS, REPLICATES = 2**14, 16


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


def two_threads() -> None:
    runs = {
        "1": lambda: qmcx.price(*ASIAN_252, points=POINTS, replicates=REPLICATES),
        "2": lambda: qmcx.price(*ASIAN_252, points=POINTS, replicates=REPLICATES, threads=2),
    }
    seconds = best_seconds(runs, rounds=15)
    print_table(
        ["Threads", "Price", "Seconds", "Speed-up"],
        [[n, repr(run().price), seconds[n], seconds["1"] / seconds[n]] for n, run in runs.items()],
    )


if __name__ == "__main__":
    print_machine()
    beside_peers()
    two_threads()
