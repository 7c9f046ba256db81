"""Models of asset prices."""

from qmcx.models.gbm import GBM
from qmcx.models.market import MarketFile

__all__ = ["GBM", "MarketFile"]
