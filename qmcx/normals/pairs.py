"""What the transforms that work on two coordinates at a time share."""

from qmcx.errors import SettingError
from qmcx.interfaces import Array


class InPairs:
    def uniforms_needed(self, dimension: int) -> int:
        """In an odd dimension, one more: the last normal is made and dropped."""
        return dimension + dimension % 2

    def paired(self, uniforms: Array) -> Array:
        if len(uniforms) % 2:
            raise SettingError(
                f"This transform takes rows in pairs, and got {len(uniforms)}. "
                "Give uniforms_needed(dimension) rows."
            )
        return uniforms
