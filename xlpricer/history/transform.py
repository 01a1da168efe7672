"""A model's density on an even grid, by one FFT of its characteristic function.

Over a day, the transform of a pure-jump law hardly decays: its density has a cusp, a spike or an
atom. So the law is blurred by a narrow normal one. That makes the series converge, and it bounds
the likelihood, which a spike placed on one return would make infinite.
"""

import math

import numpy as np
lazy from scipy.fft import irfft

from xlpricer.engines.fourier.cos_plan import density_range, tail_moments
from xlpricer.engines.fourier.time_values import compiled_law
from xlpricer.models.base import Model
from xlpricer.models.law import Addresses, apply_cumulant, apply_envelope
from xlpricer.numerics.compiler import Floats, kernel
from xlpricer.numerics.vector_math import cexp

STEPS_PER_BLUR = 2.5  # the blur's own transform is then 4e-14 at the highest frequency

_NEGLIGIBLE = -36.0  # the logarithm of a term that is lost in rounding
_BLOCK = 128


def support(model: Model, years: float, tail: float) -> tuple[float, float]:
    """An interval of ln(S_T / forward) with at most the probability `tail` beyond each end."""
    law, coefficient_sets = compiled_law([model])
    return _support(law, coefficient_sets[0], years, tail)


def blurred_density(model: Model, years: float, start: float, step: float, count: int) -> Floats:
    """The density at `count` points from `start`. Any mass outside them wraps round."""
    law, coefficient_sets = compiled_law([model])
    spectrum = _spectrum(law, coefficient_sets[0], years, start, step, count)
    return np.asarray(irfft(spectrum.view(np.complex128), count, overwrite_x=True))


def transform_modulus(model: Model, years: float, frequency: float) -> float:
    """The size of the characteristic function: about the mass of what is finer than 1/frequency."""
    law, coefficient_sets = compiled_law([model])
    return math.exp(_log_modulus(law, coefficient_sets[0], years, frequency))


@kernel
def interpolate(values: Floats, positions: Floats) -> Floats:
    """Cubic interpolation in a periodic grid, at positions counted in steps from its start."""
    result, size = np.empty(positions.size), values.size
    for i in range(positions.size):
        cell = int(positions[i])
        t = positions[i] - cell
        outer = (t + 1.0) * values[cell + 2 - size] - (t - 2.0) * values[cell - 1]
        inner = (t - 1.0) * values[cell] - t * values[cell + 1 - size]
        result[i] = t * (t - 1.0) * outer / 6.0 + (t + 1.0) * (t - 2.0) * inner / 2.0
    return result


@kernel
def _support(
    law: Addresses, coefficients: Floats, years: float, tail: float
) -> tuple[float, float]:
    return density_range(tail_moments(law, coefficients, years), tail)


@kernel
def _log_modulus(law: Addresses, coefficients: Floats, years: float, frequency: float) -> float:
    point = np.zeros((2, 1))
    point[1, 0] = frequency
    apply_envelope(law, coefficients, years, point)
    return float(point[0, 0])


@kernel
def _spectrum(
    law: Addresses, coefficients: Floats, years: float, start: float, step: float, count: int
) -> Floats:
    """The input of the inverse real FFT, as real and imaginary parts in turn."""
    size, spacing, blur = count // 2 + 1, 2.0 * math.pi / (count * step), STEPS_PER_BLUR * step
    spectrum, points = np.zeros(2 * (size + _BLOCK)), np.empty((2, _BLOCK))
    for first in range(0, size, _BLOCK):
        if _log_modulus(law, coefficients, years, first * spacing) < _NEGLIGIBLE:
            break
        for i in range(_BLOCK):
            points[0, i], points[1, i] = 0.0, (first + i) * spacing
        apply_cumulant(law, coefficients, years, points)
        block = spectrum[2 * first : 2 * (first + _BLOCK)]
        for i in range(_BLOCK):
            u = (first + i) * spacing
            term = cexp(complex(points[0, i] - 0.5 * (blur * u) ** 2, u * start - points[1, i]))
            block[2 * i], block[2 * i + 1] = term.real / step, term.imag / step
    spectrum[0], spectrum[1] = 1.0 / step, 0.0
    return spectrum[: 2 * size]
