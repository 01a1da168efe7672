"""The options block of the functions that read a history."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from xlpricer.errors import InputError
from xlpricer.history.sample import PERIODS_PER_YEAR
from xlpricer.sheets.cells.date_order import DATE_ORDERS
from xlpricer.sheets.cells.grid import (
    Range,
    as_grid,
    is_blank,
    is_omitted,
    reject_error_cell,
    without_blanks,
)
from xlpricer.sheets.cells.names import Vocabulary
from xlpricer.sheets.cells.notation import DECIMAL_MARKS
from xlpricer.sheets.cells.numbers import read_number
from xlpricer.sheets.cells.times import read_date


@dataclass(frozen=True)
class HistoryOptions:
    """The options; None where one is not given. `start` and `end` are date serials."""

    column: Any = None  # a heading, or a position from 1
    values: str | None = None
    order: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    start: float | None = None
    end: float | None = None
    periods_per_year: float | None = None
    lags: float | None = None


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "column": lambda _name, cell: cell,
    "values": Vocabulary(("prices", "log_returns", "simple_returns"), {"price": "prices"}).read,
    "order": Vocabulary(("oldest_first", "newest_first")).read,
    "date_order": DATE_ORDERS.read,
    "decimal": DECIMAL_MARKS.read,
    "start": read_date,
    "end": read_date,
    "periods_per_year": lambda name, cell: PERIODS_PER_YEAR.check(name, read_number(name, cell)),
    "lags": read_number,
}
_NAMES = Vocabulary(_READERS, {"from": "start", "to": "end"})


def read_history_options(argument: Range) -> HistoryOptions:
    """Read names and values, in columns or in rows."""
    grid = as_grid(argument)
    if is_omitted(grid):
        return HistoryOptions()
    rows = without_blanks(grid)
    columns = list(zip(*rows, strict=True))
    across, down = (sum(bool(_NAMES.find(c)) for c in line) for line in (rows[0], columns[0]))
    transposed = across > down or (len(columns) == down == 1 and len(rows) == 2)
    given: dict[str, Any] = {}
    for name, *cells in columns if transposed else rows:
        option = _NAMES.read("the option", name)
        values = [cell for cell in cells if not is_blank(cell)]
        if len(values) + (option in given) > 1:
            raise InputError(f"the option {option} has more than one value; give one")
        for value in values:
            reject_error_cell(option, value)
            given[option] = _READERS[option](option, value)
    return HistoryOptions(**given)
