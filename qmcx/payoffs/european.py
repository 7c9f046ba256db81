from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qmcx.interfaces import Contract, Market
from qmcx.interfaces.wording import StoredSettings
from qmcx.payoffs.average import Average
from qmcx.payoffs.average_contract import average_contract
from qmcx.payoffs.option import Option
from qmcx.payoffs.phrases import maturing, struck


@dataclass(frozen=True)
class European(Option):
    """A call or a put on one asset's price at maturity."""

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        return f"A European {struck(terms)}, {maturing(terms)}"

    def contract(self, market: Market) -> Contract:
        market.require_one_asset()
        return average_contract(self, Average(market, np.array([self.maturity]), np.ones((1, 1))))
