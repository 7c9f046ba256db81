"""What a contract may know besides its payout. Each is one small type."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from qmcx.interfaces.markets import Dynamics, Paths
from qmcx.kernels.runtime.compiler import Array


@dataclass(frozen=True, eq=False)
class Control:
    """Control variates under one name: `values(paths)` is (k, points), with the k known `means`.

    >>> import numpy as np
    >>> last = Control("last", lambda paths: paths.prices[-1], means=np.array([105.0]))
    >>> last.values(Paths(np.ones((4, 1, 8)), np.empty((0, 8)))).shape
    (1, 8)
    """

    name: str
    values: Callable[[Paths], Array]
    means: Array


@dataclass(frozen=True, eq=False)
class ClosedForm:
    """`price()` gives today's price, or None. It is a result's reference, and nothing more.

    >>> import qmcx
    >>> contract = qmcx.create("payoff", "european").contract(qmcx.create("model", "gbm").market())
    >>> round(contract.offers(ClosedForm).price(), 4)
    10.4506
    """

    price: Callable[[], float | None]


@dataclass(frozen=True, eq=False)
class Controls:
    """`offer(dynamics)` gives control variates, with their exact means before discounting.

    `linear` says that the payout is one of them plus a constant, so a perfect fit hides nothing.

    >>> import numpy as np, qmcx
    >>> def offer(dynamics):
    ...     return [Control("first", lambda paths: paths.prices[0], dynamics.forwards[0])]
    >>> [first] = Controls(offer).offer(qmcx.create("model", "gbm").dynamics(np.ones(1)))
    >>> first.means.round(3).tolist()
    [105.127]
    """

    offer: Callable[[Dynamics], Sequence[Control]]
    linear: bool = False


@dataclass(frozen=True, eq=False)
class Conditioning:
    """What preintegration needs: a direction, and the payout's mean along it.

    `weights()` is (dates, assets). The Brownian paths' sum with those weights, standardized, is a
    normal z. `mean(paths, slopes)` gives the mean payout (points,), over z, of the prices
    `paths.prices` × exp(`slopes` × z). `controls(dynamics, slopes)` offers controls on such paths.
    `one_dimensional` says that the payout depends on z alone, and `on_curves` that none of this
    takes the market to be flat.

    For a payout of the last price, the mean of exp(slope × z) is exp(slope² / 2):

    >>> import numpy as np
    >>> mean = lambda paths, slopes: paths.prices[-1, 0] * np.exp(slopes[-1, 0] ** 2 / 2)
    >>> last = Conditioning(lambda: np.ones((1, 1)), mean, one_dimensional=True)
    >>> paths = Paths(np.full((1, 1, 2), 100.0), np.empty((0, 2)))
    >>> last.mean(paths, np.array([[0.2]])).round(2).tolist()
    [102.02, 102.02]
    """

    weights: Callable[[], Array]
    mean: Callable[[Paths, Array], Array]
    controls: Callable[[Dynamics, Array], Sequence[Control]] | None = None
    one_dimensional: bool = False
    on_curves: bool = False


@dataclass(frozen=True, eq=False)
class Discontinuity:
    """Where the value is not smooth, which errors and Greeks must allow for.

    `jump` is the payout's largest discontinuity, or infinity if that has no bound. `barriers_hit`
    counts those that today's price has passed: a Greek's bump leaves it unchanged.
    `many_kinks` says that most of the error comes from kinks in many directions, as where the
    payout picks the best of several prices or dates.

    >>> import qmcx
    >>> contract = qmcx.create("payoff", "digital").contract(qmcx.create("model", "gbm").market())
    >>> contract.offers(Discontinuity)
    Discontinuity(jump=1.0, barriers_hit=0, many_kinks=False)
    """

    jump: float = 0.0
    barriers_hit: int = 0
    many_kinks: bool = False


@dataclass(frozen=True, eq=False)
class PathConditioning:
    """What preintegration needs under a `ConditionallyGaussian` model, on one asset.

    `weights()` is (dates,), of 0 or more: how much each log price matters. `mean(paths)` gives the
    mean payout (points,), over a normal z, of `paths.prices` × exp(a z − a²/2). Here a is
    `paths.slopes`, (dates, points) and above 0. `controls(dynamics)` offers controls on such paths.

    >>> import numpy as np
    >>> forward = PathConditioning(lambda: np.ones(1), mean=lambda paths: paths.prices[-1, 0])
    """

    weights: Callable[[], Array]
    mean: Callable[[Paths], Array]
    controls: Callable[[Dynamics], Sequence[Control]] | None = None


@dataclass(frozen=True)
class Watching:
    """The payout reads `paths.pieces`, so it needs a model that is `Continuous`.

    >>> import numpy as np
    >>> lowest_end = lambda paths: np.exp(paths.pieces.ends.min(axis=0))
    >>> from qmcx.interfaces import Contract
    >>> contract = Contract(np.ones(1), 1.0, lowest_end, capabilities=[Watching()])
    """
