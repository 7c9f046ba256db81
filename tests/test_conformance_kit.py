from dataclasses import dataclass, replace

import numpy as np
import pytest
from cases import built_in, in_groups, parts
from scipy import special

import qmcx
from qmcx.interfaces import PointSource
from qmcx.models import GBM
from qmcx.payoffs import Asian, European
from qmcx.testing import BrokenRule, check

METHODS = ["generator", "randomizer", "normal", "construction", "reducer"]


@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in METHODS for name in built_in(k)])
def test_every_built_in_method_conforms(kind, name):
    assert check(qmcx.create(kind, name)) is None


@pytest.mark.parametrize(
    "case",
    in_groups(
        "european",
        "asian",
        "basket",
        "barrier",
        "barrier_continuous",
        "digital",
        "lookback",
        "rainbow",
    ),
)
def test_every_built_in_payoff_conforms(case):
    model, payoff = parts(case)
    assert check(payoff, model=model) is None


@pytest.mark.parametrize(
    "part", [GBM(), GBM(scheme="euler"), GBM(spot=[1, 2], correlation=1), European()]
)
def test_the_built_in_model_conforms(part):
    assert check(part) is None


@dataclass(frozen=True)
class HiddenCursor:
    def source(self, dimension, rng):
        return PointSource(dimension, lambda _, n: rng.random((dimension, n)), independent=True)


@dataclass(frozen=True)
class HalfShift:
    def randomize(self, source, rng):
        offset = rng.random((source.dimension, 1)) / 2
        return source.map(lambda points: (points + offset) % 1)


@dataclass(frozen=True)
class SameShiftEverywhere:
    def randomize(self, source, rng):
        offset = rng.random()
        return source.map(lambda points: (points + offset) % 1)


@dataclass(frozen=True)
class ClippedNormal:
    def transform(self, uniforms):
        return np.clip(special.ndtri(uniforms), -3.6, 3.6)


@dataclass(frozen=True)
class ForgetsCorrelation:
    def prepare(self, brownian, pilot):
        steps = np.sqrt(brownian.intervals)[:, None, None]
        return lambda normals: np.cumsum(steps * normals.reshape(*brownian.shape, -1), axis=0)


@dataclass(frozen=True)
class ForgetsIto(GBM):
    def dynamics(self, times):
        def simulate(paths, _):
            return 100 * np.exp(0.05 * times[:, None, None] + 0.2 * paths)

        return replace(super().dynamics(times), simulate=simulate, forwards=None, lognormal=False)


@dataclass(frozen=True)
class Shrinks:
    def reduce(self, integrand, pilot):
        def evaluate(draws):
            return integrand.evaluate(draws.with_normals(0.995 * draws.normals))

        return replace(integrand, evaluate=evaluate)


@dataclass(frozen=True)
class WrongControl(Asian):
    def contract(self, market):
        contract = super().contract(market)
        wrong = [
            replace(each, means=each.means + 1)
            for each in contract.controls(GBM().dynamics(contract.times))
        ]
        return replace(contract, controls=lambda _: wrong)


@dataclass(frozen=True)
class WrongConditional(Asian):
    def contract(self, market):
        contract = super().contract(market)
        return replace(contract, conditional=lambda paths, a: contract.conditional(paths, 0.99 * a))


@dataclass
class Mutable:
    def transform(self, uniforms):
        return special.ndtri(uniforms)


def subtracts_in_place(prices):
    prices -= 100
    return np.maximum(prices[-1], 0)


@pytest.mark.parametrize(
    ("part", "rule"),
    [
        (HiddenCursor(), "no cursor"),
        (HalfShift(), "uniform"),
        (SameShiftEverywhere(), "uniform"),
        (ClippedNormal(), "normal"),
        (ForgetsCorrelation(), "covariance"),
        (ForgetsIto(), "martingale"),
        (Shrinks(), "unbiased"),
        (qmcx.payoff(subtracts_in_place), "read-only input"),
        (qmcx.payoff(lambda prices: prices), "shape"),
        (qmcx.payoff(lambda prices: prices[-1] - prices.mean()), "pointwise"),
        (WrongControl(), "control means"),
        (WrongConditional(), "conditional"),
        (Mutable(), "frozen"),
    ],
    ids=lambda each: each if isinstance(each, str) else type(each).__name__,
)
def test_a_faulty_part_is_caught_with_its_rule(part, rule):
    with pytest.raises(BrokenRule, match=f"breaks the rule '{rule}'") as caught:
        check(part)
    assert caught.value.rule == rule
