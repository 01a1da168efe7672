"""The valuation date, and each option's expiry."""

import functools
import math
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from xlpricer.domains import YEARS
from xlpricer.errors import InputError
from xlpricer.market.clock import Clock
from xlpricer.market.dates import AM, DAYS_PER_YEAR, Tenor, from_serial, iso_text
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.sheets.cells.grid import is_blank, shown
from xlpricer.sheets.cells.notation import is_missing, is_numeric
from xlpricer.sheets.cells.numbers import DoubtError
from xlpricer.sheets.cells.times import morning_of, read_time
from xlpricer.sheets.cells.vendor_dates import (
    TableDates,
    is_date,
    is_month,
    month_expiry,
    whole_date,
)
from xlpricer.sheets.tables.quotes.contracts import settled_at_the_open
from xlpricer.sheets.tables.quotes.headers import EXPIRIES, SOME_DATE
from xlpricer.sheets.tables.quotes.source import Source

_SOURCES = ("expiry", "heading", "years", "days", "months", "term")  # the best first
_PER_YEAR = {"years": 1.0, "days": DAYS_PER_YEAR, "months": 12.0}
_DAYS_IN_A_UNIT = (DAYS_PER_YEAR, DAYS_PER_YEAR / 12, 1.0, DAYS_PER_YEAR / 252)  # or a trading day
_CRYPTO_EXPIRY = 8 / 24  # their exchanges settle at 08:00 UTC
_FRIDAY, _SUNDAY = 4, 6
_MONTH_NOTE = "an expiry given as a month is taken as its third Friday"


class Timing(NamedTuple):
    """`times` are the expiries in the coded form of `read_time`; `stamps` the quotes' own times."""

    clock: Clock
    times: Floats
    years: Floats
    stamps: Floats | None

    def pillar(self, years: float, among: Flags) -> float:
        """An expiry of some of the options, as a coded time that reads back as just these years."""
        time = float(self.times[np.argmax((self.years == years) & among)])
        return time if time < 0 or (time > YEARS.high and time % 1 in (0, AM)) else years


def read_timing(source: Source, given: Clock, stand_in: Any) -> Timing:
    """`given` is the model range's clock, and `stand_in` the option expiry."""
    return TimingReader(source, given, stand_in).read()


class TimingReader:
    def __init__(self, source: Source, given: Clock, stand_in: Any) -> None:
        self._source, self._cells = source, source.cells
        self._today, self._expiry_time = given.valuation_date, given.expiry_time
        self._title_date = source.titles.get("date")
        self._take_dates_that_are_expiries()
        self._place_loose_dates(stand_in)
        self._name = next((name for name in _SOURCES if name in self._cells), None)
        columns = [
            self._cells[n] for n in ("expiry", "heading", "term", "date") if n in self._cells
        ]
        texts = {cell for column in columns for cell in column if type(cell) is str}
        self._calendar = TableDates((*texts, self._title_date), source.choices.get("date_order"))
        if self._calendar.order is None and source.symbols and self._name:
            self._order_from_symbols(self._cells[self._name])

    def _take_dates_that_are_expiries(self) -> None:
        """Dates that are each one term on from the same day are expiries, whatever their header."""
        source, cells, found = self._source, self._cells, self._source.found
        name = next((name for name in EXPIRIES if name in cells), None)
        if name is None or source.symbols or "expiry" in found.chosen:
            return
        for dated in ("date", SOME_DATE):
            if dated in cells and dated not in found.chosen and self._keep_step(dated, name):
                found.rename("expiry", "term")
                found.rename(dated, "expiry")
                source.notes.append("the dates that go with the terms are taken as the expiries")
                return

    def _keep_step(self, dated: str, name: str) -> bool:
        source = self._source
        if is_date(self._cells[name][0]):
            return False
        distinct = {
            str(pair): pair for pair in zip(self._cells[dated], self._cells[name], strict=True)
        }
        pairs = [pair for pair in distinct.values() if not any(map(is_missing, pair))]
        if len({day for day, _ in pairs}) < 2 or any(is_date(term) for _, term in pairs):
            return False
        try:
            calendar = TableDates((day for day, _ in pairs), source.choices.get("date_order"))
            days = np.array([calendar.serial("date", day) // 1 for day, _ in pairs])
            terms = np.array([self._term(term) for _, term in pairs])
        except InputError:
            return False
        return terms.max() < 10_000 and _start_on_one_day(days, terms, _DAYS_IN_A_UNIT)

    def _term(self, cell: object) -> float:
        tenor = Tenor.parse(cell) if isinstance(cell, str) else None
        return tenor.years(None) if tenor else self._source.notation.number("expiry", cell, 1.0)

    def _place_loose_dates(self, stand_in: Any) -> None:
        """Settle what stands for the expiry where no column does."""
        source, cells, titles = self._source, self._cells, self._source.titles
        has_expiry = bool(source.symbols) or any(name in cells for name in _SOURCES)
        loose = titles.get("some_date")
        if stand_in is not None and has_expiry:
            cells["expected"] = [stand_in] * source.size
        elif stand_in is not None:
            cells["expiry"] = [stand_in] * source.size
        elif not has_expiry:
            title = titles.get("expiry") or loose or titles.get("month")
            if title is not None:
                cells["expiry"], loose = [title] * source.size, None if title is loose else loose
                source.notes.append(f"expiry {title} is from the title")
            elif "date" in cells:
                source.found.rename("date", "expiry")
                source.notes.append("the date column is taken as the expiry")
            else:
                raise InputError(
                    "the quotes have no expiry; add an expiry column, or the option expiry or "
                    "column expiry"
                )
        if "heading" not in cells or cells["heading"][0] is not loose:
            self._title_date = self._title_date or loose
        if "heading" in cells and all(map(is_month, cells.get("expiry", [None]))):
            del cells["expiry"]  # such as Mar 15, under a heading that has the year too
        column = cells.get("expiry", ())
        if not source.found.is_grid and column and not is_blank(column[0]) and not source.symbols:
            self._fill_down(cells["expiry"])

    def _fill_down(self, column: list[Any]) -> None:
        """Merged cells leave the expiry on the first row of each block only."""
        blanks = [i for i, cell in enumerate(column) if cell is None or cell == ""]
        written = len(column) - len(blanks)
        if len(blanks) >= written and written <= 2 * len(set(map(str, column))):
            for i in blanks:
                column[i] = column[i - 1]
            self._source.notes.append("a blank expiry is taken to be the one above it")

    def _order_from_symbols(self, cells: list[Any]) -> None:
        for cell, expiry in dict(zip(cells, self._source.symbols["expiry"], strict=True)).items():
            found = whole_date(cell)
            if found and "one" in found.match.groupdict() and expiry == expiry:
                day = from_serial(expiry)
                pair = (int(found.match["one"]), int(found.match["other"]))
                if day.day != day.month and pair in ((day.day, day.month), (day.month, day.day)):
                    self._calendar.order = "dmy" if pair[0] == day.day else "mdy"

    def read(self) -> Timing:
        source = self._source
        stamps = self._stamps()
        own = self._own_date(stamps)
        is_given = self._today is not None
        if not is_given:
            self._today = own
        times = self._times(self._name) if self._name else np.full(source.size, np.nan)
        if not is_given and stamps is None:
            self._today = self._counted_back(times) or own
        if self._today is None:
            times = self._without_a_date(times)
        if source.symbols:
            times = self._with_symbols(times)
        if "expected" in self._cells:
            gaps = np.abs(self._times("expected") - times)
            if not (gaps < np.where(times > YEARS.high, 1, 1e-9)).all():
                raise InputError("the quotes have their own expiry; remove the option expiry")
        today, is_dated = self._today, times > YEARS.high
        days = np.where(is_dated & (times % 1 == 0), times, np.nan)
        if (mornings := settled_at_the_open(source, days)).any():
            times = times + AM * mornings
            source.notes.append(
                "where two series share an expiry date, the index's own is read as AM"
            )
        if today is not None and not is_given:
            # A time of day counts only if the expiries have one too.
            is_timed = self._expiry_time is not None or np.any(is_dated & (times % 1 > AM))
            today = today if is_timed else today // 1
            source.notes.append(f"valuation_date {iso_text(today)} is from the quotes")
        if today is not None:
            self._check_time_of_day(today)
        if today is not None and own is not None:
            self._check_stamp(own // 1, today // 1, is_given=is_given)

        years, clock = times.copy(), Clock(today, self._expiry_time)
        for time in set(times[(times < 0) | (times > YEARS.high)].tolist()):
            years[times == time] = _years(time, clock)
        if stamps is not None and own is not None:
            other = (np.abs(stamps // 1 - own // 1) > 0) & (times > YEARS.high)
            years = np.where(other, (times - stamps // 1) / DAYS_PER_YEAR, years)
        source.verdicts.set_aside(np.isnan(years), "no expiry")
        return Timing(clock, times, years, stamps)

    def _check_stamp(self, stamp: float, today: float, *, is_given: bool) -> None:
        """A chain that is downloaded at a weekend has that day's date, and Friday's prices."""
        source, day = self._source, from_serial(stamp)
        trading_day = stamp - max(day.weekday() - _FRIDAY, 0) * (not source.is_crypto)
        if stamp != today:
            remarks = source.notes if today == trading_day else source.warnings
            remarks.append(f"the quotes are dated {iso_text(stamp)}, not valuation_date")
        elif today != trading_day and not is_given:
            name = "Sunday" if day.weekday() == _SUNDAY else "Saturday"
            source.warnings.append(
                f"the quotes are stamped on a {name}: if they are Friday's close, "
                f"set valuation_date to {iso_text(trading_day)}"
            )

    def _check_time_of_day(self, today: float) -> None:
        if self._expiry_time and today % 1 == 0:
            self._source.warnings.append(
                "with expiry_time the hours count, but valuation_date has no time of day and so "
                "stands for midnight; give it the time of the quotes"
            )

    def _stamps(self) -> Floats | None:
        if "date" not in self._cells:
            return None
        stamps = self._source.read("date", lambda c: self._calendar.serial("date", c), needed=False)
        if np.isnan(stamps).all():
            self._source.notes.append("the date column holds no date, and is not used")
            return None
        return stamps

    def _own_date(self, stamps: Floats | None) -> float | None:
        """When the quotes say they were taken. Those of other days are set aside."""
        verdicts = self._source.verdicts
        if stamps is None:
            try:
                title = self._title_date
                return None if title is None else self._calendar.serial("the title's date", title)
            except InputError:
                if self._today is None:
                    raise
                return None
        days = np.unique(stamps[~np.isnan(stamps)] // 1)
        day = days[0]
        if days.size > 1:
            span = f"{days.size} dates, from {iso_text(days[0])} to {iso_text(days[-1])}"
            if self._today is None or self._today // 1 not in days:
                raise DoubtError(f"the quotes are of {span}; set valuation_date to one of them")
            day = self._today // 1
            verdicts.set_aside(np.isnan(stamps), "no valuation date")
            verdicts.set_aside(stamps // 1 != day, "other valuation date")
        return float(stamps[stamps // 1 == day].max())

    def _counted_back(self, times: Floats) -> float | None:
        """The valuation date as an expiry less its days. Several must agree to overrule a title."""
        if "days" not in self._cells or not (dated := times > YEARS.high).any():
            return None
        starts = (times - self._source.numbers("days", needed=False))[dated] // 1
        days, counts = np.unique(starts[starts > 10_000], return_counts=True)
        if not days.size or counts.max() <= 0.9 * counts.sum():
            return None
        day = float(days[counts.argmax()])
        overrules = self._today is None or (np.ptp(times[dated]) > 7 and abs(day - self._today) > 2)
        return day if overrules else None

    def _without_a_date(self, times: Floats) -> Floats:
        """Expiries that need no valuation date, if the quotes have those as well as dates."""
        source = self._source
        for name in ("years", "months", "term", "days") if (times > YEARS.high).any() else ():
            if name in self._cells and name != self._name and not source.symbols:
                terms = self._times(name)
                both = (times > YEARS.high) & (terms > 0)
                days, is_open = times[both] // 1, name == "days" and len(set(times[both])) > 1
                if is_open and _start_on_one_day(days, terms[both], (DAYS_PER_YEAR**2 / 252,)):
                    raise DoubtError(
                        "the quotes' days are business days, to judge by their expiry dates; give "
                        "valuation_date"
                    )
                source.notes.append("with no valuation_date, expiries go by their terms, not dates")
                return terms
        return times

    def _with_symbols(self, times: Floats) -> Floats:
        source, symbols = self._source, self._source.symbols
        if self._today is not None and self._today % 1:
            symbols["expiry"] = symbols["expiry"] + _CRYPTO_EXPIRY * symbols["is_crypto"]
        if self._today is not None:  # a date is exact, where a count of days may be rounded
            times = np.where((times > YEARS.high) | np.isnan(symbols["expiry"]), times, np.nan)
        if (symbols["is_month"] & np.isnan(times)).any():
            source.notes.append(_MONTH_NOTE)
        # A listing dated on the Saturday after its last trade is no disagreement.
        slack = np.where(symbols["is_month"], 20.0, 1.5)
        slack = np.where(times > YEARS.high, slack, np.inf)
        if "forward" in self._cells:  # it belongs to the expiry of the row or heading
            for i in np.flatnonzero(np.abs(symbols["expiry"] - times) > slack).tolist():
                self._cells["forward"][i] = None
        return source.by_symbol("expiry", times, slack, "expiry")

    def _times(self, name: str) -> Floats:
        source, today = self._source, self._today
        unit = name if name in _PER_YEAR else source.choices.get("expiry_unit")
        bare: list[float] = []

        def read(cell: object) -> float:
            if isinstance(cell, str) and (tenor := _tenor(cell)) is not None:
                return tenor
            if morning_of(cell):
                return read_time("expiry", cell)
            if isinstance(cell, date) or whole_date(cell):
                return self._calendar.serial("expiry", cell)
            text = str(cell).strip().removesuffix(".0")
            if is_month(text):
                if _MONTH_NOTE not in source.notes:
                    source.notes.append(_MONTH_NOTE)
                return month_expiry(text, today, 2000 if today is None else from_serial(today).year)
            if not is_numeric(cell):
                return read_time("expiry", cell)
            number = source.notation.number("expiry", cell, 1.0)
            if 1e5 <= number < 1e7:
                raise InputError(
                    f"expiry = {shown(cell)} is not a date; type one such as 2027-06-18"
                )
            if number >= 10_000 and name not in _PER_YEAR:
                return self._calendar.serial("expiry", number)
            if unit is None:
                bare.append(number)
                return min(max(number, 0.0), YEARS.high)
            return YEARS.check("expiry in years", max(number, 0.0) / _PER_YEAR[unit])

        times = source.read(name, read)
        if bare:
            _check_bare(bare)
        dates = set(times[times > YEARS.high].tolist())
        if len(dates) > 2 and all(from_serial(time).day == 1 for time in dates):
            source.warnings.append("every expiry is the 1st: a spreadsheet makes that of Dec-25")
        return times


@functools.lru_cache(maxsize=256)
def _tenor(text: str) -> float | None:
    if text.strip().upper() in ("ON", "O/N"):
        return 1 / DAYS_PER_YEAR
    return read_time("expiry", text) if Tenor.parse(text) else None


def _start_on_one_day(days: Floats, terms: Floats, units: Iterable[float]) -> bool:
    """Whether the dates less their terms agree, in one of these units, but for rounding."""
    span = float(np.ptp(days))
    slack = min(3 + 0.03 * span, span / 4)
    return span > 2 and any(np.ptp(days - unit * terms) < slack for unit in units)


def _check_bare(numbers: list[float]) -> None:
    """Numbers with no unit are years, unless they look as much like days or months."""
    least, most = min(numbers), max(numbers)
    is_whole = not any(number % 1 for number in numbers)
    if most > 50 or (is_whole and most > 5) or (least >= 1 and most > 10):
        raise DoubtError(
            f"the quotes' expiries, {least:g} to {most:g}, could be months, days or years; set the "
            "option expiry_unit to one of those"
        )


def _years(time: float, clock: Clock) -> float:
    today = clock.valuation_date
    if time > YEARS.high and today is not None and time - today > YEARS.high * DAYS_PER_YEAR:
        return math.nan
    return clock.years("the quotes' expiry", time, past=True)
