"""A run as a sum of independent terms, each with a plan of its own. Most runs have one."""

from collections.abc import Iterator
from dataclasses import replace

from qmcx.engine.budget import Stream
from qmcx.engine.running.term_plan import Block, Plan, Summary
from qmcx.engine.spec import Spec
from qmcx.interfaces.remarks import Remarks

_FEWEST_POINTS = 16


class Terms:
    """The first term is the `main` one, whose points are the run's."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.main = Plan(replace(spec, weights=spec.terms[0].weights))
        with Remarks():  # They would repeat those of the main term, with other numbers.
            self.plans = [self.main, *(self._plan(term) for term in range(1, len(spec.terms)))]

    def _plan(self, term: int) -> Plan:
        spec = self.spec
        own = replace(
            spec,
            weights=spec.terms[term].weights,
            seed=Stream.TERMS.seed(spec.seed, term),
            points=self.points_of(term, spec.points),
            max_points=self.points_of(term, self.main.most_points),
        )
        return Plan(own)

    def points_of(self, term: int, points: int) -> int:
        """How many points a term's replicates have when those of the run have `points`."""
        if not term:
            return points
        wanted = max(round(points * self.spec.terms[term].share), _FEWEST_POINTS)
        return 1 << (wanted * 3 // 2).bit_length() - 1  # The nearest power of two.

    def blocks(self) -> Iterator[Block]:
        """Every block, in the order in which summaries merge. The main term ends each round."""
        waiting = [plan.rounds() for plan in self.plans]
        for main_round in waiting[0]:
            for term, rounds in enumerate(waiting[1:], 1):
                while rounds and rounds[0][0] < self.points_of(term, main_round[1]):
                    blocks = self.plans[term].blocks_of(*rounds.pop(0))
                    yield from (block._replace(term=term) for block in blocks)
            yield from self.main.blocks_of(*main_round)

    def run(self, block: Block) -> Summary:
        return self.plans[block.term].run(block)
