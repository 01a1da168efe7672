"""Rational approximations to the exponential, for steps in time.

exp(z) is replaced by a Padé approximant that is at most 1 in the left half-plane and 0 at infinity,
so a step of any length is stable and damps what a kink or a barrier excites.
"""

import math

from numpy.polynomial import Polynomial

Fractions = tuple[tuple[complex, complex], ...]


def _pade(above: int, below: int) -> Fractions:
    """Poles p and weights w such that exp(z) is near the real part of the sum of w / (p - z)."""
    top, bottom = (
        Polynomial([sign**k * math.comb(n, k) / math.perm(above + below, k) for k in range(n + 1)])
        for n, sign in ((above, 1), (below, -1))
    )
    poles = [pole for pole in map(complex, bottom.roots().tolist()) if pole.imag > 0]
    return tuple((pole, complex(-2 * top(pole) / bottom.deriv()(pole))) for pole in poles)


THIRD_ORDER, SIXTH_ORDER = _pade(1, 2), _pade(2, 4)
