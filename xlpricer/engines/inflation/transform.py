"""Inflation contracts by the forward characteristic function: each payment is a European option,
or a forward, on the growth of the index over its period."""

import numpy as np

from xlpricer.engines.fourier.digital import european_derivatives
from xlpricer.engines.fourier.time_values import AUTOMATIC, ERROR, LOG_SCALE, time_values
from xlpricer.engines.inflation.payments import Payments, life_of, payments_of
from xlpricer.engines.result import Result, Settings, Tally, tolerances_of
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.rates.inflation import Period, TwoRateHeston
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.vector_math import EPSILON
from xlpricer.products.fields import STYLES, Terms

_APPROXIMATION = (
    "an affine law stands in for the model, and error_estimate leaves that out; method = "
    "full_model simulates the model itself"
)


def approximation_note(model: Model) -> Settings:
    """A row for XLP_EXPLAIN, unless the variance is constant or the rates are independent."""
    values = model._coefficients()
    v0, kappa, theta, xi, _, _, nominal_vol, _, real_vol = values[:9]
    is_exact = (xi == 0 and kappa * (theta - v0) == 0) or not (
        (nominal_vol and (values[9] or values[12])) or (real_vol and (values[10] or values[13]))
    )
    return {} if is_exact else {"approximation": _APPROXIMATION}


def price_inflation(style: str, model: Model, market: Market, terms: Terms, order: int) -> Result:
    """Contracts of any inflation style. Derivatives in spot hold `base_index` still."""
    assert isinstance(model, TwoRateHeston)
    tally = Tally(tolerances_of(terms, STYLES[style].tolerance))
    payments = payments_of(style, market, terms)
    counts = np.bincount(payments.owners)
    with np.errstate(all="ignore"):  # what overflows is refused below
        discounts = market.discount(payments.ends)
        if order:
            values, errors = _derivatives(model, market, payments, order, tally)
        else:
            allowed = (tally.tolerances / counts)[payments.owners] / discounts
            values, errors = _expected_payments(model, market, payments, allowed)
        values, tally.errors = (payments.totals(discounts * each) for each in (values, errors))
        if style.endswith("rate"):
            annuities = payments.totals(discounts)
            values, tally.errors = values / annuities, tally.errors / annuities
        if style == "zc_inflation_rate":
            years = life_of(market, terms)
            growth = payments.forward_ratios(market) ** (1 / years)
            values = growth / years**order if order else growth - 1
            tally.errors = 8 * EPSILON * growth * (1 + 1 / years) ** (1 + order)

    if "type" in terms:
        engine = "forward characteristic function"
    else:
        engine = "forward curve" if style.startswith("zc") else "forward curve, with convexity"
    note = {} if engine == "forward curve" else approximation_note(model)
    tally.describe(counts > 0, {"engine": engine} | note)
    result = tally.result(values, order)
    return result._replace(settings=lambda i: result.settings(i) | {"payments": float(counts[i])})


def _expected_payments(
    model: TwoRateHeston, market: Market, payments: Payments, allowed: Floats
) -> tuple[Floats, Floats]:
    """The mean of each payment under its own forward measure, and its error."""
    means, strikes, signs = payments.forward_ratios(market), payments.strikes, payments.signs
    time_value, errors = np.zeros((2, means.size))
    for start, end, members in payments.periods():
        period = Period(model, start, end)
        means[members] *= np.exp(period.convexity)
        members = members[signs[members] != 0]
        if members.size:
            mean = means[members]
            values, report = time_values(
                [period], np.full(mean.size, end), np.log(strikes[members] / mean),
                allowed[members] / mean,
            )  # fmt: skip
            scales = mean * np.exp(report[LOG_SCALE])
            time_value[members], errors[members] = scales * values[0], scales * report[ERROR]
    ceilings = np.minimum(means, strikes)
    intrinsic = np.where(signs == 0, means - strikes, np.maximum(signs * (means - strikes), 0.0))
    values = intrinsic + np.clip(time_value, 0.0, ceilings)
    return values, errors + 4 * EPSILON * (ceilings + np.abs(values))


def _derivatives(
    model: Model, market: Market, payments: Payments, order: int, tally: Tally
) -> tuple[Floats, Floats]:
    """Only a period that has begun depends on spot, and it is an option on the index itself."""
    has_begun = payments.starts == 0
    values = np.where(has_begun, payments.forward_ratios(market), 0.0)
    errors = 4 * EPSILON * values
    options = np.flatnonzero(has_begun & (payments.signs != 0))
    if options.size:
        bases, ends = payments.bases[options], payments.ends[options]
        strikes = bases * payments.strikes[options]
        on_index = {"type": payments.signs[options], "strike": strikes, "expiry": ends}
        found = european_derivatives(model, market, on_index, order, AUTOMATIC)
        units = bases * market.discount(ends)
        values[options], errors[options] = found.values / units, found.errors / units
        tally.faults |= {int(payments.owners[options[i]]): e for i, e in found.faults.items()}
    return values, errors
