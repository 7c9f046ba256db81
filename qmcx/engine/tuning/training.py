"""Lets a contract fit itself, once, on pilot paths."""

from dataclasses import dataclass, replace

import numpy as np

from qmcx.engine.budget import Budget, Stream
from qmcx.engine.guard import Guard
from qmcx.engine.problem.problem import Problem
from qmcx.interfaces import Paths, Training
from qmcx.interfaces.remarks import Remarks
from qmcx.registry import check_methods


def trained(problem: Problem, budget: Budget) -> Problem:
    """The problem with the payoff that its contract fitted, if the contract offers `Training`."""
    training = problem.valuation.contract.offers(Training)
    if training is None:
        return problem
    trainer = _SeededTrainer(problem, budget.tolerance, Stream.TRAINING.rng(budget.seed))
    with Remarks() as remarks, Guard("payoff", problem.payoff, ("model", problem.model)):
        payoff = training.fit(trainer)
        check_methods("payoff", "What its training gave", payoff)
    fitted = Problem.bind(problem.model, payoff)
    all_remarks = Remarks.joined(problem.remarks, remarks, fitted.remarks)
    return replace(fitted, remarks=all_remarks, stated_payoff=problem.payoff)


@dataclass(frozen=True)
class _SeededTrainer:
    """Implements `interfaces.Trainer`."""

    problem: Problem
    tolerance: float | None
    rng: np.random.Generator

    def paths(self, count: int, widening: float = 1.0) -> Paths:
        valuation = self.problem.valuation
        shape = len(valuation.contract.times), len(valuation.market.spot), count
        with self.problem.guard("model") as guard:
            paths = valuation.paths(*self.problem.trial_paths(count, self.rng, widening))
            paths.prices = guard.array(paths.prices, shape, audit=True)
        return paths
