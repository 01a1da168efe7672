"""The chains, each as the arguments of CALIBRATE less the model's name."""

import functools
import math
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from tests.support import MARKET_DATA, black_scholes
from xlpricer.files.reading import read_file
from xlpricer.sheets.ranges.inflation_curves import curve_rows

_AMERICAN = {"exercise": "american"}

# For each file: what it lacks of the market, the options of the fit, and any file of curves.
REAL = {
    "cboe_2011_spx.csv": ({}, {}, None),
    "cboe_2020_spx_quotedata.dat": ({"valuation_date": "2020-03-20"}, {}, None),
    "cboe_2026_spx.csv": ({"valuation_date": "2026-03-13"}, {}, None),
    "aapl_20160426_27.txt": ({"valuation_date": "2016-04-27", "rate": 0.005}, _AMERICAN, None),
    "bloomberg_omon_aapl_20201002.xlsx": ({"spot": 113.02, "rate": 0.002}, _AMERICAN, None),
    "sepp_dax_20020705_vols.csv": (
        {"valuation_date": "2002-07-05", "spot": 4468.17, "dividend": 0},
        {},
        "sepp_dax_20020705_zero_curve.csv",
    ),
    "spx_2007-06-01_calls.csv": (
        {"valuation_date": "2007-06-01", "spot": 1536.34, "rate": 0.05, "dividend": 0.019},
        {},
        None,
    ),
    "inflation_eu_yoy_20071123_capfloor_bp.csv": (
        {"valuation_date": "2007-11-23"},
        {"style": "yoy"},
        "inflation_eu_yoy_20071123_nominal_curve.csv",
    ),
    "inflation_uk_rpi_zc_20100601_capfloor_bp.csv": (
        {"valuation_date": "2010-06-01"},
        {"style": "zc"},
        "inflation_uk_rpi_zc_20100601_curves.csv",
    ),
}
MADE_UP = "a made-up chain"


class Chain(NamedTuple):
    market: list
    quotes: list
    options: list | None


@functools.cache
def chain(name):
    if name == MADE_UP:
        return _made_up()
    market, options, curves = REAL[name]
    rows = [[row, value] for row, value in market.items()]
    rows += curve_rows(read_file(MARKET_DATA / curves)) if curves else []
    return Chain(rows, read_file(MARKET_DATA / name), [*map(list, options.items())] or None)


def _made_up():
    """Calls and puts with a skew, rounded to a tick, on a rate and a yield for each expiry."""
    rng, today = np.random.default_rng(5), date(2027, 1, 4)
    rows = [["expiry", "strike", "call", "put"]]
    for days in (18, 46, 74, 165, 347, 711):
        years, (rate, dividend) = days / 365, rng.uniform([0.02, 0.0], [0.05, 0.04])
        for strike in range(2000, 3001, 100):
            sigma = 0.2 - 0.06 * math.tanh(math.log(strike / 2500) / (0.3 * math.sqrt(years)))
            both = (
                round(float(black_scholes(kind, strike, years, 2500, rate, dividend, sigma)), 2)
                for kind in ("call", "put")
            )
            rows.append([str(today + timedelta(days)), strike, *both])
    return Chain([["valuation_date", str(today)], ["spot", 2500]], rows, None)
