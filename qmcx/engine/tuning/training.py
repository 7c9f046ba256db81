"""Lets a contract fit itself, once, on pilot paths."""

from dataclasses import dataclass, replace

import numpy as np

from qmcx.engine.guard import Guard
from qmcx.engine.problem.binding import valuation_of
from qmcx.engine.spec import Spec, Stream
from qmcx.interfaces import Paths, Training, Valuation
from qmcx.registry import check_methods


def trained(spec: Spec) -> Spec:
    """The spec whose payoff is the one that its contract fitted, if that offers `Training`."""
    valuation = valuation_of(spec.model, spec.payoff)
    training = valuation.contract.offers(Training)
    if training is None:
        return spec
    rng, modelling = Stream.TRAINING.rng(spec.seed), Guard("model", spec.model)
    with Guard("payoff", spec.payoff, ("model", spec.model)):
        payoff = training.fit(_SeededTrainer(valuation, modelling, spec.tolerance, rng))
        check_methods("payoff", "What its training gave", payoff)
    return replace(spec, payoff=payoff)


@dataclass(frozen=True)
class _SeededTrainer:
    """Implements `interfaces.Trainer`."""

    valuation: Valuation
    modelling: Guard
    tolerance: float | None
    rng: np.random.Generator

    def paths(self, count: int, widening: float = 1.0) -> Paths:
        valuation, brownian = self.valuation, self.valuation.dynamics.brownian
        shocks = brownian.correlate(self.rng.standard_normal((brownian.dimension, count)))
        walks = np.cumsum(widening * np.sqrt(brownian.intervals)[:, None, None] * shocks, axis=0)
        uniforms = np.maximum(self.rng.random((valuation.uniforms, count)), 2.0**-53)
        shape = len(valuation.contract.times), len(valuation.market.spot), count
        with self.modelling as guard:
            paths = valuation.paths(walks, uniforms)
            paths.prices = guard.array(paths.prices, shape, audit=True)
        return paths
