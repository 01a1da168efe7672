"""Quotes in ranges and in text files: an option that is used is one that was written."""

import contextlib
import csv
import io
import math

from tests.fuzz import cells
from tests.fuzz.cells import call, expect, is_refusal
from tests.fuzz.texts import DATE_FORMATS, serial
from tests.quotes.chains import CALLS, EXPIRIES, MARKET, OPTIONS, PAIRS, STRIKES, TODAY, records
from tests.support import block
from xlpricer.errors import InputError
from xlpricer.files.reading import read_file
from xlpricer.sheets.tables.quotes.options import OPTION_NAMES

_HEADERS = ("expiry", "strike", "type", "bid", "ask", "last", "iv", "days", "delta", "moneyness")
_HEADERS += ("date", "spot", "forward", "rate", "discount", "dividend", "volume", "weight", "used")
_HEADERS += ("symbol", "underlying", "barrier", "exercise_style", "Calls", "Expiry: 3M", "K/F")
_CHOICES = ("dmy", "comma", "days", "percent", "delta", "vol", "underlying", "all", "bid", "put")
_WRITTEN = {(round(o.years, 6), o.strike, o.kind): o for o in OPTIONS}


def table(random):
    """The same chain in one of the layouts, with its dates and numbers in one of the forms."""
    form = random.choice(DATE_FORMATS)
    day = random.choice((lambda day: day, serial, lambda day: day.strftime(form)))
    number = random.choice((float, float, repr, lambda x: repr(x).replace(".", ",")))

    def sides(option):
        return [number(option.bid), number(option.ask)]

    match random.randrange(6):
        case 0:
            rows = [["symbol", "bid", "ask"], *([o.occ, *sides(o)] for o in OPTIONS)]
        case 1:
            rows = [["expiry", "Call Bid", "Call Ask", "strike", "Put Bid", "Put Ask"]]
            rows += [[day(c.expiry), *sides(c), c.strike, *sides(p)] for c, p in PAIRS]
        case 2:
            rows = []
            for expiry in EXPIRIES:
                rows += [[f"Expiry: {expiry}"], ["strike", "type", "bid", "ask"]]
                rows += [[o.strike, o.letter, *sides(o)] for o in OPTIONS if o.expiry == expiry]
        case 3:
            rows = [[None, *STRIKES]]
            rows += [[day(t), *(number(o.vol) for o in CALLS if o.expiry == t)] for t in EXPIRIES]
            rows = random.choice((rows, cells.transposed(rows)))
        case _:
            extra = {"quote_date": day(TODAY), "spot": 1500, "volume": 7, "underlying": "XYZ"}
            extra = {name: cell for name, cell in extra.items() if random.random() < 0.4}
            rows = [["expiry", "strike", "type", "bid", "ask", *extra]]
            rows += [[day(o.expiry), o.strike, o.kind, *sides(o), *extra.values()] for o in OPTIONS]
    return cells.padded([["XYZ options"], [], *rows] if random.random() < 0.2 else rows)


def check_reading(rows):
    cleaned = call("CLEAN_QUOTES", block(MARKET), rows)
    for row in [] if is_refusal(cleaned) else records(cleaned):
        if row["used"]:
            option = _WRITTEN.get((round(row["years"], 6), row["strike"], row["type"]))
            expect(
                option and math.isclose(row["vol"], option.vol, abs_tol=1e-5), "misread:", row, rows
            )


def fuzz_quotes(random, _folder):
    rows = table(random)
    if random.random() < 0.3:
        if random.random() < 0.8:
            random.choice(rows)[random.randrange(len(rows[0]))] = random.choice(cells.POISON)
        check_reading(rows)
        return
    market = {name: value for name, value in MARKET.items() if random.random() < 0.85}
    names = [*OPTION_NAMES.names, "min expiry", "max strike", "min spread_pct", "max moneyness"]
    names += ["column strike", "column call bid", "column expiry", "column price", "column type"]
    option = [[random.choice(names), random.choice((cells.junk(random), random.choice(_CHOICES)))]]
    if random.random() < 0.3:
        header = random.choice(_HEADERS)
        cell = random.choice((cells.junk(random), 1, 0.05, 1500))
        rows = [[*row, cell if i else header] for i, row in enumerate(rows)]
    if random.random() < 0.8:
        rows = cells.damaged(random, rows, _HEADERS)
    call("CLEAN_QUOTES", block(market), rows, random.choice((None, None, option)))


def damaged_bytes(random, data):
    at = random.randrange(len(data) + 1)
    piece = random.choice((b'"', b"\r", b"\n", b"\xff\xfe", b"\x00", b";", random.randbytes(4)))
    start = random.choice((b"sep=;\n", b'sep="\n', b"sep=\r\n", b"\xff\xfe\x00\x00", b"PK\x03\x04"))
    return random.choice(
        (data[:at], data[:at] + piece + data[at:], data[:at] + piece + data[at + 4 :], start + data)
    )


def fuzz_quote_files(random, folder):
    text, path = io.StringIO(), folder / "quotes.csv"
    ending = random.choice(("\n", "\r\n", "\r"))
    csv.writer(text, delimiter=random.choice(",;\t|"), lineterminator=ending).writerows(
        table(random)
    )
    data = text.getvalue().encode(random.choice(("utf-8", "utf-8-sig", "utf-16", "utf-16-be")))
    is_damaged = random.random() < 0.7
    path.write_bytes(damaged_bytes(random, data) if is_damaged else data)
    with contextlib.suppress(InputError):
        rows = read_file(path)
        if is_damaged:
            call("CLEAN_QUOTES", block(MARKET), rows)
        else:
            check_reading(rows)
