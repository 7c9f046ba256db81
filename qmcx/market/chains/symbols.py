"""Contract symbols, which spell out an option's root, expiry, side and strike."""

import datetime
import re
from typing import NamedTuple

_ROOT = r"(?P<root>[A-Z][A-Z.]{0,5}\d?)"
_STRIKE = r"(?P<strike>\d+(?:\.\d+)?)"
_YMD = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
# The OCC's symbol gives the strike in thousandths; OptionMetrics drops its leading zeros.
_THOUSANDTHS = (
    re.compile(rf"(?:O:)?{_ROOT} *{_YMD}(?P<side>[CP])(?P<strike>\d{{8}})(?:\.\w+)?"),
    re.compile(rf"{_ROOT} +{_YMD}(?P<side>[CP])(?P<strike>\d{{3,6}}0)"),
)
_PLAIN = (
    re.compile(rf"[.-]?{_ROOT}{_YMD}(?P<side>[CP])(?=\d{{1,5}}(?!\d)){_STRIKE}"),
    re.compile(rf"{_ROOT}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d)(?P<side>[CP]){_STRIKE}"),
    re.compile(
        rf"{_ROOT}-(?P<day>\d\d?)(?P<name>[A-Z]{{3}})(?P<year>\d\d)-{_STRIKE}-(?P<side>[CP])"
    ),
    # CBOE's older code: A to L are the months of calls, and M to X those of puts.
    re.compile(rf".*\({_ROOT}(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[A-X]){_STRIKE}(?:-\w+)?\)"),
)
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_LONGEST = 60


class ListedOption(NamedTuple):
    root: str
    expiry: datetime.date
    call: bool
    strike: float


def contract_of(symbol: str) -> ListedOption | None:
    """What a symbol such as AAPL250620C00150000 says, or None if the text is no symbol."""
    if len(symbol) > _LONGEST:
        return None
    for pattern in (*_THOUSANDTHS, *_PLAIN):
        if match := pattern.fullmatch(symbol.upper()):
            return _contract(match.groupdict(), 1000 if pattern in _THOUSANDTHS else 1)
    return None


def _contract(fields: dict[str, str], scale: int) -> ListedOption | None:
    if "letter" in fields:
        put, earlier_months = divmod(ord(fields["letter"]) - ord("A"), 12)
        call, month = not put, earlier_months + 1
    elif "name" in fields:
        call, month = fields["side"] == "C", _MONTHS.find(fields["name"]) // 4 + 1
    else:
        call, month = fields["side"] == "C", int(fields["month"])
    try:
        expiry = datetime.date(2000 + int(fields["year"]), month, int(fields["day"]))
    except ValueError:
        return None
    return ListedOption(fields["root"], expiry, call, float(fields["strike"]) / scale)
