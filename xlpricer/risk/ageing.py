"""Contracts as time passes, while the market rests. What a date does, each `Style` declares."""

import math

import numpy as np

from xlpricer.errors import InputError, UnsupportedError
from xlpricer.market.carry import dividends_paid, market_after
from xlpricer.market.clock import SAME_TIME
from xlpricer.market.dates import DAYS_PER_YEAR
from xlpricer.market.market import Market
from xlpricer.market.steps import pillars_before
from xlpricer.market.time_change import DAY
from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.products.declarations import Style, Terms
from xlpricer.products.fields import MOMENTS
from xlpricer.products.schedule import Schedule, schedule_kinds, with_dates_fixed

_AT_EXPIRY = Schedule(np.zeros(1))


def next_events(style: Style, market: Market, terms: Terms) -> Floats:
    """Years until each contract's first date, other event or cash dividend."""
    first = terms["expiry"]
    if "dates" in terms:
        listed = [np.inf if dates is None else dates.times[0] for dates in terms["dates"].tolist()]
        first = np.minimum(first, listed)
    if style.ageing.next_event:
        first = np.minimum(first, style.ageing.next_event(terms))
    return np.minimum(first, min((time for time, _ in market.cash_dividends), default=np.inf))


def smooth_stretch(style: Style, market: Market, terms: Terms) -> tuple[float, float]:
    """The years back and ahead over which the price of contracts on one schedule keeps to the
    curve that it leaves today by. Beyond either end it has a corner, which a difference must not
    straddle: the weight changes, or a time of the contract crosses a pillar."""
    behind = ahead = math.inf
    if market._time_change is not None:
        ahead = market._time_change.steady_for
    if market.day_weights is not None and market.day_weights.times[0] < DAY + SAME_TIME:
        behind = max(DAY - market.day_weights.times[0], 0.0)
    if not market._by_date and (pillars := pillars_before(market, math.inf)[1:]).size:
        moments = np.unique([terms[name] for name in MOMENTS & terms.keys()])
        gaps = np.subtract.outer(moments[moments > 0], pillars)
        ahead = min(ahead, gaps[gaps > SAME_TIME].min(initial=math.inf))
        behind = min(behind, np.abs(gaps[gaps <= SAME_TIME]).min(initial=math.inf))
        # Dates are too many to keep clear of, and one that is not on a pillar bends it little.
        dates = terms["dates"][0] if "dates" in terms else None
        if dates and np.abs(np.subtract.outer(dates.times, pillars)).min() <= SAME_TIME:
            behind = 0.0
    try:
        if style.ageing.moved:
            style.ageing.moved(terms, -SAME_TIME, market.spot)
    except InputError:
        behind = 0.0
    return behind, ahead


def before_event(style: Style, market: Market, terms: Terms, years: float) -> tuple[Market, Terms]:
    """Contracts that share a schedule, a little later but before their next event."""
    later = dict(terms, expiry=terms["expiry"] - years)
    if "dates" in terms and (dates := terms["dates"][0]) is not None:
        later["dates"] = np.full(terms["dates"].size, Schedule(dates.times - years, dates.past))
    if style.ageing.moved:
        later |= style.ageing.moved(terms, years, market.spot)
    return market_after(market, years, 0), later


def ageing_kinds(style: Style, market: Market, terms: Terms, years: float) -> Indices:
    """A number for each contract, shared by those that `aged` can take together."""
    if style.ageing.passes_dates:
        return np.asarray(dividends_paid(market, np.minimum(terms["expiry"], years)))
    is_stopped = next_events(style, market, with_dates_fixed(style, terms)) <= years + SAME_TIME
    return 2 * schedule_kinds(terms) + is_stopped


def aged(style: Style, market: Market, terms: Terms, years: float) -> tuple[Market, Terms]:
    """Contracts of one kind that are kept for these years, or to expiry if that comes first."""
    terms = with_dates_fixed(style, terms)
    if style.ageing.passes_dates:
        seen = style.ageing.observed(terms, years, market.spot) if style.ageing.observed else {}
        paid = int(dividends_paid(market, min(terms["expiry"][0], years)))
        return market_after(market, years, paid), _shortened({**terms, **seen}, years)
    if (first := float(next_events(style, market, terms).min())) <= years + SAME_TIME:
        raise UnsupportedError(
            f"days = {years * DAYS_PER_YEAR:.6g} cannot be followed for this {style.name}: one of "
            f"its dates would go by, after {first * DAYS_PER_YEAR:.6g}; let fewer days pass"
        )
    return before_event(style, market, terms, years)


def _shortened(terms: Terms, years: float) -> Terms:
    """The same contracts later on. One that has ended expires now."""
    left = terms["expiry"] - years
    later = dict(terms, expiry=np.where(left > SAME_TIME, left, 0.0))
    if "dates" in terms:
        moved: dict[Schedule | None, Schedule | None] = {None: None}
        for dates in set(terms["dates"].tolist()) - {None}:
            times = dates.times[dates.times - years > SAME_TIME] - years
            past = dates.past + dates.times.size - times.size
            moved[dates] = Schedule(times, past) if times.size else _AT_EXPIRY
        later["dates"] = np.array([moved[dates] for dates in terms["dates"].tolist()], object)
    return later
