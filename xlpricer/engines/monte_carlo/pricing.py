"""Prices by simulation: contracts are sorted into groups, each of which shares one set of paths.

A contract's group follows from its own fields, so its price never depends on its neighbours.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from xlpricer.engines.monte_carlo.asian import is_geometric, seasoning, value_asians
from xlpricer.engines.monte_carlo.claims import CHUNK
from xlpricer.engines.monte_carlo.exercise import (
    EXERCISE_CHUNK,
    MAX_EXERCISE_DATES,
    training_paths,
    value_exercise,
)
from xlpricer.engines.monte_carlo.paths import Sampling
from xlpricer.engines.monte_carlo.payoffs import (
    terminal_claims,
    value_extremes,
    value_knock_outs,
    value_terminal,
)
from xlpricer.engines.monte_carlo.plan import Plan, deviation, even_dates, make_plan
from xlpricer.engines.monte_carlo.run import Run
from xlpricer.engines.reductions.knock_out import price_knock_outs
from xlpricer.engines.reductions.lookback import price_lookbacks
from xlpricer.engines.result import Result, Solution, in_parts, mark
from xlpricer.errors import InputError, NumericalError, XlpricerError
from xlpricer.market.features import CURVES
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.products.barrier import corridor
from xlpricer.products.fields import Terms
from xlpricer.products.lookback import tracks_maximum
from xlpricer.products.schedule import by_schedule

DEFAULT_PATHS, FEWEST_PATHS = 100_000, 100
DEFAULT_SEED, MAX_SEED = 1, 2**53
MAX_WORK = 1e10  # steps of one path, in one call: some tens of seconds on one core

_KNOCK_OUTS = ("barrier", "double_barrier", "touch")
_EXERCISED = ("bermudan", "american")
_WATCHED = (*_KNOCK_OUTS, "lookback")
_STAND_IN_DATES = 128  # for an American's exercise, and for a continuous average
_FINE_STEPS = 64  # of a bridge that must follow a curve, or time a payment
_GROUP_WORK, _CONTROL_WORK = 3e5, 2e4
_OVERFLOW = NumericalError("the simulated payoffs overflow; check the model's parameters")


class Budget:
    """The work of one call, which is added up before any of it is done."""

    def __init__(self, sampling: Sampling) -> None:
        self.sampling, self.work = sampling, 0.0

    def spend(self, work: float) -> None:
        """Count some more, and refuse at once if that is too much."""
        self.work += work
        if self.work > MAX_WORK:
            raise InputError(
                f"this simulation is too large: paths ({self.sampling.paths}) times steps times "
                f"contracts comes to over {MAX_WORK:.0e}; use fewer paths, steps, dates or "
                "contracts, or split it over several formulas"
            )


class _Group(NamedTuple):
    members: Indices
    plan: Plan | XlpricerError | None  # None at expiry


class Simulation:
    """Contracts of one style. Making it plans them and spends the budget; `price` does the work."""

    def __init__(
        self, style: str, model: Model, market: Market, terms: Terms, budget: Budget
    ) -> None:
        self._style, self._model, self._market = style, model, market
        self._terms, self._sampling, self._groups = terms, budget.sampling, []
        for members, plan in self._plan():
            self._groups.append(_Group(members, plan))
            budget.spend(_GROUP_WORK + (self._work(plan, members) if isinstance(plan, Plan) else 0))

    def price(self) -> Result:
        """Prices, with their standard errors as the errors."""
        size = sum(group.members.size for group in self._groups)
        terms = {**self._terms, "group": np.zeros(size, dtype=np.intp)}
        for number, group in enumerate(self._groups):
            terms["group"][group.members] = number
        with np.errstate(over="ignore", invalid="ignore"):
            result = in_parts(self._price_group, terms, terms["group"])
        mark(result.faults, ~np.isfinite(result.values + result.errors), _OVERFLOW)
        return result

    def _plan(self) -> Iterator[_Group]:
        terms = self._terms
        for expiry, times, alike in by_schedule(terms):
            part = {name: column[alike] for name, column in terms.items()}
            keys = np.column_stack(np.broadcast_arrays(*self._keys(part, expiry, times)))
            kinds: dict[tuple[float, ...], list[int]] = {}
            for member, key in zip(alike.tolist(), keys.tolist(), strict=True):
                kinds.setdefault(tuple(key), []).append(member)
            for key, members in kinds.items():
                try:
                    yield _Group(np.array(members), self._plan_for(expiry, times, *key[:4]))
                except XlpricerError as error:
                    yield _Group(np.array(members), error)

    def _keys(self, terms: Terms, expiry: float, times: Floats | None) -> list[Any]:
        """What contracts with one schedule must have in common too: first the arguments of
        `_plan_for`, then whatever a style's valuation takes to be the same for all."""
        blank = np.full(terms["expiry"].size, np.nan)
        steps, has_tolerance = terms.get("steps", blank), ~np.isnan(terms.get("tolerance", blank))
        fewest: Any = 1
        timed: Any = False
        others: list[Any] = []
        if self._style in _KNOCK_OUTS:
            lower, upper = corridor(terms)
            timed = (terms["rebate_paid"] == 1) & (
                terms["payout" if "payout" in terms else "rebate"] > 0
            )
            others = [(terms.get("type", 0.0) > 0) & np.isinf(upper)]
            if times is None and expiry > 0:
                # A step must be too short to reach both barriers: a fifth of the gap in deviations.
                with np.errstate(divide="ignore"):
                    needed = (5 * deviation(self._model, expiry) / np.log(upper / lower)) ** 2
                fewest = 2 ** np.ceil(np.log2(np.clip(needed, 1, 512)))
        elif self._style == "lookback":
            others = [tracks_maximum(terms)]
        elif self._style == "asian":
            shares = seasoning(terms, self._market.spot)[0]
            others = [is_geometric(terms) * terms["type"] * shares]
        elif self._style in _EXERCISED:
            others = [terms["type"]]
        return [np.nan_to_num(steps), has_tolerance, fewest, timed, *others]

    def _plan_for(
        self, expiry: float, times: Floats | None, steps: float, tolerance: float, *bridge: float
    ) -> Plan | None:
        style, model, market = self._style, self._model, self._market
        if tolerance:
            raise InputError(
                "tolerance would be ignored by Monte Carlo, whose error is set by paths; clear it"
            )
        if steps % 1:
            raise InputError(f"steps = {steps:.10g} must be a whole number, or blank for automatic")
        if expiry == 0:
            return None
        if times is None and style in _WATCHED:
            return self._bridged_plan(expiry, int(steps), int(bridge[0]), bool(bridge[1]))
        if times is None and style in ("asian", "american"):
            times = even_dates(expiry, int(steps) or _STAND_IN_DATES)
            # A call is exercised just before a dividend, and a put just after.
            ex_dates = np.array([time for time, _ in market.cash_dividends if time <= expiry])
            if style == "american":
                times = np.unique(np.concatenate([times, ex_dates, ex_dates * (1 - 1e-9)]))
        dates = np.array([expiry]) if times is None else times
        if style in _EXERCISED and dates.size > MAX_EXERCISE_DATES:
            raise InputError(
                f"Monte Carlo takes up to {MAX_EXERCISE_DATES} exercise dates, not {dates.size}; "
                "give fewer dates or steps"
            )
        return make_plan(model, dates, int(steps))

    def _bridged_plan(self, expiry: float, steps: int, fewest: int, timed: bool) -> Plan:
        if self._market._features(np.array([expiry]))[0] & CURVES:
            fewest = max(fewest, _FINE_STEPS)
        dates = even_dates(expiry, fewest)
        if timed:  # a near barrier is hit early, so the first steps are the shortest
            dates = np.union1d(dates, even_dates(1.0, _FINE_STEPS // 2) ** 2 * expiry)
        return make_plan(self._model, dates, steps, bridged=True)

    def _work(self, plan: Plan, members: Indices) -> float:
        paths, count, dates = self._sampling.paths, members.size, int(plan.seen.sum())
        if self._style in _EXERCISED:
            taught = training_paths(dates)
            drawn = plan.work(taught + paths * math.ceil(count / EXERCISE_CHUNK))
            return drawn + count * dates * (paths / 2 + 5 * taught)
        timed = self._style in _KNOCK_OUTS and self._terms["rebate_paid"][members].any()
        each = paths * (0.25 + timed * dates / 8) + _CONTROL_WORK
        return plan.work(paths * math.ceil(count / CHUNK)) + count * each

    def _price_group(self, terms: Terms) -> Result:
        style, model, market = self._style, self._model, self._market
        plan = self._groups[terms["group"][0]].plan
        if isinstance(plan, XlpricerError):
            raise plan

        def run() -> Run:
            assert isinstance(plan, Plan)
            return Run(plan, market, self._sampling)

        terms = {**terms, "tolerance": np.full(terms["group"].size, np.inf)}
        if style == "lookback":
            return price_lookbacks(
                lambda _m, _k, batch, _o: value_extremes(run(), batch), model, market, terms
            )
        if style in _KNOCK_OUTS:
            return price_knock_outs(
                lambda _m, _k, batch, _o: value_knock_outs(run(), batch), model, market, terms
            )
        if plan is None:
            values, errors, settings = _at_expiry(style, market.spot, terms)
        elif style in _EXERCISED:
            values, errors, settings = value_exercise(run(), terms)
        else:
            valuer = value_asians if style == "asian" else value_terminal
            values, errors, settings = valuer(run(), terms)
        return Result(np.maximum(values, 0.0), errors, {}, lambda _: settings)


def _at_expiry(style: str, spot: float, terms: Terms) -> Solution:
    underlying: Floats | float = spot
    if style == "asian":
        shares, known = seasoning(terms, spot)
        geometric = is_geometric(terms)
        mean = known + shares * np.where(geometric, math.log(spot), spot)
        underlying = np.where(geometric, np.exp(mean * geometric), mean)
    sign, strike, slope, level = terminal_claims(terms, 1.0)[:4]
    values = np.where(sign * (underlying - strike) > 0, slope * underlying + level, 0.0)
    return Solution(values, np.zeros(values.size), {"engine": "settled: at expiry"})
