"""What a payoff tells the engine: when it looks, what it pays, and what else it knows."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from qmcx.interfaces.contract_capabilities import (
    ClosedForm,
    Conditioning,
    Controls,
    Discontinuity,
    PathConditioning,
    Watching,
)
from qmcx.interfaces.levels import Levels
from qmcx.interfaces.markets import Paths
from qmcx.interfaces.offers import offered
from qmcx.interfaces.released_fields import ReleasedFields
from qmcx.interfaces.training import Bracket, ReadsState, Training
from qmcx.kernels.runtime.compiler import Array

_Capability = TypeVar("_Capability")

# These describe one payout, so they are dropped when the payout is replaced.
_LAPSING = (PathConditioning, Levels, Training, Bracket)
_KINDS = (ClosedForm, Controls, Conditioning, Discontinuity, Watching, ReadsState, *_LAPSING)


@dataclass(frozen=True, eq=False, init=False)
class Contract(ReleasedFields):
    """A payoff on one market. `payout(paths)` gives (points,) amounts, paid at `maturity`.

    `times` is (dates,), in [0, maturity], and increasing once above 0. `uniforms` asks for extra
    rows of uniforms. `certain` says that every path pays the same, and `discretized` that `times`
    stand in for continuous time, with a bias. `capabilities` holds at most one each of
    `ClosedForm`, `Controls`, `Conditioning`, `Discontinuity`, `Watching`, `ReadsState`,
    `PathConditioning`, `Levels`, `Training` and `Bracket`. A `replace` of the payout drops
    `PathConditioning`, `Levels`, `Training` and `Bracket`, which would describe the old payout.

    The other arguments, such as `jump` and `closed_form`, are the first release's way to give
    `ClosedForm`, `Controls`, `Conditioning` and `Discontinuity`. They can still be read and
    replaced.

    >>> import numpy as np
    >>> above = lambda paths: 1.0 * (paths.prices[-1, 0] > 100)
    >>> digital = Contract(np.ones(1), 1.0, above, capabilities=[Discontinuity(jump=1.0)])
    >>> digital.offers(Discontinuity).jump, digital.offers(ClosedForm)
    (1.0, None)
    """

    times: Array
    maturity: float
    payout: Callable[[Paths], Array]
    uniforms: int = 0
    certain: bool = False
    discretized: bool = False
    notes: tuple[str, ...] = ()
    capabilities: Sequence[object] = ()
    # This serves `ReleasedFields`. It is a field so that `replace` passes it on.
    _unpaired: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @staticmethod
    def _offered(capabilities: Iterable[object], payout: object) -> Sequence[object]:
        return offered(capabilities, _KINDS, _LAPSING, payout)

    @classmethod
    def of_cash_flows(
        cls, times: Array, amounts: Callable[[Paths], Array], **fields: Any
    ) -> "Contract":
        """The contract that pays `amounts(paths)`, (dates, points), each on its own date.

        >>> import numpy as np
        >>> coupons = Contract.of_cash_flows(np.array([1.0, 2.0]), lambda paths: np.ones((2, 1)))
        >>> coupons.payout(Paths(np.ones((2, 1, 1)), discounts=np.array([[0.8], [0.5]]))).tolist()
        [2.6]
        """

        def payout(paths: Paths) -> Array:
            flows, shape = np.asarray(amounts(paths)), (len(times), paths.prices.shape[2])
            if flows.shape != shape:
                raise ValueError(f"its cash flows have the shape {flows.shape}, and not {shape}")
            return np.asarray((flows * paths.discounts).sum(axis=0) / paths.discounts[-1])

        return cls(times, float(times[-1]), payout, **fields)

    def offers(self, kind: type[_Capability]) -> _Capability | None:
        """Its capability of this type, if it has one."""
        return next((each for each in self.capabilities if isinstance(each, kind)), None)

    @property
    def discontinuity(self) -> Discontinuity:
        return self.offers(Discontinuity) or Discontinuity()

    def offering(self, *capabilities: object) -> "Contract":
        """A copy with these capabilities, in place of any of their types."""
        return dataclasses.replace(self, capabilities=(*self.capabilities, *capabilities))

    def without(self, *kinds: type) -> "Contract":
        kept = [each for each in self.capabilities if not isinstance(each, kinds)]
        return dataclasses.replace(self, capabilities=kept)


@dataclass(frozen=True)
class Reference:
    """A tabulated price for exactly this model and payoff, and how it was found.

    A plugin gives these through the hook `qmcx_references`.

    >>> import qmcx
    >>> model, put = qmcx.create("model", "gbm"), qmcx.create("payoff", "european", kind="put")
    >>> Reference(model, put, 5.573526, source="Black and Scholes's formula").price
    5.573526
    """

    model: Any
    payoff: Any
    price: float
    source: str
