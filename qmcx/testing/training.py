"""The contracts of `Training` and `Bracket`: a fit that repeats, and bounds that are in order."""

from dataclasses import dataclass, field

import numpy as np

from qmcx.engine.problem.binding import valuation_of
from qmcx.interfaces import Array, Model, Paths, Payoff, Training, Valuation
from qmcx.testing.rules import DEVIATIONS, require, seeded
from qmcx.testing.simulation import brownian_paths, random_paths

_TRIAL_PATHS = 2**8


@dataclass(frozen=True)
class _Trainer:
    """Implements `interfaces.Trainer`. Each one gives the same draws."""

    valuation: Valuation
    tolerance: float | None = None
    rng: np.random.Generator = field(default_factory=lambda: seeded(4))

    def paths(self, count: int, widening: float = 1.0) -> Paths:
        walks = widening * brownian_paths(self.valuation.dynamics.brownian, count, self.rng)
        return self.valuation.paths(walks, self.rng.random((self.valuation.uniforms, count)))


def trained_payoff(training: Training, valuation: Valuation, model: Model) -> Payoff:
    """What the training gives, once a second fit on the same draws has given the same."""

    def fitted() -> tuple[Payoff, Array]:
        payoff = training.fit(_Trainer(valuation))
        require(hasattr(payoff, "contract"), "training", "Its fit must give a payoff.")
        trained = valuation_of(model, payoff)
        detail = "The payoff that its fit gave offers Training again, but a run fits only once."
        require(not trained.contract.offers(Training), "training", detail)
        return payoff, np.array(trained.contract.payout(random_paths(trained, most=_TRIAL_PATHS)))

    (payoff, amounts), (_, again) = fitted(), fitted()
    require(
        np.allclose(amounts, again, rtol=1e-10, equal_nan=True),
        "reproducible",
        "Two fits on the same paths pay other amounts. Draw from trainer.rng, and keep no state.",
    )
    return payoff


def require_ordered(bounds: Array, amounts: Array, discounts: Array) -> None:
    """A bracket's rows on independent paths. Only their means need be in order."""
    detail = "The first row of its bounds is not its payout."
    require(np.allclose(bounds[0], amounts, rtol=1e-9), "bracket", detail)
    low, high = bounds * discounts
    gaps = high - low
    allowed = DEVIATIONS * gaps.std() / np.sqrt(len(gaps)) + 1e-9 * abs(low).mean()
    require(
        gaps.mean() >= -allowed,
        "bracket",
        f"Its high bound has the mean {high.mean():.7g}, under the low one's {low.mean():.7g}.",
    )
