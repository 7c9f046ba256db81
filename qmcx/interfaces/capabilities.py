"""What a part may offer besides its required methods. It offers one by having its member.

The engine asks for a capability, and never for a part by its name.
"""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeGuard, TypeVar, runtime_checkable

from qmcx.interfaces.brownian import Brownian
from qmcx.interfaces.integrands import Valuation
from qmcx.interfaces.levels import SumsLevels
from qmcx.interfaces.parts import Model, Payoff

_Capability = TypeVar("_Capability")


@runtime_checkable
class NeedsSpareUniforms(Protocol):
    """A normal transform that takes more rows than it is asked for. Spare normals are dropped.

    Its `transform` then takes and gives (`uniforms_needed(dimension)`, points).

    >>> import qmcx
    >>> qmcx.create("normal", "box_muller").uniforms_needed(3)  # It works on pairs.
    4
    """

    def uniforms_needed(self, dimension: int) -> int: ...


@runtime_checkable
class Rejects(Protocol):
    """A normal transform that discards uniforms, which spoils low-discrepancy points.

    >>> import qmcx
    >>> qmcx.create("normal", "polar").rejects
    True
    """

    rejects: bool


@runtime_checkable
class TakesEdges(Protocol):
    """A normal transform that treats exactly 0 and 1 as ½ by itself, which saves a pass.

    >>> import numpy as np, qmcx
    >>> inverse = qmcx.create("normal", "inverse")
    >>> inverse.takes_edges, inverse.transform(np.array([[0.0, 1.0]])).tolist()
    (True, [[0.0, 0.0]])
    """

    takes_edges: bool


@runtime_checkable
class HasClosedForm(Protocol):
    """A model that knows today's prices of some payoffs, and gives None for the others.

    >>> from qmcx.payoffs import European
    >>> class PositivePrices:
    ...     def closed_form(self, payoff):
    ...         return 0.0 if payoff == European(kind="put", strike=0) else None
    >>> isinstance(PositivePrices(), HasClosedForm)
    True
    """

    def closed_form(self, payoff: Payoff) -> float | None: ...


@runtime_checkable
class Bumpable(Protocol):
    """A model that Greeks cannot move with `dataclasses.replace`.

    >>> from dataclasses import replace
    >>> from qmcx.models import GBM
    >>> @dataclass(frozen=True)
    ... class Wrapper:
    ...     inner: GBM
    ...     def bumped(self, **settings):
    ...         return Wrapper(replace(self.inner, **settings))
    >>> Wrapper(GBM()).bumped(spot=101).inner.market().spot.tolist()
    [101.0]
    """

    def bumped(self, **settings: Any) -> Model:
        """A copy with another `spot`, `rate` or `volatility`."""


@runtime_checkable
class HasParameters(Protocol):
    """A model with Greeks for settings of its own, each of them one number.

    >>> class Elastic:
    ...     greek_parameters = ("beta",)
    >>> isinstance(Elastic(), HasParameters)
    True
    """

    greek_parameters: tuple[str, ...]


@runtime_checkable
class Ordered(Protocol):
    """A reducer with its own place: the default is 50, and a lower one is applied first.

    >>> import qmcx
    >>> [qmcx.create("reducer", name).order for name in ("antithetic", "control")]
    [30, 60]
    """

    order: int


@runtime_checkable
class Revises(Protocol):
    """A reducer that changes what is worked out on each path, before any reducer wraps that.

    >>> import qmcx
    >>> model = qmcx.create("model", "gbm")
    >>> contract = qmcx.create("payoff", "asian", dates=4).contract(model.market())
    >>> plain = Valuation(model.market(), model.dynamics(contract.times), contract)
    >>> control = qmcx.create("reducer", "control", variates="geometric")
    >>> [each.name for each in control.revise(plain).controls]
    ['geometric']
    """

    def revise(self, valuation: Valuation) -> Valuation: ...


@runtime_checkable
class StatesCost(Protocol):
    """A part of any kind that tells `method=auto` how slow it is. No clock enters the race.

    >>> import numpy as np, qmcx
    >>> qmcx.create("generator", "pcg64").run_cost(Brownian.independent(np.arange(1.0, 5.0)))
    6.0
    """

    def run_cost(self, brownian: Brownian) -> float:
        """Rough nanoseconds for one path of this motion. The default is 10 + 2 × its dimension."""


@runtime_checkable
class StatesTerms(Protocol):
    """A registered payoff or model that describes itself in a report, as "PAYOFF, under MODEL."

    The report calls the method on the class, and makes no part. A subclass must define its own.

    >>> from qmcx.payoffs import European
    >>> European.terms_in_words({"kind": "put", "strike": 90, "maturity": 2}, ())
    'A European put struck at 90, maturing in 2 years'
    """

    @staticmethod
    def terms_in_words(terms: Mapping[str, Any], assets: Sequence[str]) -> str:
        """Plain text, from the settings as a result stores them and the names of the assets."""


class Leader(Protocol):
    """The best method so far in the race of `method=auto`, as `race_terms` sees it.

    `valuation` needs no trial. `is_rare` runs the leader's, if the race has not yet done so.

    >>> from types import SimpleNamespace
    >>> import qmcx
    >>> importance = qmcx.create("reducer", "importance")
    >>> [importance.race_terms(SimpleNamespace(is_rare=each)) for each in (True, False)]
    [RaceTerms(margin=1.5, helps_on_kinks=True), None]
    """

    @property
    def valuation(self) -> Valuation:
        """The problem, as the leader's reducers have revised it."""

    @property
    def is_rare(self) -> bool:
        """Whether few paths pay, or a few pay most."""


@dataclass(frozen=True)
class RaceTerms:
    """A candidate takes the lead if `margin` × its variance × its cost is under the leader's.

    Twelve replicates judge a variance only to within a half, so by default it must win clearly.
    With a margin of 0 it leads wherever it fits. If `helps_on_kinks` is false, it stays out of a
    short run where the default method leads on a payoff that has `Discontinuity.many_kinks` and
    is not rare.

    >>> RaceTerms().margin, RaceTerms(margin=0).margin
    (1.5, 0)
    """

    margin: float = 1.5
    helps_on_kinks: bool = True


@runtime_checkable
class ChoosesRaces(Protocol):
    """A candidate that knows where it is worth a trial.

    >>> class ForRarePayoffs:
    ...     def race_terms(self, leader):
    ...         return RaceTerms() if leader.is_rare else None
    >>> isinstance(ForRarePayoffs(), ChoosesRaces)
    True
    """

    def race_terms(self, leader: Leader) -> RaceTerms | None:
        """None to stay out."""


@runtime_checkable
class HasRaceOrder(Protocol):
    """A candidate with its own turn in the race: the default is 50, and a lower one goes first.

    >>> import qmcx
    >>> [qmcx.create("reducer", name).race_order for name in ("control", "antithetic")]
    [30, 80]
    """

    race_order: int


_ANY_CANDIDATE: tuple[type, ...] = (StatesCost, ChoosesRaces, HasRaceOrder)
OPTIONAL: dict[str, tuple[type, ...]] = {
    "generator": _ANY_CANDIDATE,
    "randomizer": _ANY_CANDIDATE,
    "normal": (NeedsSpareUniforms, Rejects, TakesEdges, *_ANY_CANDIDATE),
    "construction": _ANY_CANDIDATE,
    "reducer": (Ordered, Revises, *_ANY_CANDIDATE),
    "model": (HasClosedForm, Bumpable, HasParameters, StatesCost, StatesTerms),
    "payoff": (StatesCost, StatesTerms),
    "estimator": (SumsLevels, HasRaceOrder),
}


def has(part: object, capability: Callable[..., _Capability]) -> TypeGuard[_Capability]:
    """`isinstance`, but quick, and it sees a member that a wrapper gives through `__getattr__`."""
    return all(map(hasattr, itertools.repeat(part), members_of(capability)))


@functools.cache
def members_of(capability: Any) -> tuple[str, ...]:
    names = [*vars(capability), *vars(capability).get("__annotations__", ())]
    return tuple(name for name in names if not name.startswith("_"))
