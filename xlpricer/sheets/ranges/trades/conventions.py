"""The numbers and dates in a table of trades, where one cell may settle what others mean."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from xlpricer.errors import InputError
from xlpricer.market.dates import iso_text
from xlpricer.products.declarations import Choice
from xlpricer.sheets.cells.date_order import is_ambiguous
from xlpricer.sheets.cells.grid import shown
from xlpricer.sheets.cells.notation import Notation, is_missing, is_numeric
from xlpricer.sheets.cells.numbers import DoubtError
from xlpricer.sheets.cells.times import is_calendar_time
from xlpricer.sheets.cells.vendor_dates import TableDates, whole_date
from xlpricer.sheets.ranges.columns import FIELD_KINDS, TIMES
from xlpricer.sheets.ranges.trades.options import TradeOptions, way_out

_SAMPLE = 200  # the cells of a column that is not read, which may yet settle a doubt
_SIZES = ("quantity", "multiplier", "side")  # a blank one has a default, so N/A is no blank
_CODE = re.compile(r"\s*\d{1,2}[.,]\d\s*")  # such as the reference 1.2, which is no amount
_MAYBE_THOUSANDS = re.compile(r"\s*[-+(]?[1-9]\d{0,2}\.\d{3}\)?\s*")


def _are_numbers(column: Sequence[Any]) -> bool:
    try:
        sum(column)  # far quicker than to look at each cell's type
    except TypeError, OverflowError:
        return False
    return True


class Locale:
    """Turns a field's text into values. A cell with two readings becomes the error that says so."""

    def __init__(
        self,
        columns: Sequence[Sequence[Any]],
        meanings: Sequence[str | None],
        options: TradeOptions,
    ) -> None:
        self._columns, self._meanings, self._choices = columns, meanings, options.choices
        self.notes: list[str] = []

    @cached_property
    def _texts(self) -> list[str]:
        texts: list[str] = []
        for column, meaning in zip(self._columns, self._meanings, strict=True):
            if meaning != "dates":  # a list has commas of its own
                is_read = meaning in FIELD_KINDS
                cells = dict.fromkeys(column if is_read else column[:_SAMPLE])
                texts += [
                    cell
                    for cell in cells
                    if type(cell) is str and (is_read or not _CODE.fullmatch(cell))
                ]
        return texts

    @cached_property
    def _numbers(self) -> list[str]:
        return [text for text in self._texts if is_numeric(text) and not whole_date(text)]

    @cached_property
    def _notation(self) -> Notation:
        return Notation([self._numbers], self._choices.get("decimal"))

    @cached_property
    def _dates(self) -> TableDates:
        try:
            return TableDates(self._texts, self._choices.get("date_order"))
        except DoubtError:  # then each date must be plain by itself
            return TableDates((), None)

    def read(self, field: str, column: Sequence[Any]) -> Sequence[Any]:
        """The column, with what the fields' own strict readers would not take put in their form."""
        kind = FIELD_KINDS.get(field)
        if kind is None or (not isinstance(kind, Choice) and _are_numbers(column)):
            return column
        convert: Callable[[str, str], Any] = self._time if field in TIMES else self._number
        changed: dict[str, Any] = {}
        for cell in set(column):
            if type(cell) is not str:
                continue
            if is_missing(cell) and not (field in _SIZES or cell.lstrip().startswith("#")):
                changed[cell] = None
            elif not isinstance(kind, Choice) and (new := convert(field, cell)) != cell:
                changed[cell] = new
        return [changed.get(cell, cell) for cell in column] if changed else column

    def _number(self, field: str, text: str) -> Any:
        if not is_numeric(text) or "%" in text:
            return text
        try:
            number = self._notation.number(field, text)
        except DoubtError:
            small = text.strip().replace(",", ".")
            return InputError(
                f"{field} = {shown(text)} could be {small.replace('.', '')} or {small}; enter it "
                f"as a number, not as text, or {way_out('decimal = point or comma')}"
            )
        except InputError:
            return text
        if not self.notes and _MAYBE_THOUSANDS.fullmatch(text) and self._is_unsettled:
            self.notes.append(f"{field} {shown(text)} is read as {number:g}, with a decimal point")
        return text if math.isnan(number) else number

    @cached_property
    def _is_unsettled(self) -> bool:
        dotted = [text for text in self._numbers if "." in text or "," in text]
        return "decimal" not in self._choices and all(map(_MAYBE_THOUSANDS.fullmatch, dotted))

    def _time(self, field: str, text: str) -> Any:
        found = whole_date(text)
        if found is None:
            return self._number(field, text)
        parts = found.match.groupdict()
        if "one" not in parts and is_calendar_time(text):
            return text
        if "one" in parts and not self._dates.order:
            if not is_ambiguous(int(parts["one"]), int(parts["other"])):
                return text if is_calendar_time(text) else self._iso(field, text)
            return InputError(
                f"{field} = {shown(text)} could be day first or month first; type it as in "
                f"2027-06-18, or {way_out('date_order = dmy or mdy')}"
            )
        return self._iso(field, text)

    def _iso(self, field: str, text: str) -> Any:
        try:
            day = iso_text(self._dates.serial(field, text))
        except InputError as error:
            return error
        return f"{day} AM" if re.fullmatch(r"[^:]* am\s*", text, re.IGNORECASE) else day
