"""y' = source - beta y + variance y^2 / 2, with constant complex coefficients, for many at once.

The solution is in the form with exp(-d t), whose logarithm stays on one branch.
"""

import numpy as np
from numpy.typing import NDArray

from xlpricer.numerics.compiler import subroutine
from xlpricer.numerics.intrinsics import select
from xlpricer.numerics.vector_math import cexpm1, clog1p, csqrt, inverse, scaled, squared_modulus

type Complexes = NDArray[np.complex128]

_NEGLIGIBLE = 1e-30  # stands for 0 in a ratio that has a limit there
SOURCE, BETA, _PACE, _ROOT = range(4)


@subroutine
def settle(table: Complexes, variance: float) -> None:
    """Complete a table of four rows, given SOURCE and BETA, with d and the limit of y."""
    for i in range(table.shape[1]):
        source, beta = table[SOURCE, i], table[BETA, i]
        pace = csqrt(beta * beta - scaled(source, 2 * variance)) + _NEGLIGIBLE
        table[_PACE, i] = pace
        table[_ROOT, i] = select(
            squared_modulus(beta + pace) >= squared_modulus(beta - pace),
            scaled(source * inverse(beta + pace), 2.0),
            scaled(beta - pace, 1 / (variance + _NEGLIGIBLE**2)),
        )


@subroutine
def solve(table: Complexes, variance: float, time: float, values: Complexes) -> None:
    """Fill `values` with y at a time, from y = 0."""
    sources, paces, roots = table[SOURCE], table[_PACE], table[_ROOT]
    for i in range(values.size):
        grown = -cexpm1(scaled(paces[i], -time))
        values[i] = sources[i] * grown * inverse(paces[i] + scaled(roots[i] * grown, variance / 2))


@subroutine
def advance(
    table: Complexes, variance: float, time: float, values: Complexes, integrals: Complexes
) -> None:
    """Move y on by a time, and add its integral. A real y that explodes becomes NaN."""
    for i in range(values.size):
        source, y, pace, root = table[SOURCE, i], values[i], table[_PACE, i], table[_ROOT, i]
        span = -cexpm1(scaled(pace, -time)) * inverse(pace)
        excess = scaled((root - y) * span, variance / 2)
        ratio = select(squared_modulus(excess) > 1e-40, clog1p(excess) * inverse(excess), 1 + 0j)
        slope = source + y * (scaled(y, variance / 2) - table[BETA, i])
        explodes = (source.imag == 0.0) & (excess.real <= -1.0) & (abs(pace.imag) * time < 1.0)
        values[i] = select(explodes, complex(np.nan, 0.0), y + span * slope * inverse(1 + excess))
        integrals[i] += scaled(root, time) + (y - root) * span * ratio
