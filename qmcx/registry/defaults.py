"""The parts that a run has where its user names none. They are always qmcx's own."""

from typing import Any

from qmcx.interfaces import PointSource, Randomizer
from qmcx.registry.discovery import catalogue
from qmcx.registry.entries import OWN, is_own
from qmcx.registry.parts import entry_of, resolve

_DEFAULTS = {
    "generator": "sobol",
    "normal": "inverse",
    "construction": "bridge",
    "estimator": "student",
}


def default(kind: str) -> Any:
    return catalogue().remembered(_default, kind)


def _default(kind: str) -> Any:
    return resolve(kind, OWN + _DEFAULTS[kind])


def generator_of_any_dimension() -> Any:
    """Where `method=auto` starts if the default has too few dimensions."""
    return resolve("generator", "qmcx:pcg64")


def default_randomizer(source: PointSource, generator: object = None) -> Randomizer:
    """The one that the source names, or else the usual one for its kind of points.

    A name that one of qmcx's own generators gives means qmcx's own randomizer.
    """
    is_random = source.independent or source.randomized
    usual = "none" if is_random else "linear" if source.digits else "shift"
    name = source.randomizer or OWN + usual
    if source.randomizer and (entry := entry_of(generator)) and is_own(entry.package):
        name = catalogue().own_name("randomizer", name)
    randomizer: Randomizer = resolve("randomizer", name)
    return randomizer
