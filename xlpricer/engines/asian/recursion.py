"""The characteristic function of the log of an arithmetic average, by a recursion over its dates.

Let Y_j be the log of the fixings from date j on, seen from the date before and scaled to mean 1.
Then Y_j = (the step's log return) + ln(s + (1 - s) exp(Y_j+1)), where s is date j's share of them.
The law of Y is kept as masses on a periodic grid. A step moves each mass, spreads it back on the
grid as a Gaussian, and in Fourier space divides that Gaussian out and multiplies the return in.

The move only ever squeezes, so a frequency of Y_j depends on lower ones of Y_j+1 alone. Those that
the grid holds are therefore right even where a short step has no bounded density.

Masses are weighted by exp(tilt Y), which keeps a fat left tail from wrapping round. What is then
missing from the total lies so far left that it counts as exp(Y) = 0.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xlpricer.engines.fourier.cumulants import cumulants
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats, kernel
from xlpricer.numerics.vector_math import clog1p, exp_and_expm1

# The Gaussian is exp(-cells^2 / _SPREAD): 1e-13 where it is cut, and aliasing is below 1e-10.
_SPREAD, _REACH = 4.8, 12
_BELL = np.exp(-(np.arange(1.0 - _REACH, _REACH + 1) ** 2) / _SPREAD)


class Window(NamedTuple):
    """The interval of Y that the grid covers, and the tilt, which lies between 0 and 1."""

    low: float
    width: float
    tilt: float

    def frequencies(self, count: int) -> NDArray[np.complex128]:
        """The first points z at which the recursion gives E[exp(z Y)]."""
        return self.tilt + np.arange(count) * (2j * math.pi / self.width)


@functools.lru_cache(maxsize=32)
def taper(count: int, middle: float, steepness: float) -> Floats:
    """Weights that fall smoothly from 1 to 0, and are a half at the fraction `middle` of them."""
    places = steepness * (np.arange(count) / count - middle)
    return np.array([0.5 * math.erfc(place) for place in places.tolist()])


def average_transform(
    model: Model, steps: Floats, amounts: Floats, window: Window, size: int
) -> NDArray[np.complex128]:
    """E[exp(z Y)] at the first size / 4 frequencies, for fixings whose means are `amounts`."""
    count, cell = size // 2 + 1, window.width / size
    z = window.frequencies(count)
    exponent = cumulants(model, 1.0, z).conjugate()  # NumPy's transform has exp(-i u y)
    angles = z.imag * cell
    sharpen = np.exp(0.25 * _SPREAD * angles**2) / math.sqrt(math.pi * _SPREAD)
    sharpen *= taper(count, 0.72, 22.0)
    places = window.low + cell * np.arange(size)
    levels, untilt = np.exp(places), np.exp(-window.tilt * places)
    shares = amounts / np.cumsum(amounts[::-1])[::-1]

    masses, spread = np.zeros(size), np.empty(size + 2 * _REACH)
    spectrum, last_step = np.empty(count, np.complex128), math.inf
    for step, share in zip(steps[::-1].tolist(), shares[::-1].tolist(), strict=True):
        if abs(step - last_step) > 1e-11 * step:
            multiplier, last_step = sharpen * np.exp(step * exponent), step
        _move(masses, levels, untilt, share, window.low, cell, window.tilt, spread)
        np.fft.rfft(spread[_REACH:-_REACH], out=spectrum)
        spectrum *= multiplier
        np.fft.irfft(spectrum, size, out=masses)
    kept = size // 4
    return np.asarray(spectrum[:kept].conjugate() * np.exp(1j * window.low * z.imag[:kept]))


@kernel
def _move(
    masses: Floats,
    levels: Floats,
    untilt: Floats,
    share: float,
    low: float,
    cell: float,
    tilt: float,
    spread: Floats,
) -> None:
    """Move the masses to ln(share + (1 - share) level), and fill `spread` inside its margins."""
    size = masses.size
    moved, heights, ratios = np.empty(size + 1), np.empty(size + 1), np.empty(size + 1)
    missing = 1.0
    for i in range(size):
        heights[i] = masses[i] * untilt[i]
        moved[i] = share + (1.0 - share) * levels[i]
        missing -= heights[i]
    # Where the left tail is thin, only rounding is missing, and it may stay at the edge.
    heights[size], moved[size] = missing, max(share, levels[0])
    for i in range(size + 1):
        place = clog1p(complex(moved[i] - 1.0, 0.0)).real
        position = min(max((place - low) / cell, 0.0), size - 1.0)
        moved[i] = np.floor(position)
        part = position - moved[i]
        first = tilt * place - part * (part + 2.0 * (_REACH - 1)) / _SPREAD
        heights[i] *= exp_and_expm1(first)[0]
        ratios[i] = exp_and_expm1(2.0 * part / _SPREAD)[0]
    for i in range(spread.size):
        spread[i] = 0.0
    for i in range(size + 1):
        start, ratio = np.uintp(moved[i] + 1.0), ratios[i]
        even, odd, square = heights[i], heights[i] * ratio, ratio * ratio
        for pair in range(_REACH):
            j = np.uintp(2 * pair)
            spread[start + j] += even * _BELL[2 * pair]
            spread[start + j + np.uintp(1)] += odd * _BELL[2 * pair + 1]
            even, odd = even * square, odd * square
    for i in range(_REACH):
        spread[size + i] += spread[i]
        spread[_REACH + i] += spread[size + _REACH + i]
