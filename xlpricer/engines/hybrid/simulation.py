"""The full model by simulation: for MC_PRICE, and to a tolerance for method = full_model."""

import math
from collections.abc import Callable

import numpy as np

from xlpricer.engines.fourier.digital import price_digitals
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.hybrid.path_payoffs import value_on_paths
from xlpricer.engines.hybrid.paths import rate_steps
from xlpricer.engines.hybrid.portfolios import as_europeans, price_as_europeans
from xlpricer.engines.hybrid.terminal import value_terminal
from xlpricer.engines.monte_carlo.claims import CHUNK
from xlpricer.engines.monte_carlo.paths import Sampling
from xlpricer.engines.monte_carlo.plan import Plan, make_plan
from xlpricer.engines.monte_carlo.pricing import DEFAULT_SEED, Budget, Simulation
from xlpricer.engines.monte_carlo.run import Run
from xlpricer.engines.result import Result, in_parts, refuse_inaccurate, tolerances_of
from xlpricer.engines.workload import charge
from xlpricer.errors import InputError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.rates.hybrid import Hybrid
from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.products.fields import Terms
from xlpricer.products.hybrid import with_bond_bought

FULL_MODEL_TOLERANCE = 1e-3  # times spot, or a digital's payout

_TERMINAL = ("european", "digital", "stock_bond")
_PATHS = (2**15, 2**18, 2**21)  # each is tried in turn, until the error is small enough
_DEVIATIONS = 4.0  # standard errors in an error estimate
_MOST_WORK = 2e9  # steps of one path, for one model and market
_STEP_SECONDS = 4e-9
_STEP_WORK, _CONTRACT_WORK = 2.0, 15.0  # beside a step of Heston's


class HybridSimulation(Simulation):
    """It plans as for Heston alone, with steps that suit the rate too."""

    def __init__(
        self, style: str, model: Model, market: Market, terms: Terms, budget: Budget
    ) -> None:
        assert isinstance(model, Hybrid)
        self._hybrid = model
        if style == "stock_bond":
            terms = with_bond_bought(terms, market.spot, market)
        super().__init__(style, model._heston(), market, terms, budget)

    def _plan_for(
        self, expiry: float, times: Floats | None, steps: float, tolerance: float, *bridge: float
    ) -> Plan | None:
        plan = super()._plan_for(expiry, times, steps, tolerance, *bridge)
        fewest = rate_steps(self._hybrid, expiry)
        if 0 < steps < fewest // 8:
            raise InputError(
                f"steps = {steps:.0f} is too few for this rate_speed; give at least {fewest // 8}, "
                "or leave steps blank"
            )
        if plan is not None and not steps and plan.times.size < fewest:
            return super()._plan_for(expiry, times, fewest, tolerance, *bridge)
        return plan

    def _work(self, plan: Plan, members: Indices) -> float:
        each = _CONTRACT_WORK * self._sampling.paths * members.size
        return _STEP_WORK * super()._work(plan, members) + each

    def _price_group(self, terms: Terms) -> Result:
        plan = self._groups[terms["group"][0]].plan
        if plan is None and self._style == "stock_bond":
            return _settled(self._style, self._hybrid, self._market, terms, 0)
        if not isinstance(plan, Plan):
            return super()._price_group(terms)
        run = Run(plan, self._market, self._sampling)
        if self._style in _TERMINAL:
            return value_terminal(self._hybrid, run, terms, 0)
        return value_on_paths(self._style, self._hybrid, run, terms)


def plan_as_europeans(
    style: str, model: Model, market: Market, terms: Terms, budget: Budget
) -> Callable[[], Result]:
    """The simulation of contracts that `as_europeans` takes."""
    europeans, scaled = as_europeans(style, market, terms)
    kind = HybridSimulation if isinstance(model, Hybrid) else Simulation
    simulation = kind("european", model, market, europeans, budget)
    return lambda: scaled(simulation.price())


def _settled(style: str, model: Model, market: Market, terms: Terms, order: int) -> Result:
    if style == "stock_bond":
        return price_as_europeans(style, price_europeans, model, market, terms, order)
    return (price_digitals if style == "digital" else price_europeans)(model, market, terms, order)


def price_full_model(style: str, model: Model, market: Market, terms: Terms, order: int) -> Result:
    """Europeans, digitals or stock_bonds. The error estimate is four standard errors, and what
    changes when the steps are twice as long, as far as that shows through the noise."""
    assert isinstance(model, Hybrid)
    hybrid, work = model, 0.0
    if style == "stock_bond":
        terms = with_bond_bought(terms, market.spot, market)

    def price(part: Terms) -> Result:
        nonlocal work
        expiry, size = float(part["expiry"][0]), part["expiry"].size
        if expiry == 0:
            return _settled(style, model, market, part, order)
        worth = part["payout"] * market.spot ** part["pays"] if "payout" in part else market.spot
        own = tolerances_of(part, math.nan)
        tolerances = np.where(np.isnan(own), FULL_MODEL_TOLERANCE * worth, own)
        dates, heston = np.array([expiry]), hybrid._heston()
        usual = max(make_plan(heston, dates, 0).times.size, rate_steps(hybrid, expiry))

        def simulate(paths: int, steps: int, seed: int) -> Result:
            run = Run(make_plan(heston, dates, steps), market, Sampling(paths, seed))
            with np.errstate(over="ignore", invalid="ignore"):
                return value_terminal(hybrid, run, part, order)

        result = None
        for paths in _PATHS:
            cost = paths * (_STEP_WORK * usual * math.ceil(size / CHUNK) + _CONTRACT_WORK * size)
            if work + 2 * cost > _MOST_WORK:
                break
            work += 2 * cost
            charge(2 * cost * _STEP_SECONDS)
            fine = simulate(paths, usual, DEFAULT_SEED)
            coarse = simulate(paths, -(-usual // 2), DEFAULT_SEED + 1)
            shown = np.abs(fine.values - coarse.values) - np.hypot(fine.errors, coarse.errors)
            found = fine._replace(errors=_DEVIATIONS * fine.errors + 2 * np.maximum(shown, 0.0))
            # Each contract keeps its first good result, so it does not depend on its neighbours.
            result = found if result is None else _merged(result, found, tolerances)
            if order or (result.errors <= tolerances).all():
                break
        if result is None:
            raise InputError(
                "method = full_model has too many expiries and contracts for one formula; split "
                "them over several, or use MC_PRICE with fewer paths"
            )
        if order == 0:
            refuse_inaccurate(result.faults, result.values, result.errors, tolerances)
        settings = result.settings
        return result._replace(settings=lambda i: settings(i) | {"tolerance": tolerances[i]})

    return in_parts(price, terms, np.unique(terms["expiry"], return_inverse=True)[1])


def _merged(first: Result, second: Result, tolerances: Floats) -> Result:
    kept = first.errors <= tolerances
    return Result(
        np.where(kept, first.values, second.values),
        np.where(kept, first.errors, second.errors),
        first.faults,
        lambda i: (first if kept[i] else second).settings(i),
    )
