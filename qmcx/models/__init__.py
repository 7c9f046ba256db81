"""Models of asset prices."""

from qmcx.models.gbm import GBM

__all__ = ["GBM"]
