from dataclasses import dataclass

import numpy as np

from qmcx.interfaces import Contract, Market
from qmcx.payoffs.average import Average
from qmcx.payoffs.average_contract import average_contract
from qmcx.payoffs.option import Option


@dataclass(frozen=True)
class European(Option):
    """A call or a put on one asset's price at maturity."""

    def contract(self, market: Market) -> Contract:
        market.require_one_asset()
        return average_contract(self, Average(market, np.array([self.maturity]), np.ones((1, 1))))
