"""The early-exercise premium in American quotes, under Black-Scholes at each one's own vol.

A binomial lattice values the American and the European together, so that their difference is
free of most of its error. The last step is Black's formula, which makes convergence smooth enough
to extrapolate from two lattices.
"""

import math

import numpy as np

from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats, kernel, subroutine

_STEPS = 192
_MOST_DEVIATION = 10.0
_PRICE_TOLERANCE = 1e-9  # of the strike


def exercise_premiums(
    market: Market, signs: Floats, strikes: Floats, expiries: Floats, prices: Floats
) -> Floats:
    """What each American price holds beyond the European's. NaN where no volatility gives it."""
    premiums = np.empty(prices.size)
    for expiry in np.unique(expiries).tolist():
        members = expiries == expiry
        premiums[members] = _implied_premiums(
            _path(market, expiry), signs[members], strikes[members], prices[members]
        )
    return premiums


def _path(market: Market, expiry: float) -> Floats:
    """At each step: the forward of the risky part of spot, the cash still to come, and the discount
    factor. Rates and yields are taken as flat up to the expiry."""
    shares = np.linspace(0.0, 1.0, _STEPS + 1)
    forward, discount = market._forward_and_discount(expiry)
    cash = market._escrow(shares * expiry, expiry, cum_dividend=True)
    risky = market.spot - cash[0]
    return np.array([risky * (forward / risky) ** shares, cash, discount**shares])


@kernel
def _implied_premiums(path: Floats, signs: Floats, strikes: Floats, prices: Floats) -> Floats:
    premiums = np.empty(prices.size)
    for i in range(prices.size):
        premiums[i] = _implied_premium(path, signs[i], strikes[i], prices[i])
    return premiums


@subroutine
def _implied_premium(path: Floats, sign: float, strike: float, price: float) -> float:
    forward, discount = path[0, _STEPS], path[2, _STEPS]
    tolerance = _PRICE_TOLERANCE * strike
    for step in range(_STEPS + 1):  # with no volatility, the option is worth the best of these
        if price <= tolerance + path[2, step] * sign * (path[0, step] + path[1, step] - strike):
            return math.nan

    # The European's deviation is above the root and, for most quotes, very near it.
    low, high = 0.0, _MOST_DEVIATION
    for _ in range(32):
        middle = 0.5 * (low + high)
        if discount * _black(sign, forward, strike, middle) > price:
            high = middle
        else:
            low = middle
    deviation, low, high = high, 0.0, _MOST_DEVIATION
    before = 0.999 * deviation
    miss_before = math.nan
    for _ in range(60):
        premium = _premium(path, sign, strike, deviation)
        miss = discount * _black(sign, forward, strike, deviation) + premium - price
        if abs(miss) <= tolerance or (premium == 0.0 and abs(miss) <= 100.0 * tolerance):
            return premium
        if miss > 0.0:
            high = deviation
        else:
            low = deviation
        if math.isnan(miss_before):
            miss_before = discount * _black(sign, forward, strike, before) + premium - price
        secant = deviation - miss * (deviation - before) / (miss - miss_before)
        before, miss_before = deviation, miss
        deviation = secant if low < secant < high else 0.5 * (low + high)
    return math.nan


@subroutine
def _premium(path: Floats, sign: float, strike: float, deviation: float) -> float:
    fine = _lattice_premium(path, sign, strike, deviation, 1)
    return max(2.0 * fine - _lattice_premium(path, sign, strike, deviation, 2), 0.0)


@subroutine
def _lattice_premium(
    path: Floats, sign: float, strike: float, deviation: float, stride: int
) -> float:
    """In present values, on a lattice whose nodes exp((2j - i) h) / cosh(h)^i are a martingale."""
    steps = _STEPS // stride
    move = deviation / math.sqrt(steps)
    fall = math.exp(-move) / math.cosh(move)
    rises, american, european = np.empty(steps), np.empty(steps), np.empty(steps)
    lowest = fall ** (steps - 1)
    for j in range(steps):
        rises[j] = math.exp(2.0 * move * j)
        node = path[0, _STEPS] * lowest * rises[j]
        american[j] = european[j] = path[2, _STEPS] * _black(sign, node, strike, move)
    for i in range(steps - 1, -1, -1):
        if i < steps - 1:
            for j in range(i + 1):
                american[j] = 0.5 * (american[j] + american[j + 1])
            for j in range(i + 1):
                european[j] = 0.5 * (european[j] + european[j + 1])
        weight = sign * path[2, i * stride]
        slope, level = (
            weight * path[0, i * stride] * lowest,
            weight * (path[1, i * stride] - strike),
        )
        for j in range(i + 1):
            american[j] = max(american[j], slope * rises[j] + level)
        lowest /= fall
    return float(american[0] - european[0])


@subroutine
def _black(sign: float, forward: float, strike: float, deviation: float) -> float:
    upper = math.log(forward / strike) / deviation + 0.5 * deviation
    if abs(upper) > 9.0 + deviation:
        return max(sign * (forward - strike), 0.0)
    scale = -sign * math.sqrt(0.5)
    legs = forward * math.erfc(scale * upper) - strike * math.erfc(scale * (upper - deviation))
    return 0.5 * sign * legs
