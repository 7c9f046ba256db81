"""Prices beside their references, with a panel for each problem."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qmcx.experiments.report import canvas
from qmcx.experiments.report.comparison import MethodRuns, ProblemRuns
from qmcx.experiments.results.record import Record

_MOST_COLUMNS = 3


def intervals(
    figure: Figure,
    problems: Sequence[ProblemRuns],
    methods: Sequence[MethodRuns],
    styles: canvas.Styles,
) -> None:
    """A row for each method, with a mark, any bounds and a 95% interval for each of its runs."""
    names = [canvas.label(method.name) for method in methods]
    panels = _panels(figure, problems, 0.8 + canvas.rows_height(names), share_rows=True)
    for axes, problem in zip(panels, problems, strict=True):
        for row, method in enumerate(methods):
            runs, style = _shared(problem, method), styles[method.family]
            heights = np.linspace(row - 0.5, row + 0.5, len(runs) + 2)[1:-1]
            axes.plot([run.result.price for run in runs], heights, linestyle="", **style)
            for height, run in zip(heights, runs, strict=True):
                if run.result.bounds:
                    low, high = run.result.bounds
                    axes.hlines(height, low, high, color=style["color"], linewidth=7, alpha=0.3)
                if run.result.interval:
                    line = ":" if run.is_doubted else "-"
                    low, high = run.result.interval
                    axes.hlines(height, low, high, color=style["color"], linestyle=line)
        if problem.target is not None:
            axes.axvline(problem.target, color=canvas.INK, linewidth=0.8, dashes=(4, 3), zorder=1)
        axes.set_yticks(range(len(names)), names, color=canvas.INK)
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.locator_params(axis="x", nbins=3 if len(problems) > 1 else 7)
        axes.grid(axis="y", visible=False)
    figure.supxlabel("price", fontsize=9)


def against_points(
    figure: Figure,
    problems: Sequence[ProblemRuns],
    methods: Sequence[MethodRuns],
    styles: canvas.Styles,
) -> None:
    """The estimate of each method's first run as its points grew."""
    panels = _panels(figure, problems, 2.5 if len(problems) > 1 else 3.8, share_rows=False)
    for axes, problem in zip(panels, problems, strict=True):
        for method in methods:
            for run in _shared(problem, method)[:1]:
                points = [each.points for each in run.result.curve]
                prices = [each.price for each in run.result.curve]
                axes.plot(points, prices, markersize=3, linewidth=1.1, **styles[method.family])
        if problem.target is not None:
            axes.axhline(problem.target, color=canvas.INK, linewidth=0.8, dashes=(4, 3))
        axes.set(xlabel="points in a replicate", ylabel="price")
        canvas.points_axis(axes, ticks=5 if len(problems) > 1 else 12)
    handles = [Line2D([], [], **styles[method.family]) for method in methods]
    canvas.legend(figure, handles, [canvas.label(method.family, 60) for method in methods])


def _shared(problem: ProblemRuns, method: MethodRuns) -> list[Record]:
    ids = {run.id for run in problem.runs}
    return [run for run in method.runs if run.id in ids]


def _panels(
    figure: Figure, problems: Sequence[ProblemRuns], height: float, *, share_rows: bool
) -> list[Axes]:
    rows = math.ceil(len(problems) / _MOST_COLUMNS)
    columns = math.ceil(len(problems) / rows)
    titles = [canvas.label(problem.name, 84 // columns) for problem in problems]
    extra_lines = max(title.count("\n") for title in titles)
    figure.set_size_inches(canvas.WIDTH, 0.3 + rows * (height + 0.15 * extra_lines))
    panels = list(figure.subplots(rows, columns, sharey=share_rows, squeeze=False).flat)
    for axes, title in zip(panels, titles, strict=False):
        axes.set_title(title)
    for spare in panels[len(problems) :]:
        spare.remove()
    return panels[: len(problems)]
