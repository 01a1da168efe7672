"""What the reader of quotes takes each column of a range to be."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from xlpricer.errors import InputError
from xlpricer.market.clock import UNDATED
from xlpricer.quotes.chain import price_trend
from xlpricer.sheets.cells.grid import Range, is_blank
from xlpricer.sheets.cells.headers import IGNORED, MOST_TITLES, ColumnMeaning
from xlpricer.sheets.tables.quotes.chosen_columns import likeliest_header
from xlpricer.sheets.tables.quotes.found import Line
from xlpricer.sheets.tables.quotes.headers import SOME_DATE, Told
from xlpricer.sheets.tables.quotes.layout import find_quotes, labelled_lines
from xlpricer.sheets.tables.quotes.options import FitOptions, read_reading_options
from xlpricer.sheets.tables.quotes.sides import headers_of
from xlpricer.sheets.tables.quotes.source import Source
from xlpricer.sheets.tables.quotes.timing import TimingReader
from xlpricer.sheets.tables.quotes.values import grid_says

type _Meanings = tuple[Sequence[Any], dict[int, str]]  # the header, and the meaning by place

_OTHER_SIDE = {"call": "put", "put": "call"}


def quote_columns(quotes: Range, options: Range) -> list[ColumnMeaning]:
    """A row for each column, even of quotes that would be refused.

    The body of a grid is `price or vol` if only the market can tell which.
    """
    chosen = read_reading_options(options)
    lines = labelled_lines(quotes, chosen)
    if not lines:
        raise InputError("the range is blank; select the quotes with their header")
    try:
        header, meanings = _as_read(quotes, chosen)
    except InputError:
        header, meanings = _by_header(lines)
    return [
        ColumnMeaning(j + 1, _plain(cell), meanings.get(j, IGNORED))
        for j, cell in enumerate(header)
    ]


def _plain(cell: object) -> object:
    return None if is_blank(cell) else str(cell) if isinstance(cell, Told) else cell


def _as_read(quotes: Range, options: FitOptions) -> _Meanings:
    found = find_quotes(quotes, None, options)
    source = Source(found, options)
    with contextlib.suppress(InputError):  # it settles which dates are expiries
        TimingReader(source, UNDATED, options.stand_ins.get("expiry"))
    found.rename(SOME_DATE, None)
    if "value" in source.cells:
        found.rename("value", grid_says(source) or "price or vol")
    meanings = found.meanings
    if found.sides_by_position and _calls_are_on_the_right(source):
        for j, meaning in meanings.items():
            side, _, name = meaning.partition(" ")
            meanings[j] = f"{_OTHER_SIDE[side]} {name}" if name else meaning
    return found.header, meanings


def _calls_are_on_the_right(source: Source) -> bool:
    cells = source.cells
    left = np.array([side == "call" for side in cells.get("type", [None] * source.size)])
    if source.symbols:
        return bool(np.nansum(np.where(left, 1, -1) * source.symbols["sign"]) < 0)
    name = next((name for name in ("ask", "price", "last") if name in cells), None)
    if name is None or "strike" not in cells:
        return False
    labels = next((cells[n] for n in ("expiry", "heading", "days", "years") if n in cells), left)
    expiries = np.unique(list(map(str, labels)), return_inverse=True)[1].astype(np.float64)
    strikes, prices = (source.numbers(each, 1.0, needed=False) for each in ("strike", name))
    trends = [price_trend(strikes[side], expiries[side], prices[side]) for side in (left, ~left)]
    return trends[0] < trends[1]


def _by_header(lines: Sequence[Line]) -> _Meanings:
    rows = [row for _, row in lines[:MOST_TITLES]]
    header = likeliest_header(rows)
    below = rows[rows.index(header) + 1 :]
    return header, {
        j: f"{found.side} {found.meaning}" if found.side else found.meaning
        for j, found in headers_of(header, below).items()
        if found.meaning not in ("side", SOME_DATE)
    }
