"""The dates of a history, read as a column, and the period that their spacing shows."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from xlpricer.errors import InputError
from xlpricer.history.sample import TRADING_DAYS
from xlpricer.numerics.compiler import Floats
from xlpricer.sheets.cells.vendor_dates import TableDates, is_date, whole_date

_FULL_YEAR = re.compile(r"\d{4}")
# The least and the most days in a period, and how many such periods make a year.
_CALENDAR = ((6, 8, 52.0), (13, 15, 26.0), (27, 33, 12.0), (88, 94, 4.0), (360, 370, 1.0))


def read_dates(cells: Mapping[str, Any], date_order: str | None) -> Floats:
    """The serial of each cell, given under the name of its place, such as "row 3"."""
    table = TableDates(cells.values(), date_order, cells.keys())
    serials = [table.serial(f"the date in {place}", cell) for place, cell in cells.items()]
    steps = np.diff(serials)
    if (steps < 0).any() and (steps > 0).any():
        _reject_misread(cells)
    return np.array(serials)


def _reject_misread(cells: Mapping[str, Any]) -> None:
    """Raise if dates that are out of order are likelier misread than shuffled."""
    texts = [cell for cell in cells.values() if isinstance(cell, str)]
    has_numeric_text = any(
        found and "one" in found.match.groupdict() for found in map(whole_date, texts)
    )
    if has_numeric_text and len(texts) < len(cells):
        raise InputError(
            "the dates are out of order, and some are text while others are dates: the spreadsheet "
            "has probably swapped day and month where it could; import the column again as text"
        )
    if any(is_date(text) and not _FULL_YEAR.search(text) for text in texts):
        raise InputError(
            "the dates are out of order, and a two-digit year leaves its century in doubt; give "
            "four-digit years"
        )


def periods_in_year(dates: Floats) -> float | None:
    """What the spacing of rising dates shows; None if it is none of the usual ones."""
    gaps = np.diff(dates)
    usual = float(np.median(gaps))
    if 0.9 < usual < 1.1 or (1 < usual <= 3 and gaps.size < 5):
        is_saturday, is_sunday = (np.floor(dates) % 7 == day for day in (0, 1))
        return 365.0 if min(is_saturday.mean(), is_sunday.mean()) > 0.1 else TRADING_DAYS
    return next((count for least, most, count in _CALENDAR if least <= usual <= most), None)
