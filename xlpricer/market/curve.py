"""A term structure given at pillars."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.domains import ANY_NUMBER, YEARS
from xlpricer.errors import InputError
from xlpricer.numerics.compiler import Floats


@dataclass(frozen=True, init=False)
class Curve:
    """Values at times in years, given in any order; linear between them and flat outside."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        pillars = YEARS.check_all("a pillar's time", times).ravel().tolist()
        levels = ANY_NUMBER.check_all("a curve value", values).ravel().tolist()
        if not pillars or len(pillars) != len(levels):
            raise InputError(
                f"a curve needs one value for each time; it has {len(pillars)} times "
                f"and {len(levels)} values"
            )
        if len(set(pillars)) < len(pillars):
            twice = max(pillars, key=pillars.count)
            raise InputError(f"a curve has two pillars at {twice:.6g} years; remove one")
        sorted_times, sorted_values = zip(*sorted(zip(pillars, levels, strict=True)), strict=True)
        object.__setattr__(self, "times", sorted_times)
        object.__setattr__(self, "values", sorted_values)

    def __call__(self, years: ArrayLike) -> Floats:
        """The value at each time."""
        return np.interp(np.asarray(years, dtype=np.float64), self.times, self.values)

    def _pillars(self, *years: ArrayLike) -> Sequence[float]:
        """The times between which straight lines give the right values at these years."""
        return self.times

    def _flat_up_to(self) -> float:
        """The last time up to which it is constant, but for rounding; infinite if it always is."""
        for before, value in zip(self.times, self.values[1:], strict=False):
            if abs(value - self.values[0]) > 1e-12:
                return before
        return math.inf


def value_at(given: float | Curve, years: ArrayLike) -> float | Floats:
    """A curve's value at each time; a flat value is the same at all."""
    return given(years) if isinstance(given, Curve) else given
