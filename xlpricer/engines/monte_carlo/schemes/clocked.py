"""Paths of a Levy model on a CIR clock: first the clock, then the model over each step of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlpricer.engines.monte_carlo.blocks import LANES
from xlpricer.engines.monte_carlo.scheme import Grid, Scheme, Steps
from xlpricer.engines.monte_carlo.schemes import levy
from xlpricer.engines.monte_carlo.schemes.heston_qe import Pace, heston_moves, variance_steps
from xlpricer.models.stochastic_vol.time_changed import TimeChanged
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.random_numbers import Stream

# The rule for steps is in units of variance, and a clock's rate of 1 is like a variance of this.
_AS_VARIANCE = 0.04


class _Clocked(NamedTuple):
    base: levy.LevySampler  # a diffusion with jumps
    model: TimeChanged

    def start(self) -> Floats:
        return np.full(LANES, self.model.clock_start)

    def draw(self, streams: Sequence[Stream], state: Floats, steps: Steps) -> None:
        spans, moves, clocks = steps.spans, steps.moves[0], steps.spare
        clock = np.array([self.model.clock_speed, 1.0, self.model.clock_vol, 0.0])
        # Without correlation, Heston's move is a Brownian motion on the clock, less half of it.
        heston_moves(streams[0], clock, spans, 0 * spans, moves, clocks, steps.variances, state)
        sigma = self.base.diffusion[0]
        moves *= sigma
        moves += (self.base.drift + sigma / 2) * clocks
        moves += steps.drifts[:, None]
        if steps.extremes.size:  # a bridge needs the diffusion's variances too
            clocks = clocks.copy()
            steps.spare[:] *= sigma**2
        self.base.jumps.add(streams[1], steps, clocks=clocks)


def clocked_scheme(model: TimeChanged, dates: Floats, steps: int, bridged: bool) -> Scheme:
    """Andersen's scheme for the clock's rate, under the base model's diffusion and jumps."""
    expiry = float(dates[-1])
    time = max(model._mean_time(expiry), 1e-6 * expiry)
    exact = levy.exact_jump_diffusion(model.base)
    # A table has twice the usual number of jumps, for the paths on which the clock is slow.
    base = exact or levy.tabulated(
        model.base, time, 2 * levy.table_size(model, dates, steps, bridged)
    )
    pace = Pace(model.clock_speed, model.clock_vol * _AS_VARIANCE**0.5, 0.0, _AS_VARIANCE * time)
    jump_count = float(base.jumps.rates.sum()) * time

    def build(grid: Grid) -> _Clocked:
        levy.require_match(model, base, jump_count, grid.paths)
        return _Clocked(base, model)

    return Scheme(
        f"QE clock, {'exact' if exact else 'tabulated jumps'}",
        build,
        variance_steps([pace], expiry, steps, bridged),
        jump_count,
        cost=2.0,  # the path with the fastest clock holds up its block
        setup=0.0 if exact else levy.TABLE_WORK,
        has_variance=True,
    )
