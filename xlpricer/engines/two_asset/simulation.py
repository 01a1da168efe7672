"""Monte Carlo for two assets, with each asset's price at expiry as a control variate."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from xlpricer.engines.monte_carlo.estimator import SUMS, estimate, record
from xlpricer.engines.monte_carlo.paths import LANES, PAIRS, Sampling, in_threads
from xlpricer.engines.monte_carlo.pricing import Budget
from xlpricer.engines.result import Result, Settings, in_parts, mark
from xlpricer.engines.two_asset.common import CASH, POWERS, groups, legs_of, reach, second_growth
from xlpricer.engines.two_asset.paths import jump_table, walk
from xlpricer.errors import InputError, NumericalError
from xlpricer.market.features import Feature
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.two_asset import TwoAsset
from xlpricer.numerics.compiler import Floats, kernel
from xlpricer.numerics.random_numbers import open_stream
from xlpricer.products.barrier import knocks_in
from xlpricer.products.fields import Terms
from xlpricer.products.schedule import by_schedule

_CURVE_STEPS = 64  # of a bridge that must follow a curve of rates
_BLOCKS_IN_TASK = 8
_GROUP_WORK, _JUMP_WORK = 3e5, 20  # in steps of one path


def plan_two_assets(
    style: str, model: Model, market: Market, terms: Terms, budget: Budget
) -> Callable[[], Result]:
    """The `Simulator`'s plan. Contracts with one schedule and side share their paths."""
    assert isinstance(model, TwoAsset)
    size, paths = terms["expiry"].size, budget.sampling.paths
    blank = np.full(size, np.nan)
    sides, steps = np.sign(terms.get("barrier_type", np.ones(size))), terms.get("steps", blank)
    keys = sides, np.nan_to_num(steps), np.isnan(terms.get("tolerance", blank))
    kinds, grids = np.zeros(size, dtype=np.intp), list[Floats]()
    for expiry, times, alike in by_schedule(terms):
        for part in groups(np.ones(alike.size, dtype=bool), *(key[alike] for key in keys)):
            kinds[alike[part]], count = len(grids), 1
            if times is None and "barrier2" in terms:
                count = int(keys[1][alike[part[0]]]) or _bridge_steps(market, expiry)
            grids.append(np.arange(1, count + 1) / count * expiry if times is None else times)
            jumps = _JUMP_WORK * expiry * jump_table(model)[:, 0].sum()
            budget.spend(_GROUP_WORK + paths * (3 * grids[-1].size + jumps + part.size))

    def price(part: Terms) -> Result:
        return _simulate(style, model, market, part, grids[part["grid"][0]], budget.sampling)

    return partial(in_parts, price, {**terms, "grid": kinds}, kinds)


def _bridge_steps(market: Market, expiry: float) -> int:
    return _CURVE_STEPS if market._features(np.array([expiry]))[0] & Feature.RATE_CURVE else 1


def _simulate(
    style: str, model: TwoAsset, market: Market, terms: Terms, times: Floats, sampling: Sampling
) -> Result:
    expiry, paths = float(times[-1]), sampling.paths
    _check(market, terms, expiry)
    spans, growth = np.diff(times, prepend=0.0), second_growth(model, market, times)
    drift1, drift2 = model._drifts()
    drifts = np.diff(growth, prepend=0.0) + drift2 * spans
    side = float(np.sign(terms["barrier_type"][0])) if "barrier2" in terms else 0.0
    bridged = bool(side) and terms["dates"][0] is None
    contracts = _contracts(style, model, market, terms, side)
    # Each asset's second and fourth log moments. Without the fourth, no regression can be trusted.
    squares, fourths = (
        expiry * model._log_moments(*power * np.eye(2)) if expiry else np.zeros(2)
        for power in (2, 4)
    )
    is_tame = fourths < 2 * squares + math.log(paths / 10)
    shifts = np.array([[drift1 * expiry], [-growth[-1]]])
    extreme = {"best_of": 1.0, "worst_of": -1.0}.get(style, 0.0)
    diffusion, jumps = (model.sigma1, model.sigma2, model.rho), jump_table(model)
    pairs = (paths + 1) // 2
    blocks = range(-(-pairs // PAIRS))

    def run(first: int) -> Floats:
        sums = np.zeros((len(contracts), SUMS))
        for number in blocks[first : first + _BLOCKS_IN_TASK]:
            stream = open_stream(sampling.seed, number)
            block = walk(stream, diffusion, jumps, spans, drifts, side, bridged)
            block[:2] = np.exp(np.minimum(block[:2] + shifts, 100.0))
            samples = np.vstack([np.empty(LANES), (block[:2] - 1) * is_tame[:, None]])
            _add_sums(sums, contracts, extreme, block, samples, min(pairs - number * PAIRS, PAIRS))
        return sums

    sums = sum(in_threads(run, blocks[::_BLOCKS_IN_TASK]), np.zeros(1))
    stakes = np.abs(contracts[:, :2]).max(axis=1) * _rare_move(model, expiry, paths)
    values, errors = estimate(sums, paths, stakes)
    settings: Settings = {"engine": "Monte Carlo, exact", "paths": paths, "steps": times.size}
    result = Result(np.maximum(values, 0.0), errors * (expiry > 0), {}, lambda _: settings)
    is_wild = (contracts[:, :2] * contracts[:, 3:4] > 0) & ~(squares < math.log(paths / 30))
    unmeasured = NumericalError(
        "this payoff has no upper bound, and the variance of an asset at expiry is infinite or too "
        f"large for {paths} paths, so a simulation would understate it; use OPTION_PRICE"
    )
    mark(result.faults, is_wild.any(axis=1) | ~np.isfinite(values + errors), unmeasured)
    return result


def _check(market: Market, terms: Terms, expiry: float) -> None:
    if "tolerance" in terms and not np.isnan(terms["tolerance"][0]):
        raise InputError(
            "tolerance would be ignored by Monte Carlo, whose error is set by paths; clear it"
        )
    if "steps" in terms and (steps := terms["steps"][0]) % 1 > 0:
        raise InputError(f"steps = {steps:.10g} must be a whole number, or blank for automatic")


def _contracts(style: str, model: TwoAsset, market: Market, terms: Terms, side: float) -> Floats:
    """A row for each: its three legs, its sign, its barrier's distance, and 1 if it knocks in."""
    legs, size = legs_of(model, market, terms), terms["type"].size
    legs[1] *= -1 if style in ("exchange", "spread") else 0 if side else 1
    distances, is_in = np.full(size, np.inf), np.zeros(size, dtype=bool)
    if side:
        distances, is_in = side * np.log(terms["barrier2"] / model.spot2), knocks_in(terms)
    return np.column_stack([*legs, terms["type"], distances, is_in])


def _rare_move(model: TwoAsset, expiry: float, paths: int) -> float:
    """The rarest log move that the sample should hold, in units that make it the deviation for a
    normal law."""
    if not expiry:
        return 0.0
    rarity = math.log(paths)
    lines = ((1, 0), (-1, 0), (0, 1), (0, -1))
    moves = (reach(expiry * model._log_moments(a * POWERS, b * POWERS), rarity) for a, b in lines)
    return min(max(moves) / math.sqrt(2 * rarity), 1.0)


@kernel
def _add_sums(
    sums: Floats, contracts: Floats, extreme: float, block: Floats, samples: Floats, pairs: int
) -> None:
    """`extreme` is 1 for the best of the assets, -1 for the worst, and 0 for their sum."""
    found = np.empty(SUMS)
    for n in range(len(contracts)):
        row = contracts[n]
        for i in range(LANES):
            one, two = row[0] * block[0, i], row[1] * block[1, i]
            level = extreme * max(extreme * one, extreme * two) if extreme else one + two
            pays = (block[2, i] >= row[4]) == (row[5] > 0)
            samples[0, i] = pays * max(row[3] * (level - row[CASH]), 0.0)
        record(found, samples, pairs)
        for k in range(SUMS):
            sums[n, k] += found[k]
