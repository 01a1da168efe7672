"""Exercise on one date, at each variance of the grid."""

import numpy as np

from xlpricer.engines.heston_pde.price_grid import DEGREE, MASS, NODES, POWERS
from xlpricer.numerics.compiler import Floats, kernel, subroutine
from xlpricer.numerics.mesh import gauss_rule

_POINTS, _WEIGHTS = gauss_rule(DEGREE + 1)


@kernel
def load_after_exercise(
    holding: Floats, payoffs: Floats, widths: Floats, weights: Floats
) -> Floats:
    """The load of the better of holding on and the payoff.

    The value of holding on is convex in the price, so exercise is best on one interval. It is the
    one that gains most in all, by the nodes' `weights`, so that ripples cannot split it.
    """
    size, count = holding.shape
    load = np.zeros((size, count))
    powers, moments = np.empty(DEGREE + 1), np.empty(DEGREE + 1)
    for j in range(count):
        best, first, last, total, opened = 0.0, 0, -1, 0.0, 0
        for m in range(size):
            if payoffs[m] <= 0.0:
                break
            if total <= 0.0:
                total, opened = 0.0, m
            total += weights[m] * (payoffs[m] - holding[m, j])
            if total > best:
                best, first, last = total, opened, m
        if last < 0:
            continue
        for e in range(max(first - 1, 0) // DEGREE, min(last // DEGREE + 1, widths.size)):
            at = e * DEGREE
            for k in range(DEGREE + 1):
                powers[k] = moments[k] = 0.0
                for i in range(DEGREE + 1):
                    powers[k] += POWERS[k, i] * (payoffs[at + i] - holding[at + i, j])
            start = _crossing(powers, first - at, first - at - 1) if first > at else 0.0
            end = _crossing(powers, last - at, last - at + 1) if last < at + DEGREE else 1.0
            for n in range(_POINTS.size):
                share = start + (end - start) * _POINTS[n]
                term = _polynomial(powers, share) * _WEIGHTS[n] * (end - start) * widths[e]
                for k in range(DEGREE + 1):
                    moments[k] += term
                    term *= share
            for i in range(DEGREE + 1):
                for k in range(DEGREE + 1):
                    load[at + i, j] += POWERS[k, i] * moments[k]
    for e in range(widths.size):
        for i in range(DEGREE + 1):
            for k in range(DEGREE + 1):
                factor, row, source = (
                    widths[e] * MASS[i, k],
                    load[e * DEGREE + i],
                    holding[e * DEGREE + k],
                )
                for j in range(count):
                    row[j] += factor * source[j]
    return load


@subroutine
def _polynomial(powers: Floats, share: float) -> float:
    value = 0.0
    for k in range(DEGREE, -1, -1):
        value = value * share + powers[k]
    return value


@subroutine
def _crossing(powers: Floats, inside: int, outside: int) -> float:
    """Where the gain turns negative between two nodes. An error here costs only its square."""
    gaining, losing = NODES[inside], NODES[outside]
    for _ in range(18):
        middle = 0.5 * (gaining + losing)
        if _polynomial(powers, middle) > 0.0:
            gaining = middle
        else:
            losing = middle
    return float(0.5 * (gaining + losing))
