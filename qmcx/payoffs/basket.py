from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qmcx import settings
from qmcx.errors import SettingError, suggestion
from qmcx.interfaces import Array, Contract, Market
from qmcx.interfaces.wording import MOST_LISTED, StoredSettings, listed, number, values
from qmcx.payoffs.average import AVERAGES, Average
from qmcx.payoffs.average_contract import average_contract
from qmcx.payoffs.option import Option
from qmcx.payoffs.phrases import maturing, struck


@dataclass(frozen=True)
class Basket(Option):
    """A call or a put on Σ wᵢSᵢ at maturity, or on ∏ Sᵢ^wᵢ if the average is geometric.

    `weights` are a list in the model's order, or a mapping from asset names, in which an asset
    left out has no weight. By default they are equal, and sum to 1. They and the strike may have
    any sign, as a spread's do.
    """

    weights: Sequence[float] | Mapping[str, float] | None = None
    average: str = "arithmetic"

    def __post_init__(self) -> None:
        super().__post_init__()
        settings.choice("payoff.average", self.average, AVERAGES)
        if isinstance(self.weights, Mapping):
            settings.store(self, weights=_NamedWeights(self.weights))
        elif self.weights is not None:
            settings.store(self, weights=settings.number_list("payoff.weights", self.weights))
        if self.weights is not None and not self.weights:
            raise SettingError("payoff.weights is empty. Give at least one weight.")

    def _checked_strike(self) -> float:
        return settings.number("payoff.strike", self.strike)

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        weights = terms["weights"]
        if weights is None:
            shares = "equal weights"
        elif isinstance(weights, Mapping) and len(weights) <= MOST_LISTED:
            shares = "weights " + listed([f"{number(w)} on {name}" for name, w in weights.items()])
        else:
            each = list(weights.values()) if isinstance(weights, Mapping) else weights
            shares = f"weights {values(each)}"
        basket = "a geometric basket" if terms["average"] == "geometric" else "a basket"
        return f"A {struck(terms)} on {basket} with {shares}, {maturing(terms)}"

    def contract(self, market: Market) -> Contract:
        weights, times = self._weights_on(market)[None], np.array([self.maturity])
        average = Average(market, times, weights, geometric=self.average == "geometric")
        return average_contract(self, average)

    def _weights_on(self, market: Market) -> Array:
        count = len(market.spot)
        if self.weights is None:
            return np.full(count, 1 / count)
        if isinstance(self.weights, Mapping):
            for name in self.weights:
                if name not in market.assets:
                    remedy = suggestion(name, market.assets) if market.assets else _NAME_THEM
                    raise SettingError(
                        f"payoff.weights names {name}, which the model lacks. {remedy}"
                    )
            return np.array([self.weights.get(name, 0.0) for name in market.assets])
        if len(self.weights) != count:
            names = f" ({', '.join(market.assets)})" if 0 < len(market.assets) <= 12 else ""
            raise SettingError(
                f"payoff.weights has {len(self.weights)} entries, but the model has {count} "
                f"asset{'s' * (count > 1)}{names}. Give one weight for each."
            )
        return np.array(self.weights)


_NAME_THEM = "Name its assets in model.assets, or give the weights as a list."


class _NamedWeights(Mapping[str, float]):
    """A mapping that cannot change, and that can be hashed and pickled as the basket must be."""

    def __init__(self, weights: Mapping[str, float]) -> None:
        self._weights = {
            str(name): settings.number(f"payoff.weights.{name}", weight)
            for name, weight in weights.items()
        }

    def __getitem__(self, name: str) -> float:
        return self._weights[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._weights)

    def __len__(self) -> int:
        return len(self._weights)

    def __hash__(self) -> int:
        return hash(frozenset(self._weights.items()))

    def __repr__(self) -> str:
        return repr(self._weights)
