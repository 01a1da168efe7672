"""The values that a named number may take, and the message when it does not."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xlpricer.errors import InputError


@dataclass(frozen=True, slots=True)
class Domain:
    """An interval, with its brackets in `ends`. `percent` marks a number quoted in percent."""

    low: float = -math.inf
    high: float = math.inf
    ends: Literal["[]", "[)", "(]", "()"] = "()"
    percent: bool = False
    remedy: str = ""
    least: float = field(init=False)
    most: float = field(init=False)

    def __post_init__(self) -> None:
        # The nearest allowed doubles, so that every check is two comparisons and NaN fails it.
        least = self.low if self.ends[0] == "[" else math.nextafter(self.low, math.inf)
        most = self.high if self.ends[1] == "]" else math.nextafter(self.high, -math.inf)
        object.__setattr__(self, "least", least)
        object.__setattr__(self, "most", most)

    def __str__(self) -> str:
        limits = []
        if self.low > -math.inf:
            limits.append(f"{'at least' if self.ends[0] == '[' else 'above'} {self.low:g}")
        if self.high < math.inf:
            limits.append(f"{'at most' if self.ends[1] == ']' else 'below'} {self.high:g}")
        return " and ".join(limits) or "a finite number"

    def check(self, name: str, value: float) -> float:
        """The value as a float, or an `InputError`."""
        try:
            if self.least <= value <= self.most:
                return float(value)
        except TypeError, ValueError:
            raise InputError(f"{name} must be one number, not {value!r}") from None
        raise self.error(name, value)

    def check_all(self, name: str, values: ArrayLike) -> NDArray[np.float64]:
        """The values as a new read-only array, or an `InputError` for the first bad one."""
        try:
            if np.asarray(values).dtype.kind in "mM":  # NumPy would cast days to plain numbers
                raise TypeError
            array = np.array(values, dtype=np.float64)
        except TypeError, ValueError:
            raise InputError(f"{name} must be a number or an array of numbers") from None
        outside = ~self.holds(array)
        if outside.any():
            raise self.error(name, float(array[outside][0]))
        array.flags.writeable = False
        return array

    def holds(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Which values are allowed."""
        return (values >= self.least) & (values <= self.most)

    def error(self, name: str, value: float) -> InputError:
        """Why the value is not allowed, and what to type instead."""
        if self.percent and value and self.least <= value / 100 <= self.most:
            return InputError(
                f"{name} = {value:.10g} means {100 * value:.10g}%; type {value:.10g}% or "
                f"{value / 100:.10g} ({name} must be {self})"
            )
        remedy = f"; {self.remedy}" if self.remedy else ""
        return InputError(f"{name} = {value:.10g} is not allowed: it must be {self}{remedy}")


ANY_NUMBER = Domain()
LEVEL = Domain(0, 1e100)
VOLATILITY = Domain(0, 5, "[)", percent=True)
YEARS = Domain(0, 200, "[]")


def expect[T](given: object, kind: type[T]) -> T:
    """An argument of a typed function, if it is of this kind."""
    if not isinstance(given, kind):
        what = (
            f"the class {given.__name__}"
            if isinstance(given, type)
            else f"a {type(given).__name__}"
        )
        raise InputError(f"this function takes a {kind.__name__} there, not {what}")
    return given
