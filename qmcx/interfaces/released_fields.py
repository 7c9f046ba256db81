"""Keeps the first release's fields of `Contract` working, now that capabilities hold them."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from qmcx.interfaces.contract_capabilities import (
    ClosedForm,
    Conditioning,
    Control,
    Controls,
    Discontinuity,
)
from qmcx.interfaces.markets import Dynamics, Paths
from qmcx.kernels.runtime.compiler import Array

# The first release had a field of the contract for each field of a capability.
_RELEASED: dict[str, tuple[type, str]] = {
    "jump": (Discontinuity, "jump"),
    "barriers_hit": (Discontinuity, "barriers_hit"),
    "closed_form": (ClosedForm, "price"),
    "controls": (Controls, "offer"),
    "linear": (Controls, "linear"),
    "direction": (Conditioning, "weights"),
    "conditional": (Conditioning, "mean"),
    "conditional_controls": (Conditioning, "controls"),
    "one_dimensional": (Conditioning, "one_dimensional"),
}
_NOT_GIVEN: Any = object()


class ReleasedFields:
    """Gives `Contract` its released constructor, and a property for each of the old fields.

    `_unpaired` holds the fields that make no whole capability yet, such as a `direction` without
    a `conditional`.
    """

    _offered: Callable[[Iterable[object], object], Sequence[object]]

    def __init__(
        self,
        times: Array,
        maturity: float,
        payout: Callable[[Paths], Array],
        uniforms: int = 0,
        jump: float = _NOT_GIVEN,
        certain: bool = False,
        discretized: bool = False,
        closed_form: Callable[[], float | None] | None = _NOT_GIVEN,
        controls: Callable[[Dynamics], Sequence[Control]] | None = _NOT_GIVEN,
        linear: bool = _NOT_GIVEN,
        barriers_hit: int = _NOT_GIVEN,
        direction: Callable[[], Array] | None = _NOT_GIVEN,
        conditional: Callable[[Paths, Array], Array] | None = _NOT_GIVEN,
        conditional_controls: Callable[[Dynamics, Array], Sequence[Control]] | None = _NOT_GIVEN,
        one_dimensional: bool = _NOT_GIVEN,
        notes: tuple[str, ...] = (),
        capabilities: Iterable[object] = (),
        _unpaired: Mapping[str, Any] | None = None,
    ) -> None:
        arguments = locals()
        given = {name: arguments[name] for name in _RELEASED if arguments[name] is not _NOT_GIVEN}
        offers, unpaired = self._offered(capabilities, payout), dict(_unpaired or ())
        if given:
            merged, unpaired = _with_released(offers, unpaired, given)
            offers = self._offered(merged, payout)
        vars(self).update(
            times=times,
            maturity=maturity,
            payout=payout,
            uniforms=uniforms,
            certain=certain,
            discretized=discretized,
            notes=notes,
            capabilities=offers,
            _unpaired=unpaired,
        )


def _with_released(
    capabilities: Sequence[object], unpaired: dict[str, Any], given: Mapping[str, Any]
) -> tuple[list[object], dict[str, Any]]:
    """The capabilities with the released fields laid over them, and the fields that make none."""
    merged = list(capabilities)
    for kind in {_RELEASED[name][0] for name in given}:
        names = [name for name, (owner, _) in _RELEASED.items() if owner is kind]
        before = next((each for each in merged if isinstance(each, kind)), None)
        merged = [each for each in merged if each is not before]
        values = {name: given.get(name, _released_value(name, before, unpaired)) for name in names}
        fields = {_RELEASED[name][1]: value for name, value in values.items()}
        if all(fields[name] is not None for name in _required_fields(kind)):
            merged.append(kind(**(vars(before) if before else {}) | fields))
            unpaired = {name: value for name, value in unpaired.items() if name not in names}
        else:
            unpaired |= values
    return merged, unpaired


@functools.cache
def _required_fields(kind: type) -> list[str]:
    return [each.name for each in dataclasses.fields(kind) if each.default is dataclasses.MISSING]


def _released_value(name: str, capability: object, unpaired: Mapping[str, Any]) -> Any:
    kind, own_name = _RELEASED[name]
    if capability is not None:
        return getattr(capability, own_name)
    return unpaired.get(name, getattr(kind, own_name, None))


def _released_field(name: str) -> property:
    kind = _RELEASED[name][0]
    return property(lambda self: _released_value(name, self.offers(kind), self._unpaired))


for _name in _RELEASED:
    setattr(ReleasedFields, _name, _released_field(_name))
