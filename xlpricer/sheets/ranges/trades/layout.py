"""Finding the header of a table of trades, and the rows below it that hold no trade."""

import re
from collections.abc import Collection, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from xlpricer.sheets.cells.grid import Grid, is_blank
from xlpricer.sheets.cells.headers import MOST_TITLES
from xlpricer.sheets.cells.notation import filled, is_numeric, is_total
from xlpricer.sheets.cells.symbols import read_symbol
from xlpricer.sheets.cells.times import is_calendar_time
from xlpricer.sheets.ranges.trades import words
from xlpricer.sheets.ranges.trades.words import SYMBOL, header_meaning

_NAMES_A_TRADE = {"type", "strike", "quantity", SYMBOL}
_TOTAL_OF = re.compile(r"\s*(sub-?)?totals?\b.*|.*\btotals?:?\s*", re.IGNORECASE)


class Table(NamedTuple):
    """A header, the columns below it, and the rows above it that are not blank."""

    header: Sequence[Any]
    columns: Sequence[Sequence[Any]]
    titles: Sequence[Sequence[Any]]


def find_table(grid: Grid, named: Collection[str] = ()) -> Table | None:
    """The table under the first row that could head one. `named` are headers that the user gave."""
    for top, row in enumerate(grid[:MOST_TITLES]):
        below = grid[top + 1] if top + 1 < len(grid) else ()
        if any(isinstance(cell, str) and cell.strip().casefold() in named for cell in row):
            return table_at(grid, top)
        if _is_text(row) and filled(row):
            if _is_text(below) and _are_one_header(row, below):
                return table_at(grid, top + 1)._replace(header=_joined(row, below))
            if _could_head(row):
                return table_at(grid, top)
    return None


def table_at(grid: Grid, top: int) -> Table:
    """The table whose header is this row."""
    rows = grid[top + 1 :]
    columns = [list(map(itemgetter(j), rows)) for j in range(len(grid[0]))]
    return Table(grid[top], columns, [row for row in grid[:top] if filled(row)])


def _could_head(row: Sequence[Any]) -> bool:
    return _count(row) > 1 and not _NAMES_A_TRADE.isdisjoint(map(header_meaning, row))


def _are_one_header(upper: Sequence[Any], lower: Sequence[Any]) -> bool:
    """As Strike over Price is. A lone cell is rather a title, or a heading."""
    both = _joined(upper, lower)
    if _count(both) > max(_count(upper), _count(lower), 1):
        return True
    if _could_head(upper):
        is_a_trade = any(words.ASSET_CLASSES.find(c) or words.STYLES.find(c) for c in lower)
        return _are_units(lower) or (len(filled(lower)) > 1 and not is_a_trade and lower != upper)
    return len(filled(upper)) > 1 and _could_head(both) and _count(both) == _count(lower)


def _count(row: Sequence[Any]) -> int:
    return len(set(map(header_meaning, row)) - {None})


def _is_text(row: Sequence[Any]) -> bool:
    """Whether a row is all words, none of which is a trade's value."""
    return bool(row) and all(
        isinstance(cell, str)
        and not (is_numeric(cell) or is_calendar_time(cell) or read_symbol(cell))
        and not (words.TYPES.find(cell) or words.ASSET_CLASSES.find(cell) in ("future", "forward"))
        for cell in filled(row)
    )


def _are_units(row: Sequence[Any]) -> bool:
    cells = filled(row)
    return bool(cells) and all(re.fullmatch(r"\s*[(\[].*[)\]]\s*", str(cell)) for cell in cells)


def _joined(upper: Sequence[Any], lower: Sequence[Any]) -> list[Any]:
    """One header from two rows. The upper may only name a group, as Option does over Strike."""
    header = []
    for pair in zip(upper, lower, strict=True):
        whole = " ".join(str(cell).strip() for cell in filled(pair))
        is_grouped = header_meaning(pair[1]) and not header_meaning(whole)
        header.append(pair[1] if is_grouped and not header_meaning(pair[0]) else whole or None)
    return header


def rows_without_trades(table: Table, places: Mapping[str, int]) -> dict[int, str | None]:
    """The rows that are totals or the header again, each with None; and those that hold a heading
    or a footnote, each with its text. `places` has the column of each meaning."""
    columns, height = table.columns, len(table.columns[0])
    doubtful: Sequence[int] = range(height)
    if "type" in places:  # most rows have a type, and need no closer look
        kinds = columns[places["type"]]
        untyped = {cell for cell in set(kinds) if not words.TYPES.find(cell)}
        if not untyped:
            return {}
        doubtful = [i for i, cell in enumerate(kinds) if cell in untyped]
    found: dict[int, str | None] = {}
    for i in doubtful:
        row = [column[i] for column in columns]
        cells = filled(row)
        if not cells or _is_a_trade(row, places):
            continue
        if row == list(table.header) or (_is_total(row) and _could_be_a_total(table, places, i)):
            found[i] = None
        elif len(cells) == 1 and len(places) > 1 and _is_remark(cells[0], row, places):
            found[i] = cells[0].strip()
    return found


def _is_a_trade(row: Sequence[Any], places: Mapping[str, int]) -> bool:
    own = {meaning: row[j] for meaning, j in places.items()}
    if len(filled(row)) == 1 and not read_symbol(own.get(SYMBOL)):
        return bool(words.ASSET_CLASSES.find(own.get("type")) not in (None, words.OPTION))
    return bool(
        words.STYLES.find(own.get("style"))
        or words.ASSET_CLASSES.find(own.get("type"))
        or is_calendar_time(own.get("expiry"))
        or read_symbol(own.get(SYMBOL))
    )


def _is_total(row: Sequence[Any]) -> bool:
    return is_total(row) or any(_TOTAL_OF.fullmatch(cell) for cell in row if type(cell) is str)


def _could_be_a_total(table: Table, places: Mapping[str, int], i: int) -> bool:
    """Where no column says what a row is, a trade may be named Average. A total then comes last."""
    if not places.keys().isdisjoint(("type", "style", SYMBOL)):
        return True
    return all(is_blank(cell) for column in table.columns for cell in column[i + 1 :])


def _is_remark(cell: object, row: Sequence[Any], places: Mapping[str, int]) -> bool:
    """A lone word among the fields is likelier a slip, and a lone T4 a trade that is half typed."""
    if not isinstance(cell, str) or is_numeric(cell) or cell.lstrip().startswith("#"):
        return False
    fields = [j for name, j in places.items() if name not in (SYMBOL, words.UNDERLYING)]
    return " " in cell.strip() or not (list(row).index(cell) in fields or re.search(r"\d", cell))
