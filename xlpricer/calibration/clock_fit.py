"""Fitting the model's clock together with its parameters.

A quote depends on the weights only through the model time of its own expiry. So one more pricing,
with every expiry a little later, gives the slopes in all of them.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xlpricer.calibration.clock_space import ClockSpace, Costs
from xlpricer.calibration.objective import Accuracy, Objective
from xlpricer.calibration.search import linearise
from xlpricer.calibration.space import SearchSpace
from xlpricer.engines.pricing import model_vols
from xlpricer.errors import NumericalError
from xlpricer.market.market import Market
from xlpricer.market.time_change import DAY
from xlpricer.models.base import Model
from xlpricer.models.capabilities import is_levy
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.least_squares import Minimum, minimise
from xlpricer.quotes.quotes import Targets

# In vol points; see `Costs`. The parameters could undo any common factor in the time weights, so
# the cost of their level only settles that they average 1.
_ROUGHNESS, _LEVEL_COST = 0.3, 3.0
_LEAST_ERROR, _FINE_ERROR, _MOST_ERROR = 1e-4, 0.05, 100.0  # the middle one needs exact prices
# The share by which expiries are put off: large beside the pricing error, and small beside 1.
_DELAYS = {Accuracy.SEARCH: 3e-3, Accuracy.FINAL: 1e-5}


class ClockFit(NamedTuple):
    """`of_model` is the minimum as the parameters see it, with the weights free to follow."""

    of_model: Minimum
    weights: Floats
    warnings: list[str]


def first_weights(clock: ClockSpace, targets: Targets, *, with_term_structure: bool) -> Floats:
    """Where a search starts: the weights at which Black-Scholes has each expiry's volatility near
    the money. A model whose variance reverts has a term structure already, and takes only the
    events from them."""
    every = ClockSpace(targets.market, targets.expiries, clock.events.tolist(), term_structure=True)
    closeness = np.where(targets.vols > 0, targets.closeness**2, 0.0)
    totals = np.bincount(every.places, closeness)
    vols = np.bincount(every.places, closeness * np.nan_to_num(targets.vols)) / (totals + 1e-300)
    # Each expiry's share of a miss at every quote, in vol points.
    units = 100 * (totals > 0) / math.sqrt(totals.size)

    def misses(point: Floats) -> tuple[Floats, Floats]:
        times, changes = every.model_times(point[1:])
        found = math.exp(point[0]) * np.sqrt(times / every.expiries)
        penalties, slopes = every.penalties(point[1:], Costs(_ROUGHNESS, 0.0, _LEVEL_COST))
        in_level = np.append(units * found, np.zeros(penalties.size))
        in_weights = np.hstack([changes * units * found / 2, slopes])
        return np.append(units * (found - vols), penalties), np.vstack([in_level, in_weights])

    start = np.append(math.log(max(vols.max(), 1e-3)), np.zeros(every.box[0].size))
    box = np.append(-math.inf, every.box[0]), np.append(math.inf, every.box[1])
    found = minimise(misses, start, box, gain=1e-3, steps=50, damping=1e-4)
    assert found is not None
    speeds, events = np.split(found.point[1:], [every.pillars.size])
    return np.append(speeds[: clock.pillars.size] * with_term_structure, events)


def fit_clock(
    space: SearchSpace, clock: ClockSpace, objective: Objective, point: Floats, weights: Floats
) -> ClockFit:
    """The minimum near these parameters and weights.

    The weights' costs fall with the error, so that quotes which can be matched exactly are.
    """
    box = np.append(space.box[0], clock.box[0]), np.append(space.box[1], clock.box[1])
    # A variance that reverts has a term structure of its own. Left free, the weights would take
    # that over for a slight gain, and leave parameters that mean nothing, such as a v0 of 0.
    reverts = bool(space.free) and not is_levy(space.models(point.tolist())[0])

    def descend(start: Floats, error: float, accuracy: Accuracy) -> Minimum | None:
        costs = Costs(min(2 * error, _ROUGHNESS), error * reverts, _LEVEL_COST * bool(space.free))
        both = partial(_linearise_both, space, clock, objective, accuracy, costs)
        gain, damping = (1e-3, 1e-4) if accuracy is Accuracy.SEARCH else (1e-7, 1e-7)
        return minimise(both, start, box, gain=gain, steps=200, damping=damping)

    def error_at(both: Floats) -> float:
        """In vol points."""
        own, weights = np.split(both, [point.size])
        there = objective.at(clock.model_times(weights)[0][clock.places])
        found = there(space.models(own.tolist()), Accuracy.SEARCH)
        size = math.inf if found is None else float(np.linalg.norm(found[0]))
        return min(max(size / objective.one_point, _LEAST_ERROR), _MOST_ERROR)

    start = near = np.append(point, weights)
    error = error_at(start)
    while found := descend(near, error, Accuracy.SEARCH if error > _FINE_ERROR else Accuracy.FINAL):
        near, before, error = found.point, error, error_at(found.point)
        if error > before / 1.5:
            break
    found = descend(near, error, Accuracy.FINAL) or descend(start, error, Accuracy.FINAL)
    if found is None:
        raise NumericalError(
            "no weights let this model price every quote; filter out the shortest expiries"
        )
    return _apart(clock, found, point.size)


def _linearise_both(
    space: SearchSpace,
    clock: ClockSpace,
    objective: Objective,
    accuracy: Accuracy,
    costs: Costs,
    point: Floats,
) -> tuple[Floats, Floats] | None:
    own, weights = np.split(point, [len(space.free)])
    times, changes = clock.model_times(weights)
    if (found := linearise(space, objective.at(times[clock.places]), accuracy, own)) is None:
        return None
    (residuals, in_model), delay = found, _DELAYS[accuracy]
    later = objective.at(times[clock.places] * (1 + delay))(space.models(own.tolist()), accuracy)
    if later is None:
        return None
    penalties, slopes = clock.penalties(weights, costs)
    jacobian, quotes = np.zeros((point.size, residuals.size + penalties.size)), clock.places.size
    jacobian[: own.size, : residuals.size] = in_model
    jacobian[own.size :, :quotes] = (
        changes[:, clock.places] * (later[0] - residuals)[:quotes] / delay
    )
    jacobian[own.size :, residuals.size :] = objective.one_point * slopes
    return np.append(residuals, objective.one_point * penalties), jacobian


def _apart(clock: ClockSpace, found: Minimum, parameters: int) -> ClockFit:
    point, weights = np.split(found.point, [parameters])
    in_model, in_clock = np.split(found.jacobian, [parameters])
    warnings = []
    if ((weights <= clock.box[0]) | (weights >= clock.box[1]))[: clock.pillars.size].any():
        warnings.append("a time_weight is on its bound: check the quotes for calendar arbitrage")
    noise = math.sqrt(found.cost / found.jacobian.shape[1])
    for event, row in enumerate(range(found.point.size - clock.events.size, found.point.size)):
        own = _unexplained(found.jacobian[row : row + 1], np.delete(found.jacobian, row, axis=0))
        if np.linalg.norm(own) <= max(noise, 1e-4 * np.linalg.norm(found.jacobian[row])):
            days = clock.events[event] / DAY
            warnings.append(f"the event in {days:.0f} days is not identified by these quotes")
    of_model = Minimum(point, found.cost, _unexplained(in_model, in_clock), found.converged, point)
    return ClockFit(of_model, weights, warnings)


def _unexplained(rows: Floats, others: Floats) -> Floats:
    """What no mix of the other rows can do of each row."""
    return np.asarray(rows - np.linalg.lstsq(others.T, rows.T)[0].T @ others)


def implied_moves(model: Model, market: Market, events: Sequence[float]) -> dict[float, float]:
    """The standard deviation of the log return on the day that ends at each time: the root of what
    that day adds to the Black variance at the forward."""
    moves = {}
    for end in events:
        times = np.array([end - DAY, end] if end > 1.001 * DAY else [end])
        terms = {"type": np.ones(times.size), "strike": market.forward(times), "expiry": times}
        vols = model_vols("auto", model, market, terms)
        added = np.diff(vols.values**2 * times, prepend=0.0)[-1]
        moves[end] = math.nan if vols.faults else math.sqrt(max(added, 0.0))
    return moves
