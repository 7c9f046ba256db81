"""Constructions and models with planted faults, and their right twins."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from scipy import special
from verdicts import broken_rule, verdicts

import qmcx
from qmcx.interfaces import Brownian, Dynamics, Market
from qmcx.models import GBM


@dataclass(frozen=True)
class Walk:
    shocks: Callable = lambda brownian, normals: brownian.correlate(normals)

    def prepare(self, brownian, pilot):
        roots = np.sqrt(brownian.intervals)[:, None, None]
        return lambda normals: np.cumsum(roots * self.shocks(brownian, normals), axis=0)


@dataclass(frozen=True)
class KeptByShape:
    kept: dict = field(default_factory=dict)

    def prepare(self, brownian, pilot):
        return self.kept.setdefault(brownian.shape, Walk().prepare(brownian, pilot))


def drops_late_normals(brownian, normals):
    return brownian.correlate(normals * (np.arange(len(normals)) < 64)[:, None])


@verdicts(
    walk=Walk(),
    uncorrelated=(Walk(lambda b, z: z.reshape(*b.shape, -1)), "covariance"),
    scaled=(Walk(lambda b, z: 1.000001 * b.correlate(z)), "covariance"),
    truncated=(Walk(drops_late_normals), "covariance"),
    clipped=(Walk(lambda b, z: b.correlate(z.clip(-6, 6))), "linear"),
    kept=(KeptByShape(), "covariance"),
)
def test_a_construction_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule


@dataclass(frozen=True)
class Jumps:
    """Geometric Brownian motion that may jump once, by the share `size`."""

    volatility: float = 0.2
    correction: float = 1.0
    intensity: float = 0.0
    size: float = -0.01
    compensated: bool = True
    claims: dict = field(default_factory=dict)

    def market(self):
        return Market(np.array([100.0]), 0.05, np.zeros(1))

    def dynamics(self, times):
        t = times[:, None, None]
        drift = (0.05 - self.correction * self.volatility**2 / 2) * t

        def simulate(paths, uniforms):
            prices = 100 * np.exp(drift + self.volatility * paths)
            if not self.intensity:
                return prices
            when = -np.log(uniforms[0]) / self.intensity
            premium = -self.compensated * self.intensity * self.size * np.minimum(t, when)
            return prices * np.exp(premium) * (1 + self.size * (when <= t))

        uniforms = int(self.intensity > 0)
        return Dynamics(Brownian.independent(times), simulate, uniforms, **self.claims)


@dataclass(frozen=True)
class ParetoTail(Jumps):
    """At time 0 the price takes a factor with mean 1 and no variance."""

    def dynamics(self, times):
        plain = super().dynamics(times)
        return replace(
            plain, simulate=lambda w, u: plain.simulate(w, u) * u[0] ** (-2 / 3) / 3, uniforms=1
        )


@dataclass(frozen=True)
class Changed(GBM):
    change: Callable = None

    def dynamics(self, times):
        return self.change(super().dynamics(times))


@dataclass(frozen=True)
class Formula(Jumps):
    factor: float = 1.0

    def closed_form(self, payoff):
        return self.factor * qmcx.closed_form(GBM(), payoff)


def forgetful(dynamics):
    """Each date has the right law, and owes nothing to the dates before it."""
    roots = np.sqrt(dynamics.brownian.times)[:, None, None]

    def simulate(paths, uniforms):
        return dynamics.simulate(roots * special.ndtri(uniforms)[:, None], uniforms)

    return replace(dynamics, simulate=simulate, uniforms=len(roots), lognormal=False)


def other_volatility(lognormal):
    return Changed(
        change=lambda d: replace(
            GBM(volatility=0.21).dynamics(d.brownian.times), lognormal=lognormal
        )
    )


@pytest.mark.slow
@verdicts(
    calm=Jumps(volatility=0.05),
    wild=Jumps(volatility=2.0),
    jumps=Jumps(intensity=0.1),
    rare_default=Jumps(volatility=1e-4, intensity=1e-7, size=-1.0),
    rare_windfall=Jumps(intensity=1e-7, size=1e4, claims={"rare_events": 1.5e-7}),
    heavy_tail=ParetoTail(),
    stepped=Jumps(correction=0.9, claims={"discretized": True}),
    formula=Formula(),
    no_correction=(Jumps(volatility=0.05, correction=0), "martingale"),
    most_of_the_correction=(Jumps(correction=0.9), "martingale"),
    nearly_all_of_the_correction=(Jumps(correction=0.99), "martingale"),
    uncompensated=(Jumps(intensity=0.1, compensated=False), "martingale"),
    uncompensated_and_rarer=(Jumps(intensity=0.01, compensated=False), "martingale"),
    stepped_too_far=(Jumps(correction=0, claims={"discretized": True}), "martingale"),
    forgetful=(Changed(change=forgetful), "martingale"),
    forwards=(Changed(change=lambda d: replace(d, forwards=1.0002 * d.forwards)), "forwards"),
    false_lognormal=(other_volatility(lognormal=True), "lognormal"),
    false_volatility=(other_volatility(lognormal=False), "lognormal"),
    false_certain=(Jumps(claims={"certain": True}), "certain"),
    wrong_formula=(Formula(factor=1.001), "closed form"),
)
def test_a_model_gets_its_verdict(part, rule):
    assert broken_rule(part) == rule
