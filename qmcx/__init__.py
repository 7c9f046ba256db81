"""A laboratory for Monte Carlo and quasi-Monte Carlo option pricing."""

import importlib.metadata

from qmcx.engine.pricing import Interrupted
from qmcx.engine.problem.references import closed_form
from qmcx.engine.result import Result
from qmcx.engine.running.cluster import Dask
from qmcx.engine.running.sampling import points
from qmcx.errors import CutShort, IncompatibleError, PartError, QmcxError, SettingError
from qmcx.integration import integrate
from qmcx.laboratory import log, price, problem, rank, run, sweep
from qmcx.payoffs.function import payoff
from qmcx.registry import create, hookimpl
from qmcx.uniformity.discrepancy import discrepancy

__version__ = importlib.metadata.version("qmcx")

__all__ = [
    "CutShort",
    "Dask",
    "IncompatibleError",
    "Interrupted",
    "PartError",
    "QmcxError",
    "Result",
    "SettingError",
    "closed_form",
    "create",
    "discrepancy",
    "hookimpl",
    "integrate",
    "log",
    "payoff",
    "points",
    "price",
    "problem",
    "rank",
    "run",
    "sweep",
]
