"""The quantities that a run estimates. Each is one row of the integrand's values."""

import enum
from typing import NamedTuple


class Role(enum.IntEnum):
    PRICE = enum.auto()
    HIGH_BOUND = enum.auto()
    GREEK = enum.auto()
    CHECK = enum.auto()  # It measures the error of another output, and is not reported.


class Output(NamedTuple):
    name: str
    role: Role


PRICE = Output("price", Role.PRICE)
HIGH_BOUND = Output("high bound", Role.HIGH_BOUND)
