"""Cliquets. Local bounds alone make a strip of options on single returns. A global bound needs the
law of their sum, which is at hand where they are independent."""

import math
from collections import Counter

import numpy as np

from xlpricer.engines.periodic.clipped_sum import Period, mean_of_sum, put_on_sum
from xlpricer.engines.periodic.later_law import later_law
from xlpricer.engines.periodic.periods import by_periods, moves_so_far
from xlpricer.engines.result import Result, Solution, Tally, tolerances_of
from xlpricer.errors import UnsupportedError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.capabilities import is_levy
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import STYLES, Terms

_DERIVATIVE_ROOM = 50.0  # how much looser each derivative is held than the one before
_DIGITS = 13  # to which periods must agree to be priced as one


def bounds_of(terms: Terms) -> Floats:
    """Rows of the local floor and cap, and of the global ones less the return already earned."""
    return np.array(
        [
            np.fmax(terms["local_floor"], -1.0),
            np.fmin(terms["local_cap"], np.inf),
            np.fmax(terms["global_floor"], -np.inf) - terms["past_return"],
            np.fmin(terms["global_cap"], np.inf) - terms["past_return"],
        ]
    )


def price_cliquets(model: Model, market: Market, terms: Terms, order: int = 0) -> Result:
    """Spot matters only where there is a last fixing, and then only to the period under way."""
    tally = Tally(tolerances_of(terms, STYLES["cliquet"].tolerance))
    values, bounds = np.zeros(tally.tolerances.size), bounds_of(terms)
    moved, is_fixed = moves_so_far(terms, market.spot), ~np.isnan(terms["last_fixing"])

    def solve(i: int, periods: list[Period], discount: float) -> Solution:
        if is_fixed[i]:
            first, others = periods[0], periods[1:]
            if first.repeats > 1:
                others = [first._replace(repeats=first.repeats - 1), *others]
            mean = first.mean * math.exp(moved[i])
            periods = [first._replace(mean=mean, repeats=1, order=order), *others]
        elif order:
            return Solution(np.zeros(1), np.zeros(1), {"engine": "independent of spot"})
        tolerance = tally.tolerances[i] * _DERIVATIVE_ROOM**order / discount
        found = _mean_payoff(model, periods, bounds[:, i].tolist(), tolerance)
        earned = terms["past_return"][i] * (not order)
        return Solution(discount * (found.values + earned), discount * found.errors, found.settings)

    for edges, _, members in by_periods(terms):
        periods, discount = _periods(model, market, edges), float(market.discount(edges[-1]))
        for i in members.tolist():
            values[[i]] = tally.solve(np.array([i]), solve, i, periods, discount)
    return tally.result(values, order)


def _periods(model: Model, market: Market, edges: Floats) -> list[Period]:
    """The first period comes first."""
    spans, carries = np.diff(edges), np.diff(np.log(market._growth(edges)))
    if is_levy(model):
        keys = list(
            zip(spans.round(_DIGITS).tolist(), carries.round(_DIGITS).tolist(), strict=True)
        )
        examples = dict(zip(keys, zip(spans.tolist(), carries.tolist(), strict=True), strict=True))
        return [
            Period(model, examples[key][0], math.exp(examples[key][1]), repeats)
            for key, repeats in Counter(keys).items()
        ]
    periods = []
    for start, years, carry in np.array([edges[:-1], spans, carries]).T.tolist():
        law, excess = later_law(model, start, years, in_shares=False)
        periods.append(Period(law, years, excess * math.exp(carry), 1))
    return periods


def _mean_payoff(
    model: Model, periods: list[Period], bounds: list[float], tolerance: float
) -> Solution:
    """With Z the sum, clip(Z, a, b) is b - max(b - Z, 0) + max(a - Z, 0)."""
    low, high, floor, cap = bounds
    count = sum(period.repeats for period in periods)
    is_floored, is_capped = floor > count * low, cap < count * high
    if (is_floored or is_capped) and count > 1 and not is_levy(model):
        raise UnsupportedError(
            f"under {model.name} the returns depend on each other, so a cliquet whose global_floor "
            "or global_cap can be reached has no transform; use MC_PRICE"
        )
    if is_capped:
        put, error = put_on_sum(periods, low, high, cap, tolerance / 2)
        value = cap * (not periods[0].order) - put
    else:
        value, error = mean_of_sum(periods, low, high, tolerance / 2)
    if is_floored:
        put, more = put_on_sum(periods, low, high, floor, tolerance / 2)
        value, error = value + put, error + more
    engine = "lattice of Fourier prices" if is_floored or is_capped else "strip of Fourier prices"
    return Solution(np.array([value]), np.array([error]), {"engine": engine, "periods": count})
