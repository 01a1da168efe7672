"""Finding the quotes in a range, below whatever stands above them."""

from collections.abc import Sequence
from typing import Any

from xlpricer.sheets.cells.grid import Grid, Range, as_grid, is_blank, reject_error_cell, shown
from xlpricer.sheets.cells.headers import MOST_TITLES
from xlpricer.sheets.cells.notation import is_numeric
from xlpricer.sheets.tables.quotes.chosen_columns import with_chosen_columns
from xlpricer.sheets.tables.quotes.found import Line, NoQuotesError, QuoteCells
from xlpricer.sheets.tables.quotes.grids import is_grid_header, label_kind, read_grids
from xlpricer.sheets.tables.quotes.headers import EXPIRIES, STRIKES, known_headers, read_header
from xlpricer.sheets.tables.quotes.options import FitOptions
from xlpricer.sheets.tables.quotes.side_tables import side_columns, without_columns
from xlpricer.sheets.tables.quotes.strikes import reject_strategies
from xlpricer.sheets.tables.quotes.tables import is_table_header, read_tables, unrecognised

_MOST_NAMED = 8  # columns in one note


def find_quotes(argument: Range, spot: float | None, options: FitOptions) -> QuoteCells:
    """The quotes' cells. `spot` helps to tell the strikes of a grid from its expiries."""
    lines = labelled_lines(argument, options)
    if len(lines) < 2:
        for _, row in lines:
            reject_error_cell("the quotes range", row[0])
        raise NoQuotesError("the quotes range needs a header and at least one row of quotes")
    cells = _find(lines, spot)
    if not cells.rows:
        raise NoQuotesError("the quotes range needs at least one row of quotes under its header")
    cells.chosen = set(options.columns.given)
    for name, value in options.columns.given.items():
        if str(value).strip().lower() == "none":  # it may have been found by its cells
            cells.rename(name, None)
    if cells.skipped:
        rows = "row" if len(cells.skipped) == 1 else f"{len(cells.skipped)} rows, from row"
        cells.notes.append(f"found no quote in {rows} {cells.skipped[0]}")
    if cells.unknown:
        names = [shown(head) if not is_blank(head) else str(j + 1) for j, head in cells.unknown]
        names = list(dict.fromkeys(names))
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        cells.notes.append(f"ignored the numbers in column {', '.join(names[:_MOST_NAMED])}{more}")
    return cells


def labelled_lines(argument: Range, options: FitOptions) -> list[Line]:
    """The rows that are not blank, with the header as it is to be read."""
    lines = _lines(as_grid(argument))
    for i in range(1, min(len(lines), MOST_TITLES)):
        if known_headers(lines[i][1]) > 1:
            lines[i] = lines[i][0], _with_merged_axes(lines[i - 1][1], lines[i][1])
    return with_chosen_columns(lines, options) if lines else lines


def _lines(grid: Grid) -> list[Line]:
    return [(n, row) for n, row in enumerate(grid, 1) if not all(map(is_blank, row))]


def _with_merged_axes(above: Sequence[Any], row: Sequence[Any]) -> Sequence[Any]:
    """In a header of two rows, Strike is often one tall cell, whose text is in the upper row."""
    if any(map(label_kind, (*above, *row))):
        return row
    return [
        upper if is_blank(cell) and _names_an_axis([upper]) else cell
        for upper, cell in zip(above, row, strict=True)
    ]


def _find(lines: list[Line], spot: float | None) -> QuoteCells:
    candidates = range(min(len(lines) - 1, MOST_TITLES))
    for position in candidates:
        if cells := _table_at(lines, position):
            return _with_note_of_rows_above(cells, lines[:position])
    if len(lines) < MOST_TITLES and all(read_header(row[0]) for _, row in lines[:2]):
        turned = _lines(list(zip(*(row for _, row in lines), strict=True)))
        if is_table_header(turned, 0):  # the headers run down the first column
            return read_tables(turned, 0)
    reject_strategies(cell for _, row in lines[:MOST_TITLES] for cell in row)
    likeliest = max((row for _, row in lines[:MOST_TITLES]), key=known_headers)
    first_label = next((j for j, cell in enumerate(likeliest) if label_kind(cell)), len(likeliest))
    order = list(range(len(likeliest)))
    if _names_an_axis(likeliest[first_label:]):  # a grid has its named columns on the left
        order.sort(key=lambda j: read_header(likeliest[j]) is None)
        lines = [(number, [row[j] for j in order]) for number, row in lines]
    for position in candidates:
        if is_grid_header(lines, position):
            is_below = any(row is likeliest for _, row in lines[:position])
            if is_below and _names_an_axis(likeliest) and known_headers(likeliest) > 1:
                break  # these are the rows of a table whose header lacks something
            cells = read_grids(lines, position, spot)
            cells.restore_order(order)
            return _with_note_of_rows_above(cells, lines[:position])
    raise unrecognised(likeliest)


def _table_at(lines: list[Line], position: int) -> QuoteCells | None:
    """The table whose header is this row, if it is one, less any table beside it."""
    below = lines[position:]
    beside = side_columns(below)
    kept = [*lines[:position], *without_columns(below, beside)] if beside else lines
    if len(kept) <= position + 1 or not is_table_header(kept, position):
        return read_tables(lines, position) if is_table_header(lines, position) else None
    cells = read_tables(kept, position)
    cells.header = below[0][1]
    if any(is_numeric(row[j]) for _, row in below for j in beside):
        places = ", ".join(str(j + 1) for j in beside[:_MOST_NAMED])
        cells.notes.append(f"the numbers beside the quotes, in column {places}, are not read")
    return cells


def _with_note_of_rows_above(cells: QuoteCells, above: Sequence[Line]) -> QuoteCells:
    """A title may hold a number or two. Several rows of them are a table of some kind."""
    numbers = [number for number, row in above if sum(map(is_numeric, row)) > 1]
    if len(numbers) > 1:
        cells.notes.append(
            f"rows {numbers[0]} to {numbers[-1]}, above the header, are not read as quotes"
        )
    return cells


def _names_an_axis(row: Sequence[Any]) -> bool:
    return any(header.meaning in STRIKES + EXPIRIES for header in map(read_header, row) if header)
