"""The Greeks that can be asked for, and the setting in which each is a derivative."""

from typing import Any

from qmcx import settings
from qmcx.interfaces import HasParameters, Model
from qmcx.interfaces.capabilities import has

_SETTING_OF = {"delta": "spot", "gamma": "spot", "vega": "volatility", "rho": "rate"}


def checked_greeks(greeks: Any, model: Model) -> tuple[str, ...]:
    """A model's own parameter is `model.NAME`, or just its name where no Greek has that."""
    names = [] if greeks is None else list(greeks) if settings.is_list(greeks) else [greeks]
    own = model.greek_parameters if names and has(model, HasParameters) else ()
    known = (*_SETTING_OF, *(f"model.{each}" if each in _SETTING_OF else each for each in own))
    spelt_out = [f"model.{each}" for each in own]
    checked = (n if n in spelt_out else settings.choice("greeks", n, known) for n in names)
    return tuple(dict.fromkeys(checked))


def setting_of(greek: str) -> str:
    return _SETTING_OF.get(greek, greek.removeprefix("model."))
