"""The model's own time, which runs faster than the calendar on some days and slower on others.

With w the weight, the model has run for tau(t) = integral of w up to the calendar time t.
`engines/pricing.py` restates the market and the contracts in tau before an engine sees them, so an
engine that follows curves follows the weights too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.domains import Domain
from xlpricer.market.clock import SAME_TIME
from xlpricer.market.curve import Curve
from xlpricer.market.dates import DAYS_PER_YEAR
from xlpricer.numerics.compiler import Floats

# Above 0, so that two dates never fall on one model time.
WEIGHT = Domain(
    1e-3, 1e4, "[]", remedy="1 is an ordinary day, and 0.001 one on which nothing moves"
)
DAY = 1 / DAYS_PER_YEAR


def steps_of(curve: Curve, years: ArrayLike) -> Floats:
    """The curve read as steps: each value holds up to its pillar, and the last goes on."""
    places = np.searchsorted(curve.times[:-1], years)
    return np.asarray(np.array(curve.values)[places])


class TimeChange:
    """Between calendar years and model years. Each weight holds from its start to the next."""

    def __init__(self, time_weights: Curve | None, day_weights: Curve | None) -> None:
        day_ends = np.array(day_weights.times if day_weights else ())
        pillars = time_weights.times[:-1] if time_weights else ()
        edges = np.unique(np.concatenate([[0.0], pillars, day_ends - DAY, day_ends]).clip(0))
        edges = edges[np.append(True, np.diff(edges) > SAME_TIME)]
        middles = edges + np.diff(edges, append=edges[-1] + DAY) / 2
        weights = steps_of(time_weights, middles) if time_weights else np.ones(edges.size)
        for end, weight in zip(day_ends, day_weights.values if day_weights else (), strict=True):
            weights[(end - DAY < middles) & (middles < end)] *= weight
        changes = np.append(True, np.diff(weights) != 0)
        self.starts, self.weights = edges[changes], weights[changes]
        self.model_starts = np.append(0.0, np.cumsum(np.diff(self.starts) * self.weights[:-1]))

    @property
    def steady_for(self) -> float:
        """The calendar years until the weight first changes."""
        return float(self.starts[1]) if self.starts.size > 1 else math.inf

    def to_model(self, years: ArrayLike) -> Floats:
        """The model time at each calendar time."""
        step = np.searchsorted(self.starts[1:], years)
        return np.asarray(
            self.model_starts[step] + self.weights[step] * (years - self.starts[step])
        )

    def to_calendar(self, times: ArrayLike) -> Floats:
        """The calendar time at each model time."""
        step = np.searchsorted(self.model_starts[1:], times)
        return np.asarray(
            self.starts[step] + (times - self.model_starts[step]) / self.weights[step]
        )


@dataclass(frozen=True, init=False)
class Retimed(Curve):
    """Zero rates per model year, which give the discount factors of a curve on the calendar.

    Its pillars are the curve's and the weights'. Between them forward rates are linear, as on any
    curve, but zero rates are not.
    """

    curve: Curve
    change: TimeChange

    def __init__(self, given: float | Curve, change: TimeChange) -> None:
        curve = given if isinstance(given, Curve) else Curve([0.0], [given])
        self.__dict__.update(curve=curve, change=change)
        times = change.to_model(np.union1d(curve.times, change.starts))
        self.__dict__.update(times=tuple(times.tolist()), values=tuple(self(times).tolist()))

    def __call__(self, years: ArrayLike) -> Floats:
        """The zero rate to each model time."""
        times = np.maximum(np.asarray(years, dtype=np.float64), 1e-100)
        on_calendar = self.change.to_calendar(times)
        return np.asarray(self.curve(on_calendar) * (on_calendar / times))

    def _pillars(self, *years: ArrayLike) -> Sequence[float]:
        return [*self.times, *(time for times in years for time in np.ravel(times).tolist())]

    def _flat_up_to(self) -> float:
        until = self.curve._flat_up_to()
        if self.values[0]:  # no interest is none at any speed
            until = min(until, self.change.steady_for)
        return float(self.change.to_model(until))
