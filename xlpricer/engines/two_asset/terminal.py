"""Exchange, spread, basket, best-of and worst-of options.

Parity makes each a sum of forwards, of options to swap one leg for another, and of at most one
claim of `plane.py`. A swap is a European on the legs' ratio, with the second as numeraire.
"""

import math

import numpy as np

from xlpricer.engines.fourier.digital import NO_DERIVATIVE
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.result import Result, Solution, Tally, mark
from xlpricer.engines.two_asset.common import (
    CASH,
    FINEST,
    FIRST,
    SECOND,
    Allowance,
    Orders,
    errors_or_infinity,
    groups,
    legs_of,
    orders_of,
    tolerances_for,
)
from xlpricer.engines.two_asset.plane import Claims, solve_claims
from xlpricer.market.market import Market, forward_market
from xlpricer.models.base import Model
from xlpricer.models.two_asset import Projection, TwoAsset
from xlpricer.numerics.compiler import Flags, Floats, Indices
from xlpricer.numerics.vector_math import EPSILON
from xlpricer.products.fields import Terms

STYLES = ("exchange", "spread", "basket", "best_of", "worst_of")

_AIM = 1e-3  # of the tolerance, for each part; the work grows only with its logarithm
_TINY = 1e-150
_UNIT_MARKET = forward_market()
# The weights of the two log prices in each ratio of legs, and the power of S2 in its numeraire.
_RATIOS = {(FIRST, CASH): (1, 0, 0), (SECOND, CASH): (0, 1, 0), (FIRST, SECOND): (1, -1, 1)}


def price_terminal(style: str, model: Model, market: Market, terms: Terms, order: int) -> Result:
    """Contracts of one of `STYLES`."""
    assert isinstance(model, TwoAsset)
    legs, signs = legs_of(model, market, terms), terms["type"]
    tally = Tally(tolerances_for(model, market, terms))
    parts = _Parts(model, terms["expiry"], np.abs(legs), orders_of(terms, order), tally)
    is_certain = not any(any(model._along(*weights)) for weights in _RATIOS.values())
    live = (terms["expiry"] > 0) & (not is_certain)
    if style in ("best_of", "worst_of"):
        is_best = style == "best_of"
        chosen = np.where((legs[FIRST] > legs[SECOND]) == is_best, FIRST, SECOND)
        signed = signs * legs * [chosen == FIRST, chosen == SECOND, -np.ones(signs.size)]
        values = _on_extreme(parts, signs > 0, live, is_best)
        is_tied = (legs[FIRST] == legs[SECOND]) & (signed.sum(axis=0) >= 0)
    else:
        signed = signs * legs * [[1], [1 if style == "basket" else -1], [-1]]
        values, is_tied = _on_sum(parts, signed, live), np.zeros(signs.size, dtype=bool)
    gain = signed.sum(axis=0)
    values = np.where(live, values, parts.forwards(signed) * (gain > 0))
    tally.errors += live * 2 * EPSILON * np.abs(values)
    tally.describe(live, {"engine": "Europeans, by change of numeraire"})
    tally.describe(~live, {"engine": "settled: the payoff is certain"})
    if any(parts.orders):
        mark(tally.faults, ~live & (is_tied | (gain == 0)), NO_DERIVATIVE)
        return tally.result(values, 1)
    return tally.result(np.maximum(values, 0.0))


class _Parts:
    """The values, or derivatives, of a payoff's parts: 0 where they are not asked for."""

    def __init__(
        self, model: TwoAsset, expiries: Floats, legs: Floats, orders: Orders, tally: Tally
    ) -> None:
        self.legs, self.orders = legs, orders
        self._model, self._expiries, self._tally = model, expiries, tally
        self._aims = np.minimum(_AIM * tally.tolerances, 1e-6 * legs.max(axis=0))
        self._allowance = Allowance()

    def forwards(self, signed: Floats) -> Floats:
        """The sum of these legs."""
        first, second = self.orders
        return np.asarray(np.dot([not second, not first, not first + second], signed))

    def swap(self, lead: int, other: int, where: Flags) -> Floats:
        """(lead - other)+."""
        top, bottom = sorted((lead, other))
        values, (first, second) = np.zeros(where.size), self.orders
        if not where.any() or (bottom == CASH and self.orders[1 - top]):
            return values
        # The value is homogeneous, so with D the derivative in the top leg, the other's is 1 - D.
        weights = {first + second: 1}
        if bottom == SECOND:
            weights = {first + k: (-1) ** k * math.comb(second, k) for k in range(second + 1)}
        size = np.maximum(self.legs[top, where], 1e-100 * self.legs[bottom, where] + _TINY)
        ratios = np.maximum(self.legs[bottom, where] / size, 1e-100)
        terms = {"type": np.full(size.size, 1.0 if lead == top else -1.0), "strike": ratios}
        terms["expiry"] = self._expiries[where]
        terms["tolerance"] = np.clip(self._aims[where] / size, 1e-14, 1e-10)
        ratio = Projection(self._model._along(*_RATIOS[top, bottom]))
        for order, weight in weights.items():
            found = price_europeans(ratio, _UNIT_MARKET, terms, order)
            values[where] += weight * size * np.nan_to_num(found.values)
            self._tally.errors[where] += abs(weight) * size * errors_or_infinity(found, order)
        return values

    def claim(self, lead: int, where: Flags, *, of_sum: bool) -> Floats:
        """(lead - the sum, or the larger, of the other two legs)+."""
        legs, (one, two) = self.legs, (leg for leg in range(3) if leg != lead)
        # A leg moves the value by no more than its own, so a tiny one can be left out.
        is_swap = where & (legs.min(axis=0) <= self._aims)
        self._tally.errors += is_swap * legs.min(axis=0)
        is_larger = legs[one] > legs[two]
        values = self.swap(lead, one, is_swap & is_larger)
        values += self.swap(lead, two, is_swap & ~is_larger)
        # Strikes share a grid, but a far one must not make it finer for the rest.
        bands = np.round(np.log((legs[CASH] + _TINY) / (legs[:CASH].max(axis=0) + _TINY)) / 3)
        keys = self._expiries, legs[FIRST], legs[SECOND], self._tally.tolerances, bands
        for members in groups(where & ~is_swap, *keys):
            values[members] = self._tally.solve(members, self._on_plane, lead, of_sum, members)
        return values

    def _on_plane(self, lead: int, of_sum: bool, members: Indices) -> Solution:
        size, i = float(self.legs[:, members].max()), members[0]
        claims = Claims(
            float(self._expiries[i]), lead, of_sum, self.legs[FIRST, i] / size,
            self.legs[SECOND, i] / size, self.legs[CASH, members] / size,
            max(self._aims[members].min() / size, FINEST), self._tally.tolerances[i] / size,
        )  # fmt: skip
        values, errors, settings = solve_claims(self._model, claims, self.orders, self._allowance)
        return Solution(size * values, size * errors, settings)


def _on_sum(parts: _Parts, signed: Floats, live: Flags) -> Floats:
    """(the sum of the signed legs)+. Where two are received, x+ = x + (-x)+."""
    received = signed > 0
    counts = received.sum(axis=0)
    values: Floats = parts.forwards(signed) * (counts > 1)
    for lead in range(3):
        leads = np.where(received[lead], counts == 1, counts == 2)
        if (live & leads).any():
            values += parts.claim(lead, live & leads, of_sum=True)
    return values


def _on_extreme(parts: _Parts, is_call: Flags, live: Flags, is_best: bool) -> Floats:
    """From the put on the best, since f(best) + f(worst) = f(S1) + f(S2) for any payoff f."""
    put = parts.claim(CASH, live, of_sum=False)
    excess = parts.swap(FIRST, SECOND, live & is_call)  # best = S2 + this, and worst = S1 - this
    if is_best:
        return np.asarray(put + excess + is_call * parts.forwards(parts.legs * [[0], [1], [-1]]))
    put = parts.swap(CASH, FIRST, live) + parts.swap(CASH, SECOND, live) - put
    return put - excess + is_call * parts.forwards(parts.legs * [[1], [0], [-1]])
