"""What models with a square-root factor share: its Riccati equation, and laws that call others."""

from collections.abc import Callable
from typing import Any

import numpy as np

from xlpricer.models.law import Addresses, Law
from xlpricer.numerics.compiler import Floats, callback, inlined, subroutine
from xlpricer.numerics.intrinsics import CALLBACK_SIGNATURE, call_address, select
from xlpricer.numerics.vector_math import cexpm1, clog1p, csqrt, inverse, scaled, squared_modulus

NEGLIGIBLE = 1e-30  # stands for 0 in a ratio that has a limit there
_PROBES = 16


class CallbackLaw(Law):
    """A law whose functions are callbacks already, so that its coefficients may vary in number.

    They are the cumulant, the envelope if there is one, and the strip.
    """

    def __init__(self, *functions: Callable[[Any, float, int, Any], None]) -> None:
        self.levy, self._addresses, self._functions = False, None, functions

    def _compile(self, size: int) -> Addresses:
        found = [_compiled(function).address for function in self._functions]
        return found[0], found[-2], found[-1]


_callbacks: dict[Callable[..., None], Any] = {}  # laws share them, and kernels point at them


def _compiled(function: Callable[..., None]) -> Any:
    if function not in _callbacks:
        _callbacks[function] = callback(CALLBACK_SIGNATURE, function, function.__module__)
    return _callbacks[function]


@inlined
def riccati_solution(
    forcing: complex, beta: complex, square: complex, xi: float, expiry: float
) -> tuple[complex, complex, complex, complex, complex]:
    """Solve B' = forcing - beta B + xi^2 B^2 / 2 from B = 0. `square` is beta^2 - 2 xi^2 forcing.

    Returns B and its integral; then d, the root of `square`; the value on which B settles; and
    (1 - exp(-dT)) / d. For a real beta >= 0, 1 + y below is the product of (1 + beta / d) / 2 and
    1 - g exp(-dT) with |g| <= 1. Both lie in the right half plane, so its logarithm never winds.
    """
    d = csqrt(square) + NEGLIGIBLE
    root = select(
        squared_modulus(beta + d) > squared_modulus(beta - d),
        scaled(forcing * inverse(beta + d), 2.0),
        scaled(beta - d, 1 / (xi * xi)),
    )
    duration = -cexpm1(scaled(d, -expiry)) * inverse(d)
    y = scaled(root * duration, 0.5 * xi * xi)
    log_ratio = select(squared_modulus(y) > 1e-40, clog1p(y) * inverse(y), 1 + 0j)
    integral = root * (expiry - duration * log_ratio)
    # Where dT is small that difference has lost its digits, and its series takes over.
    rate, bend = scaled(beta, expiry), scaled(forcing, xi * xi)
    second = rate * rate + scaled(bend, expiry * expiry)
    third = rate * (rate * rate + scaled(bend, 4 * expiry * expiry))
    series = 0.5 - scaled(rate, 1 / 6) + scaled(second, 1 / 24) - scaled(third, 1 / 120)
    is_short = (squared_modulus(d) + squared_modulus(beta)) * expiry * expiry < 1e-6
    integral = select(is_short, scaled(forcing * series, expiry * expiry), integral)
    return forcing * duration * inverse(1 + y), integral, d, root, duration


@subroutine
def last_order_below(
    address: int, coefficients: Floats, expiry: float, limit: float, side: float, end: float
) -> float:
    """How far to one side of [0, 1], short of `end`, a cumulant function stays below a limit."""
    edge, points = max(side, 0.0), np.empty((2, _PROBES))
    inside, span = 1e-15, min(max(abs(end - edge), 1e-15), 1e12) / 1e-15
    for _ in range(4):  # each round narrows the span, a ratio, to its 17th root
        span **= 1 / (_PROBES + 1)
        distance = inside
        for i in range(_PROBES):
            distance *= span
            points[0, i], points[1, i] = edge + side * distance, 0.0
        call_address(address, coefficients, expiry, _PROBES, points)
        for i in range(_PROBES):
            if not points[0, i] < limit:
                break
            inside *= span
    return edge + side * inside
