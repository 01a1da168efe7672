"""Paths of the full model, on the plan that Heston's variance alone would have."""

import math
from collections.abc import Iterator

import numpy as np

from xlpricer.engines.hybrid.steps import RATE, ROOT, ROOTS, VARIANCE, hybrid_moves, root_gaps
from xlpricer.engines.monte_carlo.jumps import NO_JUMPS, bridge_jumps
from xlpricer.engines.monte_carlo.paths import (
    _NO_EXTREMES,
    _SLAB_STEPS,
    LANES,
    Paths,
    Sampling,
    Slab,
    _accumulate,
)
from xlpricer.engines.monte_carlo.plan import Plan, make_plan
from xlpricer.errors import NumericalError
from xlpricer.limits import MAX_DATES
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.rates.hybrid import Hybrid
from xlpricer.models.rates.short_rates import duration, squared_durations
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.random_numbers import open_stream

_LEAST_XI = 1e-7  # the scheme divides by it


def rate_steps(model: Hybrid, expiry: float) -> int:
    """Steps that are short beside the rate's own time scale."""
    return min(math.ceil(16 * model.rate_speed * expiry), MAX_DATES)


def paths_of(model: Model, market: Market, dates: Floats, sampling: Sampling) -> Paths:
    """Any model's paths at these dates."""
    if not isinstance(model, Hybrid):
        return Paths(make_plan(model, dates, 0), market, sampling)
    plan, fewest = make_plan(model._heston(), dates, 0), rate_steps(model, dates[-1])
    if plan.times.size < fewest:
        plan = make_plan(plan.model, dates, fewest)
    return HybridPaths(model, plan, market, sampling)


class HybridPaths(Paths):
    """A slab's `states` is INTEREST: a path's discount factor is the market's times exp(-that).

    Without `whole_rate`, the part of Hull-White's rate that is independent of the variance is left
    undrawn. `rate_variance` is that of INTEREST at expiry, if the rate is normal.
    """

    def __init__(
        self, model: Hybrid, plan: Plan, market: Market, sampling: Sampling, whole_rate: bool = True
    ) -> None:
        super().__init__(plan, market, sampling)
        self._model, rate = model, model._short_rate()
        second = math.sqrt(1 - model.rho_vr**2) * whole_rate
        across = (model.rho_sr - model.rho * model.rho_vr) / second if second else 0.0
        self._parameters = np.array([
            model.kappa, model.theta, max(model.xi, _LEAST_XI), model.rho,
            rate.speed, rate.mean, rate.vol, rate.square_root, model.rho_vr, second, across,
        ])  # fmt: skip
        self._gaps = root_gaps(*self._parameters[:3])
        self._r0, self.rate_variance = rate.values[0] * rate.square_root, 0.0
        if rate.square_root:
            offsets = rate.log_bonds(plan.times)
        else:
            drawn = rate.vol**2 * (model.rho_vr**2 + second**2)
            offsets = 0.5 * drawn * squared_durations(rate.speed, plan.times)
            self.rate_variance = 2 * float(offsets[-1])
        left = plan.times[-1] - plan.times + 0.5 * self._spans
        self.root_weights = rate.vol * duration(rate.speed, left) * self._spans
        self._steps = np.column_stack(
            [self._spans, self.root_weights, np.diff(offsets, prepend=0.0), self._drifts]
        )

    def require_steady_discounts(self) -> None:
        """Refuse discount factors whose mean rests on paths that the sample will not hold."""
        if self.rate_variance > 0.25 * math.log(self.sampling.paths):
            raise NumericalError(
                f"the log of the discount factor has a variance of {self.rate_variance:.3g}, too "
                f"large for {self.sampling.paths} paths; check rate_vol and rate_speed"
            )

    def _start(self) -> Floats:
        state = np.zeros((ROOTS + 1, LANES))
        state[VARIANCE], state[RATE] = self._model.v0, self._r0
        state[ROOT] = math.sqrt(self._model.v0)
        return state

    def walk(self, block: int, workspace: Floats) -> Iterator[Slab]:
        """One block, from today to expiry."""
        diffusing, bridging = (open_stream(self.sampling.seed, 2 * block + part) for part in (0, 1))
        state, level, shown = self._start(), np.zeros(LANES), 0
        moves, variances, interest = workspace[:3]
        extremes = workspace[3:] if self.plan.bridged else _NO_EXTREMES
        leverage = self._model.xi * self._model.rho
        for start in range(0, self._spans.size, _SLAB_STEPS):
            steps = slice(start, start + _SLAB_STEPS)
            hybrid_moves(
                diffusing, self._parameters, self._gaps, self._steps[steps], state, workspace
            )
            if self.plan.bridged:
                spans = self._spans[steps]
                bridge_jumps(bridging, NO_JUMPS, spans, moves, variances, leverage, extremes)
            count = _accumulate(level, self.plan.seen[steps], moves, interest, extremes)
            if count:
                highs, lows = extremes[:, :count] if self.plan.bridged else (moves[:count],) * 2
                yield Slab(
                    slice(shown, shown + count), moves[:count], highs, lows, interest[:count]
                )
                shown += count


class EndStates(HybridPaths):
    """Paths with the price's own noise left undrawn. Their one slab is the state at expiry."""

    def walk(self, block: int, workspace: Floats) -> Iterator[Slab]:
        """One block, at expiry."""
        state, stream = self._start(), open_stream(self.sampling.seed, 2 * block)
        hybrid_moves(stream, self._parameters, self._gaps, self._steps, state, _NO_EXTREMES)
        yield Slab(slice(0, 1), state, state, state, state)
