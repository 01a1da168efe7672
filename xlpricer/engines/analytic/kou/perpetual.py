"""Perpetual American options under exponential jumps.

Let the minimum of ln(S_t / S_0), up to an exponential time of rate r, have the tail
sum(b_l exp(-gamma_l y)). A put is exercised at B = K E[exp(minimum)], and above that is worth
K sum(b_l (B / S)^gamma_l / (1 + gamma_l)). A call is the put under the share measure, with spot
and strike exchanged and the rate and the yield too.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlpricer.domains import YEARS
from xlpricer.engines.analytic.kou.roots import log_drift, minimum, process_of, under_share_measure
from xlpricer.engines.result import Result, Settings, Solution, Tally, tolerances_of
from xlpricer.errors import NumericalError, UnsupportedError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.capabilities import JumpDiffusion
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.vector_math import EPSILON
from xlpricer.products.fields import STYLES, Terms


class AsPut(NamedTuple):
    """The process and market in which an option with this payoff sign is a put."""

    sign: float
    process: JumpDiffusion
    rate: float
    dividend: float


class Premium(NamedTuple):
    """What early exercise adds to a put, per unit of strike.

    It is exercised at `ratio` times its strike, which is 0 for never. At a log distance h above
    that, it adds sum(amounts * exp(-decays * h)). The errors are of ln(ratio) and of sum(amounts).
    """

    ratio: float
    decays: Floats
    amounts: Floats
    ratio_error: float
    amount_error: float


NEVER = Premium(0.0, np.zeros(0), np.zeros(0), 0.0, 0.0)
_SETTINGS: Settings = {"engine": "perpetual closed form"}


def as_put(model: Model, market: Market, sign: float, years: float) -> AsPut:
    """The put that stands for options of one type with this life."""
    process, (rate, dividend) = process_of(model), market._flat_rates(years)
    if sign < 0:
        return AsPut(sign, process, rate, dividend)
    return AsPut(sign, under_share_measure(process), dividend, rate)


def stopped_put(put: AsPut, stopping_rate: float) -> Premium:
    """The perpetual put's boundary and value, discounting at this rate."""
    decays, weights = minimum(put.process, put.rate - put.dividend, stopping_rate)
    amounts = weights / (1 + decays)
    return Premium(float(amounts @ decays), decays, amounts, 64 * EPSILON, 16 * EPSILON)


def premium_values(
    put: AsPut, premium: Premium, spot: float, strikes: Floats, held: Solution, order: int
) -> Solution:
    """The payoff where it is exercised at once, and elsewhere the premium on top of `held`."""
    if premium.ratio == 0:
        return held
    distances = -put.sign * np.log(spot / strikes) - math.log(premium.ratio)
    # A call's premium is per unit of spot, which adds to each power of spot.
    units, powers = (spot, 1 + premium.decays) if put.sign > 0 else (strikes, -premium.decays)
    falls = np.exp(-np.maximum(distances, 0.0)[:, None] * premium.decays) * powers**order
    slips = premium.amounts * premium.decays * premium.ratio_error + premium.amount_error
    payoffs = put.sign * (spot - strikes * (order == 0))
    return Solution(
        np.where(distances > 0, held.values + units * (falls @ premium.amounts), payoffs),
        np.where(distances > 0, held.errors + units * (abs(falls) @ slips), EPSILON * abs(payoffs)),
        held.settings,
    )


def boundary_levels(put: AsPut, premium: Premium, strikes: Floats, settings: Settings) -> Solution:
    """The spot at which each option is exercised."""
    if premium.ratio == 0:
        raise UnsupportedError(
            "at this rate and dividend yield it is never exercised early, so it has no boundary"
        )
    levels = strikes * premium.ratio**-put.sign
    return Solution(levels, levels * premium.ratio_error, settings)


def price_perpetuals(model: Model, market: Market, terms: Terms, order: int = 0) -> Result:
    """Perpetual calls and puts. One that is never exercised is worth its upper limit."""

    def values(sign: float, strikes: Floats) -> Solution:
        put = as_put(model, market, sign, YEARS.high)
        premium = _premium(put)
        limits = np.full(strikes.size, market.spot) if sign > 0 else strikes * (order == 0)
        held = Solution(limits * (premium.ratio == 0), np.zeros(strikes.size), _SETTINGS)
        return premium_values(put, premium, market.spot, strikes, held, order)

    return _by_type(values, market, terms, order)


def perpetual_boundaries(model: Model, market: Market, terms: Terms) -> Result:
    """The spot at which each perpetual is exercised."""

    def levels(sign: float, strikes: Floats) -> Solution:
        put = as_put(model, market, sign, YEARS.high)
        return boundary_levels(put, _premium(put), strikes, _SETTINGS)

    return _by_type(levels, market, terms, 0)


def _by_type(
    solver: Callable[[float, Floats], Solution], market: Market, terms: Terms, order: int
) -> Result:
    tally = Tally(tolerances_of(terms, STYLES["perpetual"].tolerance * market.spot))
    values = np.zeros(terms["type"].size)
    for sign in np.unique(terms["type"]).tolist():
        members = np.flatnonzero(terms["type"] == sign)
        values[members] = tally.solve(members, solver, sign, terms["strike"][members])
    return tally.result(values, order)


def _premium(put: AsPut) -> Premium:
    if put.rate < 0:
        kind, name = ("call", "dividend") if put.sign > 0 else ("put", "rate")
        raise NumericalError(
            f"{name} = {put.rate:.10g}: with that below 0 a perpetual {kind} has no finite value, "
            "or no single exercise boundary; give the contract an expiry, as an american"
        )
    # With no interest to lose, waiting is free unless the price drifts away from the strike.
    mean_jump = sum(intensity / pole for intensity, pole in put.process.jumps)
    if put.rate == 0 and log_drift(put.process, -put.dividend) + mean_jump <= 1e-14:
        return NEVER
    return stopped_put(put, put.rate)
