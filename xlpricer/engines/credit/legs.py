"""The two legs of a swap, as integrals of the probability P(t) of default by t.

With D the discount factor, f the forward rate and a(t) the time since the last premium, by parts

    protection = integral of D dP = D(T) P(T) + integral of f D P dt,
    annuity    = the riskless one - integral of (1 - f a) D P dt,

where the annuity counts what has accrued at default. Each integral of w(t) P(t) is one Bromwich
integral, of P's transform times that of w. So a swap costs about as much as one touch.
"""

import math

import numpy as np

from xlpricer.engines.wiener_hopf.exponent import Complexes
from xlpricer.market.curve import Curve
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats
from xlpricer.products.credit import quarterly_dates
from xlpricer.products.schedule import Schedule

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_WIDEST_TURN = 14.0  # radians of exp(st) in a panel, at which the rule is still exact
_MOST_CELLS = 2**20


def premium_dates(expiry: float, schedule: Schedule | None) -> Floats:
    """The contract's own dates, or else each quarter back from expiry, with any stub first."""
    return quarterly_dates(expiry) if schedule is None else schedule.times


class Legs:
    """The weights of one schedule in one market."""

    def __init__(self, market: Market, dates: Floats) -> None:
        self._market, self.dates, self.expiry = market, dates, float(dates[-1])
        self._starts = np.concatenate([[0.0], dates[:-1]])
        self._zeros = market.rate if isinstance(market.rate, Curve) else Curve([0], [market.rate])
        pillars = [time for time in self._zeros.times if time < self.expiry]
        self._edges = np.unique(np.concatenate([[0.0], dates, pillars]))  # w is smooth in between
        discounts = self._discount(dates)
        self.riskless = float(np.diff(market._calendar_years(dates), prepend=0.0) @ discounts)
        self._last_discount = float(discounts[-1])
        # About the most that each integral can be, even over the times that the inversion aliases.
        steepness = float(np.abs(self._zeros(self._edges)).max()) * self.expiry
        swell = (1 + 2 * steepness) ** 2 * float(self._discount(self._edges).max())
        self.bounds = swell * np.array([1 + steepness, 3 * self.expiry])

    @property
    def head_count(self) -> int:
        """The dates up to the first past an eighth of the life; 0 if a split gains nothing."""
        count = int(self.dates.searchsorted(self.expiry / 8)) + 1
        return count if count > 1 and self.dates[count - 1] < self.expiry / 2 else 0

    def head(self) -> Legs:
        """The swap that has only those dates."""
        return Legs(self._market, self.dates[: self.head_count])

    def _discount(self, times: Floats) -> Floats:
        return np.exp(-self._zeros(times) * times)

    def transforms(self, s: Complexes, horizon: float) -> Complexes:
        """What multiplies P's transform, for a series that is summed at a horizon from expiry on.

        There is a row for each s, and columns for the protection and for the annuity lost.
        """
        lengths = np.diff(self._edges)
        parts = np.ceil(lengths * (np.abs(s).max() + 2.0) / _WIDEST_TURN).astype(np.intp)
        ends = np.concatenate([[0], np.cumsum(parts)])
        panels = np.interp(np.arange(ends[-1] + 1), ends, self._edges)
        halves = np.diff(panels)[:, None] / 2
        times = (panels[:-1, None] + halves * (1 + _NODES)).ravel()
        slopes = np.diff(self._zeros(self._edges)) / lengths
        forwards = self._zeros(times) + times * np.repeat(slopes, parts * _NODES.size)
        accrued = times - self._starts[np.searchsorted(self.dates[:-1], times)]
        masses = (halves * _WEIGHTS).ravel() * self._discount(times)
        weights = np.column_stack([forwards, 1 - forwards * accrued]) * masses[:, None]
        total = np.zeros((s.size, 2), dtype=np.complex128)
        for first in range(0, times.size, chunk := max(_MOST_CELLS // s.size, 1)):
            some = slice(first, first + chunk)
            total += _waves(s, times[some] - horizon) @ weights[some]
        total[:, 0] += self._last_discount * np.exp(s * (self.expiry - horizon))
        # P is 0 before today, so w may go on there as its Taylor series. That spares the Bromwich
        # series the corner at which both start.
        rate, slope = float(self._zeros(0.0)), float(slopes[0])
        protection = (rate, 2 * slope - rate**2, rate**3 - 6 * rate * slope)
        annuity = (1.0, -2 * rate, 3 * rate**2 - 6 * slope)
        powers = np.column_stack([1 / s, -1 / s**2, 1 / s**3]) * np.exp(-s * horizon)[:, None]
        return np.asarray(total + powers @ np.array([protection, annuity]).T)


def _waves(s: Complexes, times: Floats) -> Complexes:
    """exp(s t) for evenly spaced s, from two short tables of exponentials."""
    width = math.isqrt(s.size) + 1
    coarse, fine = np.exp(np.outer(s[::width], times)), np.exp(np.outer(s[:width] - s[0], times))
    return np.asarray((coarse[:, None] * fine).reshape(-1, times.size)[: s.size])
