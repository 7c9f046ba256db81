"""What a run gives back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NotRequired, TypedDict

from qmcx import formatting, registry
from qmcx.formatting import Row, price_text, shown, yes_or_no
from qmcx.registry.provenance import Provenance


class MethodNames(TypedDict):
    """The names of the parts that really ran. Reducers are in the order they were applied."""

    generator: str
    randomizer: str
    normal: str
    construction: str
    reducers: list[str]
    estimator: NotRequired[str]  # A stored result without one used Student's.


@dataclass(frozen=True)
class Entrant:
    """A method in the race of `method=auto`. Its `outcome` is won, lost or dropped.

    `variance` is that of a short replicate, and `cost` is the nanoseconds for a point that its
    parts state. Their product decides. Both are None if it had no trial.
    """

    method: str
    outcome: str
    variance: float | None = None
    cost: float | None = None


@dataclass(frozen=True)
class Checkpoint:
    """The estimate as it stood after `points` points of each replicate.

    `rmse` is the root mean square error of one replicate, over all of them: against the
    reference where there is one, else against their own mean.
    """

    points: int
    evaluations: int
    seconds: float
    price: float
    stderr: float | None
    rmse: float | None


@dataclass(frozen=True)
class Greek:
    """A sensitivity and its standard error: a tuple of each where there is one for each asset.

    `reliable` is false if the run has cause to doubt that error, for any asset, or to doubt the
    price's. A note then gives the cause and the remedy.
    """

    value: float | tuple[float, ...]
    stderr: float | tuple[float, ...] | None
    reliable: bool = True

    @classmethod
    def of(cls, estimates: Sequence[tuple[float, Any]], reliable: bool) -> "Greek":
        """The Greek from each asset's value and standard error."""
        if len(estimates) == 1:
            return cls(*estimates[0], reliable)
        values, stderrs = zip(*estimates, strict=True)
        return cls(values, None if None in stderrs else stderrs, reliable)


class _Traceable:
    """Holds a provenance in a slot, where `asdict`, `vars`, `replace` and `==` do not see it."""

    __slots__ = ("_provenance",)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_provenance": provenance_of(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, repr=False)
class Result(_Traceable):
    """A price, how far to trust it, and what it cost.

    `stderr` and `interval` (95%) are None where the run cannot know its error, and `notes` says
    why. `timings` splits `seconds` by stage; compiling is left out of both. `points` and
    `replicates` are those that ran. `reliable` is false if the run has no interval, or has cause
    to doubt it: a note then gives the cause and the remedy. `replicate_means` holds each
    replicate's estimate, `figures` the numbers that parts added, and `race` who ran under
    `method=auto`. `bias` is the estimated size of the time steps' bias, which `interval` includes:
    None if there is none, or it could not be measured. `bounds` are the low and the high estimate
    of a price that lies between them: `price` is the low one, and `interval` spans both.
    """

    price: float
    stderr: float | None
    interval: tuple[float, float] | None
    evaluations: int
    seconds: float
    timings: dict[str, float]
    reference: float | None
    reference_source: str | None
    error: float | None
    greeks: dict[str, Greek]
    notes: list[str]
    method: MethodNames
    points: int
    replicates: int
    curve: list[Checkpoint] = field(repr=False)
    reliable: bool = True
    replicate_means: list[float] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)
    race: list[Entrant] = field(default_factory=list)
    bias: float | None = None
    bounds: tuple[float, float] | None = None

    @property
    def value(self) -> float:
        """The price, under the name that suits an integral."""
        return self.price

    def __repr__(self) -> str:
        return formatting.as_text(self._rows(), formatting.WIDTH)

    def _repr_html_(self) -> str:
        return formatting.as_html(self._rows())

    def _rows(self) -> list[Row]:
        provenance = provenance_of(self)
        return facts(self, provenance.assets if provenance else [])


def provenance_of(result: _Traceable) -> Provenance | None:
    """None unless the result is one that `price` gave, or a copy of one."""
    return getattr(result, "_provenance", None)


def traced(result: Result, provenance: Provenance) -> Result:
    object.__setattr__(result, "_provenance", provenance)
    return result


def method_name(method: MethodNames) -> str:
    """The parts that ran, such as `sobol linear inverse bridge antithetic+control`."""
    parts = method["generator"], method["randomizer"], method["normal"], method["construction"]
    names = [name for name in parts if name != "none"]
    names.append("+".join(method["reducers"]))
    if registry.plain_name(method.get("estimator", "student")) != "student":
        names.append(method["estimator"])
    return " ".join(filter(None, names))


class GreekRow(NamedTuple):
    """One number of a Greek. One with a value for each asset is named `delta.AAPL` and so on."""

    name: str
    value: float
    stderr: float | None
    reliable: bool | None  # None for a stored result that does not say.


def each_greek(result: Result, assets: Sequence[str]) -> Iterator[GreekRow]:
    for name, greek in result.greeks.items():
        values = greek.value if isinstance(greek.value, tuple) else (greek.value,)
        stderrs = greek.stderr if isinstance(greek.stderr, tuple) else [greek.stderr] * len(values)
        names = [name]
        if isinstance(greek.value, tuple):
            names = [f"{name}.{asset}" for asset in assets or range(1, len(values) + 1)]
        for each in zip(names, values, stderrs, strict=True):
            yield GreekRow(*each, greek.reliable)


def facts(result: Result, assets: Sequence[str]) -> list[Row]:
    """All that a reader is told of one result."""
    rows = [
        ("method", method_name(result.method)),
        ("price", price_text(result.price, result.stderr)),
        ("stderr", shown(result.stderr, ".2e")),
    ]
    if result.bounds:
        ends = (price_text(end, result.stderr) for end in result.bounds)
        rows.append(("bounds", " to ".join(ends)))
    if result.bias is not None:
        rows.append(("bias", shown(result.bias, ".2e")))
    if result.interval:
        ends = (price_text(end, result.stderr) for end in result.interval)
        rows.append(("95% interval", " to ".join(ends)))
    rows.append(("reliable", yes_or_no(result.reliable)))
    if result.reference is not None:
        rows.append(("reference", f"{result.reference:.10g} ({result.reference_source})"))
        rows.append(("error", shown(result.error, "+.2e")))
    for name, value, stderr, reliable in each_greek(result, assets):
        doubt = "" if reliable else ", not reliable"
        rows.append((name, f"{value:.7g} (stderr {shown(stderr, '.1e')}{doubt})"))
    rows += [(name, f"{value:.7g}") for name, value in result.figures.items()]
    size = f"{result.replicates:,} x {result.points:,} points"
    rows.append(("evaluations", f"{result.evaluations:,} ({size})"))
    rows.append(("seconds", f"{result.seconds:.3g}"))
    return rows + [("note", note) for note in result.notes]
