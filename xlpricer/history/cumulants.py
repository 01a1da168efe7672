"""The first four moments of a model's log return, from its cumulant function K(z).

The cumulants are K's derivatives at 0. Cauchy's formula gives them from K on a circle, with none
of the cancellation of finite differences. A small circle magnifies rounding and a large one
aliases, so several are tried.
"""

import math
from typing import NamedTuple

import numpy as np

from xlpricer.engines.fourier.time_values import compiled_law
from xlpricer.errors import NumericalError
from xlpricer.models.base import Model
from xlpricer.models.law import Addresses, apply_cumulant, moment_strip
from xlpricer.numerics.compiler import Floats, kernel
from xlpricer.numerics.vector_math import EPSILON

TOLERANCE = 1e-6  # of skewness and kurtosis: absolute, or relative above 1

_CIRCLES = 16
_NODES = 16  # on the upper half of each; the lower half mirrors it
_ANGLES = math.pi * (np.arange(_NODES) + 0.5) / _NODES
# The orders wanted, and the two highest, which hold nothing but aliasing and rounding.
_ORDERS = np.array([1, 2, 3, 4, 2 * _NODES - 2, 2 * _NODES - 1])
_COSINES, _SINES = np.cos(np.outer(_ORDERS, _ANGLES)), np.sin(np.outer(_ORDERS, _ANGLES))


class Moments(NamedTuple):
    """The moments of a log return. A normal law has a kurtosis of 3."""

    mean: float
    variance: float
    skewness: float
    kurtosis: float


def law_moments(model: Model, years: float) -> Moments:
    """The moments of ln(S_T / forward)."""
    law, coefficient_sets = compiled_law([model])
    cumulants, errors = _cumulants(law, coefficient_sets[0], years)
    mean, variance, third, fourth = cumulants.tolist()
    if not variance > 1e-100:
        raise NumericalError(
            "the return has no variance, and so no skewness or kurtosis; give the model some "
            "volatility"
        )
    sizes = np.maximum(np.abs(cumulants), math.sqrt(variance) ** _ORDERS[:4])
    if not (errors <= TOLERANCE * sizes).all():
        raise NumericalError(
            f"the moments at {years:.6g} years are lost in rounding; the parameters or the expiry "
            "are too extreme"
        )
    return Moments(mean, variance, third / variance**1.5, 3 + fourth / variance**2)


@kernel
def _cumulants(law: Addresses, coefficients: Floats, years: float) -> tuple[Floats, Floats]:
    """Four cumulants and their errors, each from the circle that suits it best."""
    lowest, highest = moment_strip(law, coefficients, years)
    radius = min(-lowest, highest, 1e7)
    cumulants, errors = np.zeros(4), np.full(4, math.inf)
    points, series = np.empty((2, _NODES)), np.empty(_ORDERS.size)
    for _ in range(_CIRCLES):
        radius /= 3.0
        for node in range(_NODES):
            points[0, node] = radius * _COSINES[0, node]
            points[1, node] = radius * _SINES[0, node]
        apply_cumulant(law, coefficients, years, points)
        series[:], noise = 0.0, 0.0
        for node in range(_NODES):
            real, imag = points[0, node] / _NODES, points[1, node] / _NODES
            noise += EPSILON * (abs(real) + abs(imag))
            for i in range(_ORDERS.size):
                series[i] += real * _COSINES[i, node] + imag * _SINES[i, node]
        noise += abs(series[-1]) + abs(series[-2])
        factor = 1.0
        for i in range(4):
            factor *= (i + 1) / radius
            if noise * factor < errors[i]:
                cumulants[i], errors[i] = series[i] * factor, noise * factor
    return cumulants, errors
