"""What the models share: one asset's market, and prices that follow from the odds of exercise."""

import abc
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qmcx import settings
from qmcx.interfaces import Market, Payoff
from qmcx.payoffs import Digital, European


class Exercise(NamedTuple):
    """The chance of ending in the money, with cash and with the asset as the numeraire."""

    cash: float
    asset: float


@dataclass(frozen=True)
class OneAsset(abc.ABC):
    """An asset that does not follow geometric Brownian motion."""

    spot: float = 100.0
    rate: float = 0.05
    dividend: float = 0.0

    def __post_init__(self) -> None:
        settings.store(
            self,
            spot=settings.number("model.spot", self.spot, above=0),
            rate=settings.number("model.rate", self.rate),
            dividend=settings.number("model.dividend", self.dividend),
        )

    def market(self) -> Market:
        return Market(np.array([self.spot]), self.rate, np.array([self.dividend]))

    @abc.abstractmethod
    def exercise(self, sign: int, moneyness: float, maturity: float) -> Exercise | None:
        """For a call (`sign` 1) or a put (−1), where `moneyness` is log(forward / strike)."""

    def closed_form(self, payoff: Payoff) -> float | None:
        """Today's price of a European or a digital option."""
        # A subclass may pay something else.
        if not (type(payoff) is European or type(payoff) is Digital):
            return None
        sign, strike, maturity = payoff.sign, payoff.strike, payoff.maturity
        forward = self.spot * math.exp((self.rate - self.dividend) * maturity)
        odds = (
            self.exercise(sign, math.log(forward / strike), maturity)
            if strike
            else Exercise(cash=sign > 0, asset=sign > 0)
        )
        if odds is None:
            return None
        if isinstance(payoff, Digital):
            mean = forward * odds.asset if payoff.pays == "asset" else payoff.amount * odds.cash
        else:
            mean = max(0.0, sign * (forward * odds.asset - strike * odds.cash))
        return math.exp(-self.rate * maturity) * mean
