"""Barriers, touches, lookbacks and Asians under the full model, each discounted along its path."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlpricer.engines.hybrid.paths import HybridPaths
from xlpricer.engines.hybrid.regression import regress
from xlpricer.engines.monte_carlo.asian import is_geometric, seasoning
from xlpricer.engines.monte_carlo.paths import LANES, Slab
from xlpricer.engines.monte_carlo.run import Run
from xlpricer.engines.result import Result
from xlpricer.models.rates.hybrid import Hybrid
from xlpricer.numerics.compiler import Floats
from xlpricer.products.barrier import corridor, knocks_in
from xlpricer.products.fields import Terms
from xlpricer.products.lookback import tracks_maximum


class _Seen(NamedTuple):
    """What a block's paths did. `at_hit` has a row of discount factors for each contract."""

    prices: Floats
    highs: Floats
    lows: Floats
    averages: Floats
    log_averages: Floats
    discounts: Floats
    at_hit: Floats


def value_on_paths(style: str, model: Hybrid, run: Run, terms: Terms) -> Result:
    """Contracts of one style and one schedule."""
    paths = HybridPaths(model, run.paths.plan, run.market, run.paths.sampling)
    paths.require_steady_discounts()
    spot, signs = run.market.spot, terms.get("type", np.zeros(terms["expiry"].size))
    is_unbounded = tracks_maximum(terms) if style == "lookback" else signs > 0
    if "barrier_type" in terms:
        is_unbounded &= np.isinf(corridor(terms)[1]) | knocks_in(terms)
    if is_unbounded.any():
        run.require_variance()

    def sample(slabs: Iterator[Slab], chunk: slice) -> list[Floats]:
        part = {name: column[chunk] for name, column in terms.items()}
        seen = _watch(slabs, paths, run, part)
        payoff = {"asian": _asians, "lookback": _lookbacks}.get(style, _barriers)
        cash = seen.discounts / run.discount
        linear = (cash * seen.prices / run.forward - 1) * run.tame
        return [payoff(seen, spot, part), cash - 1, linear]

    stakes = run.stakes(signs, np.nan_to_num(terms.get("strike", signs), nan=spot))
    values, errors = regress(paths, sample, stakes + terms.get("payout", terms.get("rebate", 0.0)))
    settings = run.settings() | {"engine": "Monte Carlo of the full model"}
    return Result(np.maximum(values, 0.0), errors, {}, lambda _: settings)


def _watch(slabs: Iterator[Slab], paths: HybridPaths, run: Run, terms: Terms) -> _Seen:
    spot, times, is_bridged = run.market.spot, paths.times, paths.plan.bridged
    weights = np.full(times.size, 1 / times.size)
    if terms["dates"][0] is None:  # the trapezium rule; what the weights leave over is today's
        weights[-1] /= 2
    averages, log_averages = np.full(LANES, 1 - weights.sum()), np.zeros(LANES)
    highs, lows = (np.full(LANES, 0.0 if is_bridged else start) for start in (-np.inf, np.inf))
    at_hit = np.zeros((terms["expiry"].size, LANES))
    timed = np.flatnonzero(terms.get("rebate_paid", 0)).tolist()
    if timed:
        floors, ceilings = np.log(np.array(corridor(terms)) / spot)
        at_hit[is_bridged & ~((floors < 0) & (ceilings > 0))] = 1.0
        # A bridge says in which step a barrier is hit, but not when.
        factors = run.market.discount(times - is_bridged * np.diff(times, prepend=0.0) / 2)
    for slab in slabs:
        highs, lows = np.maximum(highs, slab.highs.max(0)), np.minimum(lows, slab.lows.min(0))
        if "average" in terms:
            averages += weights[slab.rows] @ np.exp(slab.levels)
            log_averages += weights[slab.rows] @ slab.levels
        for i in timed:
            hits = (slab.lows <= floors[i]) | (slab.highs >= ceilings[i])
            lanes = np.flatnonzero(hits.any(0) & (at_hit[i] == 0))
            rows = hits[:, lanes].argmax(0)
            at_hit[i, lanes] = factors[slab.rows][rows] * np.exp(-slab.states[rows, lanes])
    prices, highs, lows = spot * np.exp([slab.levels[-1], highs, lows])
    discounts = run.discount * np.exp(-slab.states[-1])
    return _Seen(prices, highs, lows, averages, log_averages, discounts, at_hit)


def _option(terms: Terms, underlying: Floats) -> Floats:
    gains = terms["type"][:, None] * (underlying - terms["strike"][:, None])
    return np.asarray(np.maximum(gains, 0.0))


def _barriers(seen: _Seen, _spot: float, terms: Terms) -> Floats:
    lower, upper = corridor(terms)
    is_hit = (seen.lows <= lower[:, None]) | (seen.highs >= upper[:, None])
    is_live = is_hit == knocks_in(terms)[:, None]
    cash = np.where(terms["rebate_paid"][:, None] == 1, seen.at_hit, seen.discounts)
    if "payout" in terms:
        return np.asarray(is_live * terms["payout"][:, None] * cash)
    options = seen.discounts * _option(terms, seen.prices)
    return np.where(is_live, options, terms["rebate"][:, None] * cash)


def _lookbacks(seen: _Seen, spot: float, terms: Terms) -> Floats:
    on_maximum, strikes = tracks_maximum(terms)[:, None], terms["strike"][:, None]
    so_far = np.nan_to_num(terms["extreme"], nan=spot)[:, None]
    extremes = np.where(on_maximum, np.maximum(seen.highs, so_far), np.minimum(seen.lows, so_far))
    gains = extremes - np.where(np.isnan(strikes), seen.prices, strikes)
    return np.asarray(seen.discounts * np.maximum(np.where(on_maximum, gains, -gains), 0.0))


def _asians(seen: _Seen, spot: float, terms: Terms) -> Floats:
    shares, known = (column[:, None] for column in seasoning(terms, spot))
    geometric = is_geometric(terms)[:, None]
    ahead = np.where(geometric, np.log(spot) + seen.log_averages, spot * seen.averages)
    means = known + shares * ahead
    return seen.discounts * _option(terms, np.where(geometric, np.exp(means * geometric), means))
