"""A model's cumulant function K(z) = ln E[(S_T / forward)^z], for NumPy code."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xlpricer.engines.fourier.cos_plan import tail_moments
from xlpricer.engines.fourier.time_values import compiled_law
from xlpricer.models.base import Model
from xlpricer.models.law import Addresses, moment_strip
from xlpricer.numerics.compiler import Floats, kernel
from xlpricer.numerics.intrinsics import call_address


def cumulants(model: Model, expiry: float, z: ArrayLike) -> NDArray[np.complex128]:
    """K(z), for a row of z with Im z >= 0."""
    real, imag = _evaluate(model, 0, expiry, z)
    return np.asarray(real + 1j * imag)


def envelopes(model: Model, expiry: float, z: ArrayLike) -> Floats:
    """An upper bound on Re K(z) that has no ripples."""
    return np.asarray(_evaluate(model, 1, expiry, z)[0])


def real_cumulants(model: Model, expiry: float) -> tuple[Floats, Floats]:
    """Real z across the strip, outside (0, 1) but with both its ends, and K(z)."""
    law, (coefficients,) = compiled_law([model])
    z, moments = _tail_moments(law, coefficients, float(expiry))
    is_finite = moments < np.inf
    return np.append(z[is_finite], 0.0), np.append(moments[is_finite], 0.0)


def deviation(model: Model, expiry: float) -> float:
    """The size of a typical log return; sigma sqrt(T) under Black-Scholes."""
    return math.sqrt(max(-8 * float(cumulants(model, expiry, [0.5])[0].real), 0.0))


def strip_of(model: Model, expiry: float) -> tuple[float, float]:
    """The orders between which the price at expiry has moments."""
    law, coefficient_sets = compiled_law([model])
    return _strip(law, coefficient_sets[0], expiry)


def _evaluate(model: Model, function: int, expiry: float, z: ArrayLike) -> Floats:
    law, (coefficients,) = compiled_law([model])
    row = np.asarray(z)
    points = np.array([row.real, row.imag], dtype=np.float64)
    _apply(law[function], coefficients, float(expiry), points)
    return points


@kernel
def _apply(address: int, coefficients: Floats, expiry: float, points: Floats) -> None:
    call_address(address, coefficients, expiry, points.shape[1], points)


@kernel
def _tail_moments(law: Addresses, coefficients: Floats, expiry: float) -> Floats:
    return tail_moments(law, coefficients, expiry)


@kernel
def _strip(law: Addresses, coefficients: Floats, expiry: float) -> tuple[float, float]:
    return moment_strip(law, coefficients, expiry)
