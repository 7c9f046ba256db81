"""The tiled path gives what each stage gives by itself, and any part can join or leave it."""

import dataclasses
import os
import platform
import subprocess
import sys
from dataclasses import dataclass

import cloudpickle
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import qmcx
from qmcx.engine import flow
from qmcx.interfaces import Contract, Tiled, schedule
from qmcx.kernels import exp, interleaved, paths, tile_kernel
from qmcx.kernels.products import leading_product
from qmcx.models import GBM
from qmcx.payoffs.lognormal_sums import conditional_excess

RNG = np.random.default_rng(3)
THREE = qmcx.create("model", "gbm", volatility=[0.1, 0.3, 0.2], correlation=0.4)
PROBLEMS = [
    ("gbm", qmcx.create("payoff", "asian", dates=37)),
    ("gbm", qmcx.create("payoff", "asian", dates=[0.1, 0.5, 0.6], average="geometric")),
    ("gbm", qmcx.create("payoff", "barrier", down_out=85, up_in=110, rebate=2, dates=9)),
    ("gbm", qmcx.create("payoff", "lookback", strike=None, kind="put")),
    (qmcx.create("model", "gbm", scheme="euler", steps=5), "digital"),
    (THREE, "basket"),
    (THREE, "rainbow"),
]
METHODS = [
    {},
    {"generator": "pcg64", "construction": "sequential"},
    {"randomizer": "shift", "normal": "moro", "construction": "pca"},
    {"randomizer": "owen", "construction": "active_subspace", "reducers": "antithetic"},
]


@given(st.sampled_from(PROBLEMS), st.sampled_from(METHODS), st.integers(1, 3000))
def test_tiles_give_the_price_of_whole_blocks(problem, method, points):
    tiled = qmcx.price(*problem, points=points, replicates=2, **method)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flow.Flow, "can_tile", lambda *_: False)
        whole = qmcx.price(*problem, points=points, replicates=2, **method)
    assert tiled.price == pytest.approx(whole.price, rel=1e-13)


@tile_kernel
def mean_square(prices, amounts, scale):
    for i in range(prices.shape[1]):
        amounts[0, i] = 0.0
    for date in range(len(prices)):
        for i in interleaved(prices.shape[1]):
            amounts[0, i] += prices[date, i] ** 2 * exp(-scale) / len(prices)


@dataclass(frozen=True)
class Paying:
    payout: object

    def contract(self, market):
        return Contract(schedule(5, 1.0), 1.0, self.payout)


@pytest.fixture
def chains(monkeypatch):
    """The number of kernels in each chain that the engine ran."""
    lengths, run_steps = [], flow.run_steps

    def counting(*arguments):
        rows, ticks = run_steps(*arguments)
        lengths.append(len(ticks))
        return rows, ticks

    monkeypatch.setattr(flow, "run_steps", counting)
    return lengths


def test_a_strangers_kernel_joins_the_chain_and_numpy_leaves_only_its_own_stage(chains):
    compiled = qmcx.price("gbm", Paying(Tiled(mean_square, 2.0, shape=())), replicates=1)
    assert chains == [5]
    plain = Paying(lambda paths: (paths.prices[:, 0] ** 2).mean(axis=0) * np.exp(-2))
    assert qmcx.price("gbm", plain, replicates=1).price == pytest.approx(compiled.price, rel=1e-14)
    assert chains == [5, 4]
    assert all(compiled.timings[stage] > 0 for stage in ("generator", "normal", "model", "payoff"))


def test_a_function_that_replaces_a_tiled_one_is_not_passed_over():
    class Doubled(GBM):
        def dynamics(self, times):
            given = super().dynamics(times)
            return dataclasses.replace(given, simulate=lambda *draws: 2 * given.simulate(*draws))

    expected = qmcx.price(GBM(spot=200), "asian", points=64).price
    assert qmcx.price(Doubled(), "asian", points=64).price == pytest.approx(expected, rel=1e-14)


@tile_kernel
def failing(prices, amounts, raises):
    if raises:
        raise ValueError("not today")
    amounts[:] = np.nan


@pytest.mark.parametrize(
    ("payout", "words"),
    [
        (Tiled(failing, True, shape=()), "payoff Paying raised ValueError: not today"),
        (Tiled(failing, False, shape=()), "payoff Paying gave NaN"),
        (Tiled(failing, False, shape=(2,)), "payoff Paying gave an array of shape"),
    ],
)
def test_a_kernels_fault_bears_its_parts_name(payout, words):
    with pytest.raises(qmcx.PartError, match=words):
        qmcx.price("gbm", Paying(payout), replicates=1)


def test_what_cannot_be_a_kernel_or_a_parameter_is_refused():
    with pytest.raises(TypeError, match="Put @tile_kernel"):
        Tiled(abs)
    with pytest.raises(TypeError, match="numbers and arrays"):
        Tiled(mean_square, [1.0])


def test_a_stage_can_be_sent_to_another_process():
    stage, prices = Tiled(paths.weighted_sum, np.arange(3.0), 1.0, shape=()), RNG.random((3, 9))
    script = "import pickle, sys; f, x = pickle.load(sys.stdin.buffer); print(f(x).sum())"
    sent = cloudpickle.dumps((stage, prices))
    printed = subprocess.check_output([sys.executable, "-c", script], input=sent)
    assert float(printed) == pytest.approx((1 + np.arange(3) @ prices).sum())


@given(st.integers(1, 20), st.integers(1, 3), st.integers(0, 40), st.booleans(), st.integers(0, 2))
def test_the_small_product_is_numpys(size, groups, points, lower, spare):
    matrix, rows = RNG.normal(size=(size, size)), RNG.normal(size=(groups * size + spare, points))
    matrix, expected = np.tril(matrix) if lower else matrix, rows.copy()
    for top in range(0, groups * size, size):
        expected[top : top + size] = matrix @ rows[top : top + size]
    found = Tiled(leading_product, matrix, groups, lower)(rows)
    np.testing.assert_allclose(found, expected, atol=1e-13)


@pytest.mark.parametrize("weights", [np.full(2500, 4e-4), np.array([0.2, 0.2, -0.1, 0.0, 0.7])])
def test_the_geometric_mean_is_numpys(weights):
    prices = np.exp(RNG.uniform(-300, 300, size=(len(weights), 21)))
    prices[0, :3] = 0, -1, np.nan
    with np.errstate(all="ignore"):
        expected = np.exp(0.5 + weights @ np.log(prices))
    found = Tiled(paths.geometric_mean, weights, 0.5, shape=())(prices)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@given(st.floats(0.001, 0.7), st.floats(-7, 7), st.sampled_from([1, -1]))
def test_a_long_sum_on_few_slopes_has_the_mean_that_quadrature_gives(widest, root, sign):
    slopes, weights = widest * np.sin(np.linspace(0.01, 1.5, 120)), np.full(120, 1 / 120)
    prices = 100 * np.exp(0.2 * np.sin(np.arange(120) * root))

    def level(z):
        return weights @ (prices * np.exp(slopes * z))

    strike = level(root)
    ends = sorted([root, 14 * sign])
    expected, _ = integrate.quad(
        lambda z: sign * (level(z) - strike) * stats.norm.pdf(z), *ends, epsabs=0, epsrel=1e-11
    )
    found = conditional_excess(weights, slopes, sign, strike)(prices[:, None])
    # Its two terms cancel, and each is about the strike × the chance of exercise.
    assert abs(found[0] - expected) < 1e-11 * expected + 2e-13 * strike * stats.norm.sf(sign * root)


@given(st.integers(1, 70), st.integers(0, 2**61), st.integers(1, 200))
def test_pcg64_is_numpys_stream(dimension, start, count):
    source = qmcx.create("generator", "pcg64", skip=3).source(dimension, np.random.default_rng(5))
    seed = np.random.SeedSequence(np.random.default_rng(5).bit_generator.random_raw(2).tolist())
    stream = np.random.Generator(np.random.PCG64(seed).advance((start + 3) * dimension))
    assert np.array_equal(source.draw(start, count), stream.random((count, dimension)).T)


WIDTHS = """
import numba, numpy as np
from qmcx.kernels import kernel

def double(values):
    for i in range(len(values)):
        values[i] *= 2

ours = kernel(double).py_func.__globals__["_body"]
for compiled in (ours, numba.njit(double)):
    compiled.compile((numba.float64[::1],))
    print("zmm" in compiled.inspect_asm(compiled.signatures[0]))
"""


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX-512 is an extension of x86")
def test_kernels_take_512_bits_where_the_users_own_code_does_not():
    """The code is compiled for a CPU that prefers 256 bits, and is not run."""
    processor = {"NUMBA_CPU_NAME": "skylake-avx512", "NUMBA_CPU_FEATURES": "+avx512f"}
    printed = subprocess.check_output([sys.executable, "-c", WIDTHS], env=os.environ | processor)
    assert printed.split() == [b"True", b"False"]
    assert os.environ.get("NUMBA_CPU_FEATURES") == numba.config.CPU_FEATURES
