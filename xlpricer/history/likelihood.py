"""The log density of each return of a sample, under a model and a drift."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlpricer.engines.fourier.density import densities
from xlpricer.errors import NumericalError
from xlpricer.history.closed_forms import CLOSED_FORMS
from xlpricer.history.sample import Sample
from xlpricer.history.transform import (
    STEPS_PER_BLUR,
    blurred_density,
    interpolate,
    support,
    transform_modulus,
)
from xlpricer.market.market import forward_market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Flags, Floats

_BLURS_PER_SPREAD = 50
_WIDEST = 6  # the grid's width, in ranges of the sample
_MOST_POINTS = 2**16
_WRAPPED_MASS = 1e-12
_FAINT = 1e-8  # of the bulk's density; below it the FFT's rounding shows
_MOST_FAINT = 16  # and one in 500 returns; each costs a contour integral
_SPIKE_MASS = 0.015  # about where the density of variance gamma becomes infinite
_UNIT_FORWARD = forward_market()


class Process(NamedTuple):
    """A law for prices. The expected price grows at the continuous yearly rate `drift`."""

    model: Model
    drift: float


def exact_log_density(model: Model, years: float, points: Floats) -> Floats:
    """The log density of ln(S_T / forward), unblurred; NaN where it does not converge."""
    if form := CLOSED_FORMS.get(type(model)):
        return form.log_density(model, years, points - form.location(model) * years)
    result = densities(model, _UNIT_FORWARD, np.full(points.size, years), points)
    result.values[list(result.faults)] = np.nan
    return np.log(np.maximum(result.values, 1e-300))


class Likelihood:
    """The likelihood of one sample. `blur` is the deviation of the normal law that bounds it."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._range = float(np.ptp(sample.sorted))
        finest = sample.spread / _BLURS_PER_SPREAD / STEPS_PER_BLUR
        self._step = max(finest, _WIDEST * self._range / _MOST_POINTS)
        self.blur = STEPS_PER_BLUR * self._step

    def log_densities(self, processes: Sequence[Process]) -> Floats:
        """A row for each process. Those after the first are small bumps of it, on the same grid."""
        if type(processes[0].model) in CLOSED_FORMS:
            return np.array([self._exact(process) for process in processes])
        period, count = self._sample.period, self._grid_size(processes[0])
        positions = (self._sample.sorted - self._sample.sorted[0]) / self._step
        rows = np.empty((len(processes), positions.size))
        for row, process in zip(rows, processes, strict=True):
            start = self._sample.sorted[0] - process.drift * period
            grid = blurred_density(process.model, period, start, self._step, count)
            row[:] = interpolate(grid, positions)
        faint = rows.min(axis=0) < _FAINT / self._sample.spread
        if faint.sum() > _MOST_FAINT + faint.size // 500:
            raise NumericalError("the law all but rules out many of the returns")
        rows[:, faint] = 1.0
        np.log(rows, out=rows)
        if faint.any():
            rows[:, faint] = [self._exact(process, faint) for process in processes]
        return rows

    def has_spike(self, model: Model) -> bool:
        """Whether the law puts real weight on a band as narrow as the blur."""
        return transform_modulus(model, self._sample.period, 1 / self.blur) > _SPIKE_MASS

    def total(self, process: Process) -> float:
        """The log-likelihood: exact, or that of the blurred law where there is a spike."""
        total = np.nan if self.has_spike(process.model) else self._exact(process).sum()
        return float(total if np.isfinite(total) else self.log_densities([process]).sum())

    def _exact(self, process: Process, which: Flags | slice = slice(None)) -> Floats:
        points = self._sample.sorted[which] - process.drift * self._sample.period
        return exact_log_density(process.model, self._sample.period, points)

    def _grid_size(self, process: Process) -> int:
        """Enough points that neither tail wraps round on to the returns."""
        from scipy.fft import next_fast_len

        period, returns = self._sample.period, self._sample.sorted
        low, high = np.add(support(process.model, period, _WRAPPED_MASS), process.drift * period)
        width = max(1.1 * self._range, high - returns[0], returns[-1] - low)
        return int(next_fast_len(int(min(_WIDEST * self._range, width) / self._step), real=True))
