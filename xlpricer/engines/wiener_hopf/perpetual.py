"""Perpetual American options under any Levy model.

Take the extreme of spot up to an exponential time of rate r: the maximum for a call and the minimum
for a put. With c its mean per unit of spot, the option is exercised at c times the strike, and is
worth 1 / c options on that extreme, struck there.
"""

from collections.abc import Callable

import numpy as np

from xlpricer.domains import YEARS
from xlpricer.engines.result import Result, Solution, Tally, tolerances_of
from xlpricer.engines.wiener_hopf.contours import Levels
from xlpricer.engines.wiener_hopf.exponent import Exponent
from xlpricer.engines.wiener_hopf.factors import Factors
from xlpricer.errors import UnsupportedError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.vector_math import EPSILON
from xlpricer.products.fields import STYLES, Terms

_ACCURACIES = (27.0, 31.0)  # one rate costs so little that the tolerance need not choose


class _Perpetuals:
    """The options of one type."""

    def __init__(self, model: Model, market: Market, side: int) -> None:
        rate, dividend = market._flat_rates(YEARS.high)
        # What exercise earns and what it gives up.
        self._earned, lost = (dividend, rate) if side > 0 else (rate, dividend)
        if self._earned < 0 or (self._earned == 0 and lost < 0):
            kind, name = ("call", "dividend") if side > 0 else ("put", "rate")
            raise UnsupportedError(
                f"a perpetual {kind} under {model.name} needs {name} above 0, and it is "
                f"{self._earned:.10g}; give the contract an expiry, as an american"
            )
        self._exponent, self._spot, self._side = Exponent(model, rate - dividend), market.spot, side
        # On [0, 1] the exponent is below its chord, which meets the rate here.
        meeting = rate / (rate - dividend) if lost < 0 else float(side < 0)
        self._levels = Levels(rate, 0.0, *((meeting, 1.0) if side > 0 else (0.0, meeting)))

    def boundaries(self, strikes: Floats) -> Solution:
        """The spot at which each is exercised."""
        if self._earned == 0 and self._side > 0:
            raise UnsupportedError("with no dividend a call is never exercised: it has no boundary")
        if self._earned == 0:
            return _twice(lambda _: 0 * strikes)
        levels, errors, settings = _twice(lambda accuracy: strikes * self._ratio(accuracy))
        # The yield is known only as the rate less the carry.
        errors += levels * EPSILON * abs(self._levels.real) / self._earned
        return Solution(levels, errors, settings)

    def prices(self, strikes: Floats, order: int) -> Solution:
        """Their values. One that is never exercised is worth its upper limit."""
        side, spot = self._side, self._spot
        if self._earned == 0:
            return _twice(lambda _: 0 * strikes + (spot if side > 0 else strikes * (order == 0)))

        def values(accuracy: float) -> Floats:
            levels = np.log(strikes * self._ratio(accuracy) / spot)
            waits = side * levels > 0
            factors = self._factors(np.min(np.abs(levels[waits]), initial=1.0), accuracy)
            found = side * (spot - strikes * (order == 0))
            waiting = factors.beyond(side, levels[waits], order) / factors.factor(side, 1)
            found[waits] = spot * waiting[0].real
            return found if order else np.maximum(found, 0.0)

        return _twice(values)

    def _factors(self, gap: float, accuracy: float) -> Factors:
        rates = np.array([self._levels.real + 0j])
        return Factors(self._exponent, rates, self._levels, gap, accuracy)

    def _ratio(self, accuracy: float) -> float:
        factors = self._factors(1.0, accuracy)
        return float((factors.factor(self._side, 1) / factors.factor(self._side, 0))[0].real)


def _twice(values: Callable[[float], Floats]) -> Solution:
    coarse, fine = map(values, _ACCURACIES)
    errors = 2 * np.abs(fine - coarse) + 256 * EPSILON * np.abs(fine)
    return Solution(fine, errors, {"engine": "Wiener-Hopf"})


def price_perpetuals(model: Model, market: Market, terms: Terms, order: int = 0) -> Result:
    """Perpetual calls and puts."""
    return _each_side(lambda kind, at: kind.prices(at, order), model, market, terms, order)


def perpetual_boundaries(model: Model, market: Market, terms: Terms) -> Result:
    """The spot at which each perpetual is exercised: 0 for a put that never is."""
    return _each_side(_Perpetuals.boundaries, model, market, terms, 0)


type _Question = Callable[[_Perpetuals, Floats], Solution]


def _each_side(ask: _Question, model: Model, market: Market, terms: Terms, order: int) -> Result:
    def solve(side: int, strikes: Floats) -> Solution:
        return ask(_Perpetuals(model, market, side), strikes)

    tally = Tally(tolerances_of(terms, STYLES["perpetual"].tolerance * market.spot))
    values = np.zeros(terms["type"].size)
    for side in (-1, 1):
        if (members := np.flatnonzero(terms["type"] == side)).size:
            values[members] = tally.solve(members, solve, side, terms["strike"][members])
    return tally.result(values, order)
