"""The weights that a fit looks for: a time weight up to each expiry, and one for each event.

The coordinates are their logarithms.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlpricer.market.clock import SAME_TIME
from xlpricer.market.curve import Curve
from xlpricer.market.market import Market
from xlpricer.market.time_change import DAY
from xlpricer.numerics.compiler import Floats

_MOST_PILLARS = 100
_TIME_WEIGHTS, _DAY_WEIGHTS = (0.01, 100.0), (0.01, 1e4)  # the bounds
# Weights may change as fast over the first week as over the next e-fold of time.
_WEEK = 7 * DAY
_EVENT_COST = 0.01  # for a factor of e, as a share of the roughness


class Costs(NamedTuple):
    """What the time weights pay, in vol points of error, for a factor of e.

    `roughness` is for such a change while time grows by that factor, as an error at one
    expiry. `distance` is for lying so far from 1, and `level` for averaging so far from 1. Those
    two are errors at every quote.
    """

    roughness: float
    distance: float
    level: float


class ClockSpace:
    """Maps points to model times. Weights that the market gives stay, unless they are fitted."""

    def __init__(
        self, market: Market, expiries: Floats, events: Sequence[float], *, term_structure: bool
    ) -> None:
        self.expiries, self.places = np.unique(expiries, return_inverse=True)
        count = min(self.expiries.size, _MOST_PILLARS) if term_structure else 0
        chosen = np.linspace(self.expiries.size - 1, 0, count).round().astype(np.intp)[::-1]
        self.pillars, self.events = self.expiries[chosen], np.array(events, dtype=np.float64)
        given = market.day_weights
        self._days = {
            end: weight
            for end, weight in (zip(given.times, given.values, strict=True) if given else ())
            if not np.isclose(end, self.events, rtol=0, atol=SAME_TIME).any()
        }
        self._market = market
        bounds = np.log([_TIME_WEIGHTS] * count + [_DAY_WEIGHTS] * self.events.size)
        self.box = bounds[:, 0].copy(), bounds[:, 1].copy()

        # Time is cut into cells, in each of which the weight is constant.
        fixed = self.market_at(np.zeros(len(bounds)))
        changes = () if fixed._time_change is None else fixed._time_change.starts
        edges = np.concatenate([[0.0], self.expiries, self.events, self.events - DAY, changes])
        edges = np.unique(edges.clip(0, self.expiries[-1]))
        middles = (edges[:-1] + edges[1:]) / 2
        in_force = self.pillars.searchsorted(middles) == np.arange(count)[:, None]
        on_the_day = np.abs(middles - (self.events[:, None] - DAY / 2)) < DAY / 2
        self._loads = np.vstack([in_force, on_the_day]).astype(np.float64)
        self._lengths = np.diff(fixed._model_years(edges))
        self._last_cells = edges.searchsorted(self.expiries) - 1

    def market_at(self, point: Floats) -> Market:
        """The market with these weights."""
        speeds, factors = np.split(np.exp(point), [self.pillars.size])
        days = self._days | dict(zip(self.events.tolist(), factors.tolist(), strict=True))
        return replace(
            self._market,
            time_weights=Curve(self.pillars, speeds) if speeds.size else self._market.time_weights,
            day_weights=Curve(list(days), list(days.values())) if days else None,
        )

    def model_times(self, point: Floats) -> tuple[Floats, Floats]:
        """That of each of `expiries`, and a row of their relative changes for each coordinate."""
        masses = self._lengths * np.exp(point @ self._loads)
        times = masses.cumsum()[self._last_cells]
        return times, (self._loads * masses).cumsum(axis=1)[:, self._last_cells] / times

    def penalties(self, point: Floats, costs: Costs) -> tuple[Floats, Floats]:
        """Residuals in vol points at every quote, and a row of their slopes for each coordinate."""
        count, spans = self.pillars.size, np.diff(self.pillars, prepend=0.0)
        gaps = np.diff(np.log(self.pillars - spans / 2 + _WEEK))
        speeds, events = np.hsplit(np.eye(point.size), [count])
        slopes = np.hstack(
            [
                np.diff(speeds) * costs.roughness / np.sqrt(gaps * count),
                speeds * costs.distance / math.sqrt(count or 1),
                events
                * _EVENT_COST
                * costs.roughness,  # one of which quotes say nothing stays at 1
            ]
        )
        if not count:
            return point @ slopes, slopes
        masses = speeds @ (spans * np.exp(point[:count]))
        excess = math.log(masses.sum() / self.pillars[-1])
        return (
            np.append(point @ slopes, costs.level * excess),
            np.column_stack([slopes, costs.level * masses / masses.sum()]),
        )
