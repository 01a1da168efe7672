"""Swings by Longstaff and Schwartz's regression, with a rule for each date and number of rights.

The rules are learnt on some paths and priced on others, so the price is a lower bound. Under the
mean-reverting model, whose price is no martingale, Bermudans and Americans come here too.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.monte_carlo.blocks import LANES
from xlpricer.engines.monte_carlo.paths import Slab
from xlpricer.engines.monte_carlo.payoffs.exercise import MAX_EXERCISE_DATES, training_set
from xlpricer.engines.monte_carlo.plan import Plan, even_dates, make_plan
from xlpricer.engines.monte_carlo.planner import STAND_IN_DATES, Payoff, as_result
from xlpricer.engines.monte_carlo.run import Run
from xlpricer.engines.monte_carlo.tails import has_exact_law
from xlpricer.engines.result import Result
from xlpricer.engines.swing.pricing import known
from xlpricer.engines.swing.rights import NEXT, Rights, by_rights, make_rights
from xlpricer.errors import InputError
from xlpricer.models.mean_reverting import MeanReverting
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import Terms

_TRAINING_BLOCKS = 16
_QUANTILES = np.array([0.0, 0.02, 0.08, 0.2, 0.4, 0.6, 0.8, 0.92, 0.98])
_FEWEST_PATHS = 100  # to regress on


class Swing(Payoff):
    """Each contract learns its own rules."""

    shares_paths = False

    def plan(self, terms: Terms, steps: int) -> Plan:
        if self.style == "american":
            dates = even_dates(terms["expiry"][0], steps or STAND_IN_DATES)
        else:
            ((dates, _, _),) = by_rights(terms)
        return make_plan(self.model, dates, steps)

    def work(self, plan: Plan, terms: Terms, paths: int) -> float:
        dates = int(plan.seen.sum())
        taught = LANES * _TRAINING_BLOCKS * (8 + 2 * min(self._allowed(terms)[0], dates))
        return plan.work(paths) + 3 * dates * (6 * paths + taught)

    def value(self, run: Run, terms: Terms) -> Result:
        sign, strike = float(terms["type"][0]), float(terms["strike"][0])
        rights = make_rights(self.market, run.times, *self._allowed(terms))
        # An American may be exercised today, and a swing that must exercise can be a liability.
        least = sign * (self.market.spot - strike) if self.style == "american" else -np.inf
        if run.tails.deviation == 0:
            return as_result(known(self.market, rights, np.array([sign, strike])), least)
        if sign > 0 or rights.spare < rights.total:
            run.tails.require_variance()
        stakes = rights.total * run.stakes(terms["type"], terms["strike"])
        return as_result(run.average(_Policy(run, rights, sign, strike).sample, stakes), least)

    def _allowed(self, terms: Terms) -> tuple[int, int, float]:
        """The most and the fewest exercises, and the wait between them."""
        return (1, 0, 0.0) if self.style == "american" else next(by_rights(terms))[1]


class _Policy:
    """When to exercise: where a fitted gain is positive. The fit is a broken line in a bounded
    function of the price, plus terms in the volatility where that is random."""

    def __init__(self, run: Run, rights: Rights, sign: float, strike: float) -> None:
        self._run, self._rights, self._sign, self._strike = run, rights, sign, strike
        times, market = rights.times, run.market
        self._discounts, self._growths = market.discount(times), market._growth(times)
        self._is_martingale = run.tails.tame and not isinstance(run.model, MeanReverting)
        self._knots = np.zeros((times.size, _QUANTILES.size))
        self._rules = np.zeros((times.size, rights.total + 1, _QUANTILES.size + 4))
        plain = {"type": np.full(times.size, sign), "strike": np.full(times.size, strike)}
        plain |= {"expiry": times, "tolerance": np.full(times.size, 1e-7 * market.spot)}
        strip = price_europeans(run.model, market, plain) if has_exact_law(run.model) else None
        self._strip = np.nan if strip is None or strip.faults else float(strip.values.sum())
        self._learn()

    def _observe(self, date: int, levels: Floats) -> tuple[Floats, Floats, Floats]:
        """What exercise pays today, the price over its forward, and the unit of the fit."""
        ratios = np.exp(levels)
        prices = self._run.market.spot * ratios
        paid = self._sign * self._discounts[date] * (prices - self._strike)
        return paid, ratios / self._growths[date], prices + self._strike

    def _basis(self, date: int, units: Floats, states: Floats) -> Floats:
        shares = self._strike / units
        rows = np.empty((self._rules.shape[2], shares.size))
        np.maximum(shares - self._knots[date, :, None], 0.0, out=rows[:-4])
        vols = np.sqrt(np.abs(states))
        rows[0], rows[-4], rows[-3], rows[-2], rows[-1] = shares, 1.0, vols, vols * shares, states
        return rows

    def _learn(self) -> None:
        rights, (ahead, room, fewest, most) = self._rights, self._rights.calendar
        levels, states = self._training_set()
        # For each number of rights: the cash that they go on to earn, and the sum of the martingale
        # where each ends, less 1. That has a known mean, so it can soak up noise.
        future = np.zeros((rights.depth, 2, rights.total + 1, levels.shape[1]), dtype=np.float32)
        ending = np.zeros(future.shape[1:], dtype=np.float32)
        last = self._observe(-1, levels[-1].astype(float))[1] - 1
        ending[1] = np.arange(rights.total + 1)[:, None] * last * self._is_martingale
        for date in range(len(levels) - 1, -1, -1):
            paid, martingale, units = self._observe(date, levels[date].astype(float))
            held, after = (
                future[j % rights.depth] if j < len(levels) else ending
                for j in (date + 1, ahead[date])
            )
            rows, left = (
                slice(fewest[date], most[date] + 1),
                np.arange(fewest[date], most[date] + 1),
            )
            now = np.array([paid, (martingale - 1) * self._is_martingale], dtype=np.float32)
            gains = now[:, None] + after[:, rows.start - 1 : rows.stop - 1] - held[:, rows]
            is_owed, chosen = left > rights.spare, np.zeros(gains.shape[1:], dtype=bool)
            self._knots[date] = np.quantile(self._strike / units[::8], _QUANTILES)
            basis = self._basis(date, units, states[date])
            for which, paths in ((~is_owed, paid > 0), (is_owed, units > 0)):
                if which.any() and paths.sum() >= _FEWEST_PATHS:
                    sample = gains[:, which].compress(paths, axis=2) / units[paths]
                    rules = self._rules[date, left[which]] = _regress(basis[:, paths], *sample)
                    chosen[which] = (rules @ basis > 0) & paths
            # With a right for every date that is left, any gain is worth taking.
            is_free = ~is_owed & (left > room[date + 1]) & (ahead[date] == date + 1)
            is_free |= ~is_owed & (date == len(levels) - 1)
            for which, paths in (
                (is_free, paid > 0),
                (left - rights.spare > room[date + 1], units > 0),
            ):
                self._rules[date, left[which]] = np.eye(len(basis))[-4]
                chosen[which] = paths
            future[date % rights.depth][:, rows] = held[:, rows] + gains * chosen

    def _training_set(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The log returns and the variances, with a row for each date."""
        rights = self._rights
        rows = max(rights.times.size, 2 * rights.depth * (rights.total + 1))
        if rows > MAX_EXERCISE_DATES:
            raise InputError(
                f"Monte Carlo takes up to {MAX_EXERCISE_DATES} exercise dates, and far fewer "
                "rights; give fewer, or use OPTION_PRICE"
            )
        levels, variances = training_set(
            self._run, rows, _TRAINING_BLOCKS, lambda slab: (slab.levels[0], slab.variances)
        )
        return levels, variances if variances.size else np.zeros_like(levels)

    def sample(self, slabs: Iterator[Slab]) -> list[Floats]:
        """A block's cash; the martingale where each right ends; and the strip of Europeans."""
        rights, samples = self._rights, np.zeros((3, LANES))
        left, free_from = np.full(LANES, rights.total), np.zeros(LANES, dtype=np.intp)
        for slab in slabs:
            states = slab.variances if slab.variances.size else np.zeros(slab.levels[0].shape)
            for row, date in enumerate(range(slab.rows.start, slab.rows.stop)):
                paid, martingale, units = self._observe(date, slab.levels[0, row])
                samples[2] += np.maximum(paid, 0.0)
                may = (left > rights.spare) | ((left > 0) & (paid > 0))
                paths = np.flatnonzero(may & (free_from <= date))
                basis = self._basis(date, units[paths], states[row, paths])
                paths = paths[np.einsum("ij,ji->i", self._rules[date, left[paths]], basis) > 0]
                samples[0, paths] += paid[paths]
                samples[1, paths] += martingale[paths] - 1
                left[paths] -= 1
                free_from[paths] = rights.calendar[NEXT, date]
        samples[1] = (samples[1] + left * (martingale - 1)) * self._is_martingale
        is_bounded = self._sign < 0 or self._run.tails.tame
        samples[2] = np.nan_to_num(samples[2] - self._strip) * is_bounded
        return list(samples)


def _regress(basis: Floats, gains: Floats, noise: Floats) -> Floats:
    """A row of coefficients for each row of gains, fitted along with its own row of noise."""
    centres = basis.mean(axis=1)
    centres[-4] = 0.0
    centred = basis - centres[:, None]
    gram = centred @ centred.T
    # The ridge stands in for terms that do not vary.
    inverse = np.linalg.inv(gram + np.diag(1e-9 * np.diag(gram) + 1e-20 * basis.shape[1]))
    of_gains, of_noise = gains @ centred.T, noise @ centred.T
    fitted = of_noise @ inverse
    together = np.einsum("ij,ij->i", gains, noise) - np.einsum("ij,ij->i", fitted, of_gains)
    alone = np.einsum("ij,ij->i", noise, noise) - np.einsum("ij,ij->i", fitted, of_noise)
    rules = (of_gains - (together / np.maximum(alone, 1e-30))[:, None] * of_noise) @ inverse
    rules[:, -4] -= rules @ centres
    return np.asarray(rules)
