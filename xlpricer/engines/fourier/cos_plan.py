"""The range and the number of terms of a cosine series, chosen from bounds on its two errors.

Everything is per unit of forward: X = ln(S_T/F), k = ln(K/F), and K(z) is the cumulant function.

Range. A series on [a, b] prices the put's payoff mirrored about both ends. The mirror image
differs from the payoff below a, by at most min(exp(2a - X), exp(k)), and above 2b - k, by at most
exp(k). Chernoff's inequality turns each into a bound with K(z), minimised over a grid of real z.
Unlike a rule on cumulants, it cannot miss a fat tail.

Terms. The put's coefficients fall as 1/u^2, so the terms beyond frequency U add at most
(4/pi) exp(k) times the integral of |phi(u)| / u^2 from U on.
"""

import math

import numpy as np

from xlpricer.models.law import Addresses, apply_cumulant, apply_envelope, moment_strip
from xlpricer.numerics.compiler import Floats, subroutine
from xlpricer.numerics.vector_math import exp_and_expm1

_PROBES = 32  # on each side of the strip
_FREQUENCY_PROBES = 64
_FEWEST_TERMS = 16.0


@subroutine
def tail_moments(law: Addresses, coefficients: Floats, expiry: float) -> Floats:
    """Two rows: real z across the strip, outside [0, 1], and K(z). The last column is z = 1."""
    lowest, highest = moment_strip(law, coefficients, expiry)
    points = np.zeros((2, 2 * _PROBES))
    moments = np.zeros((2, 2 * _PROBES + 1))
    for side in range(2):
        reach = min(highest - 1.0 if side else -lowest, 1e6)
        # A logistic grid: geometric towards 0, and crowded at the end of the strip.
        odds = math.exp(-4.5)
        growth = (max(20.0 * reach, 20.0) / odds) ** (1.0 / (_PROBES - 1))
        for i in range(side * _PROBES, (side + 1) * _PROBES):
            distance = reach / (1.0 + odds)
            moments[0, i] = points[0, i] = 1.0 + distance if side else -distance
            odds *= growth
    apply_cumulant(law, coefficients, expiry, points)
    for i in range(2 * _PROBES):
        # K is convex and 0 at both ends of [0, 1]; too near them it is all rounding.
        trusted = abs(moments[0, i] - 0.5) > 0.5 + 1e-7 and points[0, i] > -1e-9
        moments[1, i] = max(points[0, i], 0.0) if trusted else math.inf
    moments[0, -1] = 1.0
    return moments


@subroutine
def live_strikes(moments: Floats, target: float) -> tuple[float, float]:
    """The log strikes beyond which the out-of-the-money option is worth less than the target."""
    log_target = math.log(target)
    lowest, highest = log_target, math.inf
    for i in range(2 * _PROBES):
        if moments[1, i] < math.inf:
            limit = (log_target - moments[1, i]) / (1.0 - moments[0, i])
            if i < _PROBES:
                lowest = max(lowest, limit)
            else:
                highest = min(highest, limit)
    return lowest, highest


@subroutine
def put_range(moments: Floats, top_strike: float, target: float) -> tuple[float, float]:
    """The narrowest [a, b] whose ends each cost at most the target, for k up to `top_strike`."""
    log_target = math.log(target)
    low, high = -math.inf, math.inf
    for i in range(moments.shape[1]):
        order, room = abs(moments[0, i]), log_target - moments[1, i]
        if i >= _PROBES:
            high = min(high, 0.5 * (top_strike + (top_strike - room) / order))
        elif order >= 1.0:
            low = max(low, room / (1.0 + order))
        else:
            low = max(low, (room - (1.0 - order) * top_strike) / (2.0 * order))
    return low, high


@subroutine
def density_range(moments: Floats, target: float) -> tuple[float, float]:
    """An interval with at most the target probability beyond each end."""
    low, high = -math.inf, math.inf
    for i in range(moments.shape[1]):
        end = (moments[1, i] - math.log(target)) / moments[0, i]
        if i < _PROBES:
            low = max(low, end)
        else:
            high = min(high, end)
    return low, high


@subroutine
def count_terms(
    law: Addresses,
    coefficients: Floats,
    expiry: float,
    width: float,
    most_terms: float,
    target: float,
    for_density: bool,
) -> tuple[int, float]:
    """The fewest terms, up to `most_terms`, whose tail is within the target; and that tail.

    The tail is the integral of |phi(u)| / u^2, or of |phi(u)| for a density.
    """
    spacing = math.pi / width
    growth = max(most_terms / _FEWEST_TERMS, 16.0) ** (1.0 / (_FREQUENCY_PROBES - 16))
    points = np.zeros((2, _FREQUENCY_PROBES))
    frequency = spacing * most_terms * growth**15  # the last 15 probes lie beyond the last term
    points[1, 0], shrink = frequency, 1.0 / growth
    for i in range(1, _FREQUENCY_PROBES):
        points[1, i] = points[1, i - 1] * shrink
    apply_envelope(law, coefficients, expiry, points)
    moduli = points[0]
    for i in range(_FREQUENCY_PROBES):
        moduli[i] = exp_and_expm1(moduli[i])[0]
    # |phi| falls with u, so its value at the left of each step bounds the step. Beyond the
    # probes a density's tail is taken to be as if |phi| fell like u^-1.01.
    tail = moduli[0] * (100.0 * frequency if for_density else 1.0 / frequency)
    for i in range(1, _FREQUENCY_PROBES):
        lower = frequency * shrink
        step = frequency - lower if for_density else (growth - 1.0) / frequency
        if i > 15 and not tail + moduli[i] * step <= target:
            break
        tail += moduli[i] * step
        frequency = lower
    return int(min(frequency / spacing + 2.0, most_terms)), tail
