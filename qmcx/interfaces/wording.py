"""Numbers and lists, as a sentence says them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

# A part's settings as a result stores them: in the types of JSON, with a curve as a mapping.
StoredSettings = Mapping[str, Any]

# A longer list is summed up, since nobody reads it in a sentence.
MOST_LISTED = 8


def number(value: float) -> str:
    return f"{value:.10g}"


def percent(value: float) -> str:
    return f"{100 * value:.4g}%"


def years(value: float) -> str:
    return "1 year" if value == 1 else f"{value:.4g} years"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], conjunction: str = "and") -> str:
    """
    >>> listed(["a", "b", "c"])
    'a, b and c'
    """
    *first, last = items
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def values(given: float | Sequence[float], shown: Callable[[float], str] = number) -> str:
    """One number, a few, or the range of many.

    >>> values([0.2, 0.2], percent), values([1, 2]), values(range(50))
    ('20%', '1 and 2', '0 to 49')
    """
    each = given if isinstance(given, Sequence) else [given]
    if len(set(each)) == 1:
        return shown(each[0])
    if len(each) > MOST_LISTED:
        return f"{shown(min(each))} to {shown(max(each))}"
    return listed([shown(value) for value in each])


def assets_in_words(names: Sequence[str], count: int) -> str:
    return listed(names) if 0 < len(names) <= MOST_LISTED else counted(count, "asset")


def setting(value: Any) -> str:
    """A value of any type, about as it is typed. A long list is cut short."""
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key}: {setting(each)}' for key, each in value.items())}}}"
    if isinstance(value, list | tuple):
        rest = [f"… {len(value):,} in all"] if len(value) > MOST_LISTED else []
        return f"[{', '.join([*map(setting, value[:MOST_LISTED]), *rest])}]"
    if isinstance(value, bool):
        return str(value).lower()
    return number(value) if isinstance(value, float) else str(value)
