"""Contracts as time passes, while spot and the curves by time to maturity stay as they are."""

import dataclasses

import numpy as np

from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats
from xlpricer.products.declarations import Style
from xlpricer.products.fields import Terms
from xlpricer.products.schedule import Schedule


def with_dates_fixed(style: Style, terms: Terms) -> Terms:
    """The terms with any usual dates written out, so that they stay put as time passes."""
    if style.usual_dates is None:
        return terms
    expiries = terms["expiry"].tolist()
    usual = {expiry: Schedule(style.usual_dates.times(expiry)) for expiry in set(expiries)}
    dates = [own or usual[t] for own, t in zip(terms["dates"].tolist(), expiries, strict=True)]
    return {**terms, "dates": np.array(dates, dtype=object)}


def next_events(style: Style, market: Market, terms: Terms) -> Floats:
    """Years until each contract's first date, other event or cash dividend."""
    first = terms["expiry"]
    if "dates" in terms:
        listed = [np.inf if dates is None else dates.times[0] for dates in terms["dates"].tolist()]
        first = np.minimum(first, listed)
    if style.ageing.next_event:
        first = np.minimum(first, style.ageing.next_event(terms))
    return np.minimum(first, min((time for time, _ in market.cash_dividends), default=np.inf))


def after(style: Style, market: Market, terms: Terms, years: float) -> tuple[Market, Terms]:
    """Contracts that share a schedule, a little later but before their next event."""
    later = dict(terms, expiry=terms["expiry"] - years)
    if "dates" in terms and (dates := terms["dates"][0]) is not None:
        later["dates"] = np.full(terms["dates"].size, Schedule(dates.times - years, dates.past))
    if style.ageing.moved:
        later |= style.ageing.moved(terms, years, market.spot)
    if market.cash_dividends:
        paid = [(time - years, amount) for time, amount in market.cash_dividends]
        market = dataclasses.replace(market, cash_dividends=paid)
    return market, later
