"""The American value as the limit of Bermudans with more and more dates.

The dates crowd towards today, as squares do. With even dates, a spot near the boundary lies in a
layer where the error has no regular expansion, and extrapolation is then wrong without a sign.
Crowding shrinks that layer to the size of the extrapolation's own error.
"""

import functools
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from xlpricer.engines.cos_recursion.exercise import Recursion
from xlpricer.engines.cos_recursion.steps import is_affordable
from xlpricer.engines.reductions.exercise import Ladder
from xlpricer.engines.result import DERIVATIVE_ROOM
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.fft import fft_size

_FIRST_DATES = 128  # the most dates of the first extrapolation, which has five levels
_MOST_DATES = 4096
_QUICK_SIZE = 2**13
_SERIES_SHARE = 0.4  # of the tolerance


class Limit(NamedTuple):
    """Rows of the value per unit and its derivatives in x, one row's errors, and the effort."""

    rows: Floats
    errors: Floats
    dates: int
    size: int


def american_dates(ladder: Ladder, count: int, *, crowded: bool) -> Floats:
    """About `count` dates, with each dividend among them. Doubling the count halves every gap."""
    start, expiry = ladder.start, ladder.expiry
    paid = (time for time, amount in ladder.market.cash_dividends if amount)
    edges = sorted({start, expiry, *(time for time in paid if start < time < expiry)})
    pieces = []
    for left, right in pairwise(edges):
        quarters = math.ceil(4 * math.sqrt((right - left) / (expiry - start)))
        shares = np.linspace(0, 1, quarters * count // 4 + 1)[1:]
        pieces.append(right - (right - left) * (1 - (shares**2 if crowded else shares)))
    return np.concatenate(pieces)


def _size_needed(recursion: Recursion, order: int, allowed: Floats) -> int:
    """Where convergence is slow, refinement goes well past the size that was enough, to be sure."""
    best = recursion.refined(order, allowed)
    size = best.size
    while size > _QUICK_SIZE:
        change = recursion.at_size(fft_size(size / 2)).rows[order] - best.rows[order]
        if not (abs(change) <= 0.25 * _SERIES_SHARE * allowed).all():
            break
        size = fft_size(size / 2)
    return size


def american_limit(ladder: Ladder, points: Floats, tolerances: Floats, order: int) -> Limit:
    """Richardson's extrapolation in 1/dates and its square, adding dates or terms as each needs."""
    allowed = tolerances * DERIVATIVE_ROOM**order

    @functools.cache
    def level(count: int) -> Recursion:
        # A call is best exercised just before a dividend, and a put just after.
        times = american_dates(ladder, count, crowded=True)
        return Recursion(ladder, times, points, tolerances.min(), cum_dividend=ladder.is_call)

    def extrapolated(count: int, size: int) -> Floats:
        coarse, middle, fine = (level(count // n).at_size(size).rows for n in (4, 2, 1))
        return (8 * fine - 6 * middle + coarse) / 3

    count = _FIRST_DATES
    size = _size_needed(level(count // 4), order, allowed)
    smaller = fft_size(size / 2.1)
    while True:
        rows, last, before = (extrapolated(count // n, size) for n in (1, 2, 4))
        in_dates = np.maximum(abs(rows - last), abs(last - before) / 12)[order]
        # The series' error falls at least as the square of the size.
        change = level(count).at_size(size).rows - level(count).at_size(smaller).rows
        in_terms = 2 * abs(change[order]) / ((size / smaller) ** 2 - 1)
        errors = in_dates + in_terms + level(count).range_error
        # While runs are quick, aim well inside the tolerance.
        aim = allowed * (0.25 if size * count < 4e5 and order == 0 else 1.0)
        unmet = ~(errors <= aim)
        needs_terms = (in_terms > _SERIES_SHARE * aim)[unmet].any()
        dates = count * (len(ladder.market.cash_dividends) + 1) ** 0.5
        if not unmet.any() or not is_affordable(2 * size, 4 * dates) or count >= _MOST_DATES:
            return Limit(rows, np.where(np.isnan(errors), np.inf, errors), count, size)
        if needs_terms:
            smaller, size = size, fft_size(1.9 * size)
        else:
            count *= 2
