"""Simulation of contracts in groups, each of which shares one set of paths."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from xlpricer.engines.monte_carlo.estimator import SUMS, estimate, record
from xlpricer.engines.monte_carlo.paths import Slab
from xlpricer.engines.monte_carlo.plan import Plan, make_plan
from xlpricer.engines.monte_carlo.pricing import Budget
from xlpricer.engines.monte_carlo.run import Run
from xlpricer.engines.result import Result, Solution, in_parts, mark
from xlpricer.errors import InputError, NumericalError, XlpricerError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats, Indices, kernel
from xlpricer.products.fields import Terms

_GROUP_WORK = 3e5
_OVERFLOW = NumericalError("the simulated payoffs overflow; check the model's parameters")


class Group(NamedTuple):
    """Contracts that see the paths at these rising times, none of which is today.

    `value` prices one of them. Its run is None where there are no times, and `work` is what it
    costs beside drawing the paths, in steps of one path.
    """

    members: Indices
    times: Floats
    value: Callable[[Run | None, Terms], Solution]
    work: float


def plan_groups(
    model: Model, market: Market, terms: Terms, budget: Budget, groups: Iterable[Group]
) -> Callable[[], Result]:
    """Spend the budget, and return the work to be done. A refusal marks only its contract."""
    jobs: dict[int, tuple[Group, Plan | XlpricerError | None]] = {}
    for group in groups:
        for i in group.members.tolist():
            try:
                plan = _plan(model, market, group.times, {n: terms[n][i] for n in terms})
            except XlpricerError as error:
                jobs[i] = group, error
                continue
            jobs[i] = group, plan
            budget.spend(
                _GROUP_WORK + (plan.work(budget.sampling.paths) + group.work if plan else 0)
            )

    def price_one(contract: Terms) -> Result:
        group, plan = jobs[int(contract["position"][0])]
        if isinstance(plan, XlpricerError):
            raise plan
        values, errors, settings = group.value(
            plan and Run(plan, market, budget.sampling), contract
        )
        return Result(values, errors, {}, lambda _: settings)

    def price() -> Result:
        positions = np.arange(len(jobs))
        with np.errstate(over="ignore", invalid="ignore"):
            result = in_parts(price_one, {**terms, "position": positions}, positions)
        mark(result.faults, ~np.isfinite(result.values + result.errors), _OVERFLOW)
        return result

    return price


def _plan(model: Model, market: Market, times: Floats, contract: Terms) -> Plan | None:
    steps = float(np.nan_to_num(contract.get("steps", 0.0)))
    if not np.isnan(contract.get("tolerance", np.nan)):
        raise InputError(
            "tolerance would be ignored by Monte Carlo, whose error is set by paths; clear it"
        )
    if steps % 1:
        raise InputError(f"steps = {steps:.10g} must be a whole number, or blank for automatic")
    return make_plan(model, times, int(steps)) if times.size else None


def simulate(run: Run, sample: Callable[[Iterator[Slab]], Floats], stake: float) -> Solution:
    """The mean payoff. `sample` gives a block's rows of it and of two controls whose means are 0,
    and `stake` is what a path too rare to be drawn might add to it."""
    sums = run.paths.total(lambda slabs, pairs: _sums(sample(slabs), pairs))
    stakes = np.array([stake * (run.deviation > 0)])
    return Solution(*estimate(sums, run.count, stakes), run.settings())


@kernel
def _sums(samples: Floats, pairs: int) -> Floats:
    sums = np.empty((1, SUMS))
    record(sums[0], samples, pairs)
    return sums


def settled(value: float) -> Solution:
    """A contract with no time left."""
    return Solution(np.array([value]), np.zeros(1), {"engine": "settled: at expiry"})
