"""Bermudan calls and puts. Under a Levy model one run serves a whole ladder of strikes."""

import numpy as np

from xlpricer.engines.cos_recursion.exercise import Recursion
from xlpricer.engines.reductions.exercise import Ladder, ladders, payoff_now
from xlpricer.engines.result import DERIVATIVE_ROOM, Result, Solution, Tally, tolerances_of
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import STYLES, Terms
from xlpricer.products.schedule import by_schedule

_SERIES_SHARE = 0.3  # of the tolerance


def price_bermudans(model: Model, market: Market, terms: Terms, order: int = 0) -> Result:
    """There is no exercise today. On an ex-dividend date the stock is already ex."""
    tally = Tally(tolerances_of(terms, STYLES["bermudan"].tolerance * market.spot))
    values = np.empty(tally.tolerances.size)
    for expiry, times, members in by_schedule(terms):
        assert times is not None
        if expiry == 0:
            values[members] = payoff_now(market, terms, order)[members]
            tally.describe(members, {"engine": "settled: at expiry"})
            continue
        for group, ladder in ladders(model, market, terms, members, tally.tolerances):
            values[group] = tally.solve(group, _solve, ladder, times, order)
    return tally.result(values if order else np.maximum(values, 0.0), order)


def _solve(ladder: Ladder, times: Floats, order: int) -> Solution:
    recursion = Recursion(ladder, times, ladder.points, min(ladder.tolerances.tolist()))
    allowed = _SERIES_SHARE * DERIVATIVE_ROOM**order * ladder.tolerances
    rows, _, errors, size = recursion.refined(order, allowed)
    return Solution(
        ladder.in_log_spot(rows, order),
        ladder.units * (errors + recursion.range_error),
        {"engine": "COS recursion", "terms": size // 2},
    )
