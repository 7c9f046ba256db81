"""The true price of a problem, where it is known. It never enters an estimate."""

import contextlib
import math

import numpy as np

from qmcx import registry
from qmcx.engine.guard import Guard
from qmcx.engine.problem.binding import bind
from qmcx.engine.problem.percent import asking_about_percent
from qmcx.errors import IncompatibleError
from qmcx.interfaces import ClosedForm, Contract, HasClosedForm, Market, Model, Payoff
from qmcx.interfaces.capabilities import has


def closed_form(model: str | Model, payoff: str | Payoff) -> float | None:
    """Today's price by formula, or None where neither the payoff nor the model has one.

    >>> round(closed_form("gbm", "european"), 4)
    10.4506
    """
    parts = registry.resolve("model", model), registry.resolve("payoff", payoff)
    with asking_about_percent(parts[0]):
        return _formula(*parts, bind(*parts)[1])


def _formula(model: Model, payoff: Payoff, contract: Contract) -> float | None:
    formula, price = contract.offers(ClosedForm), None
    # A formula for flat markets is refused on reading a curve.
    with contextlib.suppress(IncompatibleError), Guard("payoff", payoff):
        price = formula.price() if formula else None
    if price is None and has(model, HasClosedForm):
        with Guard("model", model):
            price = model.closed_form(payoff)
    return None if price is None or not math.isfinite(price) else float(price)


def find_reference(
    model: Model, payoff: Payoff, market: Market, contract: Contract
) -> tuple[float, str] | None:
    """The price and its source: a closed form, or a table's entry for exactly this problem."""
    price = _formula(model, payoff, contract)
    if price is not None:
        return price, "closed form"
    for entry in registry.catalogue().references:
        if entry.payoff == payoff and _same_law(entry.model, model, market):
            return entry.price, entry.source
    return None


def _same_law(tabulated: Model, model: Model, market: Market) -> bool:
    if market.volatility is None:
        return tabulated == model
    # A lognormal market is the whole law, however the model spelt it or steps through it.
    other = tabulated.market()
    if other.volatility is None:
        return False
    keys = ("spot", "rate", "dividend", "volatility", "correlation")
    return all(np.array_equal(getattr(market, key), getattr(other, key)) for key in keys)
