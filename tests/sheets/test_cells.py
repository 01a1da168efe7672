from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlpricer as xp
from xlpricer.sheets.cells.numbers import read_number
from xlpricer.sheets.cells.times import read_date

JUNE_18_2027 = 46556  # Excel's serial


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("20%", 0.2), ("5.7 %", 0.057), ("1,300.5", 1300.5), ("1.300,5", 1300.5), ("0,25", 0.25)],
        *[("1,300,000", 1.3e6), ("1\u00a0300", 1300), ("0,200", 0.2), ("\u22120.5", -0.5)],
        *[(" 1e-8 ", 1e-8), (".5", 0.5), ("25bp", 0.0025), (Decimal("1.5"), 1.5), (3, 3)],
    ],
)
def test_numbers(cell, value):
    assert read_number("x", cell) == value


@pytest.mark.parametrize(
    "cell",
    [
        "1,300",
        "1,2,3",
        "1 2",
        "nan",
        "inf",
        "1_000",
        "1e999",
        "10²",
        "",
        "%",
        True,
        10**400,
        date.max,
    ],
)
def test_what_is_not_one_number(cell):
    with pytest.raises(xp.InputError, match="x "):
        read_number("x", cell)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_printed_number_reads_back(value):
    assert read_number("x", repr(value)) == value


@pytest.mark.parametrize(
    "cell",
    [
        *["2027-06-18", "2027/6/18", "2027-06-18T00:00:00", "18 Jun 2027", "18-JUN-27", "18jun27"],
        *["June 18, 2027", "18/06/2027", "6/18/2027", "18.06.2027", 20270618, JUNE_18_2027],
        *[date(2027, 6, 18), datetime(2027, 6, 18)],
    ],
)
def test_dates(cell):
    assert read_date("day", cell) == JUNE_18_2027


@pytest.mark.parametrize(
    ("cell", "words"),
    [("03/04/2027", "day first or month first"), ("2027-02-30", "calendar"), (2027, "not a date")],
)
def test_dates_in_doubt(cell, words):
    with pytest.raises(xp.InputError, match=words):
        read_date("day", cell)


@pytest.mark.parametrize(
    ("end", "days"), [("1M", 29), ("41D", 41), ("2W", 14), ("1Y", 366), (date(2024, 3, 1), 30)]
)
def test_year_fractions_follow_the_calendar(end, days):
    assert xp.year_fraction(date(2024, 1, 31), end) == days / 365
