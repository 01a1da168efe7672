"""The risk-neutral probability that spot reaches a barrier by a given time."""

from collections.abc import Callable

import numpy as np

from xlpricer.engines.result import Result, tolerances_of
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.products.barrier import knocks_in
from xlpricer.products.fields import Terms

# Default tolerances on the probability itself: by a transform, and by finite differences.
_BY_TRANSFORM, _BY_DIFFERENCES = 1e-9, 1e-6


def first_passage_probabilities(
    price_touches: Callable[[Model, Market, Terms], Result],
    model: Model,
    market: Market,
    terms: Terms,
    method: str = "auto",
) -> Result:
    """The chance of a hit for contracts with barriers, whatever they pay and whether in or out.

    It is the price of the one-touch that pays, at expiry, what is worth 1 today.
    """
    kinds, expiries = terms["barrier_type"], terms["expiry"]
    is_stepped = (market._features(expiries) != 0) | (method == "pide")
    usual = market.precision or np.where(is_stepped, _BY_DIFFERENCES, _BY_TRANSFORM)
    absent = np.full(expiries.size, np.nan)
    touches = {name: terms.get(name, absent) for name in ("barrier", "lower", "upper")} | {
        "expiry": expiries,
        "dates": terms.get("dates", np.full(expiries.size, None)),
        "barrier_type": np.where(knocks_in(terms), kinds, kinds + np.sign(kinds)),
        "payout": 1 / market.discount(expiries),
        "rebate_paid": np.zeros(expiries.size),
        "tolerance": tolerances_of(terms, usual),
    }
    result = price_touches(model, market, touches)
    return result._replace(values=np.minimum(result.values, 1.0))
