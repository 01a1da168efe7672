"""Quotes of many valuation dates, parted into those of each."""

from typing import NamedTuple

import numpy as np

from xlpricer.market.clock import UNDATED
from xlpricer.market.dates import iso_text
from xlpricer.sheets.cells.grid import Grid, Rows
from xlpricer.sheets.ranges.model_range import read_model_range
from xlpricer.sheets.tables.quotes.layout import find_quotes
from xlpricer.sheets.tables.quotes.options import read_fit_options
from xlpricer.sheets.tables.quotes.source import Source
from xlpricer.sheets.tables.quotes.timing import TimingReader


class Day(NamedTuple):
    """One date's quotes. `rows` are the numbers that their rows have in the whole file;
    None if `cells` is the whole file."""

    date: str | None
    cells: Grid
    options: Rows
    rows: list[int] | None = None


def split_by_day(model: Rows, cells: Grid, options: Rows) -> tuple[list[Day], list[int]]:
    """Each date's rows with the titles and headers; all of them if there is no column of dates.

    Then the numbers of the rows that have no date.
    """
    given = read_model_range(model)
    chosen = read_fit_options(options, given.kind)
    source = Source(find_quotes(cells, given.rows.get("spot"), chosen), chosen)
    reader = TimingReader(source, UNDATED, chosen.stand_ins.get("expiry"))
    stamps = reader._stamps()
    if stamps is None:
        return [Day(None, cells, options)], []
    # One day alone may not show how dates and numbers are written, so pass on what all of them do.
    habits = {"date_order": reader._calendar.order, "decimal": source.notation.mark}
    options = options + [[n, v] for n, v in habits.items() if v and n not in source.choices]
    by_day: dict[float, set[int]] = {}
    for day, row in zip(np.nan_to_num(stamps // 1).tolist(), source.found.rows, strict=True):
        by_day.setdefault(day, set()).add(row)
    others = set(range(1, len(cells) + 1)) - {*source.found.rows, *source.found.skipped}
    undated = by_day.pop(0.0, set())
    dates = zip(source.cells["date"], source.found.rows, strict=True)
    if not all(row <= len(cells) and cell in (None, *cells[row - 1]) for cell, row in dates):
        # The dates do not run down the file, so each fit has to pick its own out of the whole.
        return [Day(iso_text(day), cells, options) for day in sorted(by_day)], sorted(undated)
    parts = ((iso_text(day), sorted(by_day[day] | others)) for day in sorted(by_day))
    days = [Day(date, [cells[row - 1] for row in rows], options, rows) for date, rows in parts]
    return days, sorted(undated)
