"""What the user of a part should be told: that its name is shared, or that it has a slip."""

from qmcx.interfaces.parts import REQUIRED_METHODS
from qmcx.registry.discovery import catalogue
from qmcx.registry.entries import OWN, Entry
from qmcx.registry.misspellings import misspellings
from qmcx.registry.parts import name_of


def notes_on(part: object) -> list[str]:
    """The notes for a run that uses this part, whether or not it is registered."""
    cls: type = type(part)
    if (notes := catalogue().remembered(_notes_if_registered, cls)) is not None:
        return list(notes)
    return [
        note
        for kind, methods in REQUIRED_METHODS.items()
        if all(hasattr(part, method) for method in methods)
        for note in misspellings(kind, str(name_of(part)), cls)
    ]


def _notes_if_registered(cls: type) -> list[str] | None:
    entry = catalogue().entry_of(cls)
    return notes_on_entry(entry) if entry else None


def notes_on_entry(entry: Entry) -> list[str]:
    kind, name = entry.kind, entry.name
    notes = list(misspellings(kind, name, entry.cls))
    if catalogue().is_shadowed(kind, name):
        keepers = " and ".join(each.package for each in catalogue().matches(kind, name))
        notes.append(f"The {kind} {name} is the one from {keepers}. qmcx's own is {OWN}{name}.")
    return notes
