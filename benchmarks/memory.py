"""Peak resident memory of a fresh process that prices asian_252, against the number of points."""

import subprocess
import sys

from timing import print_machine, print_table

SCRIPT = """
import resource, sys, qmcx
qmcx.price("gbm", qmcx.create("payoff", "asian", dates=252), points=2**{}, replicates=2)
unit = 2**20 if sys.platform == "darwin" else 2**10
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit)
"""


def peak_mebibytes(power: int) -> float:
    return float(subprocess.check_output([sys.executable, "-c", SCRIPT.format(power)]))


if __name__ == "__main__":
    print_machine()
    peak_mebibytes(4)  # Fills the compile cache.
    peaks = {power: peak_mebibytes(power) for power in (16, 22)}
    rows = [[f"2^{power}", peak, peak / peaks[16]] for power, peak in peaks.items()]
    print_table(["Points", "Peak MiB", "Ratio"], rows)
