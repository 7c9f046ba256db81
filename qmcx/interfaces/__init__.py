"""What a part must offer, what it may offer, and the values that parts hand each other.

`Array` is a NumPy array of 64-bit floats. A block has its points on the last axis. A `PathBuilder`
is a function from normals (steps × factors, points) to Brownian paths (steps, factors, points).
`Line` is another name for `Direction`.

>>> import numpy as np
>>> build: PathBuilder = lambda normals: normals.cumsum(axis=0)[:, None]  # Steps of one year.
>>> paths: Array = build(np.ones((3, 5)))
>>> paths.shape
(3, 1, 5)
"""

from qmcx.interfaces.brownian import Brownian, PathBuilder, refine
from qmcx.interfaces.capabilities import (
    Bumpable,
    ChoosesRaces,
    HasClosedForm,
    HasParameters,
    HasRaceOrder,
    Leader,
    NeedsSpareUniforms,
    Ordered,
    RaceTerms,
    Rejects,
    Revises,
    StatesCost,
    StatesTerms,
    TakesEdges,
)
from qmcx.interfaces.contract_capabilities import (
    ClosedForm,
    Conditioning,
    Control,
    Controls,
    Discontinuity,
    PathConditioning,
    Watching,
)
from qmcx.interfaces.contracts import Contract, Reference
from qmcx.interfaces.curves import Curve
from qmcx.interfaces.estimates import Estimate, Sample
from qmcx.interfaces.integrands import Draws, Integrand, Pilot, Valuation
from qmcx.interfaces.levels import Ladder, Levels, SumsLevels, Term
from qmcx.interfaces.markets import Dynamics, Market, Paths
from qmcx.interfaces.parts import (
    Construction,
    Estimator,
    Generator,
    Model,
    Normal,
    Payoff,
    Randomizer,
    Reducer,
)
from qmcx.interfaces.preintegration import Direction
from qmcx.interfaces.remarks import add_figure, add_note
from qmcx.interfaces.routes import (
    ConditionallyGaussian,
    Continuous,
    Markov,
    Pieces,
    StepVolatilities,
)
from qmcx.interfaces.schedules import schedule
from qmcx.interfaces.sources import BinaryNet, Numerals, PointSource
from qmcx.interfaces.tiles import Tiled, TiledDraw
from qmcx.interfaces.training import Bracket, ReadsState, Trainer, Training
from qmcx.kernels.runtime.compiler import Array

Line = Direction  # Its name in the first release.

__all__ = [
    "Array",
    "BinaryNet",
    "Bracket",
    "Brownian",
    "Bumpable",
    "ChoosesRaces",
    "ClosedForm",
    "ConditionallyGaussian",
    "Conditioning",
    "Construction",
    "Continuous",
    "Contract",
    "Control",
    "Controls",
    "Curve",
    "Direction",
    "Discontinuity",
    "Draws",
    "Dynamics",
    "Estimate",
    "Estimator",
    "Generator",
    "HasClosedForm",
    "HasParameters",
    "HasRaceOrder",
    "Integrand",
    "Ladder",
    "Leader",
    "Levels",
    "Line",
    "Market",
    "Markov",
    "Model",
    "NeedsSpareUniforms",
    "Normal",
    "Numerals",
    "Ordered",
    "PathBuilder",
    "PathConditioning",
    "Paths",
    "Payoff",
    "Pieces",
    "Pilot",
    "PointSource",
    "RaceTerms",
    "Randomizer",
    "ReadsState",
    "Reducer",
    "Reference",
    "Rejects",
    "Revises",
    "Sample",
    "StatesCost",
    "StatesTerms",
    "StepVolatilities",
    "SumsLevels",
    "TakesEdges",
    "Term",
    "Tiled",
    "TiledDraw",
    "Trainer",
    "Training",
    "Valuation",
    "Watching",
    "add_figure",
    "add_note",
    "refine",
    "schedule",
]
