"""QMCPy's lattices and higher-order nets as qmcx generators.

QMCPy is slow to import, so each generator imports it on first use. It downloads any table that is
asked for by name, so both keep to the default tables, which it ships.
"""

import qmcx
from qmcx_qmcpy.higher_order_net import HigherOrderNet
from qmcx_qmcpy.lattice import Lattice

__all__ = ["HigherOrderNet", "Lattice"]


@qmcx.hookimpl
def qmcx_parts() -> dict[str, dict[str, type]]:
    return {"generator": {"lattice": Lattice, "higher_order_net": HigherOrderNet}}
