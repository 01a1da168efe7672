"""Moves of a market: in its levels, and in time."""

import dataclasses
from typing import Any

import numpy as np

from xlpricer.market.market import Market

_SAME_TIME = 1e-9  # years


def dividends_paid(market: Market, years: Any) -> Any:
    """How many cash dividends go ex within each of these times."""
    ex_times = [time for time, _ in market.cash_dividends]
    return np.searchsorted(ex_times, years + _SAME_TIME, "right")


def market_after(market: Market, years: float, paid: int) -> Market:
    """The market later on, with its curves by time to maturity as they were, and with spot less the
    first `paid` cash dividends."""
    if not market.cash_dividends:
        return market
    spot = market.spot - sum(amount for _, amount in market.cash_dividends[:paid])
    to_come = [(t - years, cash) for t, cash in market.cash_dividends if t - years > _SAME_TIME]
    return dataclasses.replace(market, spot=spot, cash_dividends=to_come)
