"""How a problem is priced: the parts that make the points, the paths and the estimate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from qmcx import registry, settings
from qmcx.errors import SettingError
from qmcx.interfaces import Construction, Estimator, Generator, Normal, Ordered, Randomizer, Reducer
from qmcx.interfaces.capabilities import has

METHOD_KINDS = ("generator", "randomizer", "normal", "construction", "reducer", "estimator")
_DEFAULT_ORDER = 50


@dataclass(frozen=True)
class Method:
    """A `randomizer` of None follows the generator. `reducers` are in the order of applying."""

    generator: Generator
    randomizer: Randomizer | None
    normal: Normal
    construction: Construction
    reducers: tuple[Reducer, ...]
    estimator: Estimator

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Method":
        """The method from a name or an instance for each kind, with the default for each None."""
        parts: dict[str, Any] = {"randomizer": None}
        for kind in METHOD_KINDS:
            if kind == "reducer":
                parts["reducers"] = ordered_reducers(given[kind])
            elif given[kind] is not None:
                parts[kind] = registry.resolve(kind, given[kind])
            elif kind != "randomizer":
                parts[kind] = registry.default(kind)
        return cls(**parts)

    @property
    def parts(self) -> dict[str, Any]:
        """Each part by its kind, but for the reducers."""
        return {kind: getattr(self, kind) for kind in METHOD_KINDS if kind != "reducer"}

    def with_part(self, kind: str, part: Any) -> "Method":
        """The method with one more reducer, or with this part in place of that of its kind."""
        if kind == "reducer":
            return replace(self, reducers=ordered_reducers([*self.reducers, part]))
        return replace(self, **{kind: part})

    @property
    def name(self) -> str:
        """Such as `sobol inverse bridge antithetic+control`. The estimator is left out."""
        parts = self.generator, self.randomizer, self.normal, self.construction
        reducers = "+".join(map(registry.name_of, self.reducers))
        return " ".join([*map(registry.name_of, filter(None, parts)), reducers]).strip()


def ordered_reducers(reducers: Any) -> tuple[Reducer, ...]:
    """Reducers by their `order` and then by name, from instances, names, or names joined by +."""
    if reducers is None or isinstance(reducers, str):
        reducers = [] if reducers in (None, "none") else reducers.split("+")
    listed: Iterable[Any] = reducers if settings.is_list(reducers) else [reducers]
    named = {}
    for each in listed:
        reducer = registry.resolve("reducer", each)
        name = registry.name_of(reducer)
        if name in named:
            raise SettingError(f"reducers holds {name} twice. Name each reducer once.")
        named[name] = reducer
    names = sorted(named, key=lambda name: (_order(named[name]), registry.plain_name(name)))
    return tuple(named[name] for name in names)


def _order(reducer: Reducer) -> int:
    return reducer.order if has(reducer, Ordered) else _DEFAULT_ORDER
