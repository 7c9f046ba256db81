import math

import numpy as np
import pytest
from cases import in_groups, parts
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import qmcx
from qmcx.analytic.barriers import Corridor, LogReturn
from qmcx.models.gbm import GBM
from qmcx.payoffs.barrier import Barrier
from qmcx.payoffs.european import European

MODEL = GBM(spot=100, volatility=0.25, rate=0.07, dividend=0.03)

# From QuantLib 1.44's AnalyticBarrierEngine: without a rebate, and with one of 3.
SINGLE = [
    ("down_in", 85, "call", 80, 8.51491825069, 9.477317016244),
    ("down_in", 85, "call", 105, 3.000738783862, 3.963137549416),
    ("down_in", 85, "call", 130, 0.993751818423, 1.956150583977),
    ("down_in", 85, "put", 80, 3.075809688223, 4.038208453777),
    ("down_in", 85, "put", 105, 11.275596393418, 12.237995158972),
    ("down_in", 85, "put", 130, 22.9825756, 23.944974365554),
    ("down_out", 85, "call", 80, 19.188685964054, 21.004937496103),
    ("down_out", 85, "call", 105, 11.507768742759, 13.324020274807),
    ("down_out", 85, "call", 130, 5.98834196198, 7.804593494029),
    ("down_out", 85, "put", 80, 0.0, 1.816251532049),
    ("down_out", 85, "put", 105, 0.339072491653, 2.155324023702),
    ("down_out", 85, "put", 130, 2.839635423823, 4.655886955871),
    ("up_in", 125, "call", 80, 24.534726362575, 25.722852274086),
    ("up_in", 125, "call", 105, 14.233846480032, 15.421972391544),
    ("up_in", 125, "call", 130, 6.982093780403, 8.170219691915),
    ("up_in", 125, "put", 80, 0.230291281502, 1.418417193014),
    ("up_in", 125, "put", 105, 1.762318021331, 2.950443932843),
    ("up_in", 125, "put", 130, 6.343471944074, 7.531597855585),
    ("up_out", 125, "call", 80, 3.168877852169, 4.717842144823),
    ("up_out", 125, "call", 105, 0.274661046589, 1.823625339243),
    ("up_out", 125, "call", 130, 0.0, 1.548964292654),
    ("up_out", 125, "put", 80, 2.845518406721, 4.394482699375),
    ("up_out", 125, "put", 105, 9.85235086374, 11.401315156394),
    ("up_out", 125, "put", 130, 19.478739079749, 21.027703372403),
]
# From its AnalyticDoubleBarrierEngine, with 20 terms: knock-out, and knock-in.
DOUBLE = [
    (60, 170, "call", 5.774764079181, 8.73374344744),
    (60, 170, "put", 6.388266925338, 5.226401959733),
    (80, 130, "call", 0.280919748067, 14.227587778554),
    (80, 130, "put", 0.464873934426, 11.149794950645),
    (90, 115, "call", 3.9357246e-05, 14.508468169375),
    (90, 115, "put", 0.000155209411, 11.61451367566),
]


def formula(model=MODEL, **terms):
    return qmcx.closed_form(model, Barrier(maturity=2, monitoring="continuous", **terms))


def sine_density(motion, corridor, x):
    """The density of the surviving paths by eigenfunctions, which owes nothing to images."""
    width = corridor.high - corridor.low
    waves = np.arange(1, 200) * math.pi / width
    modes = np.sin(-waves * corridor.low) * np.sin(waves * (x - corridor.low))
    tilt = math.exp(motion.mean * (x - motion.mean / 2) / motion.variance)
    return 2 / width * tilt * modes @ np.exp(-(waves**2) * motion.variance / 2)


@pytest.mark.parametrize("case", in_groups("barrier_continuous"))
def test_the_closed_form_meets_each_continuous_case(case):
    assert qmcx.closed_form(*parts(case)) == pytest.approx(case["price"], abs=1e-8)


@pytest.mark.parametrize(("barrier", "level", "kind", "strike", "bare", "rebated"), SINGLE)
def test_single_barriers_match_quantlib(barrier, level, kind, strike, bare, rebated):
    terms = {barrier: level, "kind": kind, "strike": strike}
    assert formula(**terms) == pytest.approx(bare, abs=1e-10)
    assert formula(**terms, rebate=3) == pytest.approx(rebated, abs=1e-10)


@pytest.mark.parametrize(("low", "high", "kind", "knock_out", "knock_in"), DOUBLE)
def test_double_barriers_match_quantlib(low, high, kind, knock_out, knock_in):
    terms = {"kind": kind, "strike": 105}
    assert formula(**terms, down_out=low, up_out=high) == pytest.approx(knock_out, abs=1e-10)
    assert formula(**terms, down_in=low, up_in=high) == pytest.approx(knock_in, abs=1e-10)


@pytest.mark.parametrize(("kind", "strike"), [("call", 0), ("call", 50), ("put", 200)])
@pytest.mark.parametrize(("low", "high"), [(70, 140), (90, 112), (99, 101)])
def test_a_strike_outside_the_corridor_matches_the_sine_series(kind, strike, low, high):
    motion = LogReturn(2 * (0.04 - 0.25**2 / 2), 2 * 0.25**2)
    corridor = Corridor(math.log(low / 100), math.log(high / 100))
    mean, _ = quad(
        lambda x: abs(100 * math.exp(x) - strike) * sine_density(motion, corridor, x),
        corridor.low,
        corridor.high,
    )
    price = formula(kind=kind, strike=strike, down_out=low, up_out=high)
    assert price == pytest.approx(math.exp(-0.14) * mean, abs=1e-10)


@pytest.mark.parametrize("interest", [0.1, 0.0, -0.1])
@pytest.mark.parametrize("motion", [LogReturn(0.01, 0.09), LogReturn(-0.3, 0.0004)])
@pytest.mark.parametrize("ends", [(-0.2, 0.3), (-0.02, 0.03), (-0.1, math.inf), (-math.inf, 0.1)])
def test_the_discounted_exit_is_the_integral_of_the_exit_probability(interest, motion, ends):
    corridor = Corridor(*ends)

    def discounted_probability(t):
        survival = LogReturn(t * motion.mean, t * motion.variance).survival(corridor)
        return math.exp(-interest * t) * (1 - survival)

    integral, _ = quad(discounted_probability, 0, 1, points=[1e-3, 0.01, 0.1], epsabs=1e-12)
    expected = discounted_probability(1) + interest * integral
    assert motion.discounted_exit(corridor, interest) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("volatility", [0, 1e-160, 1e-12, 1e-7])
@pytest.mark.parametrize("down_out", [None, 90])
def test_a_vanishing_volatility_gives_the_forward_path(volatility, down_out):
    model = GBM(volatility=volatility, rate=0.05)
    # The price grows at the rate, so 105 is reached when the discount is 100 / 105.
    hit = formula(model, up_out=105, down_out=down_out, rebate=3)
    assert hit == pytest.approx(3 * 100 / 105, abs=1e-10)
    missed = formula(model, up_out=120, down_out=down_out, rebate=3)
    assert missed == pytest.approx(100 - 100 * math.exp(-0.1), abs=1e-10)


def test_a_hairline_corridor_pays_its_rebate_at_once():
    assert formula(down_out=100 - 1e-9, up_out=100 + 1e-9, rebate=3) == pytest.approx(3, abs=1e-10)


@given(
    st.sampled_from(["call", "put"]),
    st.floats(0, 200),
    st.floats(50, 110),
    st.floats(1.01, 2),
    st.floats(0, 1),
    st.floats(-0.1, 0.1),
)
def test_in_and_out_add_up_to_the_plain_option(kind, strike, low, ratio, volatility, rate):
    model, terms = GBM(volatility=volatility, rate=rate), {"kind": kind, "strike": strike}
    knock_in = formula(model, **terms, down_in=low, up_in=low * ratio)
    knock_out = formula(model, **terms, down_out=low, up_out=low * ratio)
    plain = qmcx.closed_form(model, European(maturity=2, **terms))
    assert knock_in + knock_out == pytest.approx(plain, abs=1e-10)
