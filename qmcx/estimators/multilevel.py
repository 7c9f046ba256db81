import math
from dataclasses import dataclass
from typing import ClassVar

from qmcx import settings
from qmcx.errors import IncompatibleError
from qmcx.estimators.student import Student
from qmcx.interfaces import Ladder, Term, add_figure

# A trial that saw too little of a gap would starve it, and one of a flat base would flood it.
_LEAST_SHARE, _MOST_SHARE = 2.0**-8, 2.0**4


@dataclass(frozen=True)
class Multilevel(Student):
    """A coarse level on many points, and each gap to the next finer one on fewer (Giles, 2008).

    The finest level is the run's own grid. A term's points go as √(variance / cost), from trials,
    so the work goes as (Σ √(variance × cost))². `levels` is by default the number, of 2 or more,
    that makes that least. Each term has its own scrambles (Giles and Waterhouse, 2009).
    """

    race_order: ClassVar[int] = 20

    levels: int | None = None

    def __post_init__(self) -> None:
        if self.levels is not None:
            levels = settings.integer("estimator.levels", self.levels, least=2, most=20)
            settings.store(self, levels=levels)

    def terms(self, ladder: Ladder) -> list[Term]:
        if ladder.deepest < (self.levels or 2) - 1:
            raise IncompatibleError(
                f"Its steps allow {ladder.deepest + 1} level(s), and {self.levels or 2} are "
                "needed. Give more steps, or fewer estimator.levels."
            )
        depth = self.levels - 1 if self.levels else _best_depth(ladder)
        trials = [ladder.trial(weights) for weights in _telescope(depth)]
        needs = [math.sqrt(each.variance / each.cost) for each in trials]
        shares = [min(max(each / (needs[0] or 1.0), _LEAST_SHARE), _MOST_SHARE) for each in needs]
        shares[0] = 1.0
        for level, (trial, share) in enumerate(zip(trials, shares, strict=True)):
            for name, value in (*trial._asdict().items(), ("share", share)):
                add_figure(f"multilevel.{name}.{level}", value)
        return [Term(*each) for each in zip(_telescope(depth), shares, strict=True)]


def _telescope(depth: int) -> list[dict[int, float]]:
    """The level at that depth, and then the gaps that lead from it to the finest."""
    return [{depth: 1.0}, *({each: 1.0, each + 1: -1.0} for each in reversed(range(depth)))]


def _best_depth(ladder: Ladder) -> int:
    def root_work(depth: int) -> float:
        trials = map(ladder.trial, _telescope(depth))
        return sum(math.sqrt(each.variance * each.cost) for each in trials)

    depth = 1
    while depth < ladder.deepest and root_work(depth + 1) < root_work(depth):
        depth += 1
    return depth
