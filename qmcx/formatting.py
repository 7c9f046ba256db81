"""A result as rows of a name and a text, laid out for a terminal or for a notebook."""

import html
import math
import textwrap
from collections.abc import Sequence

WIDTH = 120
UNKNOWN = "-"
_NAME_CELL = '<th style="text-align: left; vertical-align: top; white-space: nowrap">'
_TEXT_CELL = '<td style="text-align: left; padding-left: 1em">'

Row = tuple[str, str]


def shown(value: float | None, spec: str) -> str:
    return UNKNOWN if value is None else format(value, spec)


def yes_or_no(flag: bool | None) -> str:
    return {True: "yes", False: "no", None: UNKNOWN}[flag]


def price_text(value: float, stderr: float | None) -> str:
    """Six decimals, or as many as reach the second digit of the standard error."""
    if 0 < abs(value) < 1e-4 or abs(value) >= 1e15:
        return f"{value:.6e}"
    decimals = 1 - math.floor(math.log10(stderr)) if stderr and math.isfinite(stderr) else 0
    return f"{value:.{min(max(decimals, 6), 12)}f}"


def as_text(rows: Sequence[Row], width: int | None = None) -> str:
    """Two columns. With a `width`, what is too long for its column goes on below."""
    indent = max(len(name) for name, _ in rows) + 2
    if width is None:
        return "\n".join(f"{name:{indent}}{text}" for name, text in rows)
    indent = min(indent, width // 3)
    lines = []
    for name, text in rows:
        row = f"{name + '  ':{indent}}{text}"
        lines += textwrap.wrap(row, width, subsequent_indent=" " * indent, break_on_hyphens=False)
    return "\n".join(lines)


def as_html(rows: Sequence[Row]) -> str:
    # A notebook would typeset the text between two dollar signs, unless it has these classes.
    lines = [
        f"<tr>{_NAME_CELL}{html.escape(name)}</th>{_TEXT_CELL}{html.escape(text)}</td></tr>"
        for name, text in rows
    ]
    return "\n".join(['<table class="tex2jax_ignore mathjax_ignore">', *lines, "</table>"])
