"""A swing under a Levy model, carried backwards as a Fourier series for each number of rights.

As for a Bermudan, exercise on date j pays a_j - b_j exp(x) in today's money, where exp(x) is a
martingale. Each series is held as its values on a grid. Exercise is then node by node, with the
kinks mended, and a step is a convolution by FFT. The step's law is real, so two numbers of rights
share each transform, as its real and imaginary parts.

A Bermudan's cosine series mirrors a range that holds every likely path. Here the cell need only
hold the places where the value bends. Below and above it the value is a "line", A - B exp(x), which
a step leaves as it is. The series is that of exp(-tilt x) times the value, summed over all periods,
and the lines' part in that sum is a geometric series, which is taken off exactly. That needs a
third or a quarter of the terms.
"""

import math

import numpy as np

from xlpricer.engines.fourier.cumulants import cumulants
from xlpricer.engines.swing.cell import Cell
from xlpricer.engines.swing.convolution import Convolver, aligned_zeros
from xlpricer.engines.swing.kinks import mend_kinks, sinc_table
from xlpricer.engines.swing.rights import FEWEST, MOST, NEXT, Rights, is_repeat, must_exercise
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats, Indices, kernel

_MOST_WORK = 4e8  # size times rows convolved, in one run: about a second and a half
_NEW_STEP_WORK = 40  # the factors for one length of step cost as much as this many rows
_MOST_NUMBERS = 2**25  # held at once


def largest_size(rights: Rights) -> float:
    """The most nodes that the limits on work and memory allow."""
    times, ahead = rights.times, rights.calendar[NEXT, :-1]
    gaps = np.append(np.diff(times), times[np.minimum(ahead, times.size - 1)] - times)
    lengths = np.unique(gaps.round(12)).size
    rows = (rights.states + times.size) * min(rights.depth - 1, 2) + _NEW_STEP_WORK * lengths
    return min(_MOST_WORK / rows, _MOST_NUMBERS / (rights.depth * (rights.total + 2) + 40))


def carry_rights(
    model: Model, is_call: bool, rights: Rights, payoffs: Floats, cell: Cell, size: int
) -> tuple[Floats, float, float]:
    """The spectrum of S, and P and Q, in today's value exp(tilt (x - centre)) S + P - Q exp(x)."""
    low, period, tilt, centre = cell
    times, dates, slots = rights.times.tolist(), rights.times.size, rights.depth - 1
    steps, sinc = _Steps(model, is_call, cell, size), sinc_table()
    x = low + period / size * np.arange(size)
    shapes, gains = aligned_zeros(2, size), aligned_zeros(size)
    shapes[:] = np.exp([tilt * (centre - x), tilt * (centre - x) + x])  # of cash and of stock
    sums = 1 / np.expm1([-tilt * period, (1 - tilt) * period])  # of the geometric series
    ends = (math.exp(low), math.exp(low + period), *sums.tolist())
    # Each date takes the slot of one that is no longer needed. One more slot is for the values
    # after a wait, and one more row pairs with the last.
    values = aligned_zeros(slots + 1, rights.total + 2, size)
    lines = np.zeros((dates + 1, rights.total + 1, 4))  # A and B below the cell, then above it
    next_free, fewest, most = rights.calendar[[NEXT, FEWEST, MOST]].tolist()
    for j in range(dates - 1, -1, -1):
        ahead, first, last = next_free[j], fewest[j], most[j]
        while is_repeat(rights.calendar, rights.spare, j, last):
            last -= 1
        held = after = values[j % slots]
        rows = slice(first - 1, last + 1)
        if j + 1 < ahead:
            after = values[slots]
            after[rows] = values[ahead % slots, rows] if ahead < dates else 0.0
        if j + 1 < ahead < dates:
            steps.take(times[ahead] - times[j], after, max(first - 1, 1), last - 1)
        if slots > 1:
            held[rows] = values[(j + 1) % slots, rows]
        if j + 1 < dates:
            steps.take(times[j + 1] - times[j], held, max(first - (after is held), 1), last)
        _exercise(
            j, rights.calendar, rights.spare, payoffs, ends, shapes, sinc, lines, gains, after, held
        )
    spectrum = np.fft.rfft(values[0, rights.total])[:-1] / size
    spectrum *= np.exp(times[0] * steps.yearly[: size // 2])
    below, above = lines[0, rights.total].reshape(2, 2)
    cash, stock = above - (below - above) * sums
    return np.array([spectrum.real, spectrum.imag]), cash, stock


class _Steps:
    """Expectations over a step, of values on the grid."""

    def __init__(self, model: Model, is_call: bool, cell: Cell, size: int) -> None:
        z = 2j * math.pi / cell.period * np.arange(size + 1)
        yearly = cumulants(model, 1.0, z + (1 - cell.tilt if is_call else cell.tilt))
        self.yearly = yearly.conj() if is_call else yearly
        # The grid cannot tell a wave from its alias. Passing smoothly from one to the other keeps
        # the ripples of a kink near it.
        beyond = np.linspace(-1, 1, size + 1)
        self._shares = 1 / (1 + np.exp(10 * beyond + 40 * beyond**3))
        self._convolver = Convolver(size)
        self._factors: dict[float, Floats] = {}

    def take(self, years: float, values: Floats, first: int, last: int) -> None:
        """Replace these rows, and perhaps the next, by their means so many years before."""
        key = round(math.log(years), 11)
        if key not in self._factors:
            if len(self._factors) * values.shape[1] > _MOST_NUMBERS / 8:
                self._factors.clear()
            exponents = years * self.yearly
            exponents.real = np.maximum(exponents.real, -100)  # subnormal numbers are slow
            factors = self._shares * np.exp(exponents)
            self._factors[key] = self._convolver.leaves(factors[:-1] + factors[:0:-1].conj())
        self._convolver.apply(self._factors[key], values, first, last)


@kernel
def _exercise(
    j: int, calendar: Indices, spare: int, payoffs: Floats, ends: tuple[float, ...], shapes: Floats,
    sinc: Floats, lines: Floats, gains: Floats, after: Floats, held: Floats,
) -> None:  # fmt: skip
    """Turn the values of holding on into those of date j. `after` may be the same array."""
    bottom, top, of_cash, of_stock = ends
    size, ahead = gains.size, calendar[NEXT, j]
    for left in range(calendar[MOST, j], calendar[FEWEST, j] - 1, -1):
        if is_repeat(calendar, spare, j, left):
            continue
        out, rest, is_forced = held[left], after[left - 1], must_exercise(calendar, spare, j, left)
        line, kept, used = lines[j, left], lines[j + 1, left], lines[ahead, left - 1]
        for i in range(4):
            line[i] = payoffs[i & 1, j] + used[i] - kept[i]
        cash = line[2] - (line[0] - line[2]) * of_cash
        stock = line[3] - (line[1] - line[3]) * of_stock
        below = is_forced or line[0] > line[1] * bottom
        above = is_forced or line[2] > line[3] * top
        more_cash = above * line[2] - (below * line[0] - above * line[2]) * of_cash
        more_stock = above * line[3] - (below * line[1] - above * line[3]) * of_stock
        for i in range(4):
            line[i] = kept[i] + line[i] * (below if i < 2 else above)
        if is_forced:
            for m in range(size):
                out[m] = rest[m]
            continue
        for m in range(size):
            gain = cash * shapes[0, m] - stock * shapes[1, m] + (rest[m] - out[m])
            out[m] += max(gain, 0.0) - (more_cash * shapes[0, m] - more_stock * shapes[1, m])
            gains[m] = gain
        mend_kinks(gains, size, sinc, out)
    for left in range(calendar[FEWEST, j], calendar[MOST, j] + 1):
        if is_repeat(calendar, spare, j, left):
            for i in range(4):
                lines[j, left, i] = lines[j, left - 1, i]
            for m in range(size):
                held[left, m] = held[left - 1, m]
