"""The periods over which a contract measures returns."""

from collections.abc import Iterator

import numpy as np

from xlpricer.market.clock import SAME_TIME
from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.products.fields import Terms
from xlpricer.products.schedule import by_schedule


def by_periods(terms: Terms) -> Iterator[tuple[Floats, bool, Indices]]:
    """Each different list of the start and the dates after it (just the expiry, where there are no
    dates), whether it came from dates, and the contracts that have it."""
    for expiry, times, alike in by_schedule(terms):
        earlier = np.empty(0) if times is None else times[:-1]
        starts = terms["start"][alike]
        for start in np.unique(starts).tolist():
            edges = np.concatenate([[start], earlier[earlier > start + SAME_TIME], [expiry]])
            yield edges, times is not None, alike[starts == start]


def moves_so_far(terms: Terms, spot: float) -> Floats:
    """The log return from the last fixing to spot; 0 where none is given."""
    return np.asarray(np.nan_to_num(np.log(spot / terms["last_fixing"])))
