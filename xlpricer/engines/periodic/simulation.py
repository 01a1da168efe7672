"""Forward-starts, cliquets and variance swaps by simulation, under any model that has paths.

Only forwards serve as controls, so these prices are a check on the transforms.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from xlpricer.engines.monte_carlo.blocks import LANES
from xlpricer.engines.monte_carlo.paths import Slab
from xlpricer.engines.monte_carlo.plan import Plan, make_plan
from xlpricer.engines.monte_carlo.planner import STAND_IN_DATES, Payoff, as_result
from xlpricer.engines.monte_carlo.run import Run
from xlpricer.engines.periodic.cliquet import bounds_of
from xlpricer.engines.periodic.periods import by_periods, moves_so_far
from xlpricer.engines.periodic.variance import earned_and_life
from xlpricer.engines.result import Result
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import Terms

_MOST_STAND_INS = 4096  # dates for a continuous variance, which has the usual number in each year

# It takes a slab's log returns, a row for each period, and gives what they add to each path's sum.
_Term = Callable[[Floats], Floats]


class Periodic(Payoff):
    """Forward-starts, cliquets and variance swaps."""

    shares_paths = False

    def plan(self, terms: Terms, steps: int) -> Plan:
        ((edges, is_dated, _),) = by_periods(terms)
        if self.style not in _VALUERS and not is_dated:
            count = STAND_IN_DATES * max(math.ceil(edges[1] - edges[0]), 1)
            edges = np.linspace(edges[0], edges[1], min(count, _MOST_STAND_INS) + 1)
        return make_plan(self.model, np.unique(edges[edges > 0]), steps)

    def work(self, plan: Plan, terms: Terms, paths: int) -> float:
        return plan.work(paths) + paths * (int(plan.seen.sum()) + 2)

    def value(self, run: Run, terms: Terms) -> Result:
        return _VALUERS.get(self.style, _variance_swap)(run, terms)


def _forward_start(run: Run, terms: Terms) -> Result:
    sign, fraction, start = (float(terms[name][0]) for name in ("type", "strike_pct", "start"))
    run.tails.require_variance()
    unit, growths = run.market.spot * run.discount, run.market._growth([[start], [run.expiry]])

    def sample(slabs: Iterator[Slab]) -> list[Floats]:
        levels = np.concatenate([slab.levels[0].copy() for slab in slabs])
        prices = np.exp([levels[0] * (start > 0), levels[-1]])
        paid = unit * np.maximum(sign * (prices[1] - fraction * prices[0]), 0)
        return [paid, *(prices / growths - 1) * run.tails.tame]

    strikes = terms["strike_pct"] * run.market.forward(start)
    stakes = run.stakes(terms["type"], strikes) * (run.tails.deviation > 0)
    return as_result(run.average(sample, stakes), least=-np.inf)


def _cliquet(run: Run, terms: Terms) -> Result:
    low, high, floor, cap = bounds_of(terms)[:, 0].tolist()
    discount, earned = run.discount, float(terms["past_return"][0])
    if min(high, cap) == math.inf:
        run.tails.require_variance()
    return _on_returns(
        run, terms,
        lambda returns: np.clip(np.expm1(returns), low, high).sum(axis=0),
        lambda total: discount * (earned + np.clip(total, floor, cap)),
        discount * min(high - low, cap - floor, run.tails.rare_move),
    )  # fmt: skip


def _variance_swap(run: Run, terms: Terms) -> Result:
    earned, life = (float(column[0]) for column in earned_and_life(run.market, terms))
    is_continuous = terms["dates"][0] is None

    def squares(returns: Floats) -> Floats:
        total = np.einsum("ij,ij->j", returns, returns)
        if is_continuous and len(returns) > 1:
            # Twice this sum less that over double steps has no bias of the order of a step.
            total -= 2 * np.einsum("ij,ij->j", returns[:-1:2], returns[1::2])
        return np.asarray(total)

    stake = run.tails.rare_move**2 / life
    variances, errors, faults, settings = _on_returns(
        run, terms, squares, lambda total: (earned + total) / life, stake
    )
    if "vol_strike" in terms:
        values = run.discount * (variances - terms["vol_strike"] ** 2)
        return Result(values, run.discount * errors, faults, settings)
    vols = np.sqrt(np.maximum(variances, 0.0))
    return Result(vols, errors / np.maximum(2 * vols, 1e-100), faults, settings)


def _on_returns(run: Run, terms: Terms, term: _Term, payoff: _Term, stake: float) -> Result:
    """The mean payoff of a sum over periods. With a later start, the first time only fixes."""
    moved, is_later = float(moves_so_far(terms, run.market.spot)[0]), terms["start"][0] > 0
    log_growth = math.log(run.forward / run.market.spot)

    def sample(slabs: Iterator[Slab]) -> list[Floats]:
        total, last, waiting = np.zeros(LANES), np.full(LANES, -moved), np.empty((0, LANES))
        for slab in slabs:
            returns = np.diff(slab.levels[0], axis=0, prepend=last[None])
            returns = returns[int(is_later and slab.rows.start == 0) :]
            last = slab.levels[0, -1].copy()
            # Periods go in whole pairs, so an odd one waits for the next slab.
            returns = np.concatenate([waiting, returns]) if waiting.size else returns
            paired = len(returns) // 2 * 2
            total, waiting = total + term(returns[:paired]), returns[paired:]
        control = np.expm1(last - log_growth) * run.tails.tame
        # The empty second control counts in the degrees of freedom, and so in seeded errors.
        return [payoff(total + term(waiting)), control, np.zeros(LANES)]

    return as_result(run.average(sample, np.array([stake * (run.tails.deviation > 0)])), -np.inf)


_VALUERS = {"forward_start": _forward_start, "cliquet": _cliquet}  # the rest are on variance
