"""American calls and puts under Levy models."""

import math

import numpy as np

from xlpricer.engines.cos_recursion.boundary import Interval, american_interval
from xlpricer.engines.cos_recursion.extrapolation import american_limit
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.reductions.exercise import Ladder, is_never_exercised, ladders, payoff_now
from xlpricer.engines.result import (
    DERIVATIVE_ROOM,
    Result,
    Settings,
    Solution,
    Tally,
    tolerances_of,
)
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.products.fields import STYLES, Terms
from xlpricer.products.schedule import by_schedule

_ENGINE = "COS recursion, extrapolated"
_ROUGH_BOUNDARY = 1e-2  # in ln(price); enough to tell that spot is nowhere near it


def price_americans(model: Model, market: Market, terms: Terms, order: int = 0) -> Result:
    """Exercise is allowed at any time, today and just before a dividend included."""
    tally = Tally(tolerances_of(terms, STYLES["american"].tolerance * market.spot))
    values, has_time = payoff_now(market, terms, order), terms["expiry"] > 0
    tally.describe(~has_time, {"engine": "settled: at expiry"})
    plain = {name: terms[name] for name in ("type", "strike", "expiry")}
    europeans, everyone = price_europeans(model, market, plain, order), np.arange(values.size)
    for _, _, members in by_schedule(terms, has_time):
        for group, ladder in ladders(model, market, terms, members, tally.tolerances):
            if is_never_exercised(ladder):
                values[group] = tally.include(europeans, np.isin(everyone, group))[group]
                tally.describe(group, {"engine": "European, since early exercise never pays"})
            elif order:
                values[group] = tally.solve(group, _derivative, ladder, order)
            else:
                values[group] = tally.solve(group, _price, ladder)
    if order == 0:
        floor = np.where(np.isin(everyone, list(europeans.faults)), 0.0, europeans.values)
        values = np.maximum(values, np.maximum(floor, payoff_now(market, terms, 0)))
    return tally.result(values, order)


def _price(ladder: Ladder) -> Solution:
    rows, errors, dates, size = american_limit(ladder, ladder.points, ladder.tolerances, 0)
    settings: Settings = {"engine": _ENGINE, "dates": dates, "terms": size // 2}
    return Solution(ladder.units * rows[0], ladder.units * errors, settings)


def _derivative(ladder: Ladder, order: int) -> Solution:
    """Gamma jumps at the boundary, and a series blurs that. So take the exact values where the
    option is exercised, and just outside continue them from a little further away."""
    points, interval = ladder.points, american_interval(ladder, _ROUGH_BOUNDARY)
    if (
        abs(points - np.array(interval[:2])[:, None]) < 5 * interval.error + interval.coarse_shift
    ).any():
        interval = american_interval(ladder)
    a, b = ladder.payoffs(np.zeros(1), np.zeros(1))[:, 0]
    stock = -b * np.exp(points)
    rows, errors = np.array([a + stock, stock, stock]), np.zeros(points.size)
    waiting = ~((interval.start <= points) & (points <= interval.end))
    # A quarter of a standard deviation, or of the way to the strike.
    layer = min(
        1.7 * interval.coarse_shift, 0.25 * abs(math.log(abs(a) / b + 1e-300) - interval.end)
    )
    errors[waiting] = math.inf
    for _ in range(3):
        if waiting.any():
            found, found_errors = _outside(ladder, interval, layer, waiting, order)
            better = found_errors < errors[waiting]
            chosen = np.flatnonzero(waiting)[better]
            rows[:, chosen], errors[chosen] = found[:, better], found_errors[better]
            waiting[np.flatnonzero(waiting)[~better]] = False
            waiting &= errors > DERIVATIVE_ROOM**order * ladder.tolerances + 3e-3 * abs(rows[order])
            layer /= 3
    return Solution(ladder.in_log_spot(rows, order), ladder.units * errors, {"engine": _ENGINE})


def _outside(
    ladder: Ladder, interval: Interval, layer: float, among: Flags, order: int
) -> tuple[Floats, Floats]:
    """The rows and errors for points at which the option is held."""
    points = ladder.points[among]
    side = np.where(points < interval.start, -1.0, 1.0)
    edge = np.where(side > 0, interval.end, interval.start)
    near = side * (points - edge) < layer
    # Four points, from one layer out; a point that is further out stands for itself.
    stride = 0.5 * side * layer
    stencil = np.array([np.where(near, edge + (2 + n) * stride, points) for n in range(4)])
    tolerances = np.tile(ladder.tolerances[among], 4)
    limit = american_limit(ladder, stencil.ravel(), tolerances, 2 if near.any() else order)
    outer, errors = limit.rows.reshape(3, 4, -1), limit.errors.reshape(4, -1).max(axis=0)
    if not near.any():
        return outer[:, 0], errors
    # The cubic through the four curvatures, in strides from the first, integrated to the point.
    gap = np.where(near, (points - stencil[0]) / stride, 0.0)
    cubic = np.linalg.solve(np.vander(np.arange(4.0), increasing=True), outer[2])
    terms = cubic * gap ** np.arange(4)[:, None]
    counts, distance = np.arange(1, 5)[:, None], gap * stride
    rows = np.array(
        [
            outer[0, 0]
            + distance * (outer[1, 0] + distance * (terms / (counts * (counts + 1))).sum(0)),
            outer[1, 0] + distance * (terms / counts).sum(0),
            terms.sum(0),
        ]
    )
    # A parabola would differ from the cubic by this much.
    errors = errors + abs(cubic[3] * gap * (gap - 1) * (gap - 2))
    return rows, errors * (layer if order == 1 else 1.0)
