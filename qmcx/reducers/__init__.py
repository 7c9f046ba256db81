"""Variance reducers."""

from qmcx.reducers.antithetic import Antithetic
from qmcx.reducers.control import ControlVariates
from qmcx.reducers.importance import Importance
from qmcx.reducers.preintegration import Preintegration
from qmcx.reducers.stratified import Stratified
from qmcx.reducers.widening import Widening

__all__ = [
    "Antithetic",
    "ControlVariates",
    "Importance",
    "Preintegration",
    "Stratified",
    "Widening",
]
