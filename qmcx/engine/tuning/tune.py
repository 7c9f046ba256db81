"""Everything that is learnt from trials before a run, in the order in which it is learnt."""

from dataclasses import replace

from qmcx import registry
from qmcx.engine.problem.problem import Problem
from qmcx.engine.request import Request
from qmcx.engine.tuning.choice import Choice
from qmcx.engine.tuning.parts_race import with_best_parts
from qmcx.engine.tuning.steps import with_steps_and_terms
from qmcx.engine.tuning.training import trained


def tune(request: Request) -> Choice:
    problem, budget = Problem.bind(request.model, request.payoff), request.budget
    choice = Choice(trained(problem, budget), request.method, budget)
    preferred = problem.valuation.dynamics.construction
    if preferred and "construction" in request.unnamed:
        choice = choice.with_part("construction", registry.resolve("construction", preferred))
    if request.is_auto:
        choice = with_best_parts(choice, request.unnamed)
    races_estimators = request.is_auto and "estimator" in request.unnamed
    stepped = with_steps_and_terms(choice, request.tolerance_counts_bias, races_estimators)
    was_trained = choice.problem is not problem
    if not was_trained or stepped.problem.model is problem.model:
        return stepped
    # A repeat of this run will train on the steps that were chosen, so this run does too.
    retrained = trained(Problem.bind(stepped.problem.model, request.payoff), budget)
    stepped = replace(stepped, problem=retrained)
    return with_steps_and_terms(stepped, fits_tolerance=True, races_estimators=False)
