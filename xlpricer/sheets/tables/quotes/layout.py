"""Finding the quotes in a range, below whatever stands above them."""

from collections.abc import Sequence
from typing import Any

from xlpricer.sheets.cells.grid import Grid, Range, as_grid, is_blank, reject_error_cell
from xlpricer.sheets.tables.quotes.found import Line, NoQuotesError, QuoteCells
from xlpricer.sheets.tables.quotes.grids import (
    is_grid_header,
    label_kind,
    read_grids,
    with_labels_first,
)
from xlpricer.sheets.tables.quotes.headers import EXPIRIES, STRIKES, read_header
from xlpricer.sheets.tables.quotes.tables import is_table_header, read_tables, unrecognised

_MOST_TITLES = 60  # rows above the header


def find_quotes(argument: Range, spot: float | None) -> QuoteCells:
    """The quotes' cells. `spot` helps to tell the strikes of a grid from its expiries."""
    grid = as_grid(argument)
    lines = _lines(grid)
    if len(lines) < 2:
        for _, row in lines:
            reject_error_cell("the quotes range", row[0])
        raise NoQuotesError("the quotes range needs a header and at least one row of quotes")
    cells = _find(lines, spot)
    if not cells.rows:
        raise NoQuotesError("the quotes range needs at least one row of quotes under its header")
    if cells.skipped:
        rows = "row" if len(cells.skipped) == 1 else f"{len(cells.skipped)} rows, from row"
        cells.notes.append(f"found no quote in {rows} {cells.skipped[0]}")
    return cells


def _lines(grid: Grid) -> list[Line]:
    return [(n, row) for n, row in enumerate(grid, 1) if not all(map(is_blank, row))]


def _find(lines: list[Line], spot: float | None) -> QuoteCells:
    candidates = range(min(len(lines) - 1, _MOST_TITLES))
    for position in candidates:
        if is_table_header(lines, position):
            return read_tables(lines, position)
    if len(lines) < _MOST_TITLES and all(read_header(row[0]) for _, row in lines[:2]):
        turned = _lines(list(zip(*(row for _, row in lines), strict=True)))
        if is_table_header(turned, 0):  # the headers run down the first column
            return read_tables(turned, 0)
    likeliest = max((row for _, row in lines[:_MOST_TITLES]), key=_known_headers)
    first_label = next((j for j, cell in enumerate(likeliest) if label_kind(cell)), len(likeliest))
    if _names_an_axis(likeliest[first_label:]):
        lines = with_labels_first(lines, likeliest)
    for position in candidates:
        if is_grid_header(lines, position):
            is_below = any(row is likeliest for _, row in lines[:position])
            if is_below and _names_an_axis(likeliest) and _known_headers(likeliest) > 1:
                break  # these are the rows of a table whose header lacks something
            return read_grids(lines, position, spot)
    raise unrecognised(likeliest)


def _names_an_axis(row: Sequence[Any]) -> bool:
    return any(header.meaning in STRIKES + EXPIRIES for header in map(read_header, row) if header)


def _known_headers(row: Sequence[Any]) -> int:
    return sum(1 for cell in row if type(cell) is str and read_header(cell))
