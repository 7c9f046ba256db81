"""HTML in which every string is text, unless it is marked as markup."""

import html
from collections.abc import Iterable, Sequence


class Markup(str):
    """A string that is HTML already, and is not escaped again."""


def tag(name: str, *children: str, kind: str = "", **attributes: str) -> Markup:
    """An element. `kind` is its class.

    >>> tag("p", "<script>", tag("b", "bold"), kind="note")
    '<p class="note">&lt;script&gt;<b>bold</b></p>'
    """
    attributes |= {"class": kind} if kind else {}
    opening = "".join(f' {key}="{html.escape(value)}"' for key, value in attributes.items())
    body = "".join(each if isinstance(each, Markup) else html.escape(each) for each in children)
    return Markup(f"<{name}{opening}>{body}</{name}>")


def breakable(text: str) -> Markup:
    """Text that may wrap after each `+`, so that a chain of reducers does not widen its table."""
    return Markup(html.escape(text).replace("+", "+<wbr>"))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, words: int = 1) -> Markup:
    """A table whose first `words` columns are text. The rest are figures, set flush right."""

    def line(name: str, cells: Sequence[str]) -> Markup:
        kinds = [""] * words + ["figure"] * (len(cells) - words)
        return tag("tr", *(tag(name, c, kind=k) for c, k in zip(cells, kinds, strict=True)))

    body = tag("tbody", *(line("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", line("th", header)), body), kind="scroll")


def bullets(items: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))
