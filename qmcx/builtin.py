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
from qmcx.generators.park_miller import ParkMiller
from qmcx.generators.pcg64 import PCG64
from qmcx.generators.sobol import Sobol
from qmcx.generators.van_der_corput import VanDerCorput
from qmcx.interfaces import Reference
from qmcx.models.gbm import GBM
from qmcx.normals.box_muller import BoxMuller
from qmcx.normals.inverse import Inverse
from qmcx.normals.marsaglia_bray import MarsagliaBray
from qmcx.normals.moro import Moro
from qmcx.normals.polar import Polar
from qmcx.payoffs.asian import Asian
from qmcx.payoffs.barrier import Barrier
from qmcx.payoffs.basket import Basket
from qmcx.payoffs.european import European
from qmcx.randomizers.linear import Linear
from qmcx.randomizers.none import NoRandomizer
from qmcx.randomizers.owen import Owen
from qmcx.randomizers.permutation import Permutation
from qmcx.randomizers.shift import Shift
from qmcx.reducers.antithetic import Antithetic
from qmcx.reducers.control import ControlVariates
from qmcx.reducers.stratified import Stratified

hookimpl = pluggy.HookimplMarker("qmcx")

_PARTS: dict[str, dict[str, Any]] = {
    "generator": {
        "sobol": Sobol,
        "halton": Halton,
        "van_der_corput": VanDerCorput,
        "pcg64": PCG64,
        "park_miller": ParkMiller,
    },
    "randomizer": {
        "linear": Linear,
        "none": NoRandomizer,
        "shift": Shift,
        "permutation": Permutation,
        "owen": Owen,
    },
    "normal": {
        "inverse": Inverse,
        "moro": Moro,
        "box_muller": BoxMuller,
        "polar": Polar,
        "marsaglia_bray": MarsagliaBray,
    },
    "construction": {"bridge": Bridge, "sequential": Sequential, "pca": PCA},
    "reducer": {"antithetic": Antithetic, "control": ControlVariates, "stratified": Stratified},
    "model": {"gbm": GBM},
    "payoff": {"european": European, "asian": Asian, "basket": Basket, "barrier": Barrier},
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
