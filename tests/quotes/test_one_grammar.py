"""Histories, caps and spreads take the numbers and dates that option quotes do."""

from datetime import date

import numpy as np
import pytest

from tests.support import block
from xlpricer import InputError
from xlpricer.market.dates import to_serial
from xlpricer.sheets.cells.times import read_date
from xlpricer.sheets.cells.vendor_dates import TableDates
from xlpricer.sheets.ranges.model_range import read_model_range
from xlpricer.sheets.tables.history_options import read_history_options
from xlpricer.sheets.tables.history_range import read_history
from xlpricer.sheets.tables.inflation_quotes import read_cap_quotes
from xlpricer.sheets.tables.spread_quotes import read_spreads

DATED = {"spot": 100, "rate": 0.03, "valuation_date": "2027-01-04"}
DAYS = ["18/06/2027", "04/01/2028"]  # the first shows that the day comes first
YEARS = [165 / 365, 1.0]


@pytest.mark.parametrize(
    "text", ["18 März 2027", "March 18th, 2027", "2027年3月18日", "18-Mar-'27"]
)
def test_both_policies_know_the_same_forms(text):
    serial = to_serial(date(2027, 3, 18))
    assert read_date("x", text) == TableDates([text], None).serial("x", text) == serial


def test_only_a_table_takes_a_date_with_dots_as_day_first():
    assert TableDates([], None).serial("x", "3.4.2027") == to_serial(date(2027, 4, 3))
    with pytest.raises(InputError, match="day first or month first"):
        read_date("x", "3.4.2027")


def test_a_history_in_a_german_locale():
    def returns(prices, options=None):
        rows = [[f"Mon {day}. Okt 2027", price] for day, price in enumerate(prices, 4)]
        return read_history([["Datum", "Close"], *rows], read_history_options(options)).returns

    expected = np.diff(np.log([1200, 1210.5, 990]))
    assert returns(["1.200", "1.210,50 €", "990"]) == pytest.approx(expected)
    with pytest.raises(InputError, match="option decimal"):
        returns(["1,200", "1,210", "990"])
    assert returns(["1,200", "1,210", "990"], {"decimal": "point"})[0] == np.log(1210) - np.log(
        1200
    )


@pytest.mark.parametrize("headers", [("SPY.Open", "SPY.Close"), ("Close*", "Adj. Close**")])
def test_a_historys_headers_may_have_punctuation(headers):
    rows = [headers, [1, 10], [1, 20], [1, 40]]
    assert read_history(rows, read_history_options(None)).returns == pytest.approx([np.log(2)] * 2)


def test_spreads():
    given = read_model_range(block(DATED, model="bs", sigma=0.3))
    rows = [["Maturity", "CDS spread [bp]"], [DAYS[0], "950,5"], [DAYS[1], "1.200"], ["5Y", "n/a"]]
    found = read_spreads(given, rows, {"barrier": 60})
    assert found.spreads == pytest.approx([0.09505, 0.12])
    assert list(found.swaps.expiry) == pytest.approx(YEARS)


def test_caps():
    given = read_model_range(block(DATED, model="heston_inflation"))
    rows = [["Type", "Strike (%)", "Maturity", "Premium"]]
    rows += [["floor", "(0,5%)", DAYS[0], "95,5"], ["cap", "2%", DAYS[1], "1.200"]]
    quotes = read_cap_quotes(given, rows, {"style": "zc_inflation"}).quotes
    assert list(quotes.rates) == pytest.approx([-0.005, 0.02])
    assert list(quotes.prices) == pytest.approx([0.00955, 0.12])
    assert list(quotes.expiries) == pytest.approx(YEARS)
