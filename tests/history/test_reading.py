from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.history.samples import fat_tailed, prices_of, weekdays
from tests.support import assert_error, column
from xlpricer import CellError
from xlpricer.formulas.history import FIT_RETURNS, QQ_POINTS, RETURN_STATS
from xlpricer.sheets.tables.history_options import read_history_options
from xlpricer.sheets.tables.history_range import read_history

RETURNS = fat_tailed(60)
PRICES, DAYS = prices_of(RETURNS), weekdays(61)
HEADINGS = ["Date", "Open", "High", "Low", "Close", "Adj Close", "Volume"]


def dated(spell=lambda day: day, days=DAYS):
    return [[spell(day), price] for day, price in zip(days, PRICES, strict=True)]


def yahoo():
    rows = dated(lambda day: f"{day.month}/{day.day}/{day.year}")
    return [HEADINGS, *([day, p + 1, p + 2, p - 2, p + 5, str(p), 1e6] for day, p in rows)]


def serial(day):
    return float((day - date(1899, 12, 30)).days)


def across(rows):
    return [list(line) for line in zip(*rows, strict=True)]


def read(history, options=None):
    return read_history(history, read_history_options(options))


LAYOUTS = {
    "column": column(PRICES),
    "row": [PRICES],
    "array": np.array(PRICES),
    "headed, in a roomy range": [[None, None], [None, "SPX"], *([None, p] for p in PRICES), []],
    "dates": dated(),
    "newest first": dated()[::-1],
    "dates on the right": [row[::-1] for row in dated()],
    "dates across": across([["Date", "Price"], *dated()[::-1]]),
    "serials": dated(serial)[::-1],
    "yyyymmdd": dated(lambda day: int(f"{day:%Y%m%d}"))[::-1],
    "day first": dated(lambda day: f"{day:%d/%m/%Y}")[::-1],
    "dotted, short year": dated(lambda day: f"{day:%d.%m.%y}")[::-1],
    "month names": dated(lambda day: f"{day:%b %d, %Y}")[::-1],
    "time zone": dated(lambda day: f"{day} 00:00:00-05:00")[::-1],
    "dollars": [["Date", "Close/Last", "Open"], *([d, f"${p}", "$1"] for d, p in dated())],
    "yahoo": yahoo(),
    "yahoo across": across(yahoo()),
    "index and ticker": [
        [None, "ticker", "date", "PX_LAST"],
        *([i, "SPX", serial(d), p] for i, (d, p) in enumerate(dated()[::-1])),
    ],
    "frame": pd.DataFrame({"Date": pd.to_datetime(DAYS), "Close": PRICES})[::-1],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    history = read(LAYOUTS[name])
    assert history.returns == pytest.approx(RETURNS)
    assert (history.notes, history.periods_per_year(None)) == ([], 252)


def test_the_column_is_named_and_can_be_chosen():
    assert read(yahoo()).reading == "prices in column 'Adj Close', oldest first by the dates"
    for choice in ("close", 5.0):
        assert read(yahoo(), {"column": choice}).returns == pytest.approx(
            np.diff(np.log(np.add(PRICES, 5)))
        )
    assert read(yahoo()[:5], {"date_order": "mdy"}).returns == pytest.approx(RETURNS[:3])


def test_side_by_side_series_have_their_own_dates():
    rows = [[*one, *other] for one, other in zip(dated(), dated()[::-1], strict=True)]
    assert read(rows, {"column": 4}).returns == pytest.approx(RETURNS)


def test_options():
    assert "taken as oldest first" in read([PRICES]).reading
    assert read([PRICES[::-1]], [["order"], ["newest first"]]).returns == pytest.approx(RETURNS)
    window = read(dated(), [["start", "end"], [DAYS[10], serial(DAYS[20])]])
    assert window.returns == pytest.approx(RETURNS[10:20])
    assert "50 outside" in window.reading
    assert read([RETURNS], {"values": "log returns"}).returns == pytest.approx(RETURNS)
    table = [["Date", "Close", "Return"], [DAYS[0], PRICES[0], None]]
    table += [[*row, f"{100 * r}%"] for row, r in zip(dated()[1:], np.expm1(RETURNS), strict=True)]
    assert read(table[:1] + table[:0:-1], {"values": "simple_returns"}).returns == pytest.approx(
        RETURNS
    )


@pytest.mark.parametrize(("days", "periods"), [(1, 365), (7, 52), (30.44, 12), (91.3, 4)])
def test_the_dates_give_the_period(days, periods):
    spaced = [DAYS[0] + timedelta(int(days * i)) for i in range(61)]
    found = dict(RETURN_STATS(dated(days=spaced)))
    assert (found["periods_per_year"], found["returns"]) == (periods, 60)
    daily = FIT_RETURNS("normal", dated())
    assert_error(QQ_POINTS(daily, dated(days=spaced))[0][0], "252", "periods_per_year")


def test_nothing_is_dropped_in_silence():
    rows = [["S&P 500"], ["As of", "2021-04-01"], *yahoo(), ["Source: a vendor"]]
    rows[8][1:] = ["null"] * 6
    rows.insert(12, rows[11])
    del rows[30:45]
    rows[20], rows[21] = rows[21], rows[20]
    history = read(rows)
    kept = np.delete(PRICES, [5, *range(26, 41)])
    assert history.returns == pytest.approx(np.delete(np.diff(np.log(kept)), 24))
    assert history.notes == [
        "text that is not data was skipped (row 1, row 2, row 51)",
        "the dates were out of order, and have been sorted",
        "entries with no value were skipped (row 9)",
        "repeated entries were skipped (row 13)",
        "returns across a gap in the dates were left out (row 31)",
    ]
    for text in (
        dict(FIT_RETURNS("nig", rows))["fit_warning"],
        dict(RETURN_STATS(rows))["warning"],
        QQ_POINTS("normal", rows)[1][3],
    ):
        assert all(note in text for note in history.notes)


def test_holes_and_splits_in_bare_prices():
    prices = [*PRICES[:9], None, *PRICES[9:30], *np.divide(PRICES[30:], 2)]
    hole, split = read(column(prices)).notes
    assert ("row 10" in hole, "row 32" in split, "split" in split) == (True, True, True)


def with_cell(rows, row, place, cell):
    rows = [list(line) for line in rows]
    rows[row][place] = cell
    return rows


def half_converted(day):
    return date(day.year, day.day, day.month) if day.day <= 12 else f"{day:%m/%d/%Y}"


FIRSTS = [date(2000 + i // 12, i % 12 + 1, 1) for i in range(61)]
HOURS = [[44200 + i / 24, price] for i, price in enumerate(PRICES)]


@pytest.mark.parametrize(
    ("history", "options", "words"),
    [
        (dated(lambda day: f"{day:%d/%m/%Y}", FIRSTS), None, ["date_order"]),
        (yahoo(), {"date_order": "dmy"}, ["row 9", "not day first"]),
        (with_cell(yahoo(), 3, 0, "25/1/2021"), None, ["row 4", "one way"]),
        (dated(half_converted), None, ["swapped day and month"]),
        (dated(lambda d: f"{d:%d-%b-%y}", weekdays(61, date(1979, 12, 3))), None, ["century"]),
        (with_cell(dated(), 5, 0, DAYS[4]), None, ["two values", "row 5", "row 6"]),
        (with_cell(dated(), 5, 0, None), None, ["date in row 6"]),
        (with_cell(dated(), 5, 1, "1O1"), None, ["row 6", "not a number"]),
        (with_cell(column(PRICES), 5, 0, "1O1"), None, ["row 6", "not a number"]),
        (with_cell(dated(), 5, 1, 0), None, ["row 6", "above 0"]),
        (with_cell(dated(), 5, 1, CellError("#N/A", "")), None, ["row 6", "error cell"]),
        (with_cell(column(PRICES), 0, 0, "#REF!"), None, ["row 1", "error cell"]),
        (column(RETURNS), None, ["values"]),
        ([["Return"], *column(1 + RETURNS)], None, ["looks like returns"]),
        (column(100 * RETURNS), {"values": "log_returns"}, ["1% is 0.01"]),
        ([["Date", "A", "B"], *([*row, 5] for row in dated())], None, ["column", "3 ('B')"]),
        (yahoo(), {"column": "Clsoe"}, ["Clsoe", "'Close'"]),
        (yahoo(), {"order": "newest_first"}, ["the dates are oldest_first"]),
        (yahoo(), {"strat": "2021-01-01"}, ["start"]),
        (yahoo(), {"start": "2022-01-01"}, ["0 values between start and end"]),
        ([PRICES], {"end": "2021-02-01"}, ["need dates"]),
        (HOURS, None, ["periods_per_year"]),
        (column(DAYS), None, ["no numbers"]),
        (None, None, ["no numbers"]),
    ],
)
def test_doubts_are_errors_that_name_the_remedy(history, options, words):
    assert_error(RETURN_STATS(history, options)[0][0], *words)


def test_date_order_settles_the_doubt():
    history = dated(lambda day: f"{day:%d/%m/%Y}", FIRSTS)
    found = dict(RETURN_STATS(history, {"date_order": "day first"}))
    assert (found["last_date"], found["periods_per_year"]) == ("2005-01-01", 12)


def test_damaged_histories_never_crash():
    random = np.random.default_rng(5)
    junk = [None, "", "null", "x", True, 0, -1, 1e308, 10**400, float("nan"), float("inf")]
    junk += ["1,234", "5%", "31/31/2020", "0/0/00", "3M", DAYS[3], CellError("#N/A", ""), "Close"]
    tables = [rows for rows in LAYOUTS.values() if isinstance(rows, list)]
    names = ["column", "start", "end", "periods_per_year", "values", "order", "lags"]

    def pick(items):
        return items[random.integers(len(items))]

    for _ in range(600):
        rows = [list(row) for row in pick(tables)[: pick([1, 2, 4, 99, 99])]]
        for _ in range(random.integers(4)):
            if row := pick(rows):
                row[random.integers(len(row))] = pick(junk)
        first = RETURN_STATS(rows, pick([None, None, {pick(names): pick(junk)}]))[0][0]
        if first != "returns":
            assert_error(first)
