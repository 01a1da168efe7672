"""Any Levy model as a diffusion with jumps, from its cumulant function alone.

Jumps above a threshold are kept, and a Brownian motion stands in for the rest. One table then
serves steps of every length, however short, and the path between jumps has an exact bridge.

The yearly number of jumps above x is Im(integral of K(z) exp(-zx) / z dz) / pi, along a ray that
leaves the strip's positive axis and leans to the right; drift and diffusion add nothing to it.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlpricer.engines.fourier.cumulants import cumulants
from xlpricer.engines.monte_carlo.schemes.jumps import NO_JUMPS, Jumps
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats

_SPACING = 0.01  # of the sizes in ln x, and of the table in E; interpolation costs its square / 8
_SIZES = 1e-7 * np.exp(_SPACING * np.arange(2400))  # up to 2600
_DRAWS = _SPACING * np.arange(2400)
_STRIDE = 8  # the ray's nodes are this many times as far apart as the sizes, in logarithms
_RADII = 1e-11 * np.exp(_STRIDE * _SPACING * np.arange(580))  # up to where exp(-zx) is gone
_DIRECTION = complex(math.cos(3 * math.pi / 8), math.sin(3 * math.pi / 8))
_NEGLIGIBLE = 1e-11  # jumps a year
GOOD_MATCH = 1e-4  # in the characteristic function at expiry


def as_jump_diffusion(
    model: Model, strip: tuple[float, float], expiry: float, count: float
) -> tuple[float, Jumps, float, float]:
    """Volatility, jumps, drift, and the largest error in the characteristic function at expiry.

    A path has on average `count` jumps by expiry, or fewer.
    """
    ups = _tail(model, 1.0, min((1 + strip[1]) / 2, 2.0))
    downs = _tail(model, -1.0, min(-strip[0] / 2, 1.0))
    # One threshold for both sides, so that the skew of what is left out largely cancels.
    first = int(np.sum(ups + downs > count / expiry))
    sides = [
        (tail[first], side * _quantiles(tail, first))
        for side, tail in ((1.0, ups), (-1.0, downs))
        if tail[first:].max(initial=0.0) > 1e3 * _NEGLIGIBLE
    ]
    jumps = NO_JUMPS
    if sides:
        rates, sizes = zip(*sides, strict=True)
        jumps = Jumps(np.array(rates), np.array(sizes), _SPACING)

    # Match the law's decay at the frequency that matters, unless the threshold shows there.
    frequencies = np.geomspace(1e-3, 0.05 / _SIZES[min(first, _SIZES.size - 1)], 80)
    decays = -cumulants(model, 1.0, 1j * frequencies).real
    at = min(int(np.sum(np.maximum.accumulate(decays) * expiry < 1)), decays.size - 1)
    unexplained = decays[at] + jumps.exponent(1j * frequencies[at]).real
    sigma = math.sqrt(2 * max(unexplained, 0.0)) / frequencies[at]
    return sigma, jumps, *_drift(model, expiry, sigma, jumps, frequencies[at])


def _tail(model: Model, side: float, start: float) -> Floats:
    """The yearly number of jumps to one side that are larger than each of the sizes."""
    z = start + _RADII * _DIRECTION
    exponent = cumulants(model, 1.0, z) if side > 0 else cumulants(model, 1.0, -z.conj()).conj()
    # Both grids are geometric, so exp(-radius * size) depends only on the sum of two indices.
    reach = _STRIDE * (_RADII.size - 1) + 1
    products = _RADII[0] * _SIZES[0] * np.exp(_SPACING * np.arange(_SIZES.size + reach - 1))
    decays = sliding_window_view(np.exp(-_DIRECTION * np.minimum(products, 500.0)), reach)
    with np.errstate(all="ignore"):  # a law that grows along the ray ends with a large error
        weights = exponent / z * (z - start) * (_STRIDE * _SPACING / math.pi)
        sums = np.einsum("ij,j->i", decays[:, ::_STRIDE], weights).imag
        tail = np.nan_to_num(sums * np.exp(-start * _SIZES), posinf=0.0)
    return np.maximum.accumulate(np.maximum(tail, 1e-300)[::-1])[::-1]


def _quantiles(tail: Floats, first: int) -> Floats:
    """The size that a share exp(-E) of the kept jumps exceed, for each E of the table."""
    known = slice(first, max(int(np.sum(tail > _NEGLIGIBLE)), first + 2))
    depths, sizes = np.log(tail[first]) - np.log(tail[known]), _SIZES[known]
    slope = (sizes[-1] - sizes[-2]) / max(depths[-1] - depths[-2], 1e-9)
    return np.asarray(np.interp(_DRAWS, depths, sizes) + slope * np.maximum(_DRAWS - depths[-1], 0))


def _drift(
    model: Model, expiry: float, sigma: float, jumps: Jumps, frequency: float
) -> tuple[float, float]:
    """The drift with which the simulated law at expiry is the model's, and the gap that remains.

    It is the martingale's, unless the forward rests on a tail that is too far out to be drawn.
    """
    z = 1j * min(frequency, 1e3) * np.array([1 / 64, 1 / 16, 1 / 4, 1 / 2, 1])
    exact = cumulants(model, 1.0, z)
    with np.errstate(all="ignore"):
        driftless = np.array([jumps.exponent(point) for point in z]) + (sigma * z) ** 2 / 2
        martingale = -jumps.exponent(1.0).real - sigma**2 / 2
        drifts = np.array([martingale, ((exact - driftless) / z)[-1].real])
        simulated = np.exp(expiry * (driftless + drifts[:, None] * z))
        gaps = np.nan_to_num(np.abs(simulated - np.exp(expiry * exact)).max(axis=1), nan=2.0)
    best = 0 if gaps[0] < GOOD_MATCH else int(gaps.argmin())
    return float(drifts[best]), float(gaps[best])
