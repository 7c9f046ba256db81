"""Puts a part's name on whatever goes wrong inside it."""

from typing import Any, NamedTuple

import numpy as np

from qmcx import registry
from qmcx.errors import IncompatibleError, PartError, QmcxError
from qmcx.interfaces import Array


class Guard(NamedTuple):
    """A context for calls into one part. `partner` is the (kind, part) that it must fit."""

    kind: str
    part: Any
    partner: tuple[str, Any] | None = None

    def __enter__(self) -> "Guard":
        return self

    def __exit__(self, _: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, IncompatibleError):
            partner = registry.describe(*self.partner) if self.partner else "this use"
            raise IncompatibleError(f"{self._subject} does not fit {partner}. {error}") from None
        if isinstance(error, Exception) and not isinstance(error, QmcxError | MemoryError):
            raise self.fault(f"raised {type(error).__name__}: {error}") from error

    @property
    def _subject(self) -> str:
        return "T" + registry.describe(self.kind, self.part)[1:]

    def fault(self, deed: str) -> PartError:
        return PartError(f"{self._subject} {deed}")

    def returned(self, value: Any, expected: type) -> Any:
        if not isinstance(value, expected):
            raise self.fault(f"gave a {type(value).__name__}. It must give a {expected.__name__}.")
        return value

    def array(self, values: Any, shape: tuple[int, ...], audit: bool = False) -> Array:
        """The part's output as contiguous floats of this shape; with `audit`, finite ones."""
        if np.shape(values) != shape:
            raise self.fault(f"gave an array of shape {np.shape(values)}. It must be {shape}.")
        array = np.ascontiguousarray(values, dtype=float)
        if audit and not np.isfinite(array).all():
            raise self.fault(
                "gave NaN or infinity, so there is no price. Check its formula, and that its "
                "settings do not overflow."
            )
        return array
