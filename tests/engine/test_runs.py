import subprocess
import sys
import tracemalloc
from dataclasses import dataclass, replace

import numpy as np
import pytest
from cases import has_note, parts
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import qmcx
from qmcx.kernels.moments import merge, summarize
from qmcx.kernels.runtime.clock import clock


def bits(result):
    return [(point.evaluations, point.price, point.stderr) for point in result.curve]


@pytest.mark.parametrize("generator", ["sobol", "halton", "pcg64"])
def test_threads_do_not_change_the_bits(generator):
    method = {"generator": generator, "construction": "pca", "reducers": "antithetic+control"}
    one, three = (
        qmcx.price(*parts("asian_252"), points=5000, replicates=3, threads=threads, **method)
        for threads in (1, 3)
    )
    assert bits(one) == bits(three)


def test_reducers_compose_in_one_order():
    one, other = (
        qmcx.price("gbm", "asian", points=256, reducers=order)
        for order in (["antithetic", "control"], "control+antithetic")
    )
    assert (bits(one), one.method) == (bits(other), other.method)


def test_seeds_differ_and_zero_is_an_ordinary_one():
    prices = [qmcx.price("gbm", "european", points=64, seed=seed).price for seed in (0, 0, 1)]
    assert prices[0] == prices[1] != prices[2]


@pytest.mark.parametrize("generator", ["sobol", "pcg64"])
def test_each_point_of_the_curve_is_what_a_shorter_run_gives(generator):
    result = qmcx.price(*parts("asian_252"), generator=generator, points=3000, replicates=3)
    assert [point.points for point in result.curve] == [*(2**k for k in range(4, 12)), 3000]
    for point in result.curve:
        short = qmcx.price(
            *parts("asian_252"), generator=generator, points=point.points, replicates=3
        )
        assert (point.price, point.stderr) == pytest.approx((short.price, short.stderr), rel=1e-10)
        assert point.evaluations == 3 * point.points


@pytest.mark.parametrize("slow", ["normal", "payoff"])
def test_time_is_charged_to_the_stage_that_spent_it(monkeypatch, slow):
    # The clock moves only in the slow stage, by a second for each call.
    now = [0.0]
    monkeypatch.setattr(type(clock), "__call__", lambda _: now[0])

    def spending(stage, values):
        now[0] += stage == slow
        return values

    @dataclass(frozen=True)
    class Ndtri:
        def transform(self, uniforms):
            return spending("normal", special.ndtri(uniforms))

    payoff = qmcx.payoff(lambda prices: spending("payoff", prices[-1]))
    result = qmcx.price("gbm", payoff, normal=Ndtri(), points=256, replicates=4)
    stages = {"generator", "normal", "construction", "model", "payoff"}
    assert {stage for stage in stages if result.timings[stage]} == {slow}
    assert result.timings[slow] >= 4


@pytest.mark.slow
def test_memory_does_not_grow_with_the_points():
    def peak(points):
        tracemalloc.start()
        qmcx.price("gbm", "asian", points=points, replicates=2)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(16)
    assert peak(2**22) <= 1.1 * peak(2**16)


def test_ctrl_c_gives_the_estimate_so_far():
    def interrupt(done, total):
        if done > total // 2:
            raise KeyboardInterrupt

    with pytest.raises(qmcx.Interrupted) as caught:
        qmcx.price("gbm", "european", points=2**16, progress=interrupt)
    assert has_note(caught.value.result, "Partial")
    assert bits(caught.value.result) == bits(qmcx.price("gbm", "european", points=2**15))


def test_importing_qmcx_loads_neither_hydra_nor_mlflow():
    script = (
        "import sys, qmcx; qmcx.create('model', 'gbm'); print({'hydra', 'mlflow'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@given(strata=st.integers(1, 50), cut=st.integers(1, 199))
def test_merged_moments_match_numpy_under_a_huge_mean(strata, cut):
    values = 1e8 + np.random.default_rng(cut).normal(size=(2, 3, 200))  # outputs, replicates
    totals, tables = np.zeros((3, 3, 2, strata)), np.zeros((3, 2, 3, 2, strata))
    cuts = np.array([0, cut, 200])
    assert summarize(values.reshape(2, -1), cuts, strata, tables)
    merge(totals, tables, cuts, 0, 2)
    for replicate, stratum in np.ndindex(3, strata):
        own = values[:, replicate, stratum::strata]
        expected = [[own.shape[1]] * 2, own.mean(axis=1), own.var(axis=1) * own.shape[1]]
        np.testing.assert_allclose(totals[replicate, :, :, stratum], expected, rtol=1e-6)


def test_a_reducer_sees_the_price_first_then_the_greeks_and_the_high_bound_last():
    blocks = []

    @dataclass(frozen=True)
    class Onlooker:
        def reduce(self, integrand, pilot):
            def evaluate(draws):
                blocks.append(integrand.evaluate(draws))
                assert len(blocks[-1]) == 1 + integrand.greeks
                return blocks[-1]

            return replace(integrand, evaluate=evaluate)

    put = qmcx.create("payoff", "bermudan", kind="put", dates=2)
    result = qmcx.price("gbm", put, points=64, replicates=2, greeks=["delta"], reducers=Onlooker())
    means = np.hstack(blocks[-2:]).mean(axis=1)
    assert means[0] == pytest.approx(result.price)
    assert means[1] == pytest.approx(result.greeks["delta"].value)
    assert max(means[-1], means[0]) == pytest.approx(result.bounds[1])


def test_a_plugin_is_given_numpys_own_seed_sequence():
    sequences = []

    @dataclass(frozen=True)
    class Peeking:
        def source(self, dimension, rng):
            sequences.append(rng.bit_generator.seed_seq)
            return qmcx.create("generator", "sobol").source(dimension, rng)

        def randomize(self, source, rng):
            sequences.append(rng.bit_generator.seed_seq)
            return qmcx.create("randomizer", "linear").randomize(source, rng)

    theirs = qmcx.price("gbm", "asian", points=64, generator=Peeking(), randomizer=Peeking())
    assert {type(each) for each in sequences} == {np.random.SeedSequence}
    assert theirs.price == qmcx.price("gbm", "asian", points=64).price


def test_the_estimate_after_ctrl_c_waits_for_no_kernel():
    """A launcher's worker has two seconds to save it, and compiling may take longer."""
    program = """
import qmcx
from qmcx.kernels.runtime.clock import clock

def interrupt(done, total):
    global loaded
    loaded = clock.kernels_loaded
    if done > 2**19:
        raise KeyboardInterrupt

try:
    qmcx.price("gbm", "european", points=2**22, progress=interrupt)
except qmcx.Interrupted as interruption:
    print(interruption.result.reliable, clock.kernels_loaded - loaded)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True 0\n"
