"""How a run is cut into blocks changes its speed, and never its price."""

import threading
import time
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qmcx
from qmcx.engine.running.blocks import BlockLayout
from qmcx.errors import PartError


@dataclass(frozen=True)
class Onlooker:
    """A reducer that changes nothing. As it wraps the integrand, each block is one replicate."""

    def reduce(self, integrand, pilot):
        return replace(integrand, evaluate=lambda draws: integrand.evaluate(draws))


def block_sizes(points=100, **keywords):
    """The points in each call of the payoff, from the first block of the run on."""
    sizes, at_first_block = [], []
    payoff = qmcx.payoff(lambda prices: sizes.append(prices.shape[-1]) or prices[-1], dates=2)

    def progress(done, total):
        at_first_block.append(len(sizes) - 1)

    qmcx.price("gbm", payoff, points=points, replicates=7, progress=progress, **keywords)
    return sizes[at_first_block[0] :]


def test_a_small_run_is_one_block():
    assert block_sizes() == [700]


def test_threads_can_share_a_run_of_a_few_thousand_calls_of_a_users_function():
    assert len(block_sizes(points=1024)) > 2


@pytest.mark.parametrize("reader", [{"reducers": Onlooker()}, {"greeks": ["delta"]}])
def test_a_reducer_or_a_greek_is_given_one_replicate_at_a_time(reader):
    assert max(block_sizes(**reader)) == 100


@given(
    payoff=st.sampled_from(["european", "asian", "lookback", "barrier"]),
    generator=st.sampled_from(["sobol", "pcg64", "halton", "latin_hypercube"]),
    points=st.integers(2, 6000),
    replicates=st.integers(2, 40),
    seed=st.integers(0, 2**64),
)
def test_replicates_that_share_a_block_have_the_means_that_they_have_alone(payoff, **keywords):
    payoff = qmcx.create("payoff", payoff, **({"up_out": 140} if payoff == "barrier" else {}))
    shared = qmcx.price("gbm", payoff, **keywords)
    alone = qmcx.price("gbm", payoff, reducers=Onlooker(), **keywords)
    assert shared.replicate_means == pytest.approx(alone.replicate_means, rel=1e-13)
    assert [(each.points, each.evaluations) for each in shared.curve] == [
        (each.points, each.evaluations) for each in alone.curve
    ]


@given(
    replicates=st.integers(1, 9),
    first=st.integers(1, 300),
    doublings=st.integers(0, 3),
    length=st.sampled_from([16, 64, 256]),
    spanned=st.sampled_from([0, 64, 1024]),
)
def test_the_blocks_hold_each_point_once(replicates, first, doublings, length, spanned):
    most = first << doublings
    checkpoints = sorted({first, most, *(2**k for k in range(4, most.bit_length()))})
    layout = BlockLayout(replicates, first, checkpoints, 16, length, spanned)
    taken = np.zeros((replicates, most), int)
    for start, stop in layout.rounds():
        for block in layout.blocks(start, stop, term=0):
            assert block.points <= max(length, spanned)
            taken[list(block.replicates), block.start : block.stop] += 1
    assert (taken == 1).all()


def test_a_fault_on_any_thread_ends_the_run_and_its_threads():
    calls = []

    def fails_later(prices):
        calls.append(None)
        if len(calls) > 60:
            raise ZeroDivisionError("late")
        return prices[-1]

    with pytest.raises(PartError, match="ZeroDivisionError: late"):
        qmcx.price("gbm", qmcx.payoff(fails_later), points=2**30, threads=3)
    deadline = time.monotonic() + 30
    while any(each.name == "qmcx" for each in threading.enumerate()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
