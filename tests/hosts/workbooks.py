"""The committed templates, and edits to them such as a user would make."""

import csv
import functools
from datetime import date, timedelta

import openpyxl
import pytest

from tests.oracles import european_price
from tests.support import MARKET_DATA, ROOT

WORKBOOKS = ROOT / "workbooks"
OK = [["Status: ok"]]
OTHER_MODEL = {"name": "kou", "sigma": 0.22, "lambda": 1.2, "p": 0.3, "eta1": 14, "eta2": 7}
OTHER_MARKET = (87.5, 0.031, 0.012)


@functools.cache
def other_chain(days=(30, 91, 182, 365), strikes=range(70, 111, 5), model=()):
    """Calls and puts from the oracle, with another spot and date, and no rate or dividend."""
    today = date(2026, 3, 2)
    rows = [["as of", str(today), None, None], ["spot", OTHER_MARKET[0], None, None]]
    rows.append(["expiry", "strike", "call", "put"])
    for day in days:
        for strike in strikes:
            both = (
                float(
                    european_price(
                        dict(model) or OTHER_MODEL, *OTHER_MARKET, kind, strike, day / 365
                    )
                )
                for kind in ("call", "put")
            )
            rows.append([str(today + timedelta(day)), strike, *both])
    return rows


def cboe_chain(year=2011):
    """The S&P 500, as a spreadsheet holds it after pasting."""
    path = MARKET_DATA / f"cboe_{year}_spx.csv"
    if not path.exists():
        pytest.skip("the CBOE chain is not here")

    def cell(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    return rectangle([[*map(cell, line)] for line in csv.reader(path.read_text().splitlines())])


def rectangle(rows):
    width = max(map(len, rows))
    return [[*row, *[None] * (width - len(row))] for row in rows]


def edited(template, target, changes):
    """A copy with values, or rows of them, put at each name or Sheet!A1. Rows for a sheet that is
    there to paste on replace what it held."""
    book = openpyxl.load_workbook(WORKBOOKS / f"{template}.xlsx")
    for place, rows in changes.items():
        if place in ("Quotes", "Prices"):
            book[place].delete_cols(3, 40)
            sheet, cells = place, "C1"
        elif "!" in place:
            sheet, cells = place.split("!")
        else:
            ((sheet, cells),) = book.defined_names[place].destinations
        first = book[sheet][cells.partition(":")[0].replace("$", "")]
        for i, row in enumerate(rows if isinstance(rows, list) else [[rows]]):
            for j, value in enumerate(row):
                first.offset(i, j).value = None if value == "" else value
    book.save(target)
    return target


def stored(template):
    """What gives the stored values under a name, in a committed template or the file at a path."""
    path = WORKBOOKS / f"{template}.xlsx" if isinstance(template, str) else template
    book = openpyxl.load_workbook(path, data_only=True)

    def values(name):
        ((sheet, place),) = book.defined_names[name].destinations
        cells = book[sheet][place]
        rows = cells if ":" in place else [[cells]]
        return [[float(c.value) if type(c.value) is int else c.value for c in row] for row in rows]

    return values
