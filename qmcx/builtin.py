"""The built-in parts. They reach the engine through the same entry point as any plugin's."""

import importlib.resources
import json
from collections.abc import Iterator, Mapping
from typing import Any

import pluggy

from qmcx.constructions.bridge import Bridge
from qmcx.constructions.pca import PCA
from qmcx.constructions.sequential import Sequential
from qmcx.generators.halton import Halton
from qmcx.generators.pcg64 import PCG64
from qmcx.generators.sobol import Sobol
from qmcx.interfaces import Reference
from qmcx.models.gbm import GBM
from qmcx.normals.inverse import Inverse
from qmcx.normals.moro import Moro
from qmcx.payoffs.asian import Asian
from qmcx.payoffs.basket import Basket
from qmcx.payoffs.european import European
from qmcx.randomizers.linear import Linear
from qmcx.randomizers.none import NoRandomizer
from qmcx.randomizers.shift import Shift
from qmcx.reducers.antithetic import Antithetic
from qmcx.reducers.control import ControlVariates

hookimpl = pluggy.HookimplMarker("qmcx")

_PARTS: dict[str, dict[str, Any]] = {
    "generator": {"sobol": Sobol, "halton": Halton, "pcg64": PCG64},
    "randomizer": {"linear": Linear, "none": NoRandomizer, "shift": Shift},
    "normal": {"inverse": Inverse, "moro": Moro},
    "construction": {"bridge": Bridge, "sequential": Sequential, "pca": PCA},
    "reducer": {"antithetic": Antithetic, "control": ControlVariates},
    "model": {"gbm": GBM},
    "payoff": {"european": European, "asian": Asian, "basket": Basket},
}


@hookimpl
def qmcx_parts() -> Mapping[str, Mapping[str, type]]:
    return _PARTS


@hookimpl
def qmcx_references() -> Iterator[Reference]:
    text = (importlib.resources.files("qmcx") / "references.json").read_text(encoding="utf-8")
    for problem in json.loads(text):
        model = GBM(**problem["gbm"])
        for row in problem["prices"]:
            payoff = _PARTS["payoff"][row["payoff"].pop("name")](**row["payoff"])
            yield Reference(model, payoff, row["price"], row["source"])
