from dataclasses import dataclass
from typing import ClassVar

from qmcx.errors import IncompatibleError
from qmcx.estimators.student import Student
from qmcx.interfaces import Ladder, Term


@dataclass(frozen=True)
class Richardson(Student):
    """Cancel the leading term of the time steps' bias with a level of half as many steps.

    If that level's bias is r times the run's, then (r × fine − coarse) / (r − 1) has none of it
    (Talay and Tubaro, 1990). Both are valued on each path.
    """

    race_order: ClassVar[int] = 10

    def terms(self, ladder: Ladder) -> list[Term]:
        if not ladder.is_smooth:
            raise IncompatibleError(
                "Its bias is not known to follow one power of the step, so extrapolation may add "
                "to it. Use estimator=multilevel or student."
            )
        if not ladder.deepest:
            raise IncompatibleError("It has no coarser level. Give more steps than dates.")
        ratio = ladder.bias_ratio(1)
        return [Term({0: ratio / (ratio - 1), 1: -1 / (ratio - 1)})]
