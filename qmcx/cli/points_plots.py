"""The pictures that `qmcx points` draws."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qmcx import settings
from qmcx.cli.points_survey import Survey
from qmcx.errors import SettingError

_MOST_COLUMNS = 3
_PANEL_INCHES = 4.6
_MOST_VECTOR_MARKERS = 20_000


def scatter(surveys: Sequence[Survey], axes: Any) -> Figure:
    """A panel for each set: two coordinates, or the only one against the index."""
    figure, panels = _panels(len(surveys), _MOST_COLUMNS)
    for panel, survey in zip(panels, surveys, strict=True):
        count, dimension = survey.points.shape
        if dimension == 1 and axes is None:
            across, up = survey.points[:, 0], survey.resolved["start"] + np.arange(count)
            panel.set(xlabel="x1", ylabel="index")
            panel.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        else:
            first, second = _coordinates([1, 2] if axes is None else axes, dimension)
            across, up = survey.points[:, first - 1], survey.points[:, second - 1]
            panel.set(xlabel=f"x{first}", ylabel=f"x{second}", ylim=(0, 1))
        panel.scatter(
            across,
            up,
            s=min(25, max(0.5, 8000 / count)),
            linewidths=0,
            clip_on=False,
            rasterized=count > _MOST_VECTOR_MARKERS,
        )
        measured = [f"{kind} {value:.3g}" for kind, value in survey.discrepancies.items()]
        title = [*textwrap.wrap(survey.label, 50), ", ".join(measured[:2])]
        panel.set_title("\n".join(title), fontsize=10, parse_math=False)
        panel.set(xlim=(0, 1), box_aspect=1)
    return figure


def curves(surveys: Sequence[Survey]) -> Figure:
    """A panel for each kind of discrepancy, with a line for each set."""
    kinds = list(dict.fromkeys(kind for survey in surveys for kind in survey.discrepancies))
    if not kinds:
        raise SettingError("curve_plot has no discrepancy to draw. Add discrepancy=l2_star.")
    figure, panels = _panels(len(kinds), 2)
    for panel, kind in zip(panels, kinds, strict=True):
        for index, survey in enumerate(surveys):
            if kind in survey.discrepancies:
                values = [row[kind] for row in survey.curve.values()]
                label = textwrap.fill(survey.label, 50)
                panel.plot(list(survey.curve), values, f"C{index}o-", markersize=3, label=label)
        panel.set(xscale="log", yscale="log", xlabel="points", ylabel=f"{kind} discrepancy")
        panel.grid(alpha=0.3)
        panel.legend(fontsize=8)
    return figure


def _panels(count: int, most_columns: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, most_columns)
    rows = math.ceil(count / columns)
    figure = Figure((_PANEL_INCHES * columns, _PANEL_INCHES * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _coordinates(axes: Any, dimension: int) -> list[int]:
    if not settings.is_list(axes) or len(axes) != 2:
        raise SettingError(f"axes is {settings.shown(axes)}. Give two coordinates, such as [1,2].")
    return [settings.integer("An entry of axes", axis, least=1, most=dimension) for axis in axes]
