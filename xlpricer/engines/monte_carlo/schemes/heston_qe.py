"""Andersen's quadratic-exponential (QE) scheme for a square-root process, and Heston's and Bates's
paths by it. Rows are steps and columns are paths; the second half of the paths mirrors the first.

The next variance has the exact conditional `mean` m and `spread` s^2. Where psi = s^2 / m^2 is at
most the critical value, it is a (b + Z)^2, with `scale` a and `centre` a b^2. Otherwise it is 0, or
with some chance an exponential of `scale` 1 / beta. The log price takes the trapezium rule for the
variance's integral. Its `weight` on the next variance is Andersen's A = K2 + K4 / 2, and his
martingale correction takes off ln E exp(A v).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlpricer.engines.fourier.cumulants import deviation
from xlpricer.engines.monte_carlo.blocks import LANES
from xlpricer.engines.monte_carlo.scheme import Scheme, Steps
from xlpricer.engines.monte_carlo.schemes.jumps import NO_JUMPS, Jumps
from xlpricer.errors import InputError
from xlpricer.limits import MAX_DATES
from xlpricer.models.stochastic_vol.bates import Bates
from xlpricer.models.stochastic_vol.heston import HestonVariance
from xlpricer.numerics.compiler import Floats, inlined, kernel, subroutine
from xlpricer.numerics.intrinsics import select
from xlpricer.numerics.random_numbers import Stream, fill_mirrored_normal, fill_uniform
from xlpricer.numerics.vector_math import log

# The scheme divides by these, and at these values it has reached its limit at 0.
LEAST_XI, _LEAST_KAPPA = 1e-7, 1e-12
CRITICAL_PSI = 1.5
# Times as many steps as usual, since the bridge only approximates the variance.
_BRIDGED_VARIANCE_STEPS = 4


def heston_scheme(
    model: HestonVariance, dates: Floats, steps: int, bridged: bool, jumps: Jumps = NO_JUMPS
) -> Scheme:
    """Heston's model, with any jumps in the price."""
    expiry, parameters = float(dates[-1]), np.array([model.kappa, model.theta, model.xi, model.rho])
    sampler = _Sampler(model.v0, parameters, model.xi * model.rho, jumps, -jumps.exponent(1.0).real)
    steps, jump_count = heston_steps(model, expiry, steps, bridged), jumps.rates.sum() * expiry
    return Scheme("QE", lambda _: sampler, steps, float(jump_count), has_variance=True)


def bates_scheme(model: Bates, dates: Floats, steps: int, bridged: bool) -> Scheme:
    """Heston's, with Merton's jumps."""
    jumps = Jumps.normal(model.lambda_, model.jump_mean, model.jump_vol)
    return heston_scheme(model, dates, steps, bridged, jumps)


class _Sampler(NamedTuple):
    v0: float
    parameters: Floats  # those of `heston_moves`
    leverage: float  # xi * rho
    jumps: Jumps
    drift: float  # a year, which makes up for the jumps

    def start(self) -> Floats:
        return np.full(LANES, self.v0)

    def draw(self, streams: Sequence[Stream], state: Floats, steps: Steps) -> None:
        drifts = steps.drifts + self.drift * steps.spans if self.drift else steps.drifts
        out = steps.moves[0], steps.spare, steps.variances
        heston_moves(streams[0], self.parameters, steps.spans, drifts, *out, state)
        self.jumps.add(streams[1], steps, self.leverage)


class Pace(NamedTuple):
    """A square-root factor in units of the price's variance, and its mean integral to expiry."""

    kappa: float
    xi: float
    rho: float
    total: float


def heston_steps(model: HestonVariance, expiry: float, steps: int, bridged: bool) -> int:
    """`variance_steps` for Heston's one factor."""
    pace = Pace(model.kappa, model.xi, model.rho, deviation(model, expiry) ** 2)
    return variance_steps([pace], expiry, steps, bridged)


def variance_steps(paces: Sequence[Pace], expiry: float, steps: int, bridged: bool) -> int:
    """Steps that are short beside the time scales of each factor."""
    # Longer steps than this misstate the variance of returns, or have no martingale correction.
    fewest = math.ceil(expiry * max(max(p.kappa / 2, 2 * p.rho * p.xi) for p in paces))
    if 0 < steps < fewest:
        raise InputError(
            f"steps = {steps} is too few for this kappa and xi; give at least {fewest}, or leave "
            "steps blank"
        )
    if fewest > MAX_DATES:
        raise InputError(
            f"this kappa and xi need over {MAX_DATES} steps to expiry; use OPTION_PRICE"
        )
    if steps:
        return steps
    wanted = 32.0
    for kappa, xi, _, total in paces:
        # How many times the variance's noise could use up its mean.
        roughness = (xi * expiry) ** 2 / (total + 1e-300)
        wanted = max(wanted, expiry * max(32, 16 * kappa, 8 * xi), min(4 * roughness, 1024))
    return min(math.ceil(wanted) * (_BRIDGED_VARIANCE_STEPS if bridged else 1), MAX_DATES)


@inlined
def quick_root(x: float) -> float:
    """The square root of |x| to 7 digits: ample to scale a random draw, and far quicker."""
    return float(np.float64(np.sqrt(np.float32(abs(x)))))


@kernel
def heston_moves(
    stream: Stream,
    parameters: Floats,
    spans: Floats,
    drifts: Floats,
    moves: Floats,
    variances: Floats,
    states: Floats,
    state: Floats,
) -> None:
    """Steps of the variance and of the log price.

    `parameters` are kappa, theta, xi and rho. `state` is each path's variance, which is moved on;
    `states` records it after each step, and `variances` its integral over the step. The martingale
    correction exists while rho * xi * span is below 1.
    """
    kappa, theta = max(parameters[0], _LEAST_KAPPA), parameters[1]
    xi, rho = max(parameters[2], LEAST_XI), parameters[3]
    lanes, half = state.size, state.size // 2
    normals, uniforms, shocks = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    means, centres, scales = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    for step in range(spans.size):
        span, drift = spans[step], drifts[step]
        move, variance, ahead = moves[step], variances[step], states[step]
        reverted = -math.expm1(-kappa * span)
        noise = xi * xi * reverted / kappa
        # The weight of the next variance in the log price, apart from the Ito term.
        weight = rho / xi * (1.0 + 0.5 * kappa * span) - 0.25 * span * rho * rho
        fill_mirrored_normal(stream, normals)
        fill_mirrored_normal(stream, move)
        first, second = uniforms[:half], uniforms[half:]
        fill_uniform(stream, first)
        for i in range(half):
            second[i] = 1.0 - first[i]
        # Short loops, since a processor overlaps the divisions of only so many lines of code.
        for i in range(lanes):
            kept, gained = state[i] * (1.0 - reverted), theta * reverted + 1e-100
            mean, spread = kept + gained, noise * (kept + 0.5 * gained)
            # The next variance is (sqrt(centre) + sqrt(scale) Z)^2; or, marked by a centre of -1,
            # it is 0 but with some chance an exponential of this scale.
            is_quadratic = spread <= CRITICAL_PSI * mean * mean
            centre = quick_root(mean * mean - 0.5 * spread)
            top = select(is_quadratic, spread, mean * mean + spread)
            scales[i] = 0.5 * top / select(is_quadratic, mean + centre, mean)
            means[i], centres[i] = mean, select(is_quadratic, mean - scales[i], -1.0)
        for i in range(lanes):
            ahead[i] = scales[i] * max(log(means[i] / (scales[i] * uniforms[i] + 1e-200)), 0.0)
        for i in range(lanes):
            centre, scale, normal = centres[i], scales[i], normals[i]
            squared = abs(centre + normal * (scale * normal + 2.0 * quick_root(centre * scale)))
            ahead[i] = select(centre < 0.0, ahead[i], squared)
            scales[i] = 1.0 / (1.0 - weight * select(centre < 0.0, scale, 2.0 * scale))
        for i in range(lanes):  # take off ln E exp(weight * next variance)
            centre, growth = centres[i], scales[i]
            logarithm = log(select(centre < 0.0, 1.0 + weight * means[i] * growth, growth))
            correction = select(centre < 0.0, logarithm, weight * centre * growth + 0.5 * logarithm)
            shocks[i] = weight * ahead[i] - correction
        for i in range(lanes):
            variance[i] = 0.5 * span * (state[i] + ahead[i])
            state[i] = ahead[i]
        for i in range(lanes):
            own = (1.0 - rho * rho) * variance[i]
            move[i] = drift + shocks[i] - 0.5 * own + quick_root(own) * move[i]


@subroutine
def square_root_step(
    process: Floats, span: float, weight: float, now: Floats, normals: Floats, out: Floats
) -> None:
    """One step in which each draw rises with its normal, so that rates can be correlated with it.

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
        if spread > CRITICAL_PSI * mean * mean:  # 0, or with some chance an exponential
            scale = 0.5 * (mean + spread / mean)
            odds = mean / (scale * 0.5 * math.erfc(normals[i] * math.sqrt(0.5)))
            ahead[i] = scale * math.log(odds) if odds > 1.0 else 0.0
            shocks[i] = weight * ahead[i] - math.log1p(weight * mean / (1.0 - weight * scale))
