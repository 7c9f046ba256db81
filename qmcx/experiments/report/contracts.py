"""A run's payoff and model in words. They come from stored settings, so no part is made."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from qmcx import registry
from qmcx.experiments.results.record import Record
from qmcx.interfaces.wording import (
    MOST_LISTED,
    counted,
    listed,
    number,
    percent,
    setting,
    values,
    years,
)

Settings = Mapping[str, Any]

# What discrete monitoring watches when `dates` is null.
_DEFAULT_DATES = 12
# These say which part it is, or how a model is simulated.
_NOT_TERMS = {"payoff": ("name", "_target_"), "model": ("name", "_target_", "scheme", "steps")}
_BARRIERS = {
    "up_in": "in if the price rises to",
    "down_in": "in if the price falls to",
    "up_out": "out if the price rises to",
    "down_out": "out if the price falls to",
}


def contract(run: Record) -> str:
    """Such as `A call struck at 100, maturing in 1 year, under geometric Brownian motion…`."""
    payoff, model = run.settings["payoff"], run.settings["model"]
    payoff_name, model_name = (registry.plain_name(part["name"]) for part in (payoff, model))
    if _is_built_in(run, "payoff") and payoff_name in _PAYOFFS:
        option = _PAYOFFS[payoff_name](payoff)
    else:
        option = f"The payoff {_other_part('payoff', payoff)}"
    if _is_built_in(run, "model") and model_name in _MODELS:
        return f"{option}, under {_MODELS[model_name](model, run.assets)}."
    return f"{option}, under the model {_other_part('model', model)}."


def _is_built_in(run: Record, kind: str) -> bool:
    part = run.settings[kind]
    return "_target_" not in part and f"{kind}.{part['name']}" not in run.sources


def _other_part(kind: str, part: Settings) -> str:
    """Its name, its summary line if it is installed here, and its settings."""
    entries = [] if "_target_" in part else registry.catalogue().matches(kind, part["name"])
    summary = entries[0].summary.removesuffix(".").replace("`", "") if entries else ""
    terms = [
        f"{key} = {setting(value)}"
        for key, value in part.items()
        if value is not None and key not in _NOT_TERMS[kind]
    ]
    # A dataclass without a docstring is given its signature as one.
    if entries and summary.startswith(f"{entries[0].cls.__name__}("):
        summary = ""
    described = f"{part['name']} (“{summary}”)" if summary else part["name"]
    return f"{described} with {listed(terms)}" if terms else described


def _struck(payoff: Settings) -> str:
    return f"{payoff['kind']} struck at {number(payoff['strike'])}"


def _maturing(payoff: Settings) -> str:
    return f"maturing in {years(payoff['maturity'])}"


def _dates(payoff: Settings, noun: str) -> str:
    dates = _DEFAULT_DATES if payoff["dates"] is None else payoff["dates"]
    if isinstance(dates, int):
        return counted(dates, noun)
    return f"{counted(len(dates), noun)} (at time {values(dates, '{:.4g}'.format)})"


def _watched(payoff: Settings) -> str:
    if payoff["monitoring"] == "continuous":
        return "watched continuously"
    return f"watched on {_dates(payoff, 'date')}"


def _european(payoff: Settings) -> str:
    return f"A European {_struck(payoff)}, {_maturing(payoff)}"


def _digital(payoff: Settings) -> str:
    cash = 1 if payoff["cash"] is None else payoff["cash"]
    amount = number(cash) if payoff["pays"] == "cash" else "the asset"
    return (
        f"A digital {_struck(payoff)}, {_maturing(payoff)}, "
        f"that pays {amount} if it ends in the money"
    )


def _asian(payoff: Settings) -> str:
    average, life = payoff["average"], years(payoff["maturity"])
    is_floating = payoff["strike"] is None
    option = f"{payoff['kind']} struck at" if is_floating else f"{_struck(payoff)} on"
    if payoff["monitoring"] == "continuous":
        return f"A {option} the continuous {average} average over {life}"
    past = payoff["past_fixings"]
    fixings = [f"{counted(len(past), 'past fixing')} ({values(past)})"] if past else []
    if payoff["include_spot"]:
        fixings.append("today's price")
    if payoff["dates"] == 0:
        ending = f", {_maturing(payoff)}"
    else:
        fixings.append(_dates(payoff, "fixing"))
        ending = f" over {life}"
    return f"A {option} the {average} average of {listed(fixings)}{ending}"


def _barrier(payoff: Settings) -> str:
    knocks = [
        f"{words} {number(payoff[key])}"
        for key, words in _BARRIERS.items()
        if payoff[key] is not None
    ]
    # One in-barrier is enough, and so is one out-barrier.
    ways = [[each for each in knocks if each.startswith(way)] for way in ("in", "out")]
    terms = ", and ".join(listed(way, "or") for way in ways if way)
    rebate = f", with a rebate of {number(payoff['rebate'])}" if payoff["rebate"] else ""
    return (
        f"A {_struck(payoff)}, {_maturing(payoff)}, that knocks {terms}, {_watched(payoff)}{rebate}"
    )


def _lookback(payoff: Settings) -> str:
    is_call = payoff["kind"] == "call"
    if payoff["strike"] is None:
        terms = "call that buys at the lowest" if is_call else "put that sells at the highest"
    else:
        terms = f"{_struck(payoff)} on the {'highest' if is_call else 'lowest'}"
    so_far = "" if payoff["extremum"] is None else f" ({number(payoff['extremum'])} so far)"
    return f"A lookback {terms} price{so_far}, {_watched(payoff)} over {years(payoff['maturity'])}"


def _basket(payoff: Settings) -> str:
    weights = payoff["weights"]
    if weights is None:
        shares = "equal weights"
    elif isinstance(weights, Mapping) and len(weights) <= MOST_LISTED:
        shares = "weights " + listed([f"{number(w)} on {name}" for name, w in weights.items()])
    else:
        each = list(weights.values()) if isinstance(weights, Mapping) else weights
        shares = f"weights {values(each)}"
    basket = "a geometric basket" if payoff["average"] == "geometric" else "a basket"
    return f"A {_struck(payoff)} on {basket} with {shares}, {_maturing(payoff)}"


def _rainbow(payoff: Settings) -> str:
    return f"A {_struck(payoff)} on the {payoff['of']} of the assets, {_maturing(payoff)}"


def _bermudan(payoff: Settings) -> str:
    level = {"geometric": "geometric mean"}.get(payoff["on"], payoff["on"])
    subject = "" if level == "spot" else f" on the {level} of the assets"
    return (
        f"A Bermudan {_struck(payoff)}{subject}, {_maturing(payoff)}, "
        f"that can be exercised on {_dates(payoff, 'date')}"
    )


def _autocallable(payoff: Settings) -> str:
    initial = payoff["initial"]
    start = "today's price" if initial is None else f"its initial level ({values(initial)})"
    return (
        f"An autocallable note of {number(payoff['notional'])}, {_maturing(payoff)}, that ends on "
        f"any of {_dates(payoff, 'date')} if every asset is at {percent(payoff['trigger'])} of "
        f"{start} or more, with a coupon of {percent(payoff['coupon'])} for each date and "
        f"protection down to {percent(payoff['protection'])}"
    )


def _rates(given: Any) -> str:
    """A rate or a volatility: one, one for each asset, or a curve."""
    if isinstance(given, Mapping):
        return f"on a curve with {counted(len(given['times']), 'time')}"
    if isinstance(given, list) and any(isinstance(each, Mapping) for each in given):
        return "on curves"
    return values(given, percent)


def _gbm(model: Settings, names: Sequence[str]) -> str:
    lists = [model[key] for key in ("spot", "volatility", "dividend", "correlation")]
    count = max(len(names), *(len(each) if isinstance(each, list) else 1 for each in lists))
    terms = [f"spot {values(model['spot'])}", f"volatility {_rates(model['volatility'])}"]
    if (dividend := _rates(model["dividend"])) != "0%":
        terms.append(f"dividend yield {dividend}")
    if count > 1:
        terms.append(f"correlation {_correlations(model['correlation'])}")
    terms.append(f"interest rate {_rates(model['rate'])}")
    subject = f" of {_assets(names, count)}" if names or count > 1 else ""
    return f"geometric Brownian motion{subject}: {'; '.join(terms)}"


def _correlations(given: float | Sequence[Sequence[float]]) -> str:
    if not isinstance(given, Sequence):
        return f"{given:.3g}"
    pairs = [value for index, row in enumerate(given) for value in row[:index]]
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(pairs), max(pairs))))


def _market(model: Settings, names: Sequence[str]) -> str:
    subject = f" of {_assets(names, len(names))}" if names else ""
    return f"geometric Brownian motion{subject}, as calibrated in {PurePath(model['file']).name}"


def _assets(names: Sequence[str], count: int) -> str:
    return listed(names) if 0 < len(names) <= MOST_LISTED else counted(count, "asset")


_PAYOFFS: dict[str, Callable[[Settings], str]] = {
    "asian": _asian,
    "autocallable": _autocallable,
    "barrier": _barrier,
    "basket": _basket,
    "bermudan": _bermudan,
    "digital": _digital,
    "european": _european,
    "lookback": _lookback,
    "rainbow": _rainbow,
}
_MODELS: dict[str, Callable[[Settings, Sequence[str]], str]] = {"gbm": _gbm, "market": _market}
