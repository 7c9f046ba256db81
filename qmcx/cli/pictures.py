"""Figures as the bytes of a file."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from qmcx.errors import SettingError
from qmcx.files import checked_target

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDINGS = (".png", ".svg", ".pdf")


def checked_picture(option: str, path: Path) -> Path:
    """A `checked_target` whose ending names a format of picture."""
    target = checked_target(option, path)
    if target.suffix.lower() not in _ENDINGS:
        raise SettingError(f"{option} is {path}. End the name with one of {', '.join(_ENDINGS)}.")
    return target


def picture_bytes(figure: "Figure", path: Path) -> bytes:
    """The figure, in the format that the path's ending names."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    return buffer.getvalue()
