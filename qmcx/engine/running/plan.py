"""A run that is ready to start: a sum of independent terms. Only a sum of levels has several."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from qmcx.engine.budget import Budget, Stream
from qmcx.engine.method import Method
from qmcx.engine.problem.problem import Problem
from qmcx.engine.running.blocks import Block, Summary
from qmcx.engine.running.term_plan import TermPlan
from qmcx.interfaces import Term

ONE_LEVEL = (Term({0: 1.0}),)
_FEWEST_POINTS = 16


class Plan:
    """The first term is the `main` one. It has the budget's points, and the others their shares."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        budget: Budget,
        terms: tuple[Term, ...] = ONE_LEVEL,
        greeks: tuple[str, ...] = (),
    ) -> None:
        self.problem, self.method, self._terms, self._greeks = problem, method, terms, greeks
        self.main = TermPlan(problem, method, budget, terms[0], greeks)
        self.term_plans = [self.main]
        for index, term in enumerate(terms[1:], 1):
            share = replace(
                budget,
                seed=Stream.TERMS.seed(budget.seed, index),
                points=self.points_of(index, budget.points),
                max_points=self.points_of(index, self.main.most_points),
            )
            self.term_plans.append(TermPlan(problem, method, share, term, greeks))

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process is sent only the arguments, from which it makes the same plan."""
        return Plan, (self.problem, self.method, self.main.budget, self._terms, self._greeks)

    def points_of(self, term: int, main_points: int) -> int:
        """A later term's share of the main term's points, as the nearest power of two."""
        wanted = max(round(main_points * self._terms[term].share), _FEWEST_POINTS)
        return 1 << (wanted * 3 // 2).bit_length() - 1

    def blocks(self) -> Iterator[Block]:
        """Every block, in the order in which summaries merge. The main term ends each round."""
        main_rounds, *waiting = (each.layout.rounds() for each in self.term_plans)
        for start, stop in main_rounds:
            for term, rounds in enumerate(waiting, 1):
                while rounds and rounds[0][0] < self.points_of(term, stop):
                    yield from self.term_plans[term].layout.blocks(*rounds.pop(0), term)
            yield from self.main.layout.blocks(start, stop, term=0)

    def summary(self, block: Block) -> Summary:
        return self.term_plans[block.term].summary(block)
