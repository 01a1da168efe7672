"""Forwards and discount factors from put-call parity: call less put is D (F - K)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.quotes.chain import Chain
from xlpricer.quotes.early_exercise import exercise_premiums

_NEAREST = 12  # pairs around the money that give a forward
_MOST_COMPARED = 48
_TUKEY = 4.685
_MAD_TO_DEVIATION = 1.4826
_RATE_SPREAD = 0.005  # how far one expiry's rate is expected to lie from the others'


class Pairs(NamedTuple):
    """The strikes of one expiry that have a call and a put, those nearest the money first."""

    expiry: float
    strikes: Floats
    calls: Floats
    puts: Floats
    noise: Floats  # of call less put, up to a common factor
    positions: Indices  # of the calls in the chain


def find_pairs(chain: Chain) -> list[Pairs]:
    """The pairs of each expiry that has any, among the quotes in use."""
    if chain.bids is not None and chain.asks is not None and not chain.spread_in_vol:
        two_sided = (chain.bids > 0) & (chain.asks >= chain.bids)
        prices = np.where(two_sided, (chain.bids + chain.asks) / 2, np.nan)
        spreads = chain.asks - chain.bids
    elif chain.in_vol:
        return []
    else:
        prices, spreads = chain.values, np.zeros(chain.values.size)
    live = np.flatnonzero(chain.verdicts.used & (prices > 0) & ~np.isnan(chain.signs))
    live = live[np.lexsort((chain.signs[live], chain.strikes[live], chain.expiries[live]))]
    paired = (np.diff(chain.strikes[live]) == 0) & (np.diff(chain.expiries[live]) == 0)
    puts, calls = live[:-1][paired], live[1:][paired]
    found = []
    starts = np.flatnonzero(np.diff(chain.expiries[calls])) + 1
    for call, put in zip(np.split(calls, starts), np.split(puts, starts), strict=True):
        if call.size:
            order = np.argsort(np.abs(prices[call] - prices[put]), kind="stable")
            call, put = call[order], put[order]
            widths = np.hypot(spreads[call], spreads[put])
            # A freakishly tight market is no surer than an ordinary one.
            noise = np.maximum(widths, np.median(widths) / 2 or widths.max() or 1.0)
            expiry = float(chain.expiries[call[0]])
            found.append(Pairs(expiry, chain.strikes[call], prices[call], prices[put], noise, call))
    return found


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

    Parity says little about the rate of a short expiry, so each is drawn towards the common level
    as far as its own error warrants.
    """
    rates, variances = np.zeros(len(pairs)), np.full(len(pairs), math.inf)
    for i, each in enumerate(pairs):
        if each.strikes.size > 2:
            discount, error = _fit_discount(each)
            if discount > 0:
                rates[i] = -math.log(discount) / each.expiry
                variances[i] = (error / discount / each.expiry) ** 2
    precisions = 1 / (variances + _RATE_SPREAD**2)
    if not precisions.any():
        raise InputError(
            "the model range needs a value for rate: to imply it, the quotes need a call and a "
            "put at three strikes of one expiry"
        )
    # A weighted median, so that one bad expiry cannot move it.
    order = np.argsort(rates)
    common = rates[order][np.searchsorted(np.cumsum(precisions[order]), precisions.sum() / 2)]
    return common + (rates - common) * precisions * _RATE_SPREAD**2, float(
        np.sum(1 / np.maximum(variances, 1e-30)) ** -0.5
    )


def _fit_discount(pairs: Pairs) -> tuple[float, float]:
    """The slope of a line through the pairs, with Tukey's biweight, and its standard error."""
    # The quotes furthest in the money are the likeliest to be stale.
    count = max(_NEAREST, 2 * pairs.strikes.size // 3)
    near = pairs._replace(**{name: getattr(pairs, name)[:count] for name in Pairs._fields[1:]})
    strikes, gaps, noise = near.strikes, near.calls - near.puts, near.noise
    discount, error = _median_slope(near), math.inf
    level = np.median(gaps + discount * strikes)
    for _ in range(6):
        misses = (gaps + discount * strikes - level) / noise
        weights, scale = _biweights(misses)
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


def _biweights(misses: Floats) -> tuple[Floats, float]:
    scale = max(_MAD_TO_DEVIATION * float(np.median(np.abs(misses))), 1e-12)
    return np.maximum(1 - (misses / (_TUKEY * scale)) ** 2, 0.0) ** 2, scale


def implied_forwards(pairs: list[Pairs], discounts: Floats) -> Floats:
    """Each expiry's forward: a robust mean over the pairs nearest the money."""
    return np.array(
        [
            _robust_mean(each, each.strikes + (each.calls - each.puts) / discount)
            for each, discount in zip(pairs, discounts, strict=True)
        ]
    )


def coin_forwards(pairs: list[Pairs]) -> Floats:
    """The same for prices in units of the underlying, where call less put is 1 - K / F."""
    return np.array([_robust_mean(p, p.strikes / (1 - p.calls + p.puts)) for p in pairs])


def _robust_mean(pairs: Pairs, forwards: Floats) -> float:
    forwards, noise = forwards[:_NEAREST], pairs.noise[:_NEAREST]
    middle = np.median(forwards)
    weights = _biweights((forwards - middle) / noise)[0] / noise**2
    return float(middle + np.average(forwards - middle, weights=weights))


def american_forwards(
    pairs: list[Pairs], forwards: Floats, market_with: Callable[[Floats], Market]
) -> Floats:
    """The forwards at which parity holds once the early-exercise premiums are taken out."""
    for _ in range(30):
        market, before = market_with(forwards), forwards.copy()
        for i, each in enumerate(pairs):
            strikes, calls, puts = (side[:_NEAREST] for side in each[1:4])
            premiums = exercise_premiums(
                market,
                np.repeat([1.0, -1.0], strikes.size),
                np.tile(strikes, 2),
                np.full(2 * strikes.size, each.expiry),
                np.concatenate([calls, puts]),
            ).reshape(2, -1)
            gaps = (calls - premiums[0]) - (puts - premiums[1])
            # An option that is worth exercising at once says nothing about the forward.
            if (known := ~np.isnan(gaps)).any():
                estimates = strikes + gaps / market.discount(each.expiry)
                sound = each._replace(noise=each.noise[:_NEAREST][known])
                forwards[i] = _robust_mean(sound, estimates[known])
        if np.abs(forwards / before - 1).max() < 1e-6:
            break
    return forwards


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
