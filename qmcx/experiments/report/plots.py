"""The page's plots, as SVG elements, and the limits that keep them readable."""

from dataclasses import dataclass

from markupsafe import Markup

from qmcx.experiments.ranking.board import Leaderboard
from qmcx.experiments.report import (
    canvas,
    error_plots,
    heat_map,
    level_plots,
    price_plots,
    stage_plot,
)
from qmcx.experiments.report.comparison import Comparison, MethodRuns, ProblemRuns, Ranking
from qmcx.experiments.results import analysis

_MOST_RANKINGS, _MOST_METHODS, _MOST_PROBLEMS = 3, 24, 12


@dataclass(frozen=True)
class ErrorPlot:
    title: str
    svg: Markup
    undrawn: list[str]


class Plots:
    """Each plot is of one ranking, so its lines are measured on the same problems."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._styles = canvas.styles(comparison.families)
        self.rankings = comparison.rankings[:_MOST_RANKINGS]
        self.with_levels = [
            each for each in comparison.problems if any(map(level_plots.has_levels, each.runs))
        ][:_MOST_PROBLEMS]

    def colour(self, method: MethodRuns) -> str:
        return self._styles[method.family]["color"]

    def limits(self) -> list[str]:
        counts = [
            (len(self._comparison.rankings), _MOST_RANKINGS, "rankings"),
            (max(len(each.methods) for each in self.rankings), _MOST_METHODS, "methods"),
            (max(len(each.problems) for each in self.rankings), _MOST_PROBLEMS, "problems"),
        ]
        return [
            f"The plots show at most the first {most} of the {count:,} {noun}."
            for count, most, noun in counts
            if count > most
        ]

    def errors(self, ranking: Ranking) -> list[ErrorPlot]:
        """The plots of errors that have something to show."""
        plots = [self._errors(ranking, "Error against points", "points", "rmse")]
        if len(ranking.problems) > 1:
            title = "Relative error against points"
            plots.append(self._errors(ranking, title, "points", "relative_rmse"))
        plots.append(self._errors(ranking, "Error against seconds", "seconds", "rmse"))
        return [plot for plot in plots if plot]

    def intervals(self, ranking: Ranking) -> Markup:
        problems, rows = ranking.problems[:_MOST_PROBLEMS], ranking.methods[:_MOST_METHODS]
        return canvas.svg(price_plots.intervals, problems, rows, self._styles)

    def prices(self, ranking: Ranking) -> Markup:
        problems = ranking.problems[:_MOST_PROBLEMS]
        return canvas.svg(price_plots.against_points, problems, _lines(ranking), self._styles)

    def levels(self, problem: ProblemRuns) -> Markup:
        runs = filter(level_plots.has_levels, problem.runs)
        families = list(analysis.grouped(runs, self._comparison.names.family).items())
        drawn = dict(families[:_MOST_METHODS])
        return canvas.svg(level_plots.variance_and_cost, drawn, self._styles)

    def stages(self, ranking: Ranking) -> Markup:
        return canvas.svg(stage_plot.time_by_stage, ranking.methods[:_MOST_METHODS])

    def heat_map(self, board: Leaderboard) -> Markup:
        return canvas.svg(heat_map.gains, board)

    def _errors(
        self, ranking: Ranking, title: str, cost: error_plots.Cost, error: error_plots.Error
    ) -> ErrorPlot | None:
        lines = _lines(ranking)
        if not (drawn := [each for each in lines if error_plots.drawable(each, cost, error)]):
            return None
        svg = canvas.svg(error_plots.error_against, drawn, self._styles, cost, error)
        return ErrorPlot(title, svg, [each.family for each in lines if each not in drawn])


def _lines(ranking: Ranking) -> list[MethodRuns]:
    return ranking.longest()[:_MOST_METHODS]
