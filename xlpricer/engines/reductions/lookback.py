"""The four lookbacks, each as forwards plus one option on the extreme still to come."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlpricer.engines.result import Result, Solution, Tally, tolerances_of
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import Terms
from xlpricer.products.lookback import tracks_maximum
from xlpricer.products.schedule import by_schedule, is_discrete


class ExtremeOptions(NamedTuple):
    """Claims to max(side * (extreme - level), 0) at one expiry, above 0.

    The extreme is the maximum of spot for side 1, and its minimum for side -1. With `times` None
    it is over the whole path, and side * (level - spot) >= 0. Otherwise it is over those times
    alone, and the level may be anywhere. Derivatives hold the level fixed.
    """

    expiry: float
    times: Floats | None
    side: Floats
    level: Floats
    tolerances: Floats


# The last argument is the order of the derivative in ln(spot): 0 for the value itself.
type ExtremeSolver = Callable[[Model, Market, ExtremeOptions, int], Solution]


def price_lookbacks(
    solver: ExtremeSolver, model: Model, market: Market, terms: Terms, order: int = 0
) -> Result:
    """Floating and fixed strikes, calls and puts, fresh or seasoned."""
    expiries, spot = terms["expiry"], market.spot
    side = np.where(tracks_maximum(terms), 1.0, -1.0)
    so_far = np.where(np.isnan(terms["extreme"]), spot, terms["extreme"])
    level = side * np.fmax(side * so_far, side * terms["strike"])
    # A shock can carry spot past the extreme, which then moves with it. The value is proportional
    # to spot there, so it is its own derivative in ln(spot).
    carried = (side * (spot - level) > 0) & ((expiries == 0) | ~is_discrete(terms))
    level = np.where(carried, spot, level)
    tally = Tally(tolerances_of(terms, 1e-8 * spot))
    tally.describe(expiries == 0, {"engine": "settled: at expiry"})
    options = np.zeros(expiries.size)
    for among, its_order in ((carried, 0), (~carried, order)):
        for expiry, times, members in by_schedule(terms, among & (expiries > 0)):
            batch = ExtremeOptions(
                expiry, times, side[members], level[members], tally.tolerances[members]
            )
            options[members] = tally.solve(members, solver, model, market, batch, its_order)

    forwards, discounts = market._forward_and_discount(expiries)
    locked_in = level * (carried | (order == 0))
    against = np.where(np.isnan(terms["strike"]), forwards, terms["strike"] * (order == 0))
    values = options + side * discounts * (locked_in - against)
    return tally.result(values if order else np.maximum(values, 0.0), order)
