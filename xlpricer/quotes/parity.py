"""Forwards and discount factors from put-call parity: call less put is D (F - K)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.numerics.smoothing import smooth
from xlpricer.quotes.chain import Chain
from xlpricer.quotes.early_exercise import exercise_premiums

_NEAREST = 12  # pairs around the money that give a forward
_MOST_COMPARED = 48
_TUKEY = 4.685
_MAD_TO_DEVIATION = 1.4826
# How far a usual curve strays from its trend in a year: zero rates, and the share of spot paid out.
_RATE_WIGGLES, _DIVIDEND_WIGGLES = 0.01, 0.003
_TICKS = (0.25, 0.1, 0.05, 0.025, 0.01, 0.005, 0.001, 0.0005, 0.0001)  # of prices, or of their mids
_MID_ERROR = 0.1  # as a share of the spread


class Pairs(NamedTuple):
    """The strikes of one expiry that have a call and a put, those nearest the money first."""

    expiry: float
    strikes: Floats
    calls: Floats
    puts: Floats
    noise: Floats  # of call less put, up to a common factor
    doubts: Floats  # the least that its standard error can be, however well the pairs line up
    slack: Floats  # how far it can be from its mid, between the bids and the asks

    def only(self, which: slice | Flags) -> Pairs:
        """Some of them."""
        return Pairs(self.expiry, *(column[which] for column in self[1:]))


def find_pairs(chain: Chain, among: Flags | bool = True) -> list[Pairs]:
    """The pairs of each expiry that has any, among the quotes in use."""
    if chain.bids is not None and chain.asks is not None and not chain.spread_in_vol:
        two_sided = (chain.bids > 0) & (chain.asks >= chain.bids)
        prices = np.where(two_sided, (chain.bids + chain.asks) / 2, np.nan)
        spreads = chain.asks - chain.bids
    elif chain.in_vol:
        return []
    else:
        prices, spreads = chain.values, np.zeros(chain.values.size)
    live = np.flatnonzero(chain.verdicts.used & among & (prices > 0) & ~np.isnan(chain.signs))
    live = live[np.lexsort((chain.signs[live], chain.strikes[live], chain.expiries[live]))]
    paired = (np.diff(chain.strikes[live]) == 0) & (np.diff(chain.expiries[live]) == 0)
    puts, calls = live[:-1][paired], live[1:][paired]
    found, tick = [], _tick(prices[live])
    starts = np.flatnonzero(np.diff(chain.expiries[calls])) + 1
    for call, put in zip(np.split(calls, starts), np.split(puts, starts), strict=True):
        if call.size:
            order = np.argsort(np.abs(prices[call] - prices[put]), kind="stable")
            call, put = call[order], put[order]
            widths = np.hypot(spreads[call], spreads[put])
            # A freakishly tight market is no surer than an ordinary one.
            noise = np.maximum(widths, np.median(widths) / 2 or widths.max() or 1.0)
            expiry = float(chain.expiries[call[0]])
            # Prices on no tick come from a formula, and their mids are exact.
            doubts = np.maximum(tick / 2, _MID_ERROR * widths * (tick > 0))
            slack = (spreads[call] + spreads[put]) / 2
            quotes = chain.strikes[call], prices[call], prices[put]
            found.append(Pairs(expiry, *quotes, noise, doubts, slack))
    return found


def _tick(prices: Floats) -> float:
    """The step that most prices are a multiple of, even in single precision; 0 if there is none."""
    for tick in _TICKS:
        if np.sum(np.abs(prices / tick - np.round(prices / tick)) < 0.01) > 0.8 * prices.size:
            return tick
    return 0.0


def parity_slope(pairs: list[Pairs]) -> float | None:
    """How fast call less put falls with strike: about 1, if prices and strikes share a unit."""
    slopes = [_median_slope(each) for each in pairs if each.strikes.size > 2]
    return float(np.median(slopes)) if slopes else None


def _median_slope(pairs: Pairs) -> float:
    """Siegel's repeated median, which holds until half of the pairs are wrong."""
    stride = pairs.strikes.size // _MOST_COMPARED + 1
    strikes, gaps = pairs.strikes[::stride], (pairs.calls - pairs.puts)[::stride]
    others = ~np.eye(strikes.size, dtype=np.bool_)
    slopes = (gaps - gaps[:, None])[others] / (strikes[:, None] - strikes)[others]
    return float(np.median(np.median(slopes.reshape(strikes.size, -1), axis=1)))


def implied_rates(pairs: list[Pairs]) -> tuple[Floats, float]:
    """Each expiry's zero rate, and the standard error of their common level.

    Parity says little about the rate of a short expiry. So the rates lie on one smooth curve, which
    follows each expiry only as closely as its own error warrants.
    """
    rates, errors = np.zeros(len(pairs)), np.full(len(pairs), math.inf)
    for i, each in enumerate(pairs):
        if each.strikes.size > 2:
            discount, error = _fit_discount(each)
            if discount > 0:
                rates[i], errors[i] = (
                    np.array([-math.log(discount), error / discount]) / each.expiry
                )
    if not (known := np.isfinite(errors)).any():
        raise InputError(
            "the model range needs a value for rate: to imply it, the quotes need a call and a "
            "put at three strikes of one expiry"
        )
    expiries = np.array([each.expiry for each in pairs])
    # Matern's covariance of order 3/2, in the root of time: curves bend most at the short end.
    apart = np.abs(np.subtract.outer(*[np.sqrt(3 * expiries[known])] * 2))
    level, wiggles = np.ones((known.sum(), 1)), (1 + apart) * np.exp(-apart)
    curve = smooth(rates[known], errors[known], level, wiggles, _RATE_WIGGLES)
    common_error = float(np.sum(1 / np.maximum(errors, 1e-15) ** 2) ** -0.5)
    return np.interp(expiries, expiries[known], curve), common_error


def _fit_discount(pairs: Pairs) -> tuple[float, float]:
    """The slope of a line through the pairs, with Tukey's biweight, and its standard error."""
    # The quotes furthest in the money are the likeliest to be stale.
    count = max(_NEAREST, 2 * pairs.strikes.size // 3)
    near = pairs.only(slice(count))
    strikes, gaps, noise = near.strikes, near.calls - near.puts, near.noise
    discount, error = _median_slope(near), math.inf
    level = np.median(gaps + discount * strikes)
    for _ in range(6):
        misses = (gaps + discount * strikes - level) / noise
        weights, scale = _biweights(misses, float(np.median(near.doubts / noise)))
        scale *= _redundancy((misses * weights)[np.argsort(strikes)])
        weights /= noise**2
        centred = strikes - np.average(strikes, weights=weights)
        leverage = weights @ centred**2
        if not leverage > 0:
            break
        discount = float(-(weights @ (centred * gaps)) / leverage)
        error = scale / math.sqrt(leverage)
        level = np.average(gaps + discount * strikes, weights=weights)
    return discount, error


def _redundancy(misses: Floats) -> float:
    """How much a standard error grows because the quotes at neighbouring strikes err together."""
    likeness = max(float(misses[1:] @ misses[:-1]) / (float(misses @ misses) or 1.0), 0.0)
    return math.sqrt((1 + likeness) / (1 - likeness))


def _biweights(misses: Floats, least_scale: float) -> tuple[Floats, float]:
    """Rounding to a tick can put most pairs exactly on a line, which must not make the scale 0."""
    scale = max(_MAD_TO_DEVIATION * float(np.median(np.abs(misses))), least_scale, 1e-12)
    return np.maximum(1 - (misses / (_TUKEY * scale)) ** 2, 0.0) ** 2, scale


def implied_forwards(
    pairs: list[Pairs], discounts: Floats, prepaid: Floats | float = 1.0
) -> Floats:
    """Each expiry's forward, on one smooth curve, but never outside the band that its own quotes
    leave for it. `prepaid` are the discounted forwards that known dividends would give."""
    each_alone = [_own_forward(*both) for both in zip(pairs, discounts.tolist(), strict=True)]
    forwards, errors, lowest, highest = np.transpose(each_alone)
    if not (forwards > 0).all():
        raise InputError("put-call parity gives a negative forward; check the type and strikes")
    # What is paid out by each expiry grows steadily, and by lumps. A stale spot adds a constant.
    expiries, scales = np.array([each.expiry for each in pairs]), prepaid / discounts
    trends, lumps = np.vander(expiries, 2), np.minimum.outer(expiries, expiries)
    logs = smooth(np.log(forwards / scales), errors / forwards, trends, lumps, _DIVIDEND_WIGGLES)
    return np.asarray(np.clip(scales * np.exp(logs), lowest, highest))


def contradicts(pairs: Pairs, discount: float, forward: float) -> bool:
    """Whether the bids and asks leave no room for this forward. Single prices always do."""
    *_, lowest, highest = _own_forward(pairs, discount)
    return bool(pairs.slack.any()) and not lowest <= forward <= highest


def _own_forward(pairs: Pairs, discount: float) -> tuple[float, float, float, float]:
    """A robust mean over the pairs nearest the money, its standard error, and its band."""
    each = pairs.strikes + (pairs.calls - pairs.puts) / discount
    forward, near = _robust_mean(pairs, each), each[:_NEAREST]
    scatter = _MAD_TO_DEVIATION * float(np.median(np.abs(near - forward)))
    error = max(scatter, float(np.median(pairs.doubts[:_NEAREST])) / discount) / math.sqrt(
        near.size
    )
    # Within the band, no call and put at one strike can be traded against the forward at a profit.
    lows, highs = each - pairs.slack / discount, each + pairs.slack / discount
    if pairs.slack.any():
        for count in (None, _NEAREST):  # quotes far from the money may be stale
            if lows[:count].max() <= highs[:count].min():
                return forward, error, lows[:count].max(), highs[:count].min()
    return forward, error, forward - error, forward + error


def coin_forwards(pairs: list[Pairs]) -> Floats:
    """The same for prices in units of the underlying, where call less put is 1 - K / F."""
    return np.array([_robust_mean(p, p.strikes / (1 - p.calls + p.puts)) for p in pairs])


def _robust_mean(pairs: Pairs, forwards: Floats) -> float:
    forwards, noise = forwards[:_NEAREST], pairs.noise[:_NEAREST]
    middle = np.median(forwards)
    least = float(np.median(pairs.doubts[:_NEAREST] / noise))
    weights = _biweights((forwards - middle) / noise, least)[0] / noise**2
    return float(middle + np.average(forwards - middle, weights=weights))


def as_europeans(pairs: list[Pairs], market: Market) -> list[Pairs]:
    """The American pairs nearest the money, less their premiums for early exercise."""
    found = []
    for each in pairs:
        near = each.only(slice(_NEAREST))
        premiums = exercise_premiums(
            market,
            np.repeat([1.0, -1.0], near.strikes.size),
            np.tile(near.strikes, 2),
            np.full(2 * near.strikes.size, near.expiry),
            np.concatenate([near.calls, near.puts]),
        ).reshape(2, -1)
        plain = near._replace(calls=near.calls - premiums[0], puts=near.puts - premiums[1])
        # An option that is worth exercising at once says nothing about the forward.
        known = ~np.isnan(premiums.sum(axis=0))
        found.append(plain.only(known) if known.any() else near)
    return found


def settled_europeans(
    pairs: list[Pairs], discounts: Floats, market_with: Callable[[Floats], Market]
) -> list[Pairs]:
    """`as_europeans` in the market whose forwards they themselves imply."""
    plain, before = pairs, np.zeros(len(pairs))
    for _ in range(30):
        forwards = np.array([_own_forward(*both)[0] for both in zip(plain, discounts, strict=True)])
        if not (forwards > 0).all() or np.abs(before / forwards - 1).max() < 1e-6:
            break
        plain, before = as_europeans(pairs, market_with(forwards)), forwards
    return plain


def fill_forwards(known: Floats, prepaid: Floats, wanted: Floats, spot: float) -> Floats:
    """Discounted forwards at other times, log-linear between the known ones.

    A yield from a short expiry is mostly the staleness of spot, so only a long one is carried on.
    """
    logs = np.log(np.concatenate([[spot], prepaid]))
    drift = (logs[-1] - logs[1]) / (known[-1] - known[0]) if np.ptp(known) >= 0.25 else 0.0
    if known.size == 1 and known[0] >= 0.25:
        drift = (logs[1] - logs[0]) / known[0]
    inside = np.interp(wanted, np.concatenate([[0.0], known]), logs)
    return np.asarray(np.exp(inside + drift * np.maximum(wanted - known[-1], 0.0)))
