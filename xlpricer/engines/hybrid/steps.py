"""Steps of the full model. Columns are paths; the second half of them mirrors the first.

Three independent normal draws drive a step. The first moves the variance, the first two the rate,
and all three the price. The third, and under Hull-White the second, can be left undrawn, since
given the others the log price is normal.
"""

import math

import numpy as np

from xlpricer.models.stochastic_vol.root_variance import expected_root_variance
from xlpricer.numerics.compiler import Floats, kernel, subroutine
from xlpricer.numerics.random_numbers import Stream, fill_mirrored_normal
from xlpricer.numerics.vector_math import log

# The rows of the state. Under Hull-White RATE is the rate less its mean. ASSET is the log of the
# discounted price, and INTEREST the integral of the rate less the market's: the means of exp(ASSET)
# and exp(-INTEREST) are 1. UNDRAWN is the variance of the log price that no draw has made. TOTAL is
# the integral of v, and ROOTS a weighted one of ROOT, which stands for sqrt(v).
VARIANCE, ROOT, RATE, ASSET, INTEREST, UNDRAWN, TOTAL, ROOTS = range(8)

_SWITCH = 1.5  # Andersen's critical ratio of variance to squared mean
_GAPS, _GAPS_PER_UNIT = 512, 100.0


@kernel
def root_gaps(kappa: float, theta: float, xi: float) -> Floats:
    """What the mean of sqrt(v) after a step exceeds the scheme's by, which is much near v = 0.

    In units of the step's noise, xi^2 (1 - exp(-kappa span)) / (2 kappa), that depends only on what
    is kept of the last v. The table is by the root of that, and ends with 0.
    """
    shape, gaps = 2 * kappa * theta / (xi * xi) + 1e-100, np.zeros(_GAPS + 1)
    for i in range(_GAPS if shape < 25 else 0):
        kept = (i / _GAPS_PER_UNIT) ** 2
        mean, spread = kept + shape, 2 * kept + shape
        if spread > _SWITCH * mean * mean:
            drawn = 0.5 * mean * math.sqrt(2 * math.pi / (mean + spread / mean))
        else:
            scale = 0.5 * spread / (mean + math.sqrt(mean * mean - 0.5 * spread))
            x = math.sqrt((mean - scale) / (2 * scale))
            drawn = math.sqrt(2 * scale) * (math.exp(-x * x) / math.sqrt(math.pi) + x * math.erf(x))
        # A process whose step of ln 2 has these units
        gaps[i] = expected_root_variance(math.log(2.0), 2 * kept, 1.0, 2 * shape, 2.0) - drawn
    return gaps


@subroutine
def _square_root_step(
    process: Floats, span: float, weight: float, now: Floats, normals: Floats, out: Floats
) -> None:
    """Andersen's quadratic-exponential scheme, each draw rising with its normal.

    `process` is the speed, the mean and the volatility. The rows of `out` become the next value,
    and weight times that, less the logarithm of the mean of its exponential.
    """
    speed, vol = process[0] + 1e-100, process[2]
    reverted = -math.expm1(-speed * span)
    noise, gained = vol * vol * reverted / speed, process[1] * reverted + 1e-100
    ahead, shocks = out[0], out[1]
    for i in range(now.size):
        kept = now[i] * (1.0 - reverted)
        mean, spread = kept + gained, noise * (kept + 0.5 * gained)
        scale = 0.5 * spread / (mean + math.sqrt(abs(mean * mean - 0.5 * spread)))
        centre, normal = abs(mean - scale), normals[i]
        ahead[i] = abs(centre + normal * (scale * normal + 2.0 * math.sqrt(centre * scale)))
        growth = 1.0 / abs(1.0 - 2.0 * weight * scale)
        shocks[i] = weight * (ahead[i] - centre * growth) - 0.5 * log(growth)
    for i in range(now.size):
        kept = now[i] * (1.0 - reverted)
        mean, spread = kept + gained, noise * (kept + 0.5 * gained)
        if spread > _SWITCH * mean * mean:  # 0, or with some chance an exponential
            scale = 0.5 * (mean + spread / mean)
            odds = mean / (scale * 0.5 * math.erfc(normals[i] * math.sqrt(0.5)))
            ahead[i] = scale * math.log(odds) if odds > 1.0 else 0.0
            shocks[i] = weight * ahead[i] - math.log1p(weight * mean / (1.0 - weight * scale))


@kernel
def hybrid_moves(
    stream: Stream, parameters: Floats, gaps: Floats, steps: Floats, state: Floats, out: Floats
) -> None:
    """Move the state on. A row of `steps` is a span, its weight in ROOTS, and the parts of INTEREST
    and of the log price's move that are certain.

    `parameters` are kappa, theta, xi and rho; the rate's speed, mean and volatility, and 1 for CIR;
    the loads of the rate on the first two draws; and that of the price on the second.
    If `out` has room, all is drawn, and it gets each step's move, its variance, and INTEREST.
    """
    kappa, xi, rho = parameters[0], parameters[2], parameters[3]
    speed, vol, is_cir = parameters[4] + 1e-100, parameters[6], parameters[7]
    rate_on_first, rate_on_second, price_on_second = parameters[8], parameters[9], parameters[10]
    lanes = state.shape[1]
    first, second, third = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    earned, stepped, rates = np.zeros(lanes), np.empty((2, lanes)), np.empty((2, lanes))
    variance, rate, asset, interest = state[VARIANCE], state[RATE], state[ASSET], state[INTEREST]
    ahead, shocks, roots, own = stepped[0], stepped[1], np.empty(lanes), np.empty(lanes)
    for step in range(steps.shape[0]):
        span, root_weight, offset = steps[step, 0], steps[step, 1], steps[step, 2]
        fill_mirrored_normal(stream, first)
        if rate_on_second or price_on_second:
            fill_mirrored_normal(stream, second)
        weight = rho / xi * (1.0 + 0.5 * kappa * span) - 0.25 * span * rho * rho
        _square_root_step(parameters[:3], span, weight, variance, first, stepped)
        for i in range(lanes):
            first[i] = rate_on_first * first[i] + rate_on_second * second[i]
        if is_cir:
            _square_root_step(parameters[4:7], span, 0.0, rate, first, rates)
            for i in range(lanes):
                earned[i] = 0.5 * span * (rate[i] + rates[0, i]) + offset
                rate[i] = rates[0, i]
        else:  # exact, but for the noise within a step that its total does not explain
            x, lasting = speed * span, -math.expm1(-speed * span) / speed
            late = (1.0 - lasting / span) / x if x > 1e-4 else 0.5 - x / 6
            kick = vol * math.sqrt(span)
            for i in range(lanes):
                earned[i] = lasting * rate[i] + kick * late * span * first[i] + offset
                rate[i] += lasting * (kick / span * first[i] - speed * rate[i])
        across = price_on_second * math.sqrt(span)
        unit = xi * math.sqrt(-0.5 * math.expm1(-(kappa + 1e-100) * span) / (kappa + 1e-100))
        per_root = _GAPS_PER_UNIT * math.exp(-0.5 * kappa * span) / unit
        for i in range(lanes):
            gap = gaps[int(min(math.sqrt(variance[i]) * per_root + 0.5, _GAPS))]
            root = math.sqrt(ahead[i]) + unit * gap
            roots[i], state[ROOT, i] = 0.5 * (state[ROOT, i] + root), root
            variance[i], ahead[i] = ahead[i], 0.5 * span * (variance[i] + ahead[i])
        for i in range(lanes):
            load = across * roots[i]
            shocks[i] += load * (second[i] - 0.5 * load)
            own[i] = (1.0 - rho * rho) * ahead[i] - load * load
        for row, gains, factor in (
            (asset, shocks, 1.0), (interest, earned, 1.0), (state[UNDRAWN], own, 1.0),
            (state[TOTAL], ahead, 1.0), (state[ROOTS], roots, root_weight),
        ):  # fmt: skip
            for i in range(lanes):
                row[i] += factor * gains[i]
        if out.size:
            fill_mirrored_normal(stream, third)
            move, drift = out[0, step], steps[step, 3]
            for i in range(lanes):
                own[i] = max(own[i], 0.0)
                move[i] = (
                    drift + earned[i] + shocks[i] + math.sqrt(own[i]) * third[i] - 0.5 * own[i]
                )
            for i in range(lanes):
                out[1, step, i], out[2, step, i] = ahead[i], interest[i]


@kernel
def mean_roots(times: Floats, v0: float, kappa: float, theta: float, xi: float) -> Floats:
    """The mean of sqrt(v) at each time."""
    means = np.empty(times.size)
    for i in range(times.size):
        means[i] = expected_root_variance(times[i], v0, kappa, theta, xi)
    return means
