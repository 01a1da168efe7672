"""Dates, tenors and numbers as text: each is read as it was meant, or refused."""

import contextlib
import math
from datetime import date, timedelta

from tests.fuzz import cells
from tests.fuzz.cells import expect
from xlpricer.errors import InputError
from xlpricer.market.clock import Clock
from xlpricer.sheets.cells.date_lists import Dates, read_dates
from xlpricer.sheets.cells.notation import Notation
from xlpricer.sheets.cells.numbers import read_count, read_number
from xlpricer.sheets.cells.times import read_date, read_time, read_time_of_day
from xlpricer.sheets.cells.vendor_dates import TableDates

DATE_FORMATS = ("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%Y%m%d")
DATE_FORMATS += ("%b %d, %Y", "%d %B %Y", "%d%b%Y", "%m/%d/%y", "%d-%m-%y", "%Y-%m-%d 00:00:00")
DATE_FORMATS += ("%a %b %d %Y", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM", "%Y-%b-%d")
DATE_FORMATS += ("%d. %b %Y", "%b %d '%y", "%Y年%m月%d日")
_NEGATIVES = ("({})", "$({})", "{}-", "-€{}")
_TENORS = {"D": 1 / 365, " days": 1 / 365, "w": 7 / 365, "M": 1 / 12, " mo": 1 / 12, "Y": 1}


def serial(day):
    return float((day - date(1899, 12, 30)).days)


def _read_quoted_date(name, cell):
    return TableDates([cell], None).serial(name, cell)


def _read_quoted_number(name, cell):
    return Notation([[cell]], None).number(name, cell)


def _read_years(name, cell):
    return Clock(None).years(name, read_time(name, cell))


def _read_every_way(cell, today):
    for read in (read_number, read_date, read_time, read_time_of_day, _read_quoted_date):
        with contextlib.suppress(InputError):
            expect(math.isfinite(read("x", cell)), read.__name__, cell)
    with contextlib.suppress(InputError):
        read_count("x", cell, 100)
    with contextlib.suppress(InputError):
        Clock(today).years("x", read_time("x", cell))
    with contextlib.suppress(InputError):
        if isinstance(rule := read_dates(cell), Dates):
            rule.schedule(1.0, Clock(today), add_expiry=True)


def fuzz_texts(random, _folder):
    day = date(1985, 1, 1) + timedelta(random.randrange(30_000))
    count, unit = random.randint(1, 150), random.choice(list(_TENORS))
    number = round(random.uniform(-1, 1) * 10 ** random.randint(0, 7), 2)
    grouped = f"{number:,.2f}"
    spellings = [
        grouped.translate(str.maketrans(",.", marks)) for marks in (",.", ".,", " ,", "'.")
    ]
    spellings += [f"{100 * number:.0f}%", f"{number:.10E}", f"{1e4 * number:.0f} bp"]
    booked = [form.format(spellings[i].lstrip("-")) for form in _NEGATIVES for i in (0, 1)]
    date_readers = (read_date, read_time, _read_quoted_date)
    for text, meant, readers in (
        (day.strftime(random.choice(DATE_FORMATS)), serial(day), date_readers),
        (f"{count}{unit}", count * _TENORS[unit], (_read_years,)),
        (random.choice(spellings), number, (read_number, _read_quoted_number)),
        (random.choice(booked), -abs(number), (_read_quoted_number,)),
    ):
        for read in readers:
            with contextlib.suppress(InputError):
                expect(math.isclose(read("x", text), meant), "misread:", text, read.__name__)
        _read_every_way(cells.misspelt(random, text), serial(day))
    _read_every_way(cells.junk(random), serial(day))
