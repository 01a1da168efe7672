"""The `dates` field: a count, a frequency, or a list in one cell or across several."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from xlpricer.errors import InputError
from xlpricer.limits import MAX_DATES
from xlpricer.market.clock import Clock
from xlpricer.market.dates import iso_text
from xlpricer.products.schedule import FREQUENCIES, Schedule, make_schedule
from xlpricer.sheets.cells.grid import is_blank, reject_error_cell, shown
from xlpricer.sheets.cells.names import Vocabulary
from xlpricer.sheets.cells.numbers import read_number
from xlpricer.sheets.cells.times import is_calendar_time, read_time

_WORDS = Vocabulary((*FREQUENCIES, "continuous"))


@dataclass(frozen=True)
class ListedCells:
    """Several cells that are one list of dates, standing where one cell would."""

    cells: tuple[Any, ...]


@dataclass(frozen=True)
class Dates:
    """A count, a frequency, or coded times that wait for the valuation date."""

    rule: int | str | tuple[float, ...]
    is_bare: bool = False  # whether it is one number, which was taken for a date's serial

    def schedule(self, expiry: float, clock: Clock, *, add_expiry: bool) -> Schedule:
        """The schedule for one expiry."""
        if not isinstance(self.rule, tuple):
            return make_schedule(self.rule, expiry, add_expiry=add_expiry)
        years = [clock.years("one of dates", time, past=True) for time in self.rule]
        if self.is_bare and (years[0] < -1 or self.rule[0] % 1000 == 0 > years[0]):
            raise InputError(
                f"dates = {self.rule[0]:.10g} is over the limit of {MAX_DATES} for a count of "
                f"dates; if it is the day {iso_text(self.rule[0])}, type it so"
            )
        return make_schedule(years, expiry, add_expiry=add_expiry)


def is_date_list(cells: Sequence[Any]) -> bool:
    """Whether several cells are one list of dates. Whole numbers and words are a ladder instead."""
    return len(cells) > 1 and any(map(_is_time, cells))


def _is_time(cell: object) -> bool:
    if is_calendar_time(cell):
        return True
    try:
        number = read_number("dates", cell)
    except InputError:
        return False
    return number % 1 > 0 or number > MAX_DATES


def read_dates(cell: object) -> Dates | float:
    """The rule in a cell, or NaN for continuous."""
    if isinstance(cell, ListedCells):
        return _listed([item for item in cell.cells if not is_blank(item)])
    reject_error_cell("dates", cell)
    if isinstance(cell, str) and not is_calendar_time(cell):
        if cell.strip().isalpha():
            word = _WORDS.read("dates", cell)
            return math.nan if word == "continuous" else Dates(word)
        if re.fullmatch(r"\s*[1-9]\d*,[1-9]\d*\s*", cell):
            first, second = cell.strip().split(",")
            raise InputError(
                f"dates = {shown(cell)} could be one time or two; type {first}.{second}, or "
                f"{first}; {second}"
            )
        separator = ";" if ";" in cell else "," if not re.fullmatch(r"\d+,\d+", cell) else ";"
        items = [item for item in cell.split(separator) if item.strip()]
        if len(items) == 1:
            items = cell.replace(separator, " ").split()
        if len(items) > 1:
            return _listed(items)
    if _is_time(cell):
        is_bare = not is_calendar_time(cell) and read_number("dates", cell) > MAX_DATES
        return replace(_listed([cell]), is_bare=is_bare)
    count = read_number("dates", cell)
    if count < 0:
        raise InputError(f"dates = {count:.10g} is not allowed: a count of dates is at least 1")
    return Dates(int(count)) if count else math.nan


def _listed(cells: Sequence[Any]) -> Dates:
    if len(cells) > MAX_DATES:
        raise InputError(f"dates lists {len(cells)} dates, over the limit of {MAX_DATES}")
    return Dates(tuple(read_time("one of dates", cell) for cell in cells))
