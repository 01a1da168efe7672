"""The law that engines see for a hybrid: its approximation, kept to where that behaves as a law.

An approximate characteristic function may fall and then grow for ever. If it first falls to
exp(-_DEPTH), it is cut off at its lowest, which no price can tell. If not, H1-HW takes the least
share (see `hybrid_cumulant`) at which it does, and the Gaussian linearisation has no value.
"""

import math
from typing import Any

import numpy as np
from numba import carray

from xlpricer.models.law import Addresses, Law
from xlpricer.models.rates.hybrid_cumulant import (
    ADDRESS,
    COVARIANCE,
    CUTOFF,
    EXPIRY,
    H1HW,
    HIGHEST,
    IS_CIR,
    LOWEST,
    METHOD,
    RATE_SPEED,
    RATE_VARIANCE,
    RATE_VOL,
    REFORMULATED,
    RHO_SR,
    RHO_VR,
    SHARE,
    STEP_TABLE,
    STEPS,
    STOCK_VARIANCE,
    cumulants_at,
    heston_part,
    integrate_means,
    normal_variance,
)
from xlpricer.models.stochastic_vol.heston import heston_cumulant, heston_strip
from xlpricer.numerics.compiler import Floats, callback, subroutine
from xlpricer.numerics.intrinsics import CALLBACK_SIGNATURE, call_address

_DEPTH, _TILTED_DEPTH, _DEEPEST = 42.0, 30.0, 300.0
_PROBES = 32


@subroutine
def _probe(c: Floats) -> tuple[float, float]:
    """Half the variance that the law could lose and still fall deep enough; and its cutoff."""
    z = np.empty(_PROBES, np.complex128)
    frequency = math.sqrt(_DEPTH / (c[STOCK_VARIANCE] + c[RATE_VARIANCE]))
    for i in range(_PROBES):
        z[i] = complex(0.0, frequency)
        frequency *= 1.45
    values = cumulants_at(c, z)
    spare, cutoff, lowest = -math.inf, 0.0, 0.0
    for i in range(_PROBES):
        height, frequency = values[i].real, z[i].imag
        spare = max(spare, (-height - _DEPTH) / (frequency * frequency))
        if not height < 0.0:
            break
        if height < lowest and lowest > -_DEEPEST:
            cutoff, lowest = frequency, height
    return spare, cutoff


@subroutine
def _prepare(c: Floats, expiry: float) -> None:
    """Find the share and the cutoff, which is NaN if there is no law."""
    integrate_means(c, expiry)
    c[CUTOFF] = math.inf
    is_normal = c[METHOD] == H1HW and not c[IS_CIR] and not c[RHO_VR] and normal_variance(c) >= 0
    is_exact = (c[RHO_VR] == 0 and c[RHO_SR] == 0) or (
        c[COVARIANCE] == 0 and normal_variance(c) >= 0
    )
    if is_normal or is_exact or c[METHOD] == REFORMULATED:
        return
    at_low, cutoff = _probe(c)
    if at_low >= 0 or c[METHOD] != H1HW:
        c[CUTOFF] = cutoff if at_low >= 0 else math.nan
        return
    c[SHARE] = 1.0
    low, high, at_high = 0.0, 1.0, _probe(c)[0]
    if not (at_high > 0 and at_low > -math.inf):
        return
    for _ in range(60):  # false position, with the Illinois rule
        c[SHARE] = high - at_high * (high - low) / (at_high - at_low)
        spare, cutoff = _probe(c)
        if spare * at_high < 0:
            low, at_low = high, at_high
        else:
            at_low *= 0.5
        step, high, at_high = c[SHARE] - high, c[SHARE], spare
        if abs(step) < 1e-13 or spare == 0:
            break
    c[CUTOFF] = cutoff


@subroutine
def _rate_limit(c: Floats, expiry: float) -> float:
    """Just below the greatest y for which exp(y times CIR's integral) has a mean."""
    speed, inside, outside = c[RATE_SPEED], math.pi / expiry, 2 * math.pi / expiry
    for _ in range(20):
        middle = 0.5 * (inside + outside)
        if 2 * math.atan2(middle, -speed) > middle * expiry:
            inside = middle
        else:
            outside = middle
    return float(0.999 * (inside * inside + speed * speed) / (2 * c[RATE_VOL] ** 2 + 1e-100))


@subroutine
def _sound_reach(c: Floats, side: float, room: float) -> float:
    """How far from [0, 1] K stays convex, and its cutoff stays harmless."""
    cutoff, edge = c[CUTOFF], max(side, 0.0)
    has_cutoff = cutoff < math.inf
    useful = 30.0 / math.sqrt(c[STOCK_VARIANCE] + c[RATE_VARIANCE] + 1e-24)
    distance = min(room, useful) / 1.3 ** (_PROBES - 1)
    z = np.empty(2 * _PROBES, np.complex128)
    for i in range(_PROBES):
        z[i] = edge + side * distance * 1.3**i
        z[_PROBES + i] = complex(z[i].real, cutoff if has_cutoff else 0.0)
    values = cumulants_at(c, z)
    reach, height, slope = 0.0, 0.0, 0.0
    for i in range(_PROBES):
        further, higher = abs(z[i].real - edge), values[i].real
        steeper = (higher - height) / (further - reach)
        is_deep = not has_cutoff or values[_PROBES + i].real < higher - _TILTED_DEPTH
        if not (steeper >= slope and is_deep):
            break
        reach, height, slope = further, higher, steeper
    return float(max(reach, 1e-15))


@subroutine
def _sound_strip(c: Floats) -> tuple[float, float]:
    lowest, highest = heston_strip(c[EXPIRY], heston_part(c))
    if c[IS_CIR]:
        highest = min(highest, 1 + _rate_limit(c, c[EXPIRY]))
    if c[CUTOFF] < math.inf or c[STEPS]:
        return -_sound_reach(c, -1.0, -lowest), 1 + _sound_reach(c, 1.0, highest - 1)
    return lowest, highest


def _cumulant(pointer: Any, expiry: float, count: int, buffer: Any) -> None:
    """With a count below 0 it gives the strip, so that all is compiled only once."""
    c, expiry = carray(pointer, STEP_TABLE + 3 * int(pointer[STEPS])), max(expiry, 1e-100)
    if c[EXPIRY] != expiry:
        _prepare(c, expiry)
    if count < 0:
        if not c[HIGHEST]:
            c[LOWEST], c[HIGHEST] = _sound_strip(c)
        buffer[0], buffer[1] = c[LOWEST], c[HIGHEST]
        return
    z = np.empty(count, np.complex128)
    for i in range(count):
        z[i] = complex(buffer[i], buffer[count + i])
    values = cumulants_at(c, z)
    for i in range(count):
        beyond = z[i].imag / c[CUTOFF]
        value = values[i] if beyond <= 1.0 else complex(-1e6 * beyond, 0.0)
        buffer[i], buffer[count + i] = value.real, value.imag


def _strip(pointer: Any, expiry: float, _count: int, buffer: Any) -> None:
    call_address(int(pointer[ADDRESS]), carray(pointer, STEP_TABLE), expiry, -1, carray(buffer, 2))


class _HybridLaw(Law):
    """It has loops of its own, since all the points of a call share the integrals over time."""

    def _compile(self, size: int) -> Addresses:
        self._callbacks = [callback(CALLBACK_SIGNATURE, f, __name__) for f in (_cumulant, _strip)]
        cumulant, strip = (compiled.address for compiled in self._callbacks)
        return cumulant, cumulant, strip


HYBRID_LAW = _HybridLaw(heston_cumulant, heston_strip, levy=False)
