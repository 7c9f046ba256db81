"""What the user asked for, after it has been checked. The rest of the engine trusts it."""

from dataclasses import dataclass
from typing import Any

from qmcx import registry, settings
from qmcx.differentiators.names import checked_greeks
from qmcx.engine.budget import Budget
from qmcx.engine.method import Method
from qmcx.engine.running.threads import MAX_THREADS
from qmcx.interfaces import Model, Payoff, SumsLevels
from qmcx.interfaces.capabilities import has


@dataclass(frozen=True)
class Request:
    """`unnamed` holds the settings that the user left to their defaults, such as "points"."""

    model: Model
    payoff: Payoff
    method: Method
    budget: Budget
    greeks: tuple[str, ...]
    threads: int
    is_auto: bool
    unnamed: frozenset[str]

    @classmethod
    def checked(
        cls, model: Any, payoff: Any, method: Any, budget: Budget, **given: Any
    ) -> "Request":
        """`given` has a part for each kind, `points`, `greeks` and `threads`: None if not named."""
        is_auto = method is not None and settings.choice("method", method, ("auto",)) == "auto"
        model, payoff = registry.resolve("model", model), registry.resolve("payoff", payoff)
        unnamed = frozenset(name for name, value in given.items() if value is None)
        parts, greeks = Method.checked(given), checked_greeks(given["greeks"], model)
        threads = settings.integer("threads", given["threads"], least=1, most=MAX_THREADS)
        return cls(model, payoff, parts, budget, greeks, threads, is_auto, unnamed)

    @property
    def tolerance_counts_bias(self) -> bool:
        """Whether the time steps may be chosen so that their bias fits in the tolerance."""
        sums_levels = has(self.method.estimator, SumsLevels)
        return bool(self.budget.tolerance) and (self.is_auto or sums_levels)
