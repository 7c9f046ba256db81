"""Tells whether a part that is not qmcx's own was edited between two runs."""

from collections.abc import Mapping

from qmcx.registry.descriptions import source_of
from qmcx.registry.provenance import sources_of

__all__ = ["edited", "source_of", "sources_of"]


def edited(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    """The parts whose fingerprints differ. Nothing is known of one that either side lacks."""
    return [part for part, source in before.items() if after.get(part, source) != source]
