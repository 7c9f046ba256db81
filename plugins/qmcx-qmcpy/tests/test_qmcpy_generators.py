import subprocess
import sys

import numpy as np
import pytest
import qmcpy
from qmcx_qmcpy import HigherOrderNet, Lattice

import qmcx
import qmcx.testing


def error(generator, count, randomizer, integrand):
    """The root mean square error over eight seeds, for a product whose factors have mean 1."""
    samples = (qmcx.points(generator, count, 2, randomizer=randomizer, seed=s) for s in range(8))
    return np.sqrt(np.mean([(integrand(x).prod(axis=1).mean() - 1) ** 2 for x in samples]))


def smooth(x):
    return x * np.exp(x)


def periodic(x):
    return 30 * (x * (1 - x)) ** 2


@pytest.mark.parametrize("generator", [Lattice(), HigherOrderNet(), HigherOrderNet(4)])
def test_generator_keeps_the_contract(generator):
    qmcx.testing.check(generator)


@pytest.mark.parametrize(("start", "count"), [(0, 1024), (37, 100), (2**20 - 5, 5)])
def test_lattice_points_are_qmcpys(start, count):
    theirs = qmcpy.Lattice(5, randomize="FALSE")(2**20, warn=False)[start : start + count]
    assert np.array_equal(qmcx.points("lattice", count, 5, start=start), theirs)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_net_points_are_qmcpys_to_52_digits(order):
    theirs = qmcpy.DigitalNetB2(5, randomize="FALSE", alpha=order)(1024, warn=False)[37:]
    ours = qmcx.points(HigherOrderNet(order), len(theirs), 5, start=37)
    assert np.abs(ours - theirs).max() <= 2.0**-52


@pytest.mark.parametrize("randomizer", ["none", "permutation"])
def test_a_net_of_order_two_beats_the_rate_of_scrambled_sobol(randomizer):
    coarse, fine = (error(HigherOrderNet(2), n, randomizer, smooth) for n in (2**6, 2**16))
    assert fine < coarse * (2**10) ** -1.5


@pytest.mark.parametrize("randomizer", ["owen", "shift"])
def test_other_randomizers_lose_the_higher_order(randomizer):
    kept, lost = (error(HigherOrderNet(3), 2**16, r, smooth) for r in ("permutation", randomizer))
    assert lost > 10 * kept


def test_the_lattice_beats_first_order_on_a_periodic_integrand():
    coarse, fine = (error(Lattice(), n, "shift", periodic) for n in (2**6, 2**14))
    assert fine < coarse * (2**8) ** -2


@pytest.mark.parametrize("generator", ["lattice", "higher_order_net"])
def test_an_asian_price_is_right_and_tighter_than_monte_carlo(generator):
    asian = qmcx.create("payoff", "asian", dates=12, average="geometric")
    ours, plain = (qmcx.price("gbm", asian, generator=g, points=4096) for g in (generator, "pcg64"))
    assert abs(ours.error) < 5 * ours.stderr < plain.stderr


def test_the_lattice_is_shifted_by_default_and_refuses_digit_scrambles():
    result = qmcx.price("gbm", "european", generator="lattice", points=1000)
    assert "shift" in str(result.method)
    assert any("1024" in note.replace(",", "") for note in result.notes)
    with pytest.raises(qmcx.IncompatibleError, match="digits"):
        qmcx.points("lattice", 8, 2, randomizer="owen")


@pytest.mark.parametrize(("generator", "limit"), [(Lattice(), 9125), (HigherOrderNet(3), 7067)])
def test_the_dimension_limit_is_exact(generator, limit):
    assert qmcx.points(generator, 2, limit)[1].all()
    with pytest.raises(qmcx.IncompatibleError, match=f"{limit:,} dimensions"):
        qmcx.points(generator, 2, limit + 1)


def test_points_past_the_end_of_the_lattice_are_refused():
    with pytest.raises(qmcx.SettingError, match="1,048,576"):
        qmcx.points("lattice", 2, 1, start=2**20 - 1)


@pytest.mark.parametrize("order", [0, 5, 1.5, "two"])
def test_a_bad_order_is_refused(order):
    with pytest.raises(qmcx.SettingError, match=r"generator\.order"):
        HigherOrderNet(order)


@pytest.mark.slow
def test_qmcpy_loads_on_first_use_and_never_reaches_the_network():
    script = """
import os, sys
import qmcx

def stop_at_network(event, _):
    if event in ("socket.connect", "socket.getaddrinfo", "urllib.Request"):
        os._exit(3)

sys.addaudithook(stop_at_network)
generators = [qmcx.create("generator", name) for name in ("lattice", "higher_order_net")]
assert "qmcpy" not in sys.modules
for generator in generators:
    qmcx.points(generator, 4, 2)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
