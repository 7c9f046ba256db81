"""The bias of time steps: measured, counted in the interval, and reduced by sums of levels."""

import dataclasses
import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from cases import has_note
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import true_price

import qmcx
from qmcx.engine.problem.problem import Problem
from qmcx.engine.result import provenance_of
from qmcx.estimators import Student
from qmcx.interfaces import Brownian, Dynamics, Levels, Term, refine
from qmcx.models import GBM
from qmcx.payoffs import Digital

# Euler's steps make the mean of a squared price (1 + r dt)² + σ² dt times as large at each step.
SQUARE = qmcx.payoff(lambda prices: (prices[-1] / 100) ** 2)
LAST_PRICE = qmcx.payoff(lambda prices: prices[-1])
RATE, VOLATILITY = 0.3, 0.3
TRUE_SQUARE = math.exp(RATE + VOLATILITY**2)
# Linetsky (2004), Table 3, case 5.
LINETSKY = GBM(spot=2, volatility=0.5), {"strike": 2, "monitoring": "continuous"}, 0.2464156905


def euler(steps=None):
    return GBM(rate=RATE, volatility=VOLATILITY, scheme="euler", steps=steps)


def stepped_square(steps):
    return math.exp(-RATE) * ((1 + RATE / steps) ** 2 + VOLATILITY**2 / steps) ** steps


def holds(result, truth):
    return result.interval[0] <= truth <= result.interval[1]


@pytest.mark.parametrize("steps", [1, 3, 8, 50])
@pytest.mark.parametrize("method", [{}, {"construction": "pca", "reducers": "antithetic"}])
def test_the_bias_is_measured_and_the_interval_holds_it(steps, method):
    result = qmcx.price(euler(steps), SQUARE, points=4096, **method)
    assert abs(result.price - stepped_square(steps)) < 5 * result.stderr
    assert 1 <= result.bias / abs(stepped_square(steps) - TRUE_SQUARE) < 2
    assert result.interval[1] - result.price > result.bias + 2 * result.stderr
    assert holds(result, TRUE_SQUARE)


def test_a_problem_without_steps_has_no_bias():
    assert qmcx.price("gbm", "asian", points=64).bias is None


@pytest.mark.parametrize("size", [{"points": 1024}, {"tolerance": 0.1}], ids=str)
def test_a_bias_that_cannot_be_measured_is_doubted_and_holds_up_no_tolerance(size):
    class Wrapped(GBM):
        def dynamics(self, times):
            given = super().dynamics(times)
            return dataclasses.replace(given, simulate=lambda *draws: given.simulate(*draws) + 1)

    result = qmcx.price(Wrapped(scheme="euler"), "european", greeks=["delta"], **size)
    assert (result.bias, result.points) == (None, 1024)
    assert not result.reliable and not result.greeks["delta"].reliable
    assert has_note(result, "could not be measured: a part gives no levels")


@dataclass(frozen=True)
class Drifting:
    """Its price is too high by step^`true`, and it states another order."""

    true: float
    stated: float
    steps: int
    noise: float = 0.0

    def market(self):
        return GBM(rate=0).market()

    def dynamics(self, times):
        def on_grid(grid):
            def simulate(paths, _):
                squares = (np.diff(paths, axis=0, prepend=0) ** 2).sum(axis=0)  # Its mean is 1.
                return 100 + paths[-1:] + len(grid) ** -self.true + self.noise * (squares - 1)

            levels = [Levels(grid, on_grid, self.stated)]
            return Dynamics(
                Brownian.independent(grid), simulate, discretized=True, capabilities=levels
            )

        return on_grid(refine(times, self.steps)[0])


@given(
    true=st.floats(0.5, 2),
    stated=st.sampled_from([0.5, 1, 1.5, 2, 3]),
    steps=st.sampled_from([1, 2, 4, 8, 16, 50, 64]),
)
@settings(max_examples=40, deadline=None, derandomize=True)
def test_the_bias_is_bounded_whatever_order_is_stated(true, stated, steps):
    result = qmcx.price(Drifting(true, stated, steps), LAST_PRICE, points=64)
    assert result.bias >= steps**-true
    # Any gap is within 1 / (1 − 2^−½) = 3.4 times the bias, and a quarter is added for safety.
    assert result.bias <= 4.3 * steps**-true


@pytest.mark.slow
def test_noise_in_the_gaps_does_not_confirm_a_false_order():
    # At a true rate of 5%, over 12 of 100 miss with probability 0.002.
    model = Drifting(true=0.5, stated=1, steps=64, noise=4)
    results = [qmcx.price(model, LAST_PRICE, points=1024, seed=seed) for seed in range(100)]
    assert sum(not holds(each, 100) for each in results) <= 12


def test_a_route_that_keeps_its_jump_claims_no_zero_bias_from_a_fine_gap():
    model, digital = qmcx.create("model", "heston", rho=-1, steps=64), Digital(strike=125)
    run = {"reducers": "preintegration", "points": 256}
    assert all(qmcx.price(model, digital, seed=seed, **run).bias > 0 for seed in range(4))


@pytest.mark.parametrize("payoff", ["autocallable", "digital"])
def test_an_exact_scheme_gets_no_bias_from_a_jump_that_its_levels_never_straddle(payoff):
    assert qmcx.price(qmcx.create("model", "cev", beta=1), payoff, points=1024).bias < 1e-12


def test_a_certain_price_of_nothing_has_a_measured_bias():
    result = qmcx.price(
        GBM(volatility=0, scheme="euler"), qmcx.create("payoff", "european", strike=120)
    )
    assert (result.price, result.bias, result.reliable) == (0, 0, True)


def test_a_level_with_few_events_keeps_its_points_and_its_error():
    # The finest levels differ on under 1 path in 1,000, so a trial often meets none.
    digital, model = qmcx.create("payoff", "digital", strike=170), GBM(scheme="euler")
    results = [
        qmcx.price(model, digital, estimator="multilevel", points=2048, seed=seed)
        for seed in range(8)
    ]
    for each in results:
        assert all(each.figures[name] > 0 for name in each.figures if "variance" in name)
        assert holds(each, true_price({"name": "gbm"}, {"name": "digital", "strike": 170})[0])


def test_a_gap_that_met_no_event_adds_the_error_of_three():
    class Starved(Student):
        def terms(self, ladder):
            return [Term({1: 1.0}), Term({0: 1.0, 1: -1.0}, share=2**-10)]

    digital = qmcx.create("payoff", "digital", strike=185)
    result = qmcx.price(GBM(scheme="euler", rate=0), digital, estimator=Starved(), points=4096)
    assert result.stderr >= math.sqrt(3) / (16 * 16)


def test_a_heavy_tail_is_doubted_on_any_level():
    class WildWhenFine(Drifting):
        def dynamics(self, times):
            def on_grid(grid):
                def simulate(paths, _):
                    last_step = (paths[-1:] - paths[-2:-1]) * math.sqrt(len(grid))
                    return 100 + paths[-1:] + (len(grid) == self.steps) * np.exp(3 * last_step)

                levels = [Levels(grid, on_grid)]
                brownian = Brownian.independent(grid)
                return Dynamics(brownian, simulate, discretized=True, capabilities=levels)

            return on_grid(refine(times, self.steps)[0])

    two_levels = qmcx.create("estimator", "multilevel", levels=2)
    result = qmcx.price(WildWhenFine(1, 1, 64), LAST_PRICE, estimator=two_levels, points=256)
    assert not result.reliable
    assert has_note(result, "the price on level 1")


def test_a_bias_without_noise_is_measured_too():
    asian = qmcx.create("payoff", "asian", monitoring="continuous", strike=0, dates=4)
    result = qmcx.price(GBM(volatility=0, rate=0.5), asian, points=16)
    assert result.stderr == 0
    assert holds(result, 100 * -math.expm1(-0.5) / 0.5)


@given(
    st.lists(st.integers(1, 99), min_size=1, max_size=6, unique=True),
    st.integers(1, 40),
    st.booleans(),
)
def test_each_level_holds_the_next_coarser_one_and_the_dates(days, steps, continuous):
    monitoring = "continuous" if continuous else "discrete"
    asian = qmcx.create("payoff", "asian", dates=np.sort(days) / 100, monitoring=monitoring)
    grids = Problem.bind(euler(steps), asian).grids
    levels = [grids.at(depth) for depth in range(-2, 4)]
    for finer, coarser in itertools.pairwise(levels):
        assert set(coarser.dates) <= set(coarser.steps) <= set(finer.steps)
        assert len(finer.steps) <= 2 * len(coarser.steps)
        assert coarser.dates[-1] == grids.dates[-1]
    assert len(levels[0].steps) == 4 * len(grids.steps)


@pytest.mark.slow
def test_auto_chooses_the_steps_and_what_it_stores_repeats_the_bits():
    result = qmcx.price(euler(), SQUARE, method="auto", tolerance=2e-4)
    assert result.interval[1] - result.price <= 2e-4
    assert holds(result, TRUE_SQUARE)
    stored = provenance_of(result).settings
    options = {key: stored[key] for key in ("method", "points", "tolerance", "max_points")}
    again = qmcx.price(euler(stored["model"]["steps"]), SQUARE, **options, **result.method)
    assert (again.price, again.interval) == (result.price, result.interval)


@pytest.mark.slow
def test_a_continuous_average_is_extrapolated_to_a_tight_tolerance():
    model, terms, truth = LINETSKY
    asian = qmcx.create("payoff", "asian", **terms)
    result = qmcx.price(model, asian, method="auto", tolerance=2e-6)
    assert result.method["estimator"] == "richardson"
    assert result.interval[1] - result.price <= 2e-6
    assert abs(result.price - truth) <= 3e-6


def test_steps_that_the_user_set_are_kept_and_a_tolerance_out_of_reach_is_explained():
    result = qmcx.price(euler(2), SQUARE, method="auto", tolerance=1e-4, estimator="student")
    assert abs(result.price - stepped_square(2)) < 5 * result.stderr
    assert has_note(result, "not met once the time steps' bias")


def test_a_named_method_stops_on_its_sampling_error_alone():
    result = qmcx.price(euler(), SQUARE, tolerance=3e-3)
    assert result.price == pytest.approx(qmcx.price(euler(), SQUARE, points=1024).price, rel=1e-13)


def test_a_hopeless_tolerance_ends_at_the_cap():
    result = qmcx.price(euler(), SQUARE, method="auto", tolerance=1e-12, max_points=256)
    assert result.points == 256
    assert has_note(result, "stopped at its cap")


@pytest.mark.parametrize("generator", ["pcg64", "sobol"])
@pytest.mark.parametrize("points", [100, 2048])
def test_multilevel_has_the_finest_levels_mean_on_any_threads(generator, points):
    method = {"estimator": "multilevel", "generator": generator, "points": points}
    result = qmcx.price(euler(16), SQUARE, **method)
    assert abs(result.price - stepped_square(16)) < 5 * result.stderr
    assert result.price == pytest.approx(np.mean(result.replicate_means), rel=1e-13)
    assert qmcx.price(euler(16), SQUARE, threads=2, **method).price == result.price


@pytest.mark.slow
@pytest.mark.parametrize("generator", ["pcg64", "sobol"])
def test_multilevels_error_is_the_spread_of_its_prices(generator):
    """The mean square of 40 errors, each over its standard error, is near χ² / 40."""
    method = {"generator": generator, "points": 256}
    method["estimator"] = qmcx.create("estimator", "multilevel", levels=3)
    runs = [qmcx.price(euler(8), SQUARE, seed=seed, **method) for seed in range(40)]
    assert 0.4 < np.mean([((r.price - stepped_square(8)) / r.stderr) ** 2 for r in runs]) < 2.5


def test_multilevel_saves_work_and_shows_each_level():
    method = {"generator": "pcg64", "points": 2**13}
    single, multi = (
        qmcx.price(euler(64), SQUARE, estimator=name, **method) for name in (None, "multilevel")
    )
    assert multi.stderr < 1.5 * single.stderr
    assert multi.figures["multilevel.variance.1"] < multi.figures["multilevel.variance.0"] / 10
    assert multi.figures["multilevel.cost.1"] > multi.figures["multilevel.cost.0"]
    assert multi.figures["multilevel.share.1"] < 1 / 4


def test_multilevel_to_a_tolerance_chooses_its_finest_level():
    result = qmcx.price(euler(), SQUARE, estimator="multilevel", tolerance=1e-3)
    assert result.interval[1] - result.price <= 1e-3
    assert holds(result, TRUE_SQUARE)


def test_richardson_has_the_extrapolated_mean():
    result = qmcx.price(euler(4), SQUARE, estimator="richardson", reducers="control")
    assert abs(result.price - (2 * stepped_square(4) - stepped_square(2))) < 5 * result.stderr


@pytest.mark.parametrize("estimator", ["multilevel", "richardson"])
def test_greeks_sum_over_the_levels_and_leave_the_price_alone(estimator):
    method = {"estimator": estimator, "points": 1024}
    result = qmcx.price(euler(8), SQUARE, greeks=["delta"], **method)
    assert result.price == qmcx.price(euler(8), SQUARE, **method).price
    assert result.greeks["delta"].value == pytest.approx(2 * result.price / 100, rel=1e-9)


@dataclass(frozen=True)
class Summing(Student):
    given: tuple

    def terms(self, ladder):
        return self.given


@pytest.mark.parametrize(
    ("model", "estimator", "words"),
    [
        ("gbm", "multilevel", "this problem gives none"),
        (euler(1), "multilevel", "Give more steps"),
        (euler(1), "richardson", "no coarser level"),
        (euler(), Summing((Term({0: 1.0}), Term({1: 1.0}))), "must add up to 1"),
        (euler(), Summing(()), "must add up to 1"),
    ],
)
def test_levels_that_cannot_be_summed_are_refused(model, estimator, words):
    with pytest.raises(qmcx.QmcxError, match=words):
        qmcx.price(model, "european", estimator=estimator)


@dataclass(frozen=True)
class Scaled:
    """Black and Scholes with the volatility `rho` × `size`, where `rho` is at most 1."""

    size: float = 0.4
    rho: float = 1.0
    greek_parameters = ("size", "rho")

    def __post_init__(self):
        qmcx.settings.number("model.rho", self.rho, most=1)

    def market(self):
        return GBM(volatility=self.rho * self.size, rate=0).market()

    def dynamics(self, times):
        return GBM(volatility=self.rho * self.size, rate=0).dynamics(times)


def test_a_models_own_parameters_have_greeks_also_at_the_edge_of_their_range():
    greeks = qmcx.price(Scaled(), "european", greeks=["size", "model.rho"], points=64).greeks
    vega = 100 * math.exp(-(0.2**2) / 2) / math.sqrt(2 * math.pi)
    for name, expected in (("size", vega), ("model.rho", 0.4 * vega)):
        assert abs(greeks[name].value - expected) < 3 * greeks[name].stderr < 1e-3 * expected
    with pytest.raises(qmcx.SettingError, match="size"):
        qmcx.price(Scaled(), "european", greeks=["sise"])
