"""Prices in the full model by simulation. Contracts with the same dates share their paths.

The controls are the discount factor and the discounted index, whose means the two curves give.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from xlpricer.engines.fourier.cumulants import cumulants
from xlpricer.engines.inflation.paths import integral_variances, mixing_matrix, walk
from xlpricer.engines.inflation.payments import (
    payments_of,
    refuse_rates_as_levels,
)
from xlpricer.engines.inflation.transform import price_inflation
from xlpricer.engines.monte_carlo.dynamics import strip_of
from xlpricer.engines.monte_carlo.estimator import SUMS, estimate
from xlpricer.engines.monte_carlo.paths import PAIRS, Sampling, in_threads
from xlpricer.engines.monte_carlo.plan import deviation
from xlpricer.engines.monte_carlo.pricing import DEFAULT_PATHS, DEFAULT_SEED, Budget
from xlpricer.engines.result import Result, Settings, in_parts, mark, tolerances_of
from xlpricer.engines.workload import charge
from xlpricer.errors import InputError, NumericalError, UnsupportedError
from xlpricer.limits import MAX_DATES
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.rates.inflation import Period, TwoRateHeston
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.random_numbers import open_stream
from xlpricer.products.fields import Terms
from xlpricer.products.vanilla import PAYS

_STEP_WORK, _GROUP_WORK = 8, 1e6  # in steps of one Heston path
_STEP_SECONDS = 4e-9
_CHUNK = 256  # contracts valued at once
_ON_INDEX = ("european", "digital")

# From the growth over a period, a row for each contract and a column for each path, to payoffs.
_Payoff = Callable[[Floats, slice], Floats]


def plan_full_model(
    style: str, model: Model, market: Market, terms: Terms, budget: Budget
) -> Callable[[], Result]:
    """Spend the budget, and return the work to be done."""
    assert isinstance(model, TwoRateHeston)
    if style in ("zc_inflation_swap", "zc_inflation_rate"):  # the curves alone give them
        return partial(price_inflation, style, model, market, terms, 0)
    blank = np.zeros(terms["expiry"].size)
    steps, gone = (np.nan_to_num(terms.get(name, blank)) for name in ("steps", "elapsed"))
    has_tolerance = ~np.isnan(tolerances_of(terms, math.nan))
    keys = np.column_stack([terms["expiry"], steps, gone, has_tolerance])
    groups, kinds, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    for (expiry, given, _, _), size in zip(groups.tolist(), sizes.tolist(), strict=True):
        dates = expiry + 1 if style.startswith("yoy_inflation") else 1
        each = _STEP_WORK * ((given or _usual_steps(model, expiry)) + dates) + 4 * size * dates
        budget.spend(_GROUP_WORK + budget.sampling.paths * each)
    price = partial(_price_group, style, model, market, budget.sampling)
    return partial(in_parts, price, terms, kinds.ravel())


def price_full_model(style: str, model: Model, market: Market, terms: Terms, order: int) -> Result:
    """What MC_PRICE gives with its default paths and seed. The errors are standard errors."""
    if order:
        raise UnsupportedError("method = full_model has no delta or gamma; leave method blank")
    budget = Budget(Sampling(DEFAULT_PATHS, DEFAULT_SEED))
    price = plan_full_model(style, model, market, terms, budget)
    charge(_STEP_SECONDS * budget.work)
    return price()


def _fewest_steps(model: TwoRateHeston, expiry: float) -> int:
    """Longer steps misstate the variance of returns, or have no martingale correction."""
    _, kappa, _, xi, rho, nominal_speed, _, real_speed = model._coefficients()[:8]
    return math.ceil(expiry * max(kappa / 2, 2 * rho * xi, nominal_speed, real_speed))


def _usual_steps(model: TwoRateHeston, expiry: float) -> int:
    v0, kappa, theta, xi = model._coefficients()[:4]
    level = theta + (v0 - theta) / (1 + kappa * expiry)
    roughness = xi * xi / (level + 1e-300)  # how often in a year the noise could use up the mean
    wanted = max(32, expiry * max(12, min(4 * roughness, 64)), 16 * _fewest_steps(model, expiry))
    return min(math.ceil(wanted), MAX_DATES)


def _price_group(
    style: str, model: TwoRateHeston, market: Market, sampling: Sampling, terms: Terms
) -> Result:
    if not np.isnan(tolerances_of(terms, math.nan)[0]):
        raise InputError(
            "tolerance would be ignored by Monte Carlo, whose error is set by paths; clear it"
        )
    expiry, size = float(terms["expiry"][0]), terms["expiry"].size
    if style in _ON_INDEX:
        starts, ends, bases, strikes = (
            np.zeros(1),
            np.array([expiry]),
            np.ones(size),
            terms["strike"],
        )
    else:
        payments = payments_of(style, market, terms)
        count = payments.owners.size // size
        starts, ends = payments.starts[:count], payments.ends[:count]
        bases, strikes = payments.bases[::count], payments.strikes[::count]
    paths = _Paths(model, market, sampling, starts, ends, terms)
    with np.errstate(over="ignore", invalid="ignore"):
        values, errors = _value(style, paths, terms, bases, strikes)
    result = Result(values, errors, {}, lambda _: paths.settings)
    refuse_rates_as_levels(result.faults, model, market, terms)
    overflow = NumericalError("the simulated payoffs overflow; check the model's parameters")
    mark(result.faults, ~np.isfinite(values + errors), overflow)
    return result


def _is_tame(model: TwoRateHeston, start: float, end: float, paths: int) -> bool:
    """Whether a sample sees enough of the growth's right tail to measure its variance."""
    period = Period(model, start, end)
    if strip_of(period, end)[1] <= 4:
        return False
    second, fourth = cumulants(period, end, [2.0, 4.0]).real
    return bool(fourth < 2 * second + math.log(paths / 10))


class _Paths:
    """The index and the discount factor at the starts and ends of some periods."""

    def __init__(
        self, model: TwoRateHeston, market: Market, sampling: Sampling, starts: Floats,
        ends: Floats, terms: Terms,
    ) -> None:  # fmt: skip
        self.model, self.sampling, self.starts, self.ends = model, sampling, starts, ends
        self._dates = np.unique(np.concatenate([[0.0], starts, ends]))
        parts = np.ceil(np.diff(self._dates) / (ends[-1] or 1) * self._steps(terms) - 1e-6)
        parts = np.maximum(parts, 1).astype(np.intp)
        self._spans = np.repeat(np.diff(self._dates) / parts, parts)
        self._seen = np.isin(np.arange(1, self._spans.size + 1), np.cumsum(parts))
        self._parameters, self._mixing = np.array(model._coefficients()), mixing_matrix(model)
        nominal, real = (
            np.append(0.0, integral_variances(speed, vol, self._spans)[self._seen])
            for speed, vol in (self._parameters[5:7], self._parameters[7:9])
        )
        if nominal[-1] > 0.25 * math.log(sampling.paths / 10):
            raise NumericalError(
                f"the discount factor to expiry varies too much for {sampling.paths} paths: its "
                f"logarithm has the variance {nominal[-1]:.3g}; use OPTION_PRICE with method blank"
            )
        forwards, discounts = market._forward_and_discount(self._dates)
        self._log_discounts = (np.log(discounts) - 0.5 * nominal)[:, None]
        self._fitted_index = (forwards * np.exp(0.5 * (nominal - real)))[:, None]
        self.forwards, self.discounts = market._forward_and_discount(ends)
        self.settings: Settings = {"engine": "Monte Carlo of the full model, QE"}
        self.settings |= {"paths": sampling.paths, "steps": self._spans.size}

    def _steps(self, terms: Terms) -> float:
        expiry = float(self.ends[-1])
        given = float(np.nan_to_num(terms["steps"][0])) if "steps" in terms else 0.0
        fewest = _fewest_steps(self.model, expiry)
        if fewest > MAX_DATES:
            raise InputError(f"this model needs over {MAX_DATES} steps to expiry; use OPTION_PRICE")
        if given % 1 or 0 < given < fewest:
            raise InputError(
                f"steps = {given:.10g} must be a whole number, and for this model at least "
                f"{fewest}; or leave it blank for automatic"
            )
        return given or _usual_steps(self.model, expiry)

    def sums(self, payoff: _Payoff, bases: Floats, use_index: bool, block: int) -> Floats:
        """One block's share of what `estimate` takes."""
        stream = open_stream(self.sampling.seed, block)
        walked = walk(stream, self._parameters, self._mixing, self._spans, self._seen)
        paid, levels = np.pad(walked, ((0, 0), (1, 0), (0, 0)))
        pairs = min((self.sampling.paths + 1) // 2 - block * PAIRS, PAIRS)
        first, last = self._dates.searchsorted(self.starts), self._dates.searchsorted(self.ends)

        def paired(samples: Floats) -> Floats:
            return 0.5 * (samples[..., :pairs] + samples[..., PAIRS : PAIRS + pairs])

        sums = np.empty((bases.size, SUMS))
        with np.errstate(over="ignore", invalid="ignore"):
            index = self._fitted_index * np.exp(levels)
            discounts = np.exp(self._log_discounts - paid)[last]
            a = paired((discounts - self.discounts[:, None]).sum(axis=0))
            growth = index[last] / self.forwards[:, None] if use_index else 1.0
            b = paired((discounts * (growth - 1)).sum(axis=0))
            for low in range(0, bases.size, _CHUNK):
                rows, total = slice(low, low + _CHUNK), np.zeros(1)
                for start, end, discount in zip(first, last, discounts, strict=True):
                    base = index[start] if start else bases[rows, None]
                    total = total + discount * payoff(index[end] / base, rows)
                y = paired(total)
                moments = (y, a, b, y * y, a * a, b * b, y * a, y * b, a * b)
                for column, samples in enumerate(moments):
                    sums[rows, column] = samples.sum(axis=-1)
        return sums


def _value(
    style: str, paths: _Paths, terms: Terms, bases: Floats, strikes: Floats
) -> tuple[Floats, Floats]:
    """A payoff is slope * growth + level on one side of the strike, or for a swap on both."""
    model, count, ends = paths.model, paths.sampling.paths, paths.ends
    signs = terms.get("type", np.zeros(strikes.size))
    slopes = np.where(signs == 0, 1.0, signs)
    levels = -slopes * strikes
    if style == "digital":
        slopes = terms["payout"] * (terms["pays"] == PAYS.codes["asset"])
        levels = terms["payout"] - slopes
    tame = _is_tame(model, 0.0, ends[-1], count)
    known, sides, flips = np.zeros(strikes.size), signs, np.zeros(strikes.size, dtype=bool)
    if not paths.starts.any() and signs.all() and ends[-1] > 0:
        # The curves give the two sides together, so simulate the one that is quieter.
        forwards = paths.forwards[0] / bases
        flips = signs != np.where(tame & (strikes > forwards), 1.0, -1.0)
        if deviation(model, ends[-1]) > 0:  # else a digital may be struck on an atom
            known = np.where(flips, paths.discounts[0] * (slopes * forwards + levels), 0.0)
            sides = np.where(flips, -signs, signs)
            slopes, levels = (np.where(flips, -each, each) for each in (slopes, levels))

    def payoff(growth: Floats, rows: slice) -> Floats:
        side = sides[rows, None]
        is_paid = (side == 0) | (side * (growth - strikes[rows, None]) > 0)
        return np.where(is_paid, slopes[rows, None] * growth + levels[rows, None], 0.0)

    if (
        (sides >= 0).any()
        and paths.starts.any()
        and not _is_tame(model, paths.starts[-1], ends[-1], count)
    ):
        raise NumericalError(
            "this payoff has no upper bound, and a year's inflation has too heavy a tail for a "
            "simulation to measure its error; use OPTION_PRICE with method blank"
        )
    blocks = range(-(-((count + 1) // 2) // PAIRS))
    sums = sum(in_threads(partial(paths.sums, payoff, bases, tame), blocks), np.zeros(1))
    # What one rare path would have paid, had it reached the strike.
    reach = min(deviation(Period(model, paths.starts[-1], ends[-1]), ends[-1]), 1.0)
    typical = paths.forwards[0] / bases if not paths.starts.any() else np.ones(strikes.size)
    edge = np.minimum(strikes, typical * math.exp(5 * reach))
    stakes = np.abs(slopes) * edge * reach + np.abs(slopes * strikes + levels) * (reach > 0)
    values, errors = estimate(sums, count, paths.discounts.sum() * stakes)
    if style == "yoy_inflation_rate":
        return values / paths.discounts.sum(), errors / paths.discounts.sum()
    return np.where(signs == 0, values, np.maximum(values + known, 0.0)), errors
