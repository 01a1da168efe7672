"""Paths of a Levy model on a CIR clock: first the clock, then the model over each step of it."""

from typing import NamedTuple

import numpy as np

from xlpricer.engines.monte_carlo.diffusions import heston_moves
from xlpricer.engines.monte_carlo.dynamics import (
    Dynamics,
    Steps,
    exact_dynamics,
    tabulated_dynamics,
)
from xlpricer.engines.monte_carlo.jumps import bridge_jumps, scatter_clocked_jumps
from xlpricer.engines.monte_carlo.scheme import Pace, Scheme, table_size, variance_steps
from xlpricer.models.stochastic_vol.time_changed import TimeChanged
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.random_numbers import Stream

# The rule for steps is in units of variance, and a clock's rate of 1 is like a variance of this.
_AS_VARIANCE = 0.04


class _Clocked(NamedTuple):
    base: Dynamics  # a diffusion with jumps
    model: TimeChanged
    cost: float = 2.0  # the path with the fastest clock holds up its block

    def start(self, lanes: int) -> Floats:
        return np.full(lanes, self.model.clock_start)

    def draw(self, diffusing: Stream, jumping: Stream, state: Floats, steps: Steps) -> None:
        spans, drifts, moves, variances, states, extremes = steps
        clock = np.array([self.model.clock_speed, 1.0, self.model.clock_vol, 0.0])
        # Without correlation, Heston's move is a Brownian motion on the clock, less half of it.
        heston_moves(diffusing, clock, spans, np.zeros(spans.size), moves, variances, states, state)
        sigma, moves, clocks = self.base.parameters[0], moves[: spans.size], variances[: spans.size]
        moves *= sigma
        moves += (self.base.drift + sigma / 2) * clocks
        moves += drifts[:, None]
        jumps = self.base.jumps
        if extremes.size:
            bridge_jumps(jumping, jumps, spans, moves, sigma**2 * clocks, 0.0, extremes, clocks)
        elif jumps.rates[0]:
            scatter_clocked_jumps(jumping, jumps, clocks, moves)


def clocked_scheme(model: TimeChanged, dates: Floats, steps: int, bridged: bool) -> Scheme:
    """Andersen's scheme for the clock's rate, under the base model's diffusion and jumps."""
    expiry = float(dates[-1])
    time = max(model._mean_time(expiry), 1e-6 * expiry)
    base = exact_dynamics(model.base, bridged=True)
    if base is None:  # twice the usual number, for the paths on which the clock is slow
        base = tabulated_dynamics(
            model.base, time, 2 * int(table_size(model, dates, steps, bridged))
        )
    pace = Pace(model.clock_speed, model.clock_vol * _AS_VARIANCE**0.5, 0.0, _AS_VARIANCE * time)
    dynamics = Dynamics(
        f"QE clock, {base.scheme}", np.empty(0), 0.0,
        v0=model.clock_start, gap=base.gap, sampler=_Clocked(base, model),
    )  # fmt: skip
    jump_count = float(base.jumps.rates.sum()) * time
    return Scheme(dynamics, variance_steps([pace], expiry, steps, bridged), jump_count)
