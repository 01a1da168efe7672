"""From CALIBRATE to barriers and lookbacks, with dates and tenors, beside an independent method."""

import math
from datetime import date

import pytest

from tests.chains.cross import fit
from tests.chains.sources import MADE_UP
from tests.oracles import on_curves
from tests.support import MARKET_DATA, block
from xlpricer import formulas as f

SOURCE = "cboe_2011_spx.csv" if MARKET_DATA.exists() else MADE_UP


def for_the_oracle(fitted):
    """The model and the market, and the map from a date to years, read from the rows alone."""
    rows = dict(fitted)
    today, spot = date.fromisoformat(rows["valuation_date"]), rows["spot"]

    def years(day):
        return (date.fromisoformat(day) - today).days / 365

    days = [name.split()[1] for name in rows if name.startswith("forward ")]
    times, rates = [years(day) for day in days], [rows[f"rate {day}"] for day in days]
    yields = [
        rate - math.log(rows[f"forward {day}"] / spot) / time
        for day, time, rate in zip(days, times, rates, strict=True)
    ]
    market = on_curves.Market(spot, (times, rates), (times, yields))
    return rows | {"name": rows["model"]}, market, years


@pytest.fixture(scope="module")
def fitted():
    return fit(SOURCE, "kou")


def test_a_barrier_with_a_tenor(fitted):
    model, market, years = for_the_oracle(fitted)
    today, spot = date.fromisoformat(model["valuation_date"]), market.spot
    expiry = years(str(today.replace(month=today.month + 6)))
    call = {"type": "call", "expiry": "6M", "barrier_type": "up-and-out", "strike_pct": 1}
    ((price,),) = f.KOU_BARRIER(fitted, block(call), "barrier_pct", 1.15)
    expected = on_curves.knock_out(model, market, expiry, 1, spot, upper=1.15 * spot)
    assert price == pytest.approx(expected, abs=1e-6 * spot)


def test_a_lookback_with_a_date(fitted):
    model, market, years = for_the_oracle(fitted)
    day, strike = model["valuation_date"][:4] + "-05-06", 1.05 * market.spot
    call = {"type": "call", "expiry": day, "strike": strike}
    ((price,),) = f.KOU_LOOKBACK(fitted, block(call))
    expected = on_curves.lookback(model, market, years(day), 1, strike)
    assert price == pytest.approx(expected, abs=1e-6 * market.spot)
