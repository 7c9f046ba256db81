"""Routes, levels and other capabilities with planted faults, and their right twins."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pytest
from verdicts import broken_rule, verdicts

from qmcx.estimators import Student
from qmcx.interfaces import (
    Brownian,
    ConditionallyGaussian,
    Continuous,
    Contract,
    Control,
    Levels,
    PathConditioning,
    Term,
    Watching,
    schedule,
)
from qmcx.models import GBM
from qmcx.payoffs import Barrier


@dataclass(frozen=True)
class Offering(GBM):
    offer: Callable = lambda model, dynamics: []
    greek_parameters: tuple = ()

    def dynamics(self, times):
        plain = super().dynamics(times)
        return replace(plain, capabilities=self.offer(self, plain))


def gaussian(change):
    def offer(model, dynamics):
        times = dynamics.brownian.times

        def law(paths, uniforms):
            ones = np.ones(paths.shape[2])
            variances = np.outer(0.04 * dynamics.brownian.intervals, ones)
            return change(model.market().log_means(times) * ones, variances)

        return [ConditionallyGaussian(Brownian.independent(np.ones(1)), law)]

    return Offering(offer=offer)


def continuous(change=lambda pieces: pieces, **other):
    def offer(model, dynamics):
        watched = GBM(**other).dynamics(dynamics.brownian.times).offers(Continuous).dynamics()

        def simulate(*draws):
            paths = watched.simulate(*draws)
            return replace(paths, pieces=change(paths.pieces))

        return [Continuous(lambda: replace(watched, simulate=simulate))]

    return Offering(offer=offer)


def levels(on_grid):
    def offer(model, dynamics):
        own = dynamics.offers(Levels)
        return [replace(own, on_grid=lambda grid: on_grid(own, grid))]

    return Offering(scheme="euler", steps=8, offer=offer)


def steps_with_a_stale_variance(own, grid):
    right = own.on_grid(grid)
    stretch = np.sqrt(len(grid) / len(own.grid))
    return replace(right, simulate=lambda paths, rest: right.simulate(stretch * paths, rest))


GAUSSIAN = "conditionally gaussian"


@pytest.mark.slow
@verdicts(
    gaussian=gaussian(lambda means, variances: (means, variances)),
    mean=(gaussian(lambda means, variances: (means + 0.001, variances)), GAUSSIAN),
    variance=(gaussian(lambda means, variances: (means, 1.02 * variances)), GAUSSIAN),
    one_column=(gaussian(lambda means, variances: (means, variances[:, :1])), "shape"),
    continuous=continuous(),
    other_law=(continuous(volatility=0.202), "continuous"),
    loose_ends=(continuous(lambda p: replace(p, ends=p.ends + 1e-4)), "continuous"),
    log_returns=(continuous(lambda p: replace(p, starts=p.starts - np.log(100))), "continuous"),
    bridges=(continuous(lambda p: replace(p, variances=0.9 * p.variances)), "continuous"),
    no_pieces=(continuous(lambda p: None), "shape"),
    levels=levels(lambda own, grid: own.on_grid(grid)),
    ignored_grid=(levels(lambda own, grid: own.on_grid(own.grid)), "levels"),
    stale_step=(levels(steps_with_a_stale_variance), "levels"),
    parameters=Offering(greek_parameters=("dividend",)),
    no_setting=(Offering(greek_parameters=("beta",)), "greek parameters"),
    no_number=(Offering(greek_parameters=("scheme",)), "greek parameters"),
)
def test_a_models_capability_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule


@dataclass(frozen=True)
class Square:
    """The square of the price after a year."""

    growth: Callable = lambda slopes: np.exp(slopes**2)
    control_factor: float = 1.0

    def contract(self, market):
        def controls(dynamics):
            means = self.control_factor * dynamics.forwards[-1]
            return [Control("last", lambda paths: paths.prices[-1], means)]

        def payout(paths):
            return paths.prices[-1, 0] ** 2

        def mean(paths):
            return payout(paths) * self.growth(paths.slopes[-1])

        by_path = PathConditioning(lambda: np.ones(2), mean, controls)
        return Contract(schedule(2, 1.0), 1.0, payout, capabilities=[by_path])


@dataclass(frozen=True)
class Area:
    """The integral of the price, on the grid that `heeded` makes of the one that is asked for."""

    heeded: Callable = lambda grid: grid

    def contract(self, market):
        def on_grid(grid):
            grid = self.heeded(grid)
            widths = np.diff(grid, prepend=0.0)
            return Contract(
                grid,
                1.0,
                lambda paths: widths @ paths.prices[:, 0],
                discretized=True,
                capabilities=[Levels(grid, on_grid)],
            )

        return on_grid(schedule(16, 1.0))


@dataclass(frozen=True)
class Variance:
    axis: int | None = 0

    def contract(self, market):
        def payout(paths):
            return (paths.pieces.ends - paths.pieces.starts).var(axis=self.axis) + paths.prices[
                0, 0
            ]

        return Contract(schedule(2, 1.0), 1.0, payout, capabilities=[Watching()])


@verdicts(
    square=Square(),
    mean=(Square(growth=lambda slopes: np.exp(1.01 * slopes**2)), "conditional"),
    no_least_slope=(Square(lambda a: np.exp(a**2) * (1 + a > 1)), "conditional"),
    control=(Square(control_factor=1.001), "control means"),
    levels=Area(),
    ignored_grid=(Area(lambda grid: schedule(16, 1.0)), "levels"),
    watching=Variance(),
    watching_and_mixing=(Variance(axis=None), "pointwise"),
)
def test_a_payoffs_capability_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule


@dataclass(frozen=True)
class Hidden(GBM):
    def market(self):
        return replace(super().market(), volatility=None)

    def dynamics(self, times):
        return replace(GBM().dynamics(times), lognormal=False)


def test_the_barrier_on_pieces_conforms():
    barrier = Barrier(monitoring="continuous", dates=3, down_out=90, up_out=130, rebate=1)
    assert broken_rule(barrier, model=Hidden()) is None


@dataclass(frozen=True)
class Telescope(Student):
    coarse: float = -1.0
    beyond: int = 0

    def terms(self, ladder):
        depth = ladder.deepest + self.beyond
        gaps = [Term({each: 1.0, each + 1: self.coarse}, 0.5) for each in range(depth)]
        return [Term({depth: 1.0}), *gaps]


@verdicts(
    telescope=Telescope(),
    weights=(Telescope(coarse=-0.99), "terms"),
    too_deep=(Telescope(beyond=1), "terms"),
)
def test_a_sum_of_levels_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule
