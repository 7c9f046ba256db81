"""Capabilities that describe one function, and lapse when that function is replaced."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any


class Offers(tuple[Any, ...]):
    """A value's capabilities, and what they describe, such as its `simulate` or `payout`."""

    described: tuple[object, ...] = ()


def offered(
    capabilities: Iterable[object],
    kinds: Sequence[type],
    lapsing: Sequence[type],
    *described: object,
) -> Offers:
    """The last one of each of the `kinds`.

    A plugin may `replace` the function of a value that it did not make. The `lapsing` kinds would
    then describe the old function, and give its price in silence, so they are left out.
    """
    is_replaced = isinstance(capabilities, Offers) and not all(
        map(operator.is_, capabilities.described, described)
    )
    by_kind: dict[type, object] = {}
    for each in capabilities:
        for kind in kinds:
            if isinstance(each, kind):
                break
        else:
            known = ", ".join(kind.__name__ for kind in kinds)
            raise TypeError(f"capabilities holds {each!r}. Give instances of {known}")
        if not (is_replaced and kind in lapsing):
            by_kind[kind] = each
    offers = Offers(by_kind.values())
    offers.described = described
    return offers
