"""Where the time of each method went."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from qmcx.experiments.report import canvas
from qmcx.experiments.report.comparison import MethodRuns


def time_by_stage(figure: Figure, methods: Sequence[MethodRuns]) -> None:
    """A bar for each method, in shares, because totals may differ a thousandfold."""
    names = [canvas.label(method.name) for method in methods]
    timings = [[run.result.timings for run in method.runs] for method in methods]
    stages = list(dict.fromkeys(stage for runs in timings for run in runs for stage in run))
    seconds = np.array(
        [[sum(run.get(stage, 0.0) for run in runs) for runs in timings] for stage in stages]
    )
    shares = 100 * seconds / seconds.sum(axis=0)

    figure.set_size_inches(canvas.WIDTH, 0.8 + canvas.rows_height(names))
    axes, rows = figure.add_subplot(), range(len(methods))
    # Pale colours, which are not taken for those of the methods.
    colours = matplotlib.colormaps["Set3"]
    bars = [
        axes.barh(rows, share, 0.7, left=end - share, color=colours(index), edgecolor="white")
        for index, (share, end) in enumerate(zip(shares, shares.cumsum(axis=0), strict=True))
    ]
    for bar, share in zip(bars, shares, strict=True):
        texts = [f"{each:.0f}%" if each >= 6 else "" for each in share]
        axes.bar_label(bar, texts, label_type="center", fontsize=7.5)
    axes.bar_label(bars[-1], [f"{method.seconds:.3g} s" for method in methods], padding=6)
    axes.set_yticks(rows, names, color=canvas.INK)
    axes.set(xlim=(0, 110), xticks=[], ylim=(len(names) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0)
    axes.grid(visible=False)
    canvas.legend(figure, [bar[0] for bar in bars], stages)
