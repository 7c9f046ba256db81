"""Finds the parts that installed packages offer, and makes them by name."""

from qmcx.registry.discovery import catalogue, hookimpl
from qmcx.registry.entries import KINDS, Catalogue, Entry, Failure
from qmcx.registry.parts import create, describe, entry_of, lookup, name_of, resolve, settings_of

__all__ = [
    "KINDS",
    "Catalogue",
    "Entry",
    "Failure",
    "catalogue",
    "create",
    "describe",
    "entry_of",
    "hookimpl",
    "lookup",
    "name_of",
    "resolve",
    "settings_of",
]
