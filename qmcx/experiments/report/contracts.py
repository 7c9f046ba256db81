"""A run's payoff and model in words. They come from stored settings, so no part is made."""

import copy
from typing import Any

from qmcx import registry
from qmcx.experiments.results.record import Record
from qmcx.interfaces.wording import StoredSettings, listed, setting

# These say which part it is, or how a model is simulated.
_NOT_TERMS = {"payoff": ("name", "_target_"), "model": ("name", "_target_", "scheme", "steps")}


def contract(run: Record) -> str:
    """Such as `A call struck at 100, maturing in 1 year, under geometric Brownian motion…`."""
    payoff, model = run.settings["payoff"], run.settings["model"]
    option = _own_words(run, "payoff") or f"The payoff {_generic_words('payoff', payoff)}"
    dynamics = _own_words(run, "model") or f"the model {_generic_words('model', model)}"
    return f"{option}, under {dynamics}."


def _own_words(run: Record, kind: str) -> str | None:
    """What the part says of its terms, if it is installed here and offers `StatesTerms`."""
    cls = _class_that_ran(run, kind)
    # A subclass may pay something else, so it does not inherit its parent's words.
    if cls is None or "terms_in_words" not in vars(cls):
        return None
    try:
        words = cls.terms_in_words(copy.deepcopy(run.settings[kind]), tuple(run.assets))
    except Exception:  # The settings may be those of another version of the part.
        return None
    return words.strip() if isinstance(words, str) else None


def _class_that_ran(run: Record, kind: str) -> Any:
    """None if it is not installed. Another package's part of the same name is no stand-in."""
    name, catalogue = run.settings[kind]["name"], registry.catalogue()
    if "_target_" in run.settings[kind]:
        return None
    if f"{kind}.{name}" in run.sources:  # Only a plugin's part has a source.
        plugins = run.versions.keys() - {"qmcx"}
        holders = catalogue.holders(kind, registry.plain_name(name))
        entries = [each for each in holders if each.package in plugins]
    else:
        entries = catalogue.matches(kind, registry.qualified_name(name))
    return entries[0].cls if len(entries) == 1 else None


def _generic_words(kind: str, part: StoredSettings) -> str:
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
