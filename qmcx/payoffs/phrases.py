"""The phrases that several payoffs use to state their terms."""

from qmcx.interfaces.wording import StoredSettings, counted, number, values, years
from qmcx.payoffs.option import DEFAULT_DATES


def struck(terms: StoredSettings) -> str:
    return f"{terms['kind']} struck at {number(terms['strike'])}"


def maturing(terms: StoredSettings) -> str:
    return f"maturing in {years(terms['maturity'])}"


def dates_in_words(terms: StoredSettings, noun: str) -> str:
    dates = DEFAULT_DATES["discrete"] if terms["dates"] is None else terms["dates"]
    if isinstance(dates, int):
        return counted(dates, noun)
    return f"{counted(len(dates), noun)} (at time {values(dates, '{:.4g}'.format)})"


def watched(terms: StoredSettings) -> str:
    if terms["monitoring"] == "continuous":
        return "watched continuously"
    return f"watched on {dates_in_words(terms, 'date')}"
