"""Stochastic volatility and jumps for qmcx."""

from pathlib import Path

import qmcx
from qmcx_models.heston import Heston
from qmcx_models.merton import Merton

__all__ = ["Heston", "Merton"]


@qmcx.hookimpl
def qmcx_parts() -> dict[str, dict[str, type]]:
    return {"model": {"heston": Heston, "merton": Merton}}


@qmcx.hookimpl
def qmcx_config() -> Path:
    return Path(__file__).parent / "conf"
