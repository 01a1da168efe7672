"""Heston: dv = kappa (theta - v) dt + xi sqrt(v) dW, correlated with the price by rho."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from xlpricer.domains import Domain
from xlpricer.models.base import Model, Parameter
from xlpricer.models.law import Coefficients, Law
from xlpricer.numerics.compiler import inlined, subroutine
from xlpricer.numerics.intrinsics import select
from xlpricer.numerics.vector_math import cexpm1, clog1p, csqrt, inverse, scaled, squared_modulus

_VARIANCE = Domain(0, 10, "[)", remedy="it is a variance, so 20% volatility is 0.04")
_NEGLIGIBLE = 1e-30  # stands for 0 in a ratio that has a limit there


@inlined
def _riccati(
    z: complex, expiry: float, kappa: float, xi: float, rho: float
) -> tuple[complex, complex, complex, complex, complex, complex]:
    """The usual form with exp(-dT), whose logarithm stays on one branch, with xi^2 divided out.

    It gives beta, d, the root, (1 - exp(-dT)) / d, y and ln(1 + y) / y.
    """
    kappa, xi = kappa + _NEGLIGIBLE, xi + _NEGLIGIBLE
    convexity = z * (z - 1)
    beta = kappa - scaled(z, rho * xi)
    # d^2 = beta^2 - xi^2 z (z - 1), expanded so that nothing cancels as |rho| nears 1
    slope = xi * (xi - 2 * kappa * rho) - scaled(z, xi * xi * (1 - rho) * (1 + rho))
    d = csqrt(kappa * kappa + z * slope) + _NEGLIGIBLE
    # (beta - d) / xi^2, the root that the Riccati equation settles on
    root = select(
        squared_modulus(beta + d) > squared_modulus(beta - d),
        convexity * inverse(beta + d),
        scaled(beta - d, 1 / (xi * xi)),
    )
    duration = -cexpm1(scaled(d, -expiry)) * inverse(d)
    y = scaled(root * duration, 0.5 * xi * xi)
    log_ratio = select(squared_modulus(y) > 1e-40, clog1p(y) * inverse(y), 1 + 0j)
    return beta, d, root, duration, y, log_ratio


@inlined
def heston_cumulant(z: complex, expiry: float, coefficients: Coefficients) -> complex:
    """K(z), from the first five coefficients."""
    v0, kappa, theta, xi, rho = coefficients[:5]
    _, _, root, duration, y, log_ratio = _riccati(z, expiry, kappa, xi, rho)
    from_mean = scaled(root * (expiry - duration * log_ratio), (kappa + _NEGLIGIBLE) * theta)
    return from_mean + scaled(z * (z - 1) * duration * inverse(1 + y), 0.5 * v0)


@inlined
def heston_gradient(z: complex, expiry: float, coefficients: Coefficients) -> tuple[complex, ...]:
    """K = kappa theta A + v0 B, where A and B depend on the rest only through beta and xi^2."""
    v0, kappa, theta, xi, rho = coefficients[:5]
    beta, d, root, duration, y, log_ratio = _riccati(z, expiry, kappa, xi, rho)
    convexity, per_d, shrink = z * (z - 1), inverse(d), inverse(1 + y)
    of_mean = root * (expiry - duration * log_ratio)
    of_start = scaled(convexity * duration * shrink, 0.5)
    duration_in_d = (expiry - duration * (1 + scaled(d, expiry))) * per_d
    product, level, square = root * duration, kappa * theta, xi * xi

    # The same chain twice: from the derivatives of the root and of d, in beta and then in xi^2.
    d_slope, root_slope = beta * per_d, -root * per_d
    product_slope = root_slope * duration + root * duration_in_d * d_slope
    in_beta = scaled(scaled(root_slope, expiry) - product_slope * shrink, level) + scaled(
        shrink * (convexity * duration_in_d * d_slope - scaled(of_start * product_slope, square)),
        0.5 * v0,
    )
    d_slope, root_slope = scaled(convexity * per_d, -0.5), scaled(root * root * per_d, 0.5)
    product_slope = root_slope * duration + root * duration_in_d * d_slope
    direct = scaled(product * (log_ratio - shrink), 1 / square)
    in_square = scaled(scaled(root_slope, expiry) - product_slope * shrink + direct, level)
    twice_y_slope = product + scaled(product_slope, square)
    in_square += scaled(
        shrink * (convexity * duration_in_d * d_slope - of_start * twice_y_slope), 0.5 * v0
    )
    has_digits = (xi > 1e-4) & (kappa * expiry > 1e-7)
    return (
        scaled(of_mean, level) + scaled(of_start, v0),
        scaled(of_start, select(has_digits, 1.0, math.nan)),
        scaled(of_mean, theta) + in_beta,
        scaled(of_mean, kappa),
        scaled(in_square, 2 * xi) - scaled(z * in_beta, rho),
        scaled(z * in_beta, -xi),
    )


@subroutine
def _explosion_time(z: float, kappa: float, xi: float, rho: float) -> float:
    """When the moment of order z, outside [0, 1], becomes infinite."""
    beta = kappa - rho * xi * z
    square = kappa * kappa + xi * z * (xi - 2 * kappa * rho - xi * (1 - rho) * (1 + rho) * z)
    root = math.sqrt(abs(square)) + _NEGLIGIBLE
    if square < 0:
        return 2 * math.atan2(root, -beta) / root
    if beta >= 0:
        return math.inf
    return math.log1p(2 * root * (root - beta) / (xi * xi * z * (z - 1))) / root


@subroutine
def heston_strip(expiry: float, coefficients: Coefficients) -> tuple[float, float]:
    """Just inside the orders whose moments explode at expiry."""
    _, kappa, _, xi, rho = coefficients[:5]
    # Distances from each edge of [0, 1]. The two searches do not wait for each other.
    left, too_left, right, too_right = 1e-15, 1e12, 1e-15, 1e12
    for _ in range(18):
        down, up = math.sqrt(left * too_left), math.sqrt(right * too_right)
        holds_down = _explosion_time(-down, kappa, xi, rho) > expiry
        holds_up = _explosion_time(1.0 + up, kappa, xi, rho) > expiry
        left, too_left = select(holds_down, down, left), select(holds_down, too_left, down)
        right, too_right = select(holds_up, up, right), select(holds_up, too_right, up)
    return -left, 1.0 + right


@dataclass(frozen=True)
class HestonVariance(Model):
    """The parameters of the variance process, which several models share."""

    v0: float = Parameter(
        "variance today",
        _VARIANCE,
        example=0.04,
        search=(1e-5, 9.0),
        typical=(0.015, 0.08),
        vol_power=2,
        aliases=("initial variance", "var0"),
    ).field()
    kappa: float = Parameter(
        "speed of mean reversion of variance",
        Domain(0, 1e4, "[]"),
        example=1.5,
        search=(1e-3, 100.0),
        typical=(0.5, 8.0),
        aliases=("mean reversion", "reversion speed"),
    ).field()
    theta: float = Parameter(
        "long-run variance",
        _VARIANCE,
        example=0.04,
        search=(1e-5, 9.0),
        typical=(0.015, 0.08),
        vol_power=2,
        aliases=("long run variance", "long term variance", "vbar"),
    ).field()
    xi: float = Parameter(
        "volatility of variance",
        Domain(0, 25, "[)", percent=True),
        example=0.5,
        search=(1e-3, 20.0),
        typical=(0.15, 1.5),
        vol_power=1,
        aliases=("vol of vol", "volvol", "vov", "vol of variance", "sigma v"),
    ).field()
    rho: float = Parameter(
        "correlation of price and variance",
        Domain(-1, 1, "[]", percent=True),
        example=-0.7,
        search=(-0.999, 0.999),
        typical=(-0.9, 0.2),
        aliases=("correlation", "corr"),
    ).field()

    _variances = ("v0", "theta")
    _ambiguous: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("sigma", "vol"), "use xi for the volatility of variance, or v0 for today's variance"
    )


@dataclass(frozen=True)
class Heston(HestonVariance):
    """Stochastic variance."""

    name = "heston"
    _law = Law(heston_cumulant, heston_strip, levy=False, gradient=heston_gradient)
