"""Black volatilities of model prices and of given prices, and Black prices of volatilities."""

import math
from collections.abc import Callable

import numpy as np

from xlpricer.engines.fourier.time_values import ERROR, LOG_SCALE, fourier_settings, time_values
from xlpricer.engines.result import Faults, Result, mark
from xlpricer.errors import InputError, NumericalError
from xlpricer.market.black import black_values, implied_deviations
from xlpricer.market.market import Market
from xlpricer.market.packed import forwards_and_discounts
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats, kernel, subroutine
from xlpricer.numerics.intrinsics import select
from xlpricer.numerics.vector_math import EPSILON, exp_and_expm1, log
from xlpricer.products.fields import Terms

# A volatility that its price leaves less sure than this is refused.
VOL_TOLERANCE = 1e-6

_CHUNK = 1024  # options whose numbers stay in the processor's cache
_AT_EXPIRY = InputError("expiry = 0 leaves no time for a volatility; give a later expiry")


def model_vols(model: Model, market: Market, terms: Terms) -> Result:
    """The Black volatility of each model price.

    Far from the money an absolute tolerance says nothing about volatility, so the price is found
    to a relative one.
    """
    expiries = terms["expiry"]
    log_strikes = np.log(terms["strike"] / market.forward(expiries))
    values, report = time_values(
        [model], expiries, log_strikes, np.full(expiries.size, 1e-11), 1e-8
    )
    deviations, slopes = implied_deviations(log_strikes, values[0], report[LOG_SCALE])
    with np.errstate(all="ignore"):
        vols = deviations / np.sqrt(expiries)
        errors = slopes * (report[ERROR] / values[0] + EPSILON) / np.sqrt(expiries)
    faults: Faults = {}
    mark(faults, expiries == 0, _AT_EXPIRY)
    mark(
        faults,
        ~(errors <= VOL_TOLERANCE),
        lambda i: NumericalError(
            f"at strike {terms['strike'][i]:.10g} the model price is too close to its arbitrage "
            "bound to give a volatility; use a strike nearer the forward"
        ),
    )
    return Result(vols, errors, faults, lambda i: fourier_settings(report, i))


def implied_vols(market: Market, terms: Terms, prices: Floats) -> Result:
    """The Black volatility of each price."""
    strikes, expiries = terms["strike"], terms["expiry"]
    packed, signs = market._packed(expiries), terms["type"]
    vols, errors = _implied(packed, signs, strikes, expiries, prices)

    def refusal(i: int) -> InputError | NumericalError:
        option = f"the {'call' if terms['type'][i] > 0 else 'put'} at strike {strikes[i]:.10g}"
        if expiries[i] == 0:
            return _AT_EXPIRY
        forward, discount = map(float, market._forward_and_discount(expiries[i]))
        floor = discount * max(signs[i] * (forward - strikes[i]), 0.0)
        ceiling = discount * (forward if signs[i] > 0 else strikes[i])
        slack = 4 * EPSILON * (prices[i] + (floor > 0) * discount * forward)
        if floor - slack <= prices[i] <= ceiling + slack:
            return NumericalError(
                f"price = {prices[i]:.10g} is on an arbitrage bound of {option}, to within "
                "rounding, so it does not fix a volatility; use the out-of-the-money option"
            )
        return NumericalError(
            f"price = {prices[i]:.10g} is outside the arbitrage bounds of {option}, "
            f"{floor:.10g} to {ceiling:.10g}; check the type, spot, rate and dividend"
        )

    faults: Faults = {}
    mark(faults, ~(np.abs(errors) <= VOL_TOLERANCE), refusal)  # the root of -0 is negative
    return Result(vols, errors, faults, lambda _: {"engine": "Black formula, inverted"})


@kernel
def _implied(
    market: Floats, signs: Floats, strikes: Floats, expiries: Floats, prices: Floats
) -> Floats:
    """Rows of volatilities and of their errors."""
    found, no_scale = np.empty((2, prices.size)), np.zeros(_CHUNK)
    log_strikes, values, rounding = np.empty(_CHUNK), np.empty(_CHUNK), np.empty(_CHUNK)
    for start in range(0, prices.size, _CHUNK):
        count = min(_CHUNK, prices.size - start)
        times = expiries[start : start + count]
        forwards, discounts = _forwards_and_discounts(market, times)
        for i in range(count):
            log_strikes[i] = log(strikes[np.uintp(start + i)] / forwards[i])
        for i in range(count):
            j = np.uintp(start + i)
            gain, scale = signs[j] * (forwards[i] - strikes[j]), discounts[i] * forwards[i]
            time_value = prices[j] - discounts[i] * select(gain > 0.0, gain, 0.0)
            # In the money, the time value is known only to the rounding of forward and price.
            rounding[i] = EPSILON * (prices[j] + select(gain > 0.0, scale, 0.0)) / time_value
            values[i] = time_value / scale
        deviations, slopes = implied_deviations(log_strikes[:count], values[:count], no_scale)
        for i in range(count):
            j, per_root = np.uintp(start + i), 1.0 / math.sqrt(times[i])
            found[0, j], found[1, j] = deviations[i] * per_root, slopes[i] * rounding[i] * per_root
    return found


@subroutine
def _forwards_and_discounts(market: Floats, times: Floats) -> tuple[Floats, Floats]:
    """With every expiry different, a flat market's are worth finding in vector registers."""
    if market.size > 5:
        return forwards_and_discounts(market, times)
    spot, rate, carry = market[0], market[3], market[3] - market[4]
    forwards, discounts = np.empty(times.size), np.empty(times.size)
    for i in range(times.size):
        forwards[i] = spot * exp_and_expm1(carry * times[i])[0]
        discounts[i] = exp_and_expm1(-rate * times[i])[0]
    return forwards, discounts


def black_prices(market: Market, terms: Terms, vols: Floats) -> tuple[Floats, Floats]:
    """The Black price at each volatility, and its vega per unit of volatility."""
    strikes, root_times = terms["strike"], np.sqrt(terms["expiry"])
    forwards, discounts = market._forward_and_discount(terms["expiry"])
    values, vegas = black_values(np.log(strikes / forwards), vols * root_times)
    intrinsic = np.maximum(terms["type"] * (forwards - strikes), 0.0)
    return discounts * (forwards * values + intrinsic), discounts * forwards * vegas * root_times


def vols_by(method: str, price: Callable[[Terms], Result], market: Market, terms: Terms) -> Result:
    """The volatility of each out-of-the-money price, if its error leaves that sure enough."""
    allowed = 5e-3 if method == "full_model" else 1e-4
    signs = np.where(terms["strike"] < market.forward(terms["expiry"]), -1.0, 1.0)
    terms = {**terms, "type": signs}
    prices = price(terms)
    vols = implied_vols(market, terms, prices.values)
    with np.errstate(all="ignore"):
        errors = prices.errors / black_prices(market, terms, np.nan_to_num(vols.values))[1]
    faults = dict(prices.faults)
    mark(
        faults,
        ~(errors <= allowed) & (terms["expiry"] > 0),
        lambda i: NumericalError(
            f"at strike {terms['strike'][i]:.10g}, method = {method} does not fix the volatility "
            f"to {allowed:g}; give a smaller tolerance, or use a strike nearer the forward"
        ),
    )
    return Result(vols.values, errors, vols.faults | faults, prices.settings)
