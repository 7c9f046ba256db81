"""The chain reader, on synthetic files in the layouts of real ones."""

import datetime
import json
from pathlib import Path

import pandas as pd
import pytest

from qmcx.errors import SettingError
from qmcx.market.chains import read_chain

MARKET = Path(__file__).parents[3] / "shared" / "market"
QUOTED, EXPIRY = datetime.date(2024, 1, 15), datetime.date(2024, 3, 15)

# Every layout holds these calls, as strike, bid, ask and volume.
CALLS = [[95, 7.1, 7.3, 120], [105, 2.1, 2.2, 40]]
# Each is the text, then the name, the quote date and the spot that it states.
LAYOUTS = {
    "side by side under titles": (
        'XYZ CORP,Last: 100.5,Change:  0.5\n"Date: January 15, 2024 at 4:00 PM EST",Bid: 100\n'
        "Expiration Date,Calls,Bid,Ask,Volume,Strike,Puts,Bid,Ask,Volume\n"
        "Fri Mar 15 2024,XYZ240315C00095000,7.1,7.3,120,95,XYZ240315P00095000,1,1.1,5\n"
        "Fri Mar 15 2024,XYZ240315C00105000,2.1,2.2,40,105,XYZ240315P00105000,6,6.1,5\n",
        ("XYZ", QUOTED, 100.5),
    ),
    "month letters": (
        "XYZ (XYZ CORP),100.5,+0.5,\nJan 15 2024 @ 16:00 ET,Bid,100,Ask,101,Size,1x1,Vol,9,\n"
        "Calls,Bid,Ask,Vol,Puts,Bid,Ask,Vol,\n"
        "24 Mar 95.00 (XYZ2415C95),7.1,7.3,120,24 Mar 95.00 (XYZ2415O95),1,1.1,5,\n"
        "24 Mar 105.00 (XYZ2415C105),2.1,2.2,40,24 Mar 105.00 (XYZ2415O105),6,6.1,5,\n",
        ("XYZ", QUOTED, 100.5),
    ),
    "prefixed headers, puts first": (
        "[QUOTE_DATE],[UNDERLYING_LAST],[EXPIRE_DATE],[P_BID],[P_ASK],[STRIKE],[C_VOLUME],[C_BID],"
        "[C_ASK],[P_VOLUME]\n2024-01-15,100.5,2024-03-15,1,1.1,95,120,7.1,7.3, \n"
        "2024-01-15,100.5,2024-03-15,6,6.1,105,40,2.1,2.2,5\n",
        ("chain", QUOTED, 100.5),
    ),
    "expiries in section rows": (
        'Exp. Date,Bid,Ask,Volume,Strike,Bid,Ask,Volume\n"March 15, 2024",,,,,,,\n'
        "Mar 15,7.1,7.3,120,95,1,1.1,--\nMar 15,2.1,2.2,40,105,6,6.1,--\n",
        ("chain", None, None),
    ),
    "mirrored under a banner": (
        "Expiry: 15-Mar-2024\nCALLS,,PUTS\n"
        ",VOLUME,BID QTY,BID,ASK,STRIKE,BID QTY,BID,ASK,VOLUME,\n"
        ',120,"1,500",7.1,7.3,95.00,-,1,1.1,-,\n,40,50,2.1,2.2,105.00,-,-,-,-,\n',
        ("chain", None, None),
    ),
    "a row of sums": (
        "Expiry,Type,Strike,Bid,Ask,Volume\n2024-03-15,Call,95,7.1,7.3,120\n"
        "2024-03-15,Call,105,2.1,2.2,40\nTotal,,200,9.2,9.5,160\n",
        ("chain", None, None),
    ),
    "exchange codes that look like sides": (
        "15 MAR 24  (60)  100\nVolume,BID,BX,ASK,Exp,Strike,BID,BX,ASK,Volume\n"
        "120,7.1,C,7.3,15 MAR 24,95,1,P,1.1,5\n40,2.1,P,2.2,15 MAR 24,105,6,C,6.1,5\n",
        ("chain", None, None),
    ),
    "symbols alone": (
        "contractSymbol,lastTradeDate,bid,ask,volume\nXYZ240315P00095000,2024-01-12,1,1.1,50\n"
        "XYZ240315C00095000,2024-01-12,7.1,7.3,120\nXYZ240315C00105000,2024-01-11,2.1,2.2,40\n",
        ("XYZ", None, None),
    ),
    "sections of calls and puts": (
        'Ticker: XYZ\n"Puts for March 15, 2024"\nStrike,Bid,Ask,Volume\n95,1,1.1,50\n\n'
        '"Calls for March 15, 2024"\nStrike,Volume,Bid,Ask\n95,120,7.1,7.3\n105,40,2.1,2.2\n'
        "Total,160,9.2,9.5\n",
        ("XYZ", None, None),
    ),
    "strikes in thousandths": (
        "date,exdate,cp_flag,strike_price,best_bid,best_offer,volume,ticker\n"
        "20240115,20240315,C,95000,7.1,7.3,120,XYZ\n20240115,20240315,C,105000,2.1,2.2,40,XYZ\n",
        ("XYZ", QUOTED, None),
    ),
    "merged cells": (
        "Expiry,Type,Strike,Bid,Ask,Volume\n2024-03-15 (m),Call,95,7.1,7.3,120\n,,105,2.1,2.2,40\n"
        ",Put,95,1,1.1,50\n",
        ("chain", None, None),
    ),
    "snapshots of a day": (
        "quote_datetime,expiry,type,strike,bid,ask,volume\n"
        "2024-01-15 1:00 PM,2024-03-15,C,95,7.1,7.3,120\n"
        "2024-01-15 9:30 AM,2024-03-15,C,95,8,9,20\n"
        "2024-01-15 1:00 PM,2024-03-15,C,105,2.1,2.2,40\n",
        ("chain", QUOTED, None),
    ),
    "last trades called date": (
        "Date,Expiry,Type,Strike,Bid,Ask,Volume\n2024-01-11,2024-03-15,C,95,7.1,7.3,120\n"
        "2024-01-12,2024-03-15,C,105,2.1,2.2,40\n",
        ("chain", None, None),
    ),
} | {
    header: (
        f"{header}\n15.01.2024;XYZ;15.03.2024;{side};95;7,1;7,3;120\n"
        f"15.01.2024;XYZ;15.03.2024;{side};105;2,1;2,2;40\n",
        ("XYZ", QUOTED, None),
    )
    for header, side in {
        "Datum;Basiswert;Fälligkeit;Typ;Basispreis;Geld;Brief;Volumen": "Kaufoption",
        "Date;Sous-jacent;Échéance;Type;Prix d'exercice;Offre;Demande;Volume": "Option d'achat",
        "Fecha;Subyacente;Vencimiento;Tipo;Precio de ejercicio;Demanda;Oferta;Volumen": "Compra",
        "Data;Sottostante;Scadenza;Tipo;Prezzo di esercizio;Denaro;Lettera;Volumi": "Call",
        "Data;Ativo;Vencimento;Tipo;Preço de exercício;Compra;Venda;Volume": "Opção de compra",
        "Data;Symbol;Data wygaśnięcia;Typ;Kurs wykonania;Kupno;Sprzedaż;Wolumen": "Opcja kupna",
    }.items()
}
HEADER = "Symbol,Expiry,Type,Strike,Bid,Ask,Volume\n"
ROW = "XYZ,2024-03-15,Call,95,7.1,7.3,120\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        path = tmp_path / "chain.csv"
        path.write_text(text, encoding="utf-8")
        return read_chain(path)

    return read_text


def calls_of(chain):
    return chain.quotes[chain.quotes["call"]][["strike", "bid", "ask", "volume"]].values.tolist()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_calls(read, layout):
    text, stated = LAYOUTS[layout]
    chain = read(text)
    assert calls_of(chain) == CALLS
    assert chain.expiries == [EXPIRY]
    assert (chain.name, chain.date, chain.spot) == stated


def test_a_frame_with_two_levels_of_columns_is_read():
    columns = pd.MultiIndex.from_product([["Puts", "Calls"], ["Bid", "Ask", "Volume"]])
    rows = [[1, 1.1, 5, 7.1, 7.3, 120], [6, 6.1, 5, 2.1, 2.2, 40]]
    frame = pd.DataFrame(rows, pd.Index([95, 105], name="Strike"), columns)
    assert calls_of(read_chain(frame)) == CALLS


def test_unnamed_sides_are_told_by_their_prices(read):
    assert calls_of(read("Strike,Bid,Ask,Volume\n95,1,1.1,50\n105,6,6.1,50\n")) == []
    chain = read("Strike,Bid,Ask,Volume\n95,7.1,7.3,120\n105,2.1,2.2,40\n")
    assert calls_of(chain) == CALLS
    assert "does not name its calls" in chain.notes[0]


def test_each_quote_date_has_its_own_rows_and_spot(read):
    chain = read(f"Date,Spot,{HEADER}2024-01-16,101,{ROW.replace('120', '9')}2024-01-15,100,{ROW}")
    assert (chain.date, chain.spot) == (datetime.date(2024, 1, 16), 101)
    assert (chain.on(QUOTED).spot, calls_of(chain.on(QUOTED))) == (100, CALLS[:1])
    with pytest.raises(SettingError, match=r"no quotes on 2024-03-15.*2024-01-15, 2024-01-16"):
        chain.on(EXPIRY)


def test_a_symbol_settles_the_order_of_day_and_month(read):
    chain = read(HEADER + "XYZ240301C00095000,03/01/2024,Call,95,7.1,7.3,120\n")
    assert chain.expiries == [datetime.date(2024, 3, 1)]


def test_a_repeated_row_is_counted_once(read):
    assert calls_of(read(HEADER + ROW + ROW)) == CALLS[:1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Close\n2024-01-15,100\n", "line 1: no header of an option chain"),
        (HEADER, "line 1: no quotes follow"),
        (HEADER + ROW + ROW.replace("XYZ", "ABC"), r"several underlyings \(ABC, XYZ\)"),
        (HEADER + ROW + ROW.replace("95", "0"), "line 3: the strike"),
        (HEADER + ROW + ROW.replace("7.1", "7,1"), "line 3 has 8 cells"),
        (HEADER + ROW * 2 + ROW.replace("Call", "Cal"), "line 4: 'Cal' is neither"),
        (HEADER + ROW * 2 + ROW.replace("2024-03-15", ""), "line 4: the expiry is missing"),
        (HEADER + ROW.replace("XYZ", "XYZ240315P00095000"), "line 2: .* another side"),
        ("Strike,Bid,Ask\n95,7,8\n105,2,3\n95,1,2\n105,6,7\n", "which quotes are calls"),
        ("DTE,Type,Strike,Bid,Ask\n30,C,95,7,8\n60,C,105,3,4\n", "several expiries"),
        ("Type,Strike,Bid,Ask\nC,95,7,8\nC,95,9,10\n", "line 3: an earlier row"),
    ],
)
def test_a_doubtful_chain_is_refused_with_its_cause(read, text, message):
    with pytest.raises(SettingError, match=message):
        read(text)


@pytest.mark.skipif(not MARKET.exists(), reason="the real downloads are not beside the checkout")
def test_real_downloads_give_the_values_of_their_manifest():
    manifest = json.loads((MARKET / "manifest.json").read_text(encoding="utf-8"))
    entries = [entry for entry in manifest if entry["file"].startswith("chains/")]
    assert entries
    for entry in entries:
        chain, expected = read_chain(MARKET / entry["file"]), entry["expected"]
        assert chain.name in (expected.pop("ticker"), Path(entry["file"]).stem)
        liquid = chain.quotes.query("call and bid > 0 and ask > 0 and volume > 10")
        assert expected == {
            "quote_date": chain.date and str(chain.date),
            "spot": chain.spot,
            "expiries": len(chain.expiries),
            "calls": chain.quotes["call"].sum(),
            "puts": (~chain.quotes["call"]).sum(),
            "calls_with_bid_and_ask_and_volume_over_10": len(liquid),
        }
