"""Forward-starts, cliquets and variance swaps by simulation, under any model that has paths.

Only forwards serve as controls, so these prices are a check on the transforms.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from xlpricer.engines.monte_carlo.paths import LANES, Slab
from xlpricer.engines.monte_carlo.pricing import Budget
from xlpricer.engines.monte_carlo.run import Run
from xlpricer.engines.periodic.cliquet import bounds_of
from xlpricer.engines.periodic.groups import Group, plan_groups, settled, simulate
from xlpricer.engines.periodic.periods import by_periods, moves_so_far
from xlpricer.engines.periodic.variance import earned_and_life
from xlpricer.engines.result import Result, Solution
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import Terms

_STAND_IN_DATES, _MOST_STAND_INS = 128, 4096  # for a continuous variance: a year, and in all

# It takes a slab's log returns, a row for each period, and gives what they add to each path's sum.
_Term = Callable[[Floats], Floats]


def plan_periodic(
    style: str, model: Model, market: Market, terms: Terms, budget: Budget
) -> Callable[[], Result]:
    """Spend the budget, and return the work to be done."""
    value = {"forward_start": _forward_start, "cliquet": _cliquet}.get(style, _variance_swap)
    groups = []
    for edges, is_dated, members in by_periods(terms):
        if value is _variance_swap and not is_dated:
            count = _STAND_IN_DATES * max(math.ceil(edges[1] - edges[0]), 1)
            edges = np.linspace(edges[0], edges[1], min(count, _MOST_STAND_INS) + 1)
        times = np.unique(edges[edges > 0])
        work = budget.sampling.paths * (times.size + 2)
        groups.append(Group(members, times, partial(value, market), work))
    return plan_groups(model, market, terms, budget, groups)


def _forward_start(market: Market, run: Run | None, terms: Terms) -> Solution:
    sign, fraction, start = (float(terms[name][0]) for name in ("type", "strike_pct", "start"))
    if run is None:
        return settled(market.spot * max(sign * (1 - fraction), 0.0))
    run.require_variance()
    growths = market._growth([[start], [run.expiry]])

    def sample(slabs: Iterator[Slab]) -> Floats:
        levels = np.concatenate([slab.levels.copy() for slab in slabs])
        prices = np.exp([levels[0] * (start > 0), levels[-1]])
        paid = market.spot * run.discount * np.maximum(sign * (prices[1] - fraction * prices[0]), 0)
        return np.vstack([paid, (prices / growths - 1) * run.tame])

    strikes = terms["strike_pct"] * market.forward(start)
    return simulate(run, sample, float(run.stakes(terms["type"], strikes)[0]))


def _cliquet(market: Market, run: Run | None, terms: Terms) -> Solution:
    low, high, floor, cap = bounds_of(terms)[:, 0].tolist()
    discount, earned = float(market.discount(terms["expiry"][0])), float(terms["past_return"][0])
    if run is not None and min(high, cap) == math.inf:
        run.require_variance()
    return _on_returns(
        market, run, terms,
        lambda returns: np.clip(np.expm1(returns), low, high).sum(axis=0),
        lambda total: discount * (earned + np.clip(total, floor, cap)),
        discount * min(high - low, cap - floor, _rare_return(run)),
    )  # fmt: skip


def _variance_swap(market: Market, run: Run | None, terms: Terms) -> Solution:
    earned, life = (float(column[0]) for column in earned_and_life(terms))
    is_continuous = terms["dates"][0] is None

    def squares(returns: Floats) -> Floats:
        total = np.einsum("ij,ij->j", returns, returns)
        if is_continuous and len(returns) > 1:
            # Twice this sum less that over double steps has no bias of the order of a step.
            total -= 2 * np.einsum("ij,ij->j", returns[:-1:2], returns[1::2])
        return np.asarray(total)

    stake = _rare_return(run) ** 2 / life
    variances, errors, settings = _on_returns(
        market, run, terms, squares, lambda total: (earned + total) / life, stake
    )
    if "vol_strike" in terms:
        discount = market.discount(terms["expiry"])
        values = discount * (variances - terms["vol_strike"] ** 2)
        return Solution(values, discount * errors, settings)
    vols = np.sqrt(np.maximum(variances, 0.0))
    return Solution(vols, errors / np.maximum(2 * vols, 1e-100), settings)


def _rare_return(run: Run | None) -> float:
    """The size of the rarest move that the paths should hold."""
    if run is None:
        return 0.0
    return float(run.stakes(np.ones(1), np.array([run.forward]))[0]) / (run.forward * run.discount)


def _on_returns(
    market: Market, run: Run | None, terms: Terms, term: _Term, payoff: _Term, stake: float
) -> Solution:
    """The mean payoff of a sum over periods. With a later start, the first time only fixes."""
    moved, is_later = float(moves_so_far(terms, market.spot)[0]), terms["start"][0] > 0
    if run is None:
        return settled(float(payoff(term(np.array([[moved]])))[0]))
    log_growth = math.log(run.forward / market.spot)

    def sample(slabs: Iterator[Slab]) -> Floats:
        total, last, waiting = np.zeros(LANES), np.full(LANES, -moved), np.empty((0, LANES))
        for slab in slabs:
            returns = np.diff(slab.levels, axis=0, prepend=last[None])
            returns, last = (
                returns[int(is_later and slab.rows.start == 0) :],
                slab.levels[-1].copy(),
            )
            # Periods go in whole pairs, so an odd one waits for the next slab.
            returns = np.concatenate([waiting, returns]) if waiting.size else returns
            paired = len(returns) // 2 * 2
            total, waiting = total + term(returns[:paired]), returns[paired:]
        control = np.expm1(last - log_growth) * run.tame
        return np.array([payoff(total + term(waiting)), control, np.zeros(LANES)])

    return simulate(run, sample, stake)
