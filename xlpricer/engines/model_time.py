"""Restating a market and its contracts in the model's own time, before any engine sees them."""

import numpy as np

from xlpricer.market.market import Market
from xlpricer.products.fields import MOMENTS, STYLES, Terms
from xlpricer.products.schedule import Schedule, with_dates_fixed

_MOMENTS = MOMENTS | {"times"}  # those of an exercise boundary


def in_model_time(style: str, market: Market, terms: Terms) -> tuple[Market, Terms]:
    """The market and the terms with each moment at its model time; as they are, with no weights.

    Spans, such as a swing's wait or the years that have elapsed, stay on the calendar.
    """
    change = market._time_change
    if change is None:
        return market, terms
    terms = with_dates_fixed(STYLES[style], terms)
    retimed = {name: change.to_model(terms[name]) for name in _MOMENTS & terms.keys()}
    if "dates" in terms:
        schedules = terms["dates"].tolist()
        moved = {
            own: own and Schedule(change.to_model(own.times), own.past) for own in set(schedules)
        }
        retimed["dates"] = np.array([moved[own] for own in schedules], dtype=object)
    return market._in_model_time, {**terms, **retimed}
