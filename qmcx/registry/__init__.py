"""Finds the parts that installed packages offer, and makes them by name."""

from qmcx.registry.defaults import default, default_randomizer, generator_of_any_dimension
from qmcx.registry.discovery import catalogue, hookimpl
from qmcx.registry.entries import (
    KINDS,
    Candidate,
    Catalogue,
    Entry,
    Failure,
    check_methods,
    plain_name,
    qualified_name,
)
from qmcx.registry.notes import notes_on
from qmcx.registry.parts import (
    create,
    describe,
    entrant,
    entry_of,
    is_built_in,
    lookup,
    make,
    name_of,
    resolve,
    settings_of,
)

__all__ = [
    "KINDS",
    "Candidate",
    "Catalogue",
    "Entry",
    "Failure",
    "catalogue",
    "check_methods",
    "create",
    "default",
    "default_randomizer",
    "describe",
    "entrant",
    "entry_of",
    "generator_of_any_dimension",
    "hookimpl",
    "is_built_in",
    "lookup",
    "make",
    "name_of",
    "notes_on",
    "plain_name",
    "qualified_name",
    "resolve",
    "settings_of",
]
