"""Error against cost, on log-log axes."""

from collections.abc import Sequence
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qmcx.experiments.report import canvas
from qmcx.experiments.report.comparison import MethodRuns
from qmcx.experiments.results import analysis

Cost = Literal["points", "seconds"]
Error = Literal["rmse", "relative_rmse"]

_TITLES = {
    "points": "points in a replicate, n",
    "seconds": "seconds for a replicate, t",
    "rmse": "RMSE of one replicate",
    "relative_rmse": "relative RMSE of one replicate",
}
_GUIDES = {-0.5: ("-1/2", (5, 3)), -1.0: ("-1", (1.5, 2))}


def drawable(method: MethodRuns, cost: Cost, error: Error) -> list[tuple[float, float]]:
    """The pairs of cost and error that log axes can show."""
    pairs = zip(getattr(method.curve, cost), getattr(method.curve, error), strict=True)
    return [pair for pair in pairs if all(pair)]


def error_against(
    figure: Figure, methods: Sequence[MethodRuns], styles: canvas.Styles, cost: Cost, error: Error
) -> None:
    """A line for each method, all of which must have something `drawable`."""
    figure.set_size_inches(canvas.WIDTH, 4.8)
    axes = figure.add_subplot(xscale="log", yscale="log")
    axes.set(xlabel=_TITLES[cost], ylabel=_TITLES[error])
    curves = [drawable(method, cost, error) for method in methods]
    lines, names = [], []
    for method, curve in zip(methods, curves, strict=True):
        lines += axes.plot(*zip(*curve, strict=True), **styles[method.family])
        rate = analysis.fitted_rate(method.curve.points, getattr(method.curve, error))
        fitted = "" if rate is None else f" (rate {rate:.2f})"
        doubt = ", not reliable" if method.curve.doubted else ""
        names.append(canvas.label(method.family, 60) + fitted + doubt)
    _guides(axes, [pair for curve in curves for pair in curve], "n" if cost == "points" else "t")
    if cost == "points":
        canvas.points_axis(axes)
    for axis in (axes.yaxis,) if cost == "points" else (axes.xaxis, axes.yaxis):
        canvas.plain_log_ticks(axis)
    canvas.legend(figure, lines, names)


def _guides(axes: Axes, pairs: Sequence[tuple[float, float]], symbol: str) -> None:
    """The slopes of Monte Carlo and of ideal quasi-Monte Carlo, on either side of the data."""
    start, end = min(pairs)[0], max(pairs)[0]
    if start == end:
        return
    for (slope, (exponent, dashes)), side in zip(_GUIDES.items(), (max, min), strict=True):
        touching = side(error * (cost / start) ** -slope for cost, error in pairs)
        first = touching * (1.4 if side is max else 0.7)
        last = first * (end / start) ** slope
        axes.plot([start, end], [first, last], color=canvas.MUTED, linewidth=0.9, dashes=dashes)
        axes.annotate(
            f"${symbol}^{{{exponent}}}$",
            (end, last),
            (5, 0),
            textcoords="offset points",
            color=canvas.MUTED,
            va="center",
            fontsize=11,
            parse_math=True,
        )
