"""Paths of a model that takes its own steps, or that has only a local volatility."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlpricer.engines.monte_carlo.blocks import LANES
from xlpricer.engines.monte_carlo.scheme import Grid, Scheme, Steps
from xlpricer.limits import MAX_DATES
from xlpricer.models.capabilities import HasLocalVolatility, HasPaths
from xlpricer.numerics.compiler import Floats, kernel
from xlpricer.numerics.random_numbers import Stream, fill_mirrored_normal

_STEPS_A_YEAR = 128  # and at least as many in all, since the bias may be of the order of a step
_COST = 5.0  # of a step taken in NumPy


def own_scheme(model: HasPaths, dates: Floats, steps: int, _bridged: bool) -> Scheme:
    """The model's own `_step`."""
    usual = min(math.ceil(_STEPS_A_YEAR * max(dates[-1], 1.0)), MAX_DATES)
    return Scheme(
        "the model's own steps", lambda grid: _Sampler(model, grid), steps or usual, cost=_COST,
        has_variance=bool(model._initial_state()),
    )  # fmt: skip


def local_volatility_scheme(
    model: HasLocalVolatility, dates: Floats, steps: int, bridged: bool
) -> Scheme:
    """Euler's steps in the log price, which keep the forward exact."""
    return own_scheme(_LogEuler(model), dates, steps, bridged)._replace(name="log-Euler")


class _LogEuler:
    _draws = 1

    def __init__(self, model: HasLocalVolatility) -> None:
        self._model = model

    def _initial_state(self) -> tuple[float, ...]:
        return ()

    def _step(
        self, years: float, span: float, prices: Floats, state: Floats, normals: Floats
    ) -> Floats:
        deviations = self._model._local_volatility(years + span / 2, prices) * math.sqrt(span)
        return np.asarray(deviations * (normals[0] - deviations / 2))


class _Sampler(NamedTuple):
    model: HasPaths
    grid: Grid

    def start(self) -> Floats:
        """A row of prices, and then the model's own rows."""
        return np.outer([self.grid.start, *self.model._initial_state()], np.ones(LANES))

    def draw(self, streams: Sequence[Stream], state: Floats, steps: Steps) -> None:
        prices, own, normals = state[0], state[1:], np.empty((self.model._draws, LANES))
        starts = self.grid.times[steps.which] - steps.spans
        for step, move in enumerate(steps.moves[0]):
            _fill_normals(streams[0], normals)
            surprise = self.model._step(starts[step], steps.spans[step], prices, own, normals)
            move[:] = steps.drifts[step] + surprise
            prices *= np.exp(move)
            if own.size:
                steps.variances[step] = own[0]


@kernel
def _fill_normals(stream: Stream, normals: Floats) -> None:
    for row in range(len(normals)):
        fill_mirrored_normal(stream, normals[row])
