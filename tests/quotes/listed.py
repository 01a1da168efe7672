"""Chains as an exchange lists them: daily expiries, narrow strikes, and bids and asks on a tick.

Each real chain has a made-up twin with the same faults, for where the real files are absent.
"""

import functools
import itertools
import math
from datetime import date, timedelta

import pytest

from tests.oracles import quantlib
from tests.support import MARKET_DATA, black_scholes, block
from xlpricer import CellError
from xlpricer.files.reading import read_file
from xlpricer.formulas import CALIBRATE

FRIDAY, SPOT, RATE, DIVIDEND = date(2026, 3, 13), 6600.0, 0.04, 0.012
DAYS = (3, 4, 5, 6, 7, 10, 11, 12, 14, 21, 35, 63, 98, 189, 280, 462, 644, 1008)
THIRD_FRIDAYS = (7, 35, 63)
SOURCES = ["made up", "real"]


def total_variance(years):
    """Volatility at the money falls from 30% towards 19%."""
    return 0.036 * years + 0.054 * 0.08 * -math.expm1(-years / 0.08)


def on_tick(price, half_spread):
    return [
        round(0.1 * way(10 * (price + side * half_spread)), 2)
        for side, way in ((-1, math.floor), (1, math.ceil))
    ]


@functools.cache
def index_chain():
    """As it is downloaded on Saturday, with AM and PM series on the third Fridays."""
    rows = [["spot", SPOT], ["Date: 14 March 2026 at 07:34"]]
    rows.append(["Expiration Date", "Calls", "Bid", "Ask", "Strike", "Puts", "Bid", "Ask"])
    for days in DAYS:
        day = FRIDAY + timedelta(days)
        for root, early in [("SPXW", 0), ("SPX", 6.5 / 24)][: 1 + (days in THIRD_FRIDAYS)]:
            years = (days - early) / 365
            deviation, step = math.sqrt(total_variance(years)), 5 if days < 200 else 100
            for strike in range(6600 - 9 * step, 6600 + 9 * step, step):
                skew = 1 - 0.2 * math.tanh(math.log(strike / SPOT) / deviation)
                sigma, sides = skew * deviation / math.sqrt(years), []
                for kind in ("call", "put"):
                    price = black_scholes(kind, strike, years, SPOT, RATE, DIVIDEND, sigma)
                    symbol = f"{root}{day:%y%m%d}{kind[0].upper()}{1000 * strike:08}"
                    sides.append([symbol, *on_tick(price, 0.2 + years)])
                rows.append([str(day), *sides[0], strike, *sides[1]])
    return rows


def real(name):
    if not (MARKET_DATA / name).exists():
        pytest.skip(f"{name} is market data that the project does not ship")
    return read_file(MARKET_DATA / name)


def chain_of(source, year=2026):
    """The quotes, and the valuation date that they need."""
    if source == "made up":
        return index_chain(), {"valuation_date": str(FRIDAY)}
    name, day = {
        2011: ("cboe_2011_spx.csv", "2011-01-24"),
        2020: ("cboe_2020_spx_quotedata.dat", "2020-03-20"),
        2026: ("cboe_2026_spx.csv", "2026-03-13"),
    }[year]
    return real(name), {"valuation_date": day}


def calibrated(market, quotes, **options):
    rows = CALIBRATE(block(market), quotes, block(options) or None)
    assert not isinstance(rows[0][0], CellError), rows[0][0]
    return dict(rows)


@functools.cache
def fit_of(source, model, year=2026, **options):
    quotes, market = chain_of(source, year)
    return calibrated({"model": model} | market, quotes, **options)


def curve(fit, name):
    """Its values, by the text of their pillars."""
    return {
        row.partition(" ")[2]: value for row, value in fit.items() if row.startswith(f"{name} ")
    }


STOCK = {"spot": 100, "rate": 0.02, "valuation_date": "2027-01-04"}
CASH = {"cash_dividend 2027-02-03": 0.8, "cash_dividend 2027-08-02": 0.8}
BORROW = 0.03


@functools.cache
def stock_chain():
    """Americans at 26%, on a stock that pays cash dividends and is hard to borrow."""
    rows = [["expiry", "strike", "type", "bid", "ask"]]
    market, paid = quantlib.process(100, 0.02, BORROW, 0.26), [(30, 0.8), (210, 0.8)]
    for days, strike, kind in itertools.product((60, 180, 365), range(90, 111, 5), ("call", "put")):
        due = [dividend for dividend in paid if dividend[0] < days]
        price = quantlib.finite_differences(
            market, kind, strike, days, size=300, dividends=due
        ).NPV()
        rows.append([f"{days}D", strike, kind, price - 0.02, price + 0.02])
    return rows
