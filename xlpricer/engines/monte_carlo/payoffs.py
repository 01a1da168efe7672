"""Europeans, digitals, knock-outs and lookbacks, as claims on simulated paths."""

from collections.abc import Iterator

import numpy as np

from xlpricer.engines.monte_carlo.claims import Claims, Observed, bounded, options, value_claims
from xlpricer.engines.monte_carlo.paths import LANES, Slab
from xlpricer.engines.monte_carlo.run import Run
from xlpricer.engines.reductions.knock_out import KnockOuts
from xlpricer.engines.reductions.lookback import ExtremeOptions
from xlpricer.engines.result import Solution
from xlpricer.numerics.compiler import Floats, kernel
from xlpricer.numerics.intrinsics import select
from xlpricer.products.fields import Terms
from xlpricer.products.vanilla import PAYS


def terminal_claims(terms: Terms, discount: float) -> Claims:
    """Europeans or digitals, as claims on the price at expiry."""
    if "payout" not in terms:
        return options(terms["type"], terms["strike"], discount)
    amounts, in_asset = discount * terms["payout"], terms["pays"] == PAYS.codes["asset"]
    return Claims(terms["type"], terms["strike"], amounts * in_asset, amounts * ~in_asset)


def value_terminal(run: Run, terms: Terms) -> Solution:
    """Europeans or digitals. Only the forward controls them, so they check the Fourier engines."""
    claims = terminal_claims(terms, run.discount)
    start = run.forward / float(run.market._growth(run.expiry))  # spot less escrowed dividends

    def observe(slabs: Iterator[Slab], _table: Floats) -> Observed:
        (slab,) = slabs
        prices = start * np.exp(slab.levels[0])
        return Observed(prices, prices, (prices / run.forward - 1) * run.tame)

    stakes = run.stakes(terms["type"], terms["strike"])
    if "payout" in terms:
        stakes = np.minimum(terms["strike"], run.highest_seen) * claims.slope + claims.level
    return value_claims(run, claims if run.tame else bounded(claims, run.forward), observe, stakes)


def value_knock_outs(run: Run, batch: KnockOuts) -> Solution:
    """The claims of barriers and touches, each controlled by a European."""
    spot = run.market.spot
    is_unbounded = (batch.sign > 0) & np.isinf(batch.upper)
    if is_unbounded.any():
        run.require_variance()
    # A touch has no option of its own, so it takes the one struck at a barrier.
    is_down = batch.lower > 0
    strikes = np.where(batch.sign == 0, np.where(is_down, batch.lower, batch.upper), batch.strike)
    signs = np.where(batch.sign == 0, np.where(is_down, -1.0, 1.0), batch.sign)
    signs = np.where(is_unbounded | run.tame, signs, -1.0)
    with np.errstate(divide="ignore"):
        lower, upper = np.log(batch.lower / spot), np.log(batch.upper / spot)
    claims = options(batch.sign, batch.strike, run.discount)._replace(
        cash=run.discount * batch.cash, lower=lower, upper=upper, at_hit=batch.at_hit,
        control_sign=signs, control_strike=strikes,
        control_mean=run.europeans(signs, strikes) / run.discount,
    )  # fmt: skip
    ends = run.paths.times
    # A bridge says in which step a barrier is hit, but not when.
    hit_times = ends - run.paths.plan.bridged * np.diff(ends, prepend=0.0) / 2
    factors = run.market.discount(hit_times)

    def observe(slabs: Iterator[Slab], table: Floats) -> Observed:
        part = Claims(*table)
        discounts = np.zeros((table.shape[1] if np.any(part.at_hit) else 0, LANES))
        highs, lows = np.full(LANES, -np.inf), np.full(LANES, np.inf)
        for slab in slabs:
            _watch(slab.highs, slab.lows, highs, lows)
            if discounts.size:
                _time_hits(table[5], table[6], slab.highs, slab.lows, factors[slab.rows], discounts)
        prices = spot * np.exp(slab.levels[-1])
        linear = (prices / run.forward - 1) * run.tame
        return Observed(prices, prices, linear, highs, lows, discounts)

    in_money = run.discount * np.maximum(batch.sign * (run.forward - batch.strike), 0.0)
    most = np.abs(np.where(batch.sign > 0, batch.upper, batch.lower) - batch.strike)
    stakes = np.minimum(run.stakes(batch.sign, batch.strike) + in_money, run.discount * most)
    return value_claims(run, claims, observe, stakes + np.abs(batch.cash) + batch.at_hit)


def value_extremes(run: Run, batch: ExtremeOptions) -> Solution:
    """Options on the maximum, or all on the minimum, controlled by the same options on the end."""
    spot, on_maximum = run.market.spot, bool(batch.side[0] > 0)
    if on_maximum:
        run.require_variance()
    claims = options(batch.side, batch.level, run.discount)._replace(
        control_sign=batch.side,
        control_strike=batch.level,
        control_mean=run.europeans(batch.side, batch.level) / run.discount,
    )

    def observe(slabs: Iterator[Slab], _table: Floats) -> Observed:
        highs, lows = np.full(LANES, -np.inf), np.full(LANES, np.inf)
        for slab in slabs:
            _watch(slab.highs, slab.lows, highs, lows)
        prices = spot * np.exp(slab.levels[-1])
        linear = (prices / run.forward - 1) * (run.tame or on_maximum)
        return Observed(spot * np.exp(highs if on_maximum else lows), prices, linear)

    return value_claims(run, claims, observe, run.stakes(batch.side, batch.level))


@kernel
def _watch(step_highs: Floats, step_lows: Floats, highs: Floats, lows: Floats) -> None:
    for row in range(step_highs.shape[0]):
        for i in range(LANES):
            highs[i], lows[i] = max(highs[i], step_highs[row, i]), min(lows[i], step_lows[row, i])


@kernel
def _time_hits(
    lower: Floats, upper: Floats, highs: Floats, lows: Floats, factors: Floats, discounts: Floats
) -> None:
    """Give each claim and path that is hit for the first time its step's discount factor."""
    for c in range(lower.size):
        found, floor, ceiling = discounts[c], lower[c], upper[c]
        for row in range(factors.size):
            factor = factors[row]
            for i in range(LANES):
                is_hit = (lows[row, i] <= floor) | (highs[row, i] >= ceiling)
                found[i] = select(is_hit & (found[i] == 0.0), factor, found[i])
