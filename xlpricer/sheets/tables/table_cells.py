"""The numbers and expiries of a small table, in whatever notation its cells share."""

from collections.abc import Iterable, Sequence
from typing import Any

from xlpricer.errors import InputError
from xlpricer.sheets.cells.date_order import DATE_ORDERS
from xlpricer.sheets.cells.grid import shown
from xlpricer.sheets.cells.notation import DECIMAL_MARKS, Notation, is_missing
from xlpricer.sheets.cells.times import morning_of, read_time
from xlpricer.sheets.cells.vendor_dates import TableDates, whole_date

NOTATION_OPTIONS = {"decimal": DECIMAL_MARKS, "date_order": DATE_ORDERS}


class TableCells:
    """`numbers` are columns. `decimal` and `date_order` are the options, where they are given."""

    def __init__(
        self,
        numbers: Iterable[Sequence[Any]],
        expiries: Iterable[Any],
        decimal: str | None,
        date_order: str | None,
    ) -> None:
        self._notation = Notation(numbers, decimal)
        self._dates = TableDates(expiries, date_order)

    def number(self, name: str, cell: object) -> float:
        """A number that must be there."""
        if is_missing(cell):
            raise InputError(f"{name} = {shown(cell)} is not a number")
        return self._notation.number(name, cell)

    def expiry(self, cell: object) -> float:
        """Years, a date or a tenor, in the coded form of `read_time`."""
        if whole_date(cell) and not morning_of(cell):
            return self._dates.serial("expiry", cell)
        return read_time("expiry", cell)
