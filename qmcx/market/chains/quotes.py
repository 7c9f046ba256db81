"""One row for each quote, from a chain's columns, contract symbols and titles."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qmcx.errors import SettingError
from qmcx.market.chains.checks import blame
from qmcx.market.chains.columns import Leg, Roles
from qmcx.market.chains.sections import Section, sections_of
from qmcx.market.chains.symbols import ListedOption, contract_of
from qmcx.market.chains.words import is_call
from qmcx.market.reading.dates import parse_dates
from qmcx.market.reading.numbers import is_missing, parse_numbers
from qmcx.market.reading.spellings import spelling_of
from qmcx.market.reading.tables import Faults, Table
from qmcx.market.reading.words import normalize

_NUMBERS = ("strike", "bid", "ask", "volume", "spot")
_DATES = ("expiry", "date", "some date")
_TEXTS = ("asset", "symbol", "contract", "days", "label", "currency")
_TITLED = ("expiry", "date", "bare date", "spot")
_SPELT_OUT = {"call": "side", "strike": "strike", "expiry": "expiry"}


def quotes_of(
    table: Table, chosen: Mapping[str, str | int], notes: list[str]
) -> tuple[pd.DataFrame, list[Roles]]:
    """What the file states of each quote. `call` is 1, 0 or NaN; what is unstated is missing."""
    sections, titles = sections_of(table)
    stated = _stated_above(table, titles, sections[0].header_row)
    frames = []
    layouts = [Roles(table, section, chosen) for section in sections]
    for roles in layouts:
        section, legs = roles.section, roles.legs
        rows = np.array(section.rows)
        ordered = _with_date_order(table, roles.rows[0], legs[0])
        own = [_leg_quotes(ordered, section, leg, notes) for leg in legs]
        above = stated.iloc[rows].reset_index(drop=True)
        for position, (leg, quotes) in enumerate(zip(legs, own, strict=True)):
            for role in ("expiry", "strike", "root"):
                quotes[role] = quotes[role].where(quotes[role].notna(), own[-1 - position][role])
            for role in ("expiry", "date", "spot"):
                quotes[role] = quotes[role].fillna(above[role])
            sides = above["sides"].where(above["sides"].str.len() == len(legs), "")
            titled = sides.str[position : position + 1].map({"C": 1.0, "P": 0.0})
            frames.append(
                quotes.assign(
                    call=quotes["call"].fillna(titled.astype(float)),
                    leg=position if len(legs) == 2 else -1,
                    has_volume="volume" in leg.columns,
                    title=above["asset"],
                    **{role: above[role] for role in ("bare date", "heads section")},
                )
            )
    return pd.concat(frames, ignore_index=True), layouts


def _stated_above(table: Table, titles: dict[int, dict[str, str]], header: int) -> pd.DataFrame:
    """For each row of the table, the latest facts of the titles above it."""
    roles = [*_TITLED, "asset", "sides"]
    texts = pd.DataFrame.from_dict(titles, orient="index").reindex(
        index=range(len(table.lines)), columns=roles
    )
    # Rows after the last quote head nothing, so their dates and numbers are not read.
    footer = len(table.lines)
    while footer - 1 in titles:
        footer -= 1
    texts = texts.astype(object).mask(pd.Series(texts.index >= footer), axis=0)
    # As further columns, the facts are read in the file's own date order and decimal mark.
    cells = texts[list(_TITLED)].to_numpy(dtype=object, na_value="")
    wide = dataclasses.replace(
        table,
        cells=np.hstack([table.cells, cells]),
        typed=np.hstack([table.typed, np.zeros(cells.shape, dtype=bool)]),
    )
    for column, role in enumerate(_TITLED, table.cells.shape[1]):
        parse = parse_numbers if role == "spot" else parse_dates
        texts[role] = parse(wide, slice(None), column)
    bare = texts["bare date"].notna()
    heads = bare.iloc[header:].any() or (bare & texts["sides"].notna()).any()
    for role in ("asset", "sides"):
        texts[role] = texts[role].astype("string").ffill().fillna("")
    return texts.ffill().assign(**{"heads section": heads})


def _with_date_order(table: Table, row: int, leg: Leg) -> Table:
    """A row's symbol shows whether its expiry, such as 02/01/2019, has the day or month first."""
    if table.dialect.date_order or not {"symbol", "expiry"} <= leg.columns.keys():
        return table
    contract = contract_of(table.cells[row, leg.columns["symbol"]])
    spelling = spelling_of(table.cells[row, leg.columns["expiry"]])
    if not contract or not spelling or len(spelling.orders) == 1 or spelling.separator == "month":
        return table
    orders = [order for order in spelling.orders if spelling.read(order) == contract.expiry]
    if len(orders) != 1:
        return table
    dialect = dataclasses.replace(table.dialect, date_order=orders[0])
    return dataclasses.replace(table, dialect=dialect)


def _leg_quotes(table: Table, section: Section, leg: Leg, notes: list[str]) -> pd.DataFrame:
    rows, columns = np.array(section.rows), leg.columns
    quotes = pd.DataFrame({"line": table.lines[rows]})
    faults = dict(section.slid)
    for role in _NUMBERS:
        quotes[role] = _numbers(table, rows, columns[role], faults) if role in columns else np.nan
    for role in _DATES:
        missing = np.datetime64("NaT", "s")
        quotes[role] = _dates(table, rows, columns[role], faults) if role in columns else missing
    quotes["fault"] = quotes["line"].map(faults).astype(object)
    for role in _TEXTS:
        quotes[role] = table.cells[rows, columns[role]] if role in columns else ""
    clock = columns.get("date", columns.get("some date"))
    quotes["stamp"] = "" if clock is None else table.cells[rows, clock]
    quotes["call"] = np.nan if leg.call is None else float(leg.call)
    if "type" in columns and leg.call is None:
        texts = pd.Series(table.cells[rows, columns["type"]], dtype=object)
        quotes["call"] = texts.map({text: is_call(text) for text in set(texts)}).astype(float)
        odd = [text for text in set(texts[quotes["call"].isna()]) if not is_missing(text)]
        if quotes["call"].isna().all():
            quotes["label"] = texts
        else:
            for text in odd:
                blame(quotes, texts == text, table.name, f"{text[:60]!r} is neither Call nor Put")
    for role in (*_DATES, "call"):
        quotes[role] = _unmerged(quotes[role])
    quotes["root"] = None
    spelt = None
    if "symbol" in columns:
        symbols = quotes["symbol"].astype(object)
        contracts = symbols.map({text: contract_of(text) for text in set(symbols)}.get).dropna()
        if {"strike", "expiry"} - columns.keys():
            odd_rows = ~symbols.index.isin(contracts.index) & ~symbols.map(is_missing)
            blame(quotes, odd_rows, table.name, "the symbol is not like XYZ240315C00095000")
        spelt = pd.DataFrame(contracts.tolist(), contracts.index, ListedOption._fields)
        spelt = spelt.astype({"call": float, "expiry": "datetime64[s]"}).reindex(quotes.index)
    if _in_thousandths(section, quotes, spelt):
        quotes["strike"] /= 1000
        notes.append(f"{table.name} gives its strikes in thousandths: they are divided by 1000.")
    if spelt is not None:
        _add_symbols(table, quotes, spelt)
    if (slid := quotes["line"].isin(section.slid)).any():
        for role in (
            *_DATES,
            *_TEXTS,
            "spot",
        ):  # A value that no sound row has is another column's.
            quotes[role] = quotes[role].where(quotes[role].isin(quotes[role][~slid]))
    return quotes


def _numbers(table: Table, rows: NDArray[np.intp], column: int, faults: Faults) -> Any:
    """A doubtful decimal mark spoils the quotes that have it, which may be only the puts."""
    try:
        return parse_numbers(table, rows, column, faults)
    except SettingError as error:
        faults.update(dict.fromkeys(table.lines[rows].tolist(), str(error)))
        return np.nan


def _dates(table: Table, rows: NDArray[np.intp], column: int, faults: Faults) -> Any:
    """A date may carry a remark, as in 2024-01-19 (w)."""
    if any(text.endswith(")") for text in set(table.cells[rows, column])):
        table = dataclasses.replace(table, cells=table.cells.copy())
        table.cells[rows, column] = [text.partition(" (")[0] for text in table.cells[rows, column]]
    return parse_dates(table, rows, column, faults).astype("datetime64[s]")


def _unmerged(values: "pd.Series[Any]") -> "pd.Series[Any]":
    """Fill a column that gives a value only where it changes, as merged cells do."""
    given = values.dropna()
    return values.ffill() if (given != given.shift()).all() else values


def _in_thousandths(section: Section, quotes: pd.DataFrame, spelt: pd.DataFrame | None) -> bool:
    """OptionMetrics multiplies its strikes by 1000, so its premiums hardly move with them."""
    strikes = quotes["strike"].dropna()
    if spelt is not None:
        return bool(np.isclose(quotes["strike"], 1000 * spelt["strike"]).any())
    headers = set(map(normalize, section.headers))
    if (
        len(headers & {"strike price", "best offer", "cp flag", "exdate"}) < 2
        or (strikes % 1).any()
    ):
        return False
    series = quotes.sort_values("strike").groupby(
        ["date", "some date", "expiry", "call"], dropna=False
    )
    steps = series[["ask", "strike"]].diff().query("strike > 0")
    slopes = (steps["ask"] / steps["strike"]).abs().dropna()
    return bool(slopes.quantile(0.9) < 0.003 if len(slopes) else (strikes % 250 == 0).all())


def _add_symbols(table: Table, quotes: pd.DataFrame, spelt: pd.DataFrame) -> None:
    """Take from the symbols what no column gives, and blame a row that contradicts its own."""
    quotes["root"] = spelt["root"]
    # Until 2015 a monthly symbol named the Saturday after the last day of trading.
    slack = {"call": 0, "strike": 0.0051, "expiry": pd.Timedelta(days=2)}
    for role, word in _SPELT_OUT.items():
        differs = (quotes[role] - spelt[role]).abs() > slack[role]
        blame(quotes, differs, table.name, f"the symbol names another {word} than the row does")
        quotes[role] = quotes[role].fillna(spelt[role])
