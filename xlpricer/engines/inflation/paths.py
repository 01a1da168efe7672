"""Paths of the full model under the nominal risk-neutral measure, with no forward measure and no
stand-in for the root of the variance.

The variance follows Andersen's quadratic-exponential scheme, driven by one normal draw so that the
rates can be correlated with it. Each rate is its fitted mean plus x, an Ornstein-Uhlenbeck process
from 0, and x and its integral take their means given the step's Brownian increment.
"""

import math

import numpy as np

from xlpricer.engines.monte_carlo.paths import LANES
from xlpricer.models.rates.inflation import TwoRateHeston
from xlpricer.models.rates.inflation_steps import duration
from xlpricer.numerics.compiler import Flags, Floats, kernel, subroutine
from xlpricer.numerics.random_numbers import Stream, fill_mirrored_normal

_LEAST_XI = 1e-7  # the scheme divides by it, and here has reached its limit at 0
_SWITCH = 1.5  # Andersen's critical ratio of variance to squared mean


def mixing_matrix(model: TwoRateHeston) -> Floats:
    """The lower triangular root of the correlations, which may be singular."""
    left, root = model._correlations(), np.zeros((4, 4))
    for j in range(4):
        if left[j, j] > 1e-12:
            root[j:, j] = left[j:, j] / math.sqrt(left[j, j])
            left -= np.outer(root[:, j], root[:, j])
    return root


@subroutine
def _rate_step(speed: float, vol: float, span: float) -> tuple[float, float, float, float]:
    """What x keeps, and takes of the increment; then the same two for the integral of x."""
    x, whole = speed * span, duration(speed, span)
    lag = (span - whole) / x if x > 1e-4 else span * (0.5 - x / 6)
    return math.exp(-x), vol * whole / span, whole, vol * lag


@kernel
def integral_variances(speed: float, vol: float, spans: Floats) -> Floats:
    """The variance of the scheme's integral of x after each step. With it a curve fits exactly."""
    variances = np.empty(spans.size)
    own = shared = total = 0.0
    for step in range(spans.size):
        span = spans[step]
        kept, taken, whole, lag = _rate_step(speed, vol, span)
        total += whole * (2 * shared + whole * own) + lag * lag * span
        shared = kept * (shared + whole * own) + taken * lag * span
        own = kept * kept * own + taken * taken * span
        variances[step] = total
    return variances


@subroutine
def _step_variance(
    parameters: Floats, span: float, normals: Floats, before: Floats, after: Floats, moves: Floats
) -> None:
    """The next variances; and in `moves` the part of the index's logarithm that they explain,
    whose exponential has a mean of 1."""
    kappa, theta = parameters[1], parameters[2]
    xi, rho = max(parameters[3], _LEAST_XI), parameters[4]
    reverted, noise = -math.expm1(-kappa * span), xi * xi * duration(kappa, span)
    weight = rho / xi * (1 + 0.5 * kappa * span) - 0.25 * span * rho * rho
    for i in range(before.size):
        kept, gained = before[i] * (1 - reverted), theta * reverted + 1e-100
        mean, spread = kept + gained, noise * (kept + 0.5 * gained)
        if spread <= _SWITCH * mean * mean:  # (sqrt(centre) + sqrt(scale) Z)^2
            centre = math.sqrt(mean * mean - 0.5 * spread)
            scale = 0.5 * spread / (mean + centre)
            change = normals[i] * (scale * normals[i] + 2 * math.sqrt(centre * scale))
            pull = 2 * weight * scale
            after[i] = max(centre + change, 0.0)
            moves[i] = weight * (change - centre * pull / (1 - pull)) + 0.5 * math.log1p(-pull)
        else:  # 0, or with some chance an exponential of this scale
            scale = 0.5 * (mean + spread / mean)
            odds = mean / (scale * 0.5 * math.erfc(normals[i] * math.sqrt(0.5)))
            after[i] = scale * math.log(odds) if odds > 1 else 0.0
            moves[i] = weight * after[i] - math.log1p(weight * mean / (1 - weight * scale))


@kernel
def walk(stream: Stream, parameters: Floats, mixing: Floats, spans: Floats, seen: Flags) -> Floats:
    """One block of paths after each step that is seen. The first plane is the integral of the
    nominal x, and the second the index's logarithm, less what the rates' fitted means add."""
    shown, row = np.empty((2, int(seen.sum()), LANES)), 0
    draws, state = np.empty((5, LANES)), np.zeros((4, LANES))
    nominal, real, paid, level = state[0], state[1], state[2], state[3]
    variance, ahead, moves = np.full(LANES, parameters[0]), np.empty(LANES), np.empty(LANES)
    apart, rho_ir = mixing[1, 1], parameters[10]
    n0, n1, n2 = mixing[2, 0], mixing[2, 1], mixing[2, 2]
    r0, r1, r2, r3 = mixing[3, 0], mixing[3, 1], mixing[3, 2], mixing[3, 3]
    for step in range(spans.size):
        span, root_span = spans[step], math.sqrt(spans[step])
        n_kept, n_taken, n_whole, n_lag = _rate_step(parameters[5], parameters[6], span)
        r_kept, r_taken, r_whole, r_lag = _rate_step(parameters[7], parameters[8], span)
        for draw in range(5):
            fill_mirrored_normal(stream, draws[draw])
        _step_variance(parameters, span, draws[0], variance, ahead, moves)
        for i in range(LANES):
            low, high = math.sqrt(variance[i]), math.sqrt(ahead[i])
            # The index's own noise: the part that the rates share, and the rest.
            root, rest = 0.5 * (low + high), 0.5 * (high - low)
            own = apart * root_span * (root * draws[1, i] + rest * draws[4, i])
            moves[i] += own - 0.25 * apart * apart * span * (variance[i] + ahead[i])
            variance[i], ahead[i] = ahead[i], root
        for i in range(LANES):
            first, second, third = draws[0, i], draws[1, i], draws[2, i]
            of_nominal = root_span * (n0 * first + n1 * second + n2 * third)
            of_real = root_span * (r0 * first + r1 * second + r2 * third + r3 * draws[3, i])
            of_real -= rho_ir * ahead[i] * span  # the real rate's drift under the nominal measure
            interest = n_whole * nominal[i] + n_lag * of_nominal
            level[i] += moves[i] + interest - r_whole * real[i] - r_lag * of_real
            paid[i] += interest
            nominal[i] = n_kept * nominal[i] + n_taken * of_nominal
            real[i] = r_kept * real[i] + r_taken * of_real
        if seen[step]:
            for i in range(LANES):
                shown[0, row, i], shown[1, row, i] = paid[i], level[i]
            row += 1
    return shown
