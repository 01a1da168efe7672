"""Survival and the legs of a swap when the firm's value grows along the market's own forwards.

Both come from the discounted mass D Q that has not defaulted, which the equation in one dimension
gives step by step. With f the forward rate and a the time since the last premium, the annuity is
the integral of (1 - f a) D Q, which counts what has accrued at default.
"""

import math
from functools import partial

import numpy as np

from xlpricer.engines.credit.legs import Legs
from xlpricer.engines.credit.swaps import LegSolver
from xlpricer.engines.pde_1d.density import survivors
from xlpricer.engines.pde_1d.knock_outs import solve_knock_outs
from xlpricer.engines.pde_1d.plan import Plan
from xlpricer.engines.pde_1d.refinement import Refinement
from xlpricer.engines.pde_1d.stepping import LATE_MEAN, MEAN
from xlpricer.engines.reductions.knock_out import KnockOuts
from xlpricer.engines.result import Settings, Solution
from xlpricer.market.market import Market
from xlpricer.market.steps import DURATION, LOG_DISCOUNT
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats


def solve_undiscounted(model: Model, market: Market, claims: KnockOuts, order: int) -> Solution:
    """No-touches with their payouts grossed up by the discount factor, which are probabilities."""
    grossed_up = claims._replace(cash=claims.cash / float(market.discount(claims.expiry)))
    return solve_knock_outs(model, market, grossed_up, order)


def legs_on_curves(model: Model, market: Market) -> LegSolver:
    """Each swap takes a run of its own, whose steps end on its premium dates."""

    def solve(legs: list[Legs], falls: Floats, aims: Floats, order: int) -> Solution:
        found = []
        for each, fall, aim in zip(legs, falls.tolist(), aims.T, strict=True):
            refinement = Refinement(model, market, each.expiry, in_shares=False, dates=each.dates)
            run = partial(_legs, market, each, fall, order)
            found.append(refinement.solve(run, np.array([1.0, each.riskless]), aim, order, fall))
        values = np.column_stack([each.values for each in found])
        errors = np.column_stack([each.errors for each in found])
        return Solution(values, errors, found[0].settings)

    return solve


def _legs(
    market: Market, legs: Legs, fall: float, order: int, plan: Plan, _nearby: float
) -> tuple[Floats, Settings]:
    alive = survivors(plan, -fall, math.inf, order)
    # Premiums accrue by the calendar. No step spans a change of weight, so its means hold for both.
    years = np.diff(market._calendar_years(plan.steps[DURATION].cumsum()), prepend=0.0)
    interest, premiums = -plan.steps[LOG_DISCOUNT], market._calendar_years(legs.dates[:-1])
    middles, premiums = years.cumsum() - years / 2, np.append(0.0, premiums)
    accrued = middles - years / 2 - premiums[premiums.searchsorted(middles) - 1]
    mean, late_mean = alive.history[MEAN], alive.history[LATE_MEAN]
    annuity = years @ mean - interest @ (accrued * mean + years * late_mean)
    return np.array([[alive.stopped, legs.riskless * (order == 0) - annuity]]), alive.settings
