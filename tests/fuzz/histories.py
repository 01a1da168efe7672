"""Price histories: the returns are those that were written, or the range is refused."""

import contextlib
from datetime import date, timedelta

import numpy as np

from tests.fuzz import cells
from tests.fuzz.cells import call, expect
from tests.fuzz.texts import DATE_FORMATS, serial
from xlpricer.errors import InputError
from xlpricer.sheets.tables.history_options import HistoryOptions
from xlpricer.sheets.tables.history_range import read_history

_OPTIONS = ("column", "start", "end", "periods_per_year", "values", "order", "date_order", "lags")
_WORDS = ("Date", "Close", "Adj Close", "Return", "null", "log_returns", "dmy", "newest_first")


def table(random):
    """A history in some layout, and its prices from the oldest."""
    start, step = date(2000, 1, 1) + timedelta(random.randrange(9000)), random.choice((1, 7, 30))
    days = [start + timedelta(step * i) for i in range(random.randint(22, 30))]
    prices = [round(random.uniform(97, 103), 2) for _ in days]
    form = random.choice(DATE_FORMATS)
    as_date = random.choice((lambda day: day, serial, *[lambda day: day.strftime(form)] * 3))
    as_price = random.choice((float, float, str, "${}".format))
    columns = {"Date": list(map(as_date, days)), "Close": list(map(as_price, prices))}
    if random.random() < 0.4:
        columns |= {"Open": [price + 1 for price in prices], "Volume": [1e6] * len(days)}
    body = cells.transposed(list(columns.values()))[:: random.choice((1, -1))]
    rows = [list(columns), *body] if len(columns) > 2 or random.random() < 0.6 else body
    if random.random() < 0.2:
        rows = [["Daily prices"], [None], *rows]
    return cells.transposed(rows) if random.random() < 0.2 else cells.padded(rows), prices


def fuzz_histories(random, _folder):
    rows, prices = table(random)
    with contextlib.suppress(InputError):
        returns, meant = read_history(rows, HistoryOptions()).returns, np.diff(np.log(prices))
        expect(returns.shape == meant.shape and np.allclose(returns, meant), "misread:", rows)
    option = [[random.choice(_OPTIONS), random.choice((cells.junk(random), *_WORDS, 2))]]
    rows = cells.damaged(random, rows, _WORDS)
    call("RETURN_STATS", rows, random.choice((None, None, option)))
