"""Ways to turn one sequence into independent replicates."""

from qmcx.randomizers.linear import Linear
from qmcx.randomizers.none import NoRandomizer
from qmcx.randomizers.owen import Owen
from qmcx.randomizers.permutation import Permutation
from qmcx.randomizers.shift import Shift

__all__ = ["Linear", "NoRandomizer", "Owen", "Permutation", "Shift"]
