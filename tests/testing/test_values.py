"""Payoffs, reducers and estimators with planted faults, and their right twins."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from verdicts import broken_rule, verdicts

import qmcx
from qmcx.interfaces import ClosedForm, Conditioning, Controls, Estimate
from qmcx.payoffs import Asian, European
from qmcx.reducers import Antithetic, Importance, Stratified
from qmcx.testing.quadrature import normal_mean


@dataclass(frozen=True)
class Changed:
    payoff: object
    change: Callable

    def contract(self, market):
        contract = self.payoff.contract(market)
        return contract.offering(self.change(contract))


def formula(payoff, factor):
    return Changed(payoff, lambda c: ClosedForm(lambda: factor * c.offers(ClosedForm).price()))


def control_means(factor):
    def change(contract):
        offer = contract.offers(Controls).offer
        return Controls(lambda d: [replace(each, means=factor * each.means) for each in offer(d)])

    return Changed(Asian(), change)


def conditional(payoff, factor):
    def change(contract):
        right = contract.offers(Conditioning)
        return replace(right, mean=lambda paths, slopes: factor * right.mean(paths, slopes))

    return Changed(payoff, change)


def subtracts_in_place(prices):
    prices -= 100
    return np.maximum(prices[-1], 0)


DIGITAL, CALLS = qmcx.create("payoff", "digital"), itertools.count()


@verdicts(
    formula=formula(European(), 1),
    controls=control_means(1),
    conditional=conditional(DIGITAL, 1),
    seldom_pays=European(strike=220),
    wrong_formula=(formula(European(), 1.001), "closed form"),
    wrong_digital=(formula(DIGITAL, 1.0002), "closed form"),
    wrong_controls=(control_means(1.0002), "control means"),
    wrong_conditional=(conditional(Asian(), 1.0001), "conditional"),
    wrong_conditional_of_a_jump=(conditional(DIGITAL, 1.0001), "conditional"),
    writes=(qmcx.payoff(subtracts_in_place), "read-only input"),
    shape=(qmcx.payoff(lambda prices: prices), "shape"),
    mixes=(qmcx.payoff(lambda prices: prices[-1] - prices.mean()), "pointwise"),
    counts_calls=(qmcx.payoff(lambda prices: prices[-1] + next(CALLS)), "pointwise"),
)
def test_a_payoff_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule


@given(level=st.floats(-5, 5), jump=st.floats(-10, 10), slope=st.floats(-10, 10))
def test_the_quadrature_bounds_its_error_at_a_jump_and_a_kink(level, jump, slope):
    mean, error = normal_mean(lambda z: (z > level) * (jump + slope * (z - level)), 9, 2**14)
    beyond, density = special.ndtr(-level), math.exp(-(level**2) / 2) / math.sqrt(2 * math.pi)
    assert abs(mean - jump * beyond - slope * (density - level * beyond)) <= error + 1e-14
    assert error < 1e-5


@dataclass(frozen=True)
class Wrap:
    """`evaluate(integrand, draws)` in place of the integrand's own, after the `inner` reducer."""

    evaluate: Callable
    inner: object = None

    def reduce(self, integrand, pilot):
        if self.inner:
            integrand = self.inner.reduce(integrand, pilot)
        return replace(integrand, evaluate=lambda draws: self.evaluate(integrand, draws))


def scaled(rows, inner=None):
    def evaluate(integrand, draws):
        values = integrand.evaluate(draws).copy()
        values[rows(integrand)] *= 1.001
        return values

    return Wrap(evaluate, inner)


def on_normals(move):
    return Wrap(lambda f, draws: f.evaluate(draws.with_normals(move(draws.normals))))


def mirrors_odd_points(integrand, draws):
    signs = (-1.0) ** (draws.start + np.arange(draws.normals.shape[1]))
    return integrand.evaluate(draws.with_normals(signs * draws.normals))


@pytest.mark.slow
@verdicts(
    mirror=on_normals(np.negative),
    by_index=Wrap(mirrors_odd_points),
    seven_strata=Stratified(7),
    scales=(scaled(lambda _: slice(None)), "unbiased"),
    scales_antithetic=(scaled(lambda _: slice(None), Antithetic()), "unbiased"),
    scales_importance=(scaled(lambda _: slice(None), Importance()), "unbiased"),
    scales_greeks=(scaled(lambda f: slice(1, 1 + f.greeks)), "unbiased"),
    scales_controls=(scaled(lambda f: slice(1 + f.greeks, None)), "unbiased"),
    shrinks=(on_normals(lambda z: 0.999 * z), "unbiased"),
    bends_uniforms=(
        Wrap(lambda f, draws: f.evaluate(replace(draws, uniforms=draws.uniforms**1.01))),
        "unbiased",
    ),
    matches_moments=(on_normals(lambda z: z - z.mean(axis=1, keepdims=True)), "pointwise"),
    rolls=(Wrap(lambda f, draws: np.roll(f.evaluate(draws), 1, axis=1)), "pointwise"),
    writes=(on_normals(lambda z: np.negative(z, out=z)), "read-only input"),
)
def test_a_reducer_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule


@dataclass(frozen=True)
class Estimator:
    function: Callable

    def estimate(self, sample):
        return self.function(sample)


def student(**changes):
    def estimate(sample):
        sample = replace(sample, **{key: change(sample) for key, change in changes.items()})
        return Estimate.student(sample.mean, sample.stderr, sample.freedom)

    return Estimator(estimate)


@verdicts(
    student=student(),
    waits=Estimator(lambda s: student().estimate(s) if len(s.means) > 20 else Estimate(s.mean)),
    shrinks=(student(mean=lambda s: 0.999 * s.mean), "equivariant"),
    floor=(student(stderr=lambda s: max(s.stderr, 1e-8)), "equivariant"),
    normal_quantile=(student(freedom=lambda _: 10**6), "coverage"),
    narrow=(student(stderr=lambda s: 0.8 * s.stderr), "coverage"),
    forgets_the_root=(student(stderr=lambda s: s.means.std()), "coverage"),
    leans=(student(mean=lambda s: s.mean + 0.1 * s.stderr), "unbiased"),
    never_an_interval=(Estimator(lambda s: Estimate(s.mean)), "coverage"),
    sorts_in_place=(student(means=lambda s: s.means.sort()), "read-only input"),
    wrong_stderr=(
        Estimator(lambda s: replace(student().estimate(s), stderr=s.stderr / 2)),
        "standard error",
    ),
)
def test_an_estimator_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule
