"""Credit contracts by simulation, under any model. A bridge finds the step of each default."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from xlpricer.engines.credit.firm import log_falls, undiscounted
from xlpricer.engines.credit.legs import premium_dates
from xlpricer.engines.credit.swaps import IN_DEFAULT, NO_LIFE
from xlpricer.engines.monte_carlo.paths import LANES, PAIRS, Paths, Sampling, Slab
from xlpricer.engines.monte_carlo.plan import Plan, even_dates, make_plan
from xlpricer.engines.monte_carlo.pricing import Budget
from xlpricer.engines.result import Result, in_parts, mark
from xlpricer.errors import InputError, XlpricerError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import Terms
from xlpricer.products.schedule import by_schedule

_TIMING_STEPS = 48  # for a swap, whose default is taken to fall in the middle of its step
_GROUP_WORK = 3e5


def plan_credit(
    style: str, model: Model, market: Market, terms: Terms, budget: Budget
) -> Callable[[], Result]:
    """Contracts with one schedule and number of steps share their paths."""
    blank, paths = np.full(terms["expiry"].size, np.nan), budget.sampling.paths
    steps = np.where(np.isnan(terms.get("tolerance", blank)), terms.get("steps", blank), -1.0)
    steps, kinds = np.nan_to_num(steps), np.zeros(blank.size, dtype=np.intp)
    plans: list[Plan | XlpricerError | None] = []
    for expiry, times, alike in by_schedule(terms):
        dates = premium_dates(expiry, None) if times is None else times
        for count in np.unique(steps[alike]).tolist():
            members = alike[steps[alike] == count]
            kinds[members] = len(plans)
            try:
                plans.append(_plan(style, model, market, dates, count))
            except XlpricerError as error:
                plans.append(error)
            budget.spend(_GROUP_WORK)
            if isinstance(plan := plans[-1], Plan):
                budget.spend(plan.work(paths) + members.size * paths * (2 + plan.times.size / 4))

    def price(part: Terms) -> Result:
        if isinstance(plan := plans[part["group"][0]], XlpricerError):
            raise plan
        return _price(style, plan, market, part, budget.sampling)

    return lambda: in_parts(price, {**terms, "group": kinds}, kinds)


def _plan(style: str, model: Model, market: Market, dates: Floats, steps: float) -> Plan | None:
    expiry = float(dates[-1])
    if steps < 0:
        raise InputError(
            "tolerance would be ignored by Monte Carlo, whose error is set by paths; clear it"
        )
    if steps % 1:
        raise InputError(f"steps = {steps:.10g} must be a whole number, or blank for automatic")
    if expiry == 0:
        return None
    if style == "survival":
        return make_plan(model, dates[-1:], int(steps), bridged=True)
    # A near barrier is hit early, so the first steps are the shortest.
    finer = even_dates(1.0, _TIMING_STEPS)[:-1] ** 2 * expiry
    finer = finer[np.abs(finer - dates[np.searchsorted(dates, finer * (1 - 1e-9))]) > 1e-9 * expiry]
    return make_plan(model, np.union1d(dates, finer), int(steps), bridged=True)


def _price(
    style: str, plan: Plan | None, market: Market, terms: Terms, sampling: Sampling
) -> Result:
    falls = log_falls(market.spot, terms["barrier"])
    losses, live = 1 - terms.get("recovery", np.zeros(falls.size)), (falls > 0) & (plan is not None)
    values = np.where(falls > 0, 1.0, 0.0) if style == "survival" else losses * (falls <= 0)
    result = Result(values, np.zeros(falls.size), {}, lambda _: {"engine": "Monte Carlo"})
    if style == "cds_spread":
        mark(result.faults, falls <= 0, IN_DEFAULT)
        mark(result.faults, ~live, NO_LIFE)
    if plan is None or not live.any():
        return result
    paths, pairs = Paths(plan, undiscounted(market), sampling), (sampling.paths + 1) // 2
    if style == "survival":
        tables = np.zeros((2, paths.times.size + 1))
        tables[0, -1] = 1.0
    else:
        dates = premium_dates(float(paths.times[-1]), terms["dates"][0])
        tables = _legs(market, dates, paths.times)
    means = _means(paths, tables, falls[live], pairs)
    (first, second, *products), shares = means[:5], means[5:-1]
    # The estimate is linear in the two tables; for a spread, to first order.
    one, other = losses[live], -terms["coupon"][live] if style == "cds" else 0.0 * first
    values[live] = one * first + other * second
    if style == "cds_spread":
        values[live] /= second
        one, other = one / second, -values[live] / second
    square = one**2 * products[0] + 2 * one * other * products[1] + other**2 * products[2]
    noise = np.sqrt(np.maximum(square - (one * first + other * second) ** 2, 0.0) / (pairs - 1))
    # Where one step holds much of the default, its middle may be a poor guess at the time.
    steps = np.diff(paths.times, prepend=0.0) * (style != "survival")
    timing = np.abs(other) * np.linalg.norm(shares**2 * steps[:, None], axis=0) / math.sqrt(12)
    unmet = one / pairs  # a default that no path met
    result.errors[live] = np.sqrt(noise**2 + timing**2 + unmet**2)
    return result


def _legs(market: Market, dates: Floats, times: Floats) -> Floats:
    """The protection and the annuity, for default in each step and then for none."""
    middles = times - np.diff(times, prepend=0.0) / 2
    paid = np.cumsum(np.append(0.0, np.diff(dates, prepend=0.0) * market.discount(dates)))
    done, discounts = np.searchsorted(dates, middles), market.discount(middles)
    annuities = paid[done] + (middles - np.append(0.0, dates)[done]) * discounts
    return np.array([np.append(discounts, 0.0), np.append(annuities, paid[-1])])


def _means(paths: Paths, tables: Floats, falls: Floats, pairs: int) -> Floats:
    """For each barrier, the means over antithetic pairs of x, y, xx, xy and yy, the two tables;
    then the share of paths that default in each step, and that never do."""
    distinct, places = np.unique(falls, return_inverse=True)

    def measure(slabs: Iterator[Slab], count: int) -> Floats:
        survived = np.zeros((distinct.size, LANES), dtype=np.intp)
        lowest = np.full(LANES, math.inf)
        for slab in slabs:
            lows = np.minimum(np.minimum.accumulate(slab.lows), lowest)
            lowest = lows[-1]
            for row, fall in zip(survived, distinct.tolist(), strict=True):
                row += (lows > -fall).sum(axis=0)
        x, y = (tables[:, survived[:, :count]] + tables[:, survived[:, PAIRS : PAIRS + count]]) / 2
        counted = survived.reshape(-1, 2, PAIRS)[:, :, :count]
        tallies = [np.bincount(row.ravel(), minlength=tables.shape[1]) / 2 for row in counted]
        return np.vstack([np.sum([x, y, x * x, x * y, y * y], axis=2), np.transpose(tallies)])

    return paths.total(measure)[:, places] / pairs
