"""Asks whether a rate or a volatility was given in percent, where a fraction is due."""

import contextlib
from collections.abc import Iterable, Iterator

import numpy as np

from qmcx.errors import PartError
from qmcx.interfaces import Curve, Market, Model
from qmcx.interfaces.markets import curves_of

# Markets have seen the values in these ranges. Beyond them a slip is the likelier cause.
_PLAUSIBLE = {"volatility": (0.0, 3.0), "rate": (-0.2, 0.6), "dividend": (-0.6, 0.6)}


def largest_values(curves: Iterable[Curve]) -> list[float]:
    """Each curve's value that is largest in size."""
    return [max(curve.values, key=abs) for curve in curves]


def percent_questions(model: Model, market: Market) -> tuple[str, ...]:
    """A question for each setting that looks like a percentage, with the value to give instead."""
    curves = curves_of(market)
    # Only geometric Brownian motion shows its volatility in the market.
    own = getattr(model, "volatility", None)
    own = own.ravel().tolist() if isinstance(own, np.ndarray) else [own]
    values = {
        "volatility": largest_values(curves.volatility) if market.is_lognormal else own,
        "rate": largest_values([curves.rate]),
        "dividend": largest_values(curves.dividend),
    }
    questions = []
    for setting, (low, high) in _PLAUSIBLE.items():
        suspects = {
            asset: value
            for asset, value in enumerate(values[setting])
            if isinstance(value, int | float) and not low <= value <= high
        }
        if suspects:
            questions.append(_question(model, market, setting, suspects))
    return tuple(questions)


def _question(model: Model, market: Market, setting: str, suspects: dict[int, float]) -> str:
    asset, value = next(iter(suspects.items()))
    # A model that reads a file, or that derives the value, has no such setting to type.
    is_derived = isinstance(getattr(type(model), setting, None), property)
    is_setting = hasattr(model, setting) and not is_derived
    subject = f"model.{setting}" if is_setting else f"The market's {setting}"
    if setting != "rate" and len(market.spot) > 1:
        subject += f" of {market.assets[asset] if market.assets else f'asset {asset + 1}'}"
    others = f", and likewise for {len(suspects) - 1} more" if len(suspects) > 1 else ""
    return (
        f"{subject} is {value:.10g}, which means {100 * value:,.10g}% a year. Was percent meant? "
        f"For {value:.10g}%, give {value / 100:.10g}{others}."
    )


@contextlib.contextmanager
def asking_about_percent(model: Model) -> Iterator[None]:
    """Adds the questions to a part's failure, since such values end in an overflow."""
    try:
        yield
    except PartError as error:
        # The failure may be that the model has no market to give.
        with contextlib.suppress(Exception):
            error.args = (" ".join([str(error), *percent_questions(model, model.market())]),)
        raise
