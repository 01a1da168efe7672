"""The law of a weighted sum of a Levy model's increments, such as the log of a geometric average.

With exponent psi, the sum of c_i (X(t_i) - X(t_i-1)) has the cumulant function
sum of (t_i - t_i-1) psi(c_i z). As a model of its own it is priced by the European engines.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numba import carray

from xlpricer.engines.fourier.contour_path import CASH, DENSITY
from xlpricer.engines.fourier.cumulants import cumulants
from xlpricer.engines.fourier.distribution import distribution
from xlpricer.engines.fourier.time_values import (
    ERROR,
    LOG_SCALE,
    compiled_law,
    fourier_settings,
    time_values,
)
from xlpricer.engines.result import Solution
from xlpricer.models.base import Model
from xlpricer.models.law import Addresses, Coefficients, Law, has_ripples
from xlpricer.numerics.compiler import Floats, callback
from xlpricer.numerics.intrinsics import CALLBACK_SIGNATURE, call_address

# The coefficients: the model's three addresses, the drift, the number of steps and the number of
# the model's own coefficients; then the weights, the steps and those coefficients.
_STRIP, _DRIFT, _STEPS, _OWN, _HEADER = range(2, 7)


def _sum_loop(slot: int) -> Callable[..., None]:
    def loop(pointer: Any, _expiry: float, count: int, buffer: Any) -> None:
        steps = int(pointer[_STEPS])
        packed = carray(pointer, _HEADER + 2 * steps + int(pointer[_OWN]))
        own, points = packed[_HEADER + 2 * steps :], carray(buffer, 2 * count)
        term, total = np.empty(2 * count), np.zeros(2 * count)
        for step in range(_HEADER, _HEADER + steps):
            weight = packed[step]
            for i in range(2 * count):
                term[i] = weight * points[i]
            call_address(int(packed[slot]), own, packed[step + steps], count, term)
            for i in range(2 * count):
                total[i] += term[i]
        for i in range(2 * count):
            points[i] = total[i] - packed[_DRIFT] * points[i]

    loop.__name__ = f"sum_{slot}"  # each gets a cache file of its own
    return loop


def _strip(pointer: Any, expiry: float, _count: int, buffer: Any) -> None:
    first_own = _HEADER + 2 * int(pointer[_STEPS])
    own, ends = carray(pointer, first_own + int(pointer[_OWN]))[first_own:], carray(buffer, 2)
    call_address(int(pointer[_STRIP]), own, expiry, 2, ends)
    ends[0], ends[1] = ends[0] / pointer[_HEADER], ends[1] / pointer[_HEADER]


class _SumLaw(Law):
    def __init__(self, *, ripples: bool) -> None:
        self.levy, self._addresses, self._slots = False, None, range(1 + ripples)

    def _compile(self, size: int) -> Addresses:
        loops = [*map(_sum_loop, self._slots), _strip]
        self._callbacks = [callback(CALLBACK_SIGNATURE, loop, __name__) for loop in loops]
        return self._callbacks[0].address, self._callbacks[-2].address, self._callbacks[-1].address


_LAWS = {ripples: _SumLaw(ripples=ripples) for ripples in (False, True)}


@dataclass(frozen=True, eq=False)
class Blend(Model):
    """The sum less `log_mean`, at any expiry. Weights fall, from at most 1; steps are in years."""

    model: Model
    weights: Floats
    steps: Floats

    name: ClassVar[str] = "blend"

    def __post_init__(self) -> None:
        self.__dict__["_law"] = _LAWS[has_ripples(compiled_law([self.model])[0])]

    @cached_property
    def log_mean(self) -> float:
        """ln E[exp(sum)]."""
        return float(self.steps @ cumulants(self.model, 1.0, self.weights).real)

    @cached_property
    def _packed(self) -> Coefficients:
        law, (own,) = compiled_law([self.model])
        header = (*law, self.log_mean, self.steps.size, own.size)
        return tuple(np.concatenate([header, self.weights, self.steps, own]).tolist())

    def _coefficients(self) -> Coefficients:
        return self._packed


def capped_means(
    blend: Blend, shift: float, log_strikes: Floats, tolerances: Floats, order: int
) -> Solution:
    """E[min(exp(Y), exp(k))] for Y = blend + shift; further rows are its derivatives in k."""
    points, years, mean = log_strikes - shift, np.ones(log_strikes.size), math.exp(shift)
    (values,), report = time_values([blend], years, points, tolerances)
    scale, strikes = mean * np.exp(report[LOG_SCALE]), np.exp(log_strikes)
    rows, errors = [np.minimum(mean, strikes) - scale * values], [scale * report[ERROR]]
    if order >= 1:
        tail, error, _ = distribution(blend, years, points, CASH)
        rows.append(strikes * (tail + (points < 0)))
        errors.append(strikes * error)
    if order == 2:
        density, error, _ = distribution(blend, years, points, DENSITY)
        rows.append(rows[1] - strikes * density)
        errors.append(errors[1] + strikes * error)
    method = fourier_settings(report, int(np.argmin(np.abs(points))))["engine"]
    return Solution(np.array(rows), np.array(errors), {"engine": f"geometric average: {method}"})
