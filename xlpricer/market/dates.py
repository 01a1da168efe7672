"""Dates as spreadsheet serial numbers, tenors, and Actual/365 year fractions."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from xlpricer.errors import InputError

DAYS_PER_YEAR = 365.0
# The fraction of a serial number that marks an expiry at that day's open, whatever the hour is.
AM = 2.0**-20

_EPOCH = datetime(1899, 12, 30)  # serial 0, for every date from March 1900
_TENOR = re.compile(
    r"(\d{1,6}(?:\.\d+)?) ?(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)", re.I
)


def to_serial(day: date) -> float:
    """A date's serial number. A time of day is its fraction."""
    if not isinstance(day, datetime):
        day = datetime(day.year, day.month, day.day)
    return (day.replace(tzinfo=None) - _EPOCH) / timedelta(days=1)


def from_serial(serial: float) -> datetime:
    """The date and time of a serial number."""
    return _EPOCH + timedelta(days=serial)


def iso_text(serial: float) -> str:
    """A serial number as 2027-06-18, with the time of day if there is one."""
    if serial % 1 == AM:
        return f"{iso_text(serial // 1)} AM"
    return from_serial(serial).isoformat(sep=" ").removesuffix(" 00:00:00")


def clock_text(fraction: float) -> str:
    """A fraction of a day as 16:00:00."""
    return from_serial(fraction).time().isoformat()


@dataclass(frozen=True, slots=True)
class Tenor:
    """A period in days or in months."""

    days: float = 0.0
    months: float = 0.0

    @classmethod
    def parse(cls, text: str) -> Tenor | None:
        """The tenor in text such as 41D, 2W, 3M or 1Y; None if it is something else."""
        found = _TENOR.fullmatch(text.strip())
        if found is None:
            return None
        count, unit = float(found[1]), found[2][0].lower()
        if unit in "dw":
            return cls(days=count * (7 if unit == "w" else 1))
        return cls(months=count * (12 if unit == "y" else 1))

    def years(self, start: float | None) -> float:
        """Its length from a start serial: whole months by the calendar, else as twelfths."""
        if not self.months:
            return self.days / DAYS_PER_YEAR
        if start is None or self.months % 1 or self.months >= 2400:
            return self.months / 12
        first = from_serial(start)
        year, month = divmod(12 * first.year + first.month - 1 + int(self.months), 12)
        day = min(first.day, calendar.monthrange(year, month + 1)[1])
        return (first.replace(year, month + 1, day) - first).days / DAYS_PER_YEAR


def year_fraction(valuation_date: date, end: date | str) -> float:
    """Actual/365 years from the valuation date to a date, or to a tenor such as "3M"."""
    start = to_serial(valuation_date)
    if isinstance(end, date):
        return (to_serial(end) - start) / DAYS_PER_YEAR
    tenor = Tenor.parse(end)
    if tenor is None:
        raise InputError(f"{end!r} is not a tenor such as 41D, 2W, 3M or 1Y")
    return tenor.years(start)
