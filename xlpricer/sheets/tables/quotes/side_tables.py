"""What stands beside or below the quotes and is no part of them, such as a table of rates."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from xlpricer.sheets.cells.grid import is_blank
from xlpricer.sheets.cells.notation import is_numeric
from xlpricer.sheets.cells.symbols import read_symbol
from xlpricer.sheets.tables.quotes.found import Line
from xlpricer.sheets.tables.quotes.headers import EXPIRIES, SIDES, STRIKES, VALUES, read_header
from xlpricer.sheets.tables.quotes.titles import is_numeric_or_date

_CURVES = ("rate", "discount", "dividend", "forward")


def side_columns(lines: Sequence[Line]) -> list[int]:
    """The columns that are no part of a table whose header is the first of these rows."""
    header, rows = lines[0][1], [row for _, row in lines]
    if _meanings(header).isdisjoint(VALUES):
        return []
    runs = groupby(range(len(header)), key=lambda j: all(is_blank(row[j]) for row in rows))
    blocks = [list(columns) for is_gap, columns in runs if not is_gap]
    main = max(blocks, key=lambda block: len(_meanings([header[j] for j in block])))
    beside = [
        j for block in blocks if block != main and _is_apart(block, main, rows) for j in block
    ]

    # With no gap, numbers around a whole header cannot be a grid's strikes or expiries.
    known, named = (
        [j for j in main if read_header(header[j])],
        _meanings(header[main[0] : main[-1] + 1]),
    )
    has_terms = not (named.isdisjoint(EXPIRIES) or named.isdisjoint(VALUES))
    if "strike" in named and (has_terms or {"bid", "ask"} <= named):
        numbers = [j for j in main if is_numeric(header[j])]
        if not any(known[0] < j < known[-1] for j in numbers):
            before = max((j for j in numbers if j < known[0]), default=-1)
            after = min((j for j in numbers if j > known[-1]), default=len(header))
            beside += [j for j in main if not before < j < after]
    return sorted(beside)


def heads_a_curve(row: Sequence[Any]) -> bool:
    """Whether the row is the header of a table such as one of tenors and rates."""
    named = _meanings(row)
    is_curve = not (named.isdisjoint(EXPIRIES) or named.isdisjoint(_CURVES))
    has_quotes = not named.isdisjoint((*STRIKES, *VALUES))
    return is_curve and not has_quotes and not any(map(is_numeric_or_date, row))


def without_columns(lines: Sequence[Line], columns: Sequence[int]) -> list[Line]:
    """The rows with those columns blank, less any row that has nothing else."""
    cleared = (
        (number, [None if j in columns else cell for j, cell in enumerate(row)])
        for number, row in lines
    )
    return [(number, row) for number, row in cleared if not all(map(is_blank, row))]


def _meanings(cells: Sequence[Any]) -> set[str]:
    return {header.meaning for header in map(read_header, cells) if header}


def _is_apart(block: list[int], main: list[int], rows: Sequence[Sequence[Any]]) -> bool:
    """A gap alone proves nothing: calls, strikes and puts may have gaps between them."""
    head, own = [rows[0][j] for j in block], _meanings([rows[0][j] for j in main])
    named = _meanings(head)
    if any(map(is_numeric, head)):
        return True
    if not named.isdisjoint(STRIKES):
        return False
    if not named.isdisjoint(EXPIRIES):
        if named.isdisjoint(("bid", "ask", "price", "last")) and not own.isdisjoint(EXPIRIES):
            return True
        is_aligned = all(_is_filled(row, block) == _is_filled(row, main) for row in rows)
        return not is_aligned and not named.isdisjoint(_CURVES)
    if named or block[0] < main[0]:  # headings stand on the left
        return False
    texts = {cell for row in rows for j in block if type(cell := row[j]) is str}
    is_of_options = any(read_symbol(text) or text.strip().lower() in SIDES for text in texts)
    is_headless = all(is_blank(cell) or is_numeric_or_date(cell) for cell in head)
    return is_headless and not is_of_options and _meanings(list(texts)).isdisjoint(STRIKES)


def _is_filled(row: Sequence[Any], columns: list[int]) -> bool:
    return not all(is_blank(row[j]) for j in columns)
