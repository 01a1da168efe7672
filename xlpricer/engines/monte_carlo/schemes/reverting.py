"""Exact steps of the mean-reverting model, from those of a Brownian motion."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlpricer.engines.monte_carlo.blocks import LANES
from xlpricer.engines.monte_carlo.scheme import Scheme, Steps
from xlpricer.engines.monte_carlo.schemes.levy import STEADY, brownian_moves
from xlpricer.models.mean_reverting import MeanReverting
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.random_numbers import Stream

_STANDARD = np.array([1.0, 0.0, 0.0])


def reverting_scheme(model: MeanReverting, _dates: Floats, steps: int, _bridged: bool) -> Scheme:
    """It is exact at any dates, but has no bridge between them."""
    return Scheme("exact", lambda grid: _Sampler(model, grid.times), steps)


class _Sampler(NamedTuple):
    model: MeanReverting
    times: Floats

    def start(self) -> Floats:
        """Each path's X."""
        return np.zeros(LANES)

    def draw(self, streams: Sequence[Stream], state: Floats, steps: Steps) -> None:
        model, spans, moves = self.model, steps.spans, steps.moves[0]
        brownian_moves(streams[0], STEADY, _STANDARD, spans, 0 * spans, moves, steps.spare)
        scales, pulls = np.sqrt(model._variance(spans) / spans), np.expm1(-model.kappa * spans)
        means = steps.drifts + model._return_moments(self.times[steps.which] - spans, spans)[0]
        for step, move in enumerate(moves):
            move *= scales[step]
            move += pulls[step] * state
            state += move
            move += means[step]
