"""Digitals, and the derivatives of Europeans, from the distribution of X = ln(S_T / F).

With k = ln(K / F) and f the density of X, a cash call is P(X > k) and an asset call is
F E[exp(X); X > k], before discounting. In ln F the first has the derivatives f(k) and -f'(k); the
second is its own derivative plus K f(k), and is itself the derivative of a European call.
"""

import numpy as np

from xlpricer.engines.fourier.contour_path import ASSET, CASH, DENSITY, FALL
from xlpricer.engines.fourier.cumulants import cumulants
from xlpricer.engines.fourier.distribution import distribution
from xlpricer.engines.fourier.time_values import AUTOMATIC, fourier_settings
from xlpricer.engines.result import Faults, Result, Settings, mark, refuse_inaccurate, tolerances_of
from xlpricer.errors import NumericalError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.products.fields import STYLES, Terms
from xlpricer.products.vanilla import PAYS

NO_DERIVATIVE = NumericalError(
    "the value has no derivative in spot here: the strike is at spot with no time left, or on a "
    "spike or an atom of the model's law; move the strike a little"
)
_BESIDE_ATOM = 1e-20  # in log strike


def price_digitals(
    model: Model, market: Market, terms: Terms, order: int = 0, count: int = AUTOMATIC
) -> Result:
    """`payout` in cash or in units of the asset, paid if the option ends strictly in the money."""
    payouts, in_asset = terms["payout"], terms["pays"] == PAYS.codes["asset"]
    unit = _unit_digitals(model, market, terms, in_asset, order, count, may_jump=order == 0)
    style = STYLES["digital"]
    tolerances = tolerances_of(terms, style.tolerance * style.unit(market, terms))
    values = payouts * unit.values
    errors = payouts * np.where(payouts > 0, unit.errors, 0.0)
    faults = {i: fault for i, fault in unit.faults.items() if payouts[i] > 0}
    if order == 0:
        refuse_inaccurate(faults, values, errors, tolerances + (1e300 if count > 0 else 0.0))
    return Result(values, errors, faults, lambda i: unit.settings(i) | {"tolerance": tolerances[i]})


def european_derivatives(
    model: Model, market: Market, terms: Terms, order: int, count: int
) -> Result:
    """The first or second derivative of Europeans in ln(forward)."""
    in_asset = np.ones(terms["type"].size, dtype=bool)
    unit = _unit_digitals(model, market, terms, in_asset, order - 1, count, may_jump=False)
    return unit._replace(values=terms["type"] * unit.values + 0.0)


def _unit_digitals(
    model: Model,
    market: Market,
    terms: Terms,
    in_asset: Flags,
    order: int,
    count: int,
    may_jump: bool,
) -> Result:
    """Digitals that pay 1. One struck where its value jumps is refused, unless `may_jump`."""
    signs, strikes, expiries = terms["type"], terms["strike"], terms["expiry"]
    forwards, discounts = market._forward_and_discount(expiries)
    points = np.log(strikes / forwards)
    live = expiries > 0
    on_atom = points == 0
    if on_atom.any():
        on_atom &= ~live | _has_atom_at_zero(model, float(expiries.max()))
        points = np.where(on_atom, signs * _BESIDE_ATOM, points)
    values, errors = np.zeros(points.size), np.zeros(points.size)
    reports = np.zeros((5, points.size))

    def add(quantity: int, weights: Floats) -> None:
        at = live & (weights != 0)
        part, error, reports[:, at] = distribution(model, expiries[at], points[at], quantity, count)
        values[at] += weights[at] * part
        errors[at] += np.abs(weights[at]) * error

    most = np.where(in_asset, forwards, float(order == 0))
    add(ASSET, signs * most * in_asset)
    add(CASH, signs * most * ~in_asset)
    values[:] = np.clip(values + most * ((points < 0) == (signs > 0)), 0.0, most)
    if order:
        add(DENSITY, signs * np.where(in_asset, strikes, float(order == 1)))
    if order == 2:
        add(FALL, signs * np.where(in_asset, strikes, 1.0))
    faults: Faults = {}
    if not may_jump:
        mark(faults, on_atom | ~np.isfinite(values + errors), NO_DERIVATIVE)

    def settings(i: int) -> Settings:
        return fourier_settings(reports, i) if live[i] else {"engine": "settled: at expiry"}

    return Result(discounts * values, discounts * errors, faults, settings)


def _has_atom_at_zero(model: Model, expiry: float) -> bool:
    """Whether the characteristic function tends to a positive constant."""
    near, far = cumulants(model, expiry, np.array([1e15j, 1e30j]))
    return bool(abs(near - far) < 1e-10)
