"""A normal density as a short sum of complex exponentials, on each side of 0.

The rates are those of a balanced truncation of the Hankel matrix of the density's samples, which
keeps them all decaying. The weights then come from least squares.
"""

import functools
import math

import numpy as np
from numpy.polynomial import hermite_e

from xlpricer.numerics.laplace import Complexes

_SPACING = 0.25  # between samples, in standard deviations
_TAIL = 8.0  # standard deviations, beyond which there is no mass to speak of
_ORDERS = 4  # terms of the series that narrows a normal density


def normal_as_exponentials(
    mean: float, vol: float, aim: float, most_offset: float
) -> tuple[Complexes, Complexes]:
    """The probability and the signed rate of each exponential, with an error of about `aim`.

    A density whose mean is many deviations from 0 takes as many exponentials. Beyond `most_offset`
    a wider one stands in for it, times the Hermite series that restores its first seven moments.
    """
    width = max(vol, abs(mean) / most_offset)
    if aim >= 1 or width < 1e-12:
        return np.zeros(0, dtype=np.complex128), np.zeros(0, dtype=np.complex128)
    digits, excess = min(math.ceil(1 - math.log10(aim)), 13), 1 - (vol / width) ** 2
    up, down = (_beyond_zero(side * mean / width, excess, digits) for side in (1, -1))
    return np.concatenate([up[0], down[0]]), np.concatenate([up[1], -down[1]]) / width


@functools.lru_cache(maxsize=64)
def _beyond_zero(mean: float, excess: float, digits: int) -> tuple[Complexes, Complexes]:
    """The same for the part above 0 of a normal law whose variance is 1 less the `excess`."""
    count = math.ceil((max(mean, 0.0) + _TAIL) / _SPACING)
    points = _SPACING / 2 * np.arange(6 * count)
    density = np.exp(-0.5 * (points - mean) ** 2) / math.sqrt(2 * math.pi)
    series = np.zeros(2 * _ORDERS - 1)
    series[::2] = [(-excess / 2) ** k / math.factorial(k) for k in range(_ORDERS)]
    density *= hermite_e.hermeval(points - mean, series)
    places = 2 * np.add.outer(np.arange(count), np.arange(count))
    sizes, vectors = np.linalg.eigh(density[places])
    is_kept = np.abs(sizes) > 10.0**-digits
    sizes, vectors = sizes[is_kept], vectors[:, is_kept]
    shift = vectors.T @ density[places + 2] @ vectors / sizes
    rates = -np.log(np.linalg.eigvals(shift) + 0j) / _SPACING
    rates = rates[rates.real > 0]
    weights = np.linalg.lstsq(np.exp(-np.outer(points, rates)), density + 0j, rcond=None)[0]
    return weights / rates, np.asarray(rates, dtype=np.complex128)
