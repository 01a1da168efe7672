"""The times at which paths are drawn, and what drawing them will cost."""

import math
from typing import NamedTuple

import numpy as np

from xlpricer.engines.monte_carlo.scheme import Scheme
from xlpricer.engines.monte_carlo.schemes.table import scheme_for
from xlpricer.market.features import CURVES
from xlpricer.market.market import Market
from xlpricer.market.steps import pillars_before
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Flags, Floats

CURVE_STEPS = 64  # of a bridge that must follow a curve, since it takes each step's drift as even
# In the log price. It moves a barrier that is 1% away by a quarter of a percent of its distance.
_HARMLESS_GAP = 2.5e-5
_MOST_HALVINGS = 5


class Plan(NamedTuple):
    """Steps that end at `times`. Payoffs see the paths at those that are `seen`, and if `bridged`
    their extremes in between too."""

    scheme: Scheme
    times: Floats
    seen: Flags
    bridged: bool

    def work(self, paths: int) -> float:
        """The cost of the paths, in units of one step of one path."""
        steps, jumps = self.times.size, self.scheme.jump_count
        # A bridged step goes on until its busiest path has made its last jump.
        each = 2 * (steps + jumps + 4 * math.sqrt(steps * jumps)) if self.bridged else steps + jumps
        return paths * each * self.scheme.cost + self.scheme.setup


def make_plan(model: Model, dates: Floats, steps: int, *, bridged: bool = False) -> Plan:
    """A plan that shows these rising dates. No step exceeds expiry / `steps`; 0 is automatic."""
    return lay_out(scheme_for(model, dates, steps, bridged), dates, bridged=bridged)


def lay_out(scheme: Scheme, dates: Floats, *, bridged: bool = False) -> Plan:
    """The plan that cuts the time between dates into equal steps, as short as a scheme needs."""
    edges = np.concatenate([[0.0], dates])
    parts = np.maximum(np.ceil(np.diff(edges) / dates[-1] * scheme.steps - 1e-6), 1)
    ends = np.concatenate([[0], np.cumsum(parts.astype(np.intp))])
    times = np.interp(np.arange(1, ends[-1] + 1), ends, edges)
    seen = np.full(times.size, bridged)
    seen[ends[1:] - 1] = True
    return Plan(scheme, times, seen, bridged)


def even_dates(expiry: float, count: int) -> Floats:
    """expiry / count, ..., expiry."""
    return np.arange(1, count + 1) / count * expiry


def bridge_dates(market: Market, expiry: float, fewest: int = 1) -> Floats:
    """The ends of at least so many steps, within each of which a bridge watches the path.

    A bridge takes the log of the forward as straight. Where even steps leave the curve too far from
    that, as a fit's uneven forwards do, steps also end on each pillar and are halved as need be.
    """
    has_curves = bool(market._features(np.array([expiry]))[0] & CURVES)
    dates = even_dates(expiry, max(fewest, CURVE_STEPS * has_curves))
    if not has_curves:
        return dates
    pillars = pillars_before(market, expiry)
    if _gaps(market, dates, np.append(pillars, _middles(dates))).max() <= _HARMLESS_GAP:
        return dates
    dates = joined(dates, pillars)
    for _ in range(_MOST_HALVINGS):
        middles = _middles(dates)
        dates = np.union1d(dates, middles[_gaps(market, dates, middles) > _HARMLESS_GAP / 2])
    return dates


def joined(dates: Floats, more: Floats) -> Floats:
    """The dates, and those of the others that fall between them by more than rounding."""
    slack = 1e-9 * dates[-1]
    more = more[(more > slack) & (more < dates[-1])]
    return np.union1d(dates, more[dates[np.searchsorted(dates, more - slack)] > more + slack])


def _middles(dates: Floats) -> Floats:
    return dates - np.diff(dates, prepend=0.0) / 2


def _gaps(market: Market, dates: Floats, times: Floats) -> Floats:
    """How far the log of the forward is, at these times, from straight lines between the dates."""
    ends = np.append(0.0, dates)
    straight = np.interp(times, ends, np.log(market._growth(ends)))
    return np.asarray(np.abs(np.log(market._growth(times)) - straight))
