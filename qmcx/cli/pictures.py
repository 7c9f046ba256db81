"""Figures as the bytes of a file."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from qmcx.errors import SettingError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = (".png", ".svg", ".pdf")


def picture_bytes(figure: "Figure", path: Path) -> bytes:
    """The figure, in the format that the path's ending names."""
    if path.suffix.lower() not in PICTURES:
        raise SettingError(f"{path} names no picture format. End it in .png, .svg or .pdf.")
    buffer = io.BytesIO()
    figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    return buffer.getvalue()
