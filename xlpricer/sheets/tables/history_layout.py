"""Finding the dates and the prices in a history as it was pasted."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from xlpricer.errors import InputError
from xlpricer.sheets.cells.grid import Grid, Range, as_grid, is_blank, reject_error_cell, shown
from xlpricer.sheets.cells.headers import header_key
from xlpricer.sheets.cells.notation import is_missing, is_numeric
from xlpricer.sheets.cells.times import read_date
from xlpricer.sheets.cells.vendor_dates import is_date
from xlpricer.sheets.tables.history_options import HistoryOptions

_DATE_HEADING = re.compile(r".*dates?|(date)?time(stamp)?|day|datum")
# Most wanted first: adjusted prices have no false jumps at splits and dividends.
_PRICE_HEADINGS = tuple(
    re.compile(pattern)
    for pattern in (
        r".*adj(usted)?(close|price)|.*closeadj|.*adjusted",
        r"(px)?close(price|/last)?|closingprice",
        r"(px)?last(price)?|(px)?settle(ment)?(price)?",
        r"prices?|nav|value|level",
    )
)
_RETURN_HEADING = re.compile(r"(?!.*(index|total)).*returns?%?|(log)?ret")
_NEVER_PRICES = re.compile(r".*volume|vol|openinterest")
_PROBES = 50  # rows that decide what a column holds


class Layout(NamedTuple):
    """The cells of the series, each under the name of its place, such as "row 3"."""

    values: dict[str, Any]
    dates: dict[str, Any] | None
    source: str  # which column the values are, in words
    skipped: list[str]  # the places of text that is neither a heading nor data


def find_series(argument: Range, options: HistoryOptions) -> Layout:
    """The series in a range that runs down or across, with or without headings and dates."""
    grid, along, across = as_grid(argument), "row", "column"
    if _runs_across(grid):
        grid, along, across = list(zip(*grid, strict=True)), "column", "row"
    first = next((i for i, row in enumerate(grid) if _is_data(row)), None)
    if first is None:
        reject_error_cell("the history", grid[0][0])
        raise InputError("the history holds no numbers; select the prices, with their dates if any")
    worded = [i for i in range(first) if any(map(_is_word, grid[i]))]
    # The fullest row of words heads the columns; of equals, that which names prices, or the last.
    top = max(reversed(worded), key=lambda i: _heading_score(grid[i]), default=None)
    headings = [None] * len(grid[0]) if top is None else grid[top]
    body = [i for i in range(first, len(grid)) if any(map(_is_value, grid[i]))]
    if not body:
        raise InputError("every entry of the history is marked as missing")
    probe = [grid[i] for i in body[:: len(body) // _PROBES + 1]]
    columns = list(zip(*probe, strict=True))
    dated = _date_columns(headings, columns)
    chosen = _value_column(headings, columns, dated, options, across)
    # Each series of a side-by-side export has its own dates on its left.
    dates = max((j for j in dated if j < chosen), default=dated[0] if dated else None)
    if dates is None:  # a word among bare prices may be a mistyped one
        body = list(range(first, body[-1] + 1))
    kept = {*body, top}
    skipped = [i for i, row in enumerate(grid) if i not in kept and not all(map(is_blank, row))]
    name = chosen + 1 if is_blank(headings[chosen]) else shown(headings[chosen])
    return Layout(
        {f"{along} {i + 1}": grid[i][chosen] for i in body},
        None if dates is None else {f"{along} {i + 1}": grid[i][dates] for i in body},
        f"{across} {name}",
        [f"{along} {i + 1}" for i in skipped],
    )


def _is_number(cell: object) -> bool:
    return is_numeric(cell) and not is_date(cell)


def _is_error(cell: object) -> bool:
    try:
        reject_error_cell("", cell)
    except InputError:
        return True
    return False


def _is_value(cell: object) -> bool:
    return _is_number(cell) or is_date(cell) or _is_error(cell)


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and not is_missing(cell) and not _is_value(cell)


def _is_data(row: Sequence[Any]) -> bool:
    """Whether the row can begin the series: a heading or a labelled fact in a title cannot."""
    values = [cell for cell in row if _is_value(cell) or (is_missing(cell) and not is_blank(cell))]
    has_words = any(map(_is_word, row))
    return len(values) > has_words and not all(map(is_date, values))


def _runs_across(grid: Grid) -> bool:
    """Whether time runs along the rows. A short, wide table is known by its row of headings."""
    filled = [row for row in grid if not all(map(is_blank, row))]
    width = max((sum(not is_blank(cell) for cell in row) for row in filled[:_PROBES]), default=0)
    return width > len(filled) and all(2 * sum(map(_is_word, row)) < width for row in filled)


def _key(heading: object) -> str:
    return header_key(heading) if isinstance(heading, str) else ""


def _field(heading: object) -> str:
    """The key without any name in front of it: R heads its columns SPY.Close and SPY.Adjusted."""
    own = _key(heading.rpartition(".")[2]) if isinstance(heading, str) else ""
    return own if own == "close" and "adj" not in _key(heading) else _key(heading)


def _heading_score(row: Sequence[Any]) -> tuple[int, bool]:
    names_prices = any(pattern.fullmatch(_field(c)) for pattern in _PRICE_HEADINGS for c in row)
    return sum(map(_is_word, row)), names_prices


def _date_columns(headings: Sequence[Any], columns: Grid) -> list[int]:
    found = [j for j, column in enumerate(columns) if _mostly(is_date, column)]
    named = [j for j, heading in enumerate(headings) if _DATE_HEADING.fullmatch(_key(heading))]
    numeric = [j for j, column in enumerate(columns) if _mostly(_is_number, column)]
    # Hosts pass dates as serials. A column headed day or time may be a mere count.
    found += [
        j
        for j in named
        if j not in found and ("date" in _key(headings[j]) or _are_serials(columns[j]))
    ]
    if not found and len(numeric) > 1:
        found = [j for j in numeric[:-1] if _are_serials(columns[j])][:1]
    return sorted(found)


def _mostly(test: Callable[[object], bool], column: Sequence[Any]) -> bool:
    filled = [cell for cell in column if not is_missing(cell)]
    return 2 * sum(map(test, filled)) > len(filled)


def _are_serials(column: Sequence[Any]) -> bool:
    """Whether the numbers are all dates, and run one way."""
    try:
        serials = [read_date("", cell) for cell in column if not is_missing(cell)]
    except InputError:
        return False
    return sorted(serials) in (serials, serials[::-1])


def _value_column(
    headings: Sequence[Any], columns: Grid, dated: list[int], options: HistoryOptions, across: str
) -> int:
    keys = list(map(_key, headings))
    numeric = [j for j, c in enumerate(columns) if j not in dated and _mostly(_is_number, c)]
    returns = [j for j in numeric if _RETURN_HEADING.fullmatch(keys[j])]
    if options.column is not None:
        found = [j for j, key in enumerate(keys) if key and key == _key(options.column)]
        if not found and not isinstance(options.column, bool):
            found = [j for j in range(len(keys)) if options.column in (j + 1, str(j + 1))]
    elif options.values in ("log_returns", "simple_returns"):
        found = returns or numeric
    else:
        named = (
            [j for j in numeric if pattern.fullmatch(_field(headings[j]))]
            for pattern in _PRICE_HEADINGS
        )
        others = [j for j in numeric if not _NEVER_PRICES.fullmatch(keys[j])]
        found = next(filter(None, named), [j for j in others if j not in returns] or others)
    if len(found) != 1 or found[0] in dated:
        if not numeric:
            raise InputError(f"the history has no {across} of numbers; select the prices too")
        listed = [str(j + 1) + f" ({shown(headings[j])})" * bool(keys[j]) for j in numeric[:12]]
        cause = f"the history has no one {across} that is plainly the series"
        if options.column is not None:
            cause = f"column = {shown(options.column)} does not pick out one {across} of numbers"
        raise InputError(
            f"{cause}; set the option column to a heading or a position: {', '.join(listed)}"
        )
    if found[0] in returns and options.values is None:
        raise InputError(
            f"{shown(headings[found[0]])} looks like returns, not prices; set the option values "
            "to log_returns, simple_returns or prices"
        )
    return found[0]
