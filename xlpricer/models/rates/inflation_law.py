"""The cumulant function of a table of steps: Riccati's equation, solved backwards step by step.

With K(z) = A + D v0 and time running back from the end, a step has
D' = xi^2 D^2 / 2 - beta D + q and A' = inflow D, where beta = speed - xi loading z and
q = (loading^2 + slack) z (z - 1) / 2.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import carray

from xlpricer.models.law import Addresses, Law
from xlpricer.models.rates.inflation_steps import (
    HEADER,
    INFLOW,
    LOADING,
    NORMAL_VARIANCE,
    SLACK,
    SPAN,
    SPEED,
    STEP_SIZE,
    TABLE_SIZE,
    V0,
    XI,
    make_table,
)
from xlpricer.numerics.compiler import Floats, callback, subroutine
from xlpricer.numerics.intrinsics import CALLBACK_SIGNATURE, select
from xlpricer.numerics.vector_math import cexpm1, clog1p, csqrt, inverse, scaled, squared_modulus

_NEGLIGIBLE = 1e-30  # stands for 0 in a ratio that has a limit there
_PARAMETERS = 14
_LAST_STEP = TABLE_SIZE - STEP_SIZE
# The rows of the work space, each with its imaginary parts in the next.
_Z, _D, _A, _ROOT, _DURATION, _ROWS = range(0, 12, 2)


@subroutine
def _step_back(table: Floats, at: int, work: Floats) -> None:
    """Move D and A over one step. Two short loops vectorise where one long one would not."""
    xi, span, inflow = table[XI] + _NEGLIGIBLE, table[at + SPAN], table[at + INFLOW]
    speed, loading, slack = table[at + SPEED] + _NEGLIGIBLE, table[at + LOADING], table[at + SLACK]
    scale = loading * loading + slack
    for i in range(work.shape[1]):
        z = complex(work[_Z, i], work[_Z + 1, i])
        beta = speed - scaled(z, xi * loading)
        # d^2 = beta^2 - 2 xi^2 q, expanded so that nothing cancels as the slack nears 0
        slope = xi * (xi * scale - 2 * speed * loading) - scaled(z, xi * xi * slack)
        d = csqrt(speed * speed + z * slope) + _NEGLIGIBLE
        root = select(  # (beta - d) / xi^2, on which D settles
            squared_modulus(beta + d) > squared_modulus(beta - d),
            scaled(z * (z - 1), scale) * inverse(beta + d),
            scaled(beta - d, 1 / (xi * xi)),
        )
        duration = -cexpm1(scaled(d, -span)) * inverse(d)
        work[_ROOT, i], work[_ROOT + 1, i] = root.real, root.imag
        work[_DURATION, i], work[_DURATION + 1, i] = duration.real, duration.imag
    for i in range(work.shape[1]):
        z, before = complex(work[_Z, i], work[_Z + 1, i]), complex(work[_D, i], work[_D + 1, i])
        root = complex(work[_ROOT, i], work[_ROOT + 1, i])
        duration = complex(work[_DURATION, i], work[_DURATION + 1, i])
        y = scaled((root - before) * duration, 0.5 * xi * xi)
        weight = duration * select(squared_modulus(y) > 1e-40, clog1p(y) * inverse(y), 1 + 0j)
        gain = scaled(root * (span - weight) + before * weight, inflow)
        pace = before * (scaled(before, 0.5 * xi * xi) + scaled(z, xi * loading) - speed)
        after = before + (pace + scaled(z * (z - 1), 0.5 * scale)) * duration * inverse(1 + y)
        work[_D, i], work[_D + 1, i] = after.real, after.imag
        work[_A, i] += gain.real
        work[_A + 1, i] += gain.imag


@subroutine
def _apply(table: Floats, points: Floats) -> None:
    work = np.zeros((_ROWS, points.shape[1]))
    for i in range(points.shape[1]):
        work[_Z, i], work[_Z + 1, i] = points[0, i], points[1, i]
    for at in range(_LAST_STEP, HEADER - 1, -STEP_SIZE):
        if table[at + SPAN] > 0:
            _step_back(table, at, work)
    for i in range(points.shape[1]):
        z = complex(points[0, i], points[1, i])
        normal = scaled(z * (z - 1), 0.5 * table[NORMAL_VARIANCE])
        points[0, i] = normal.real + work[_A, i] + table[V0] * work[_D, i]
        points[1, i] = normal.imag + work[_A + 1, i] + table[V0] * work[_D + 1, i]


@subroutine
def _has_moment(table: Floats, z: float) -> bool:
    """Whether D stays finite for this real z."""
    xi, level = table[XI], 0.0
    for at in range(_LAST_STEP, HEADER - 1, -STEP_SIZE):
        span, speed = table[at + SPAN], table[at + SPEED]
        loading, slack = table[at + LOADING], table[at + SLACK]
        if not span > 0:
            continue
        scale, beta = loading * loading + slack, speed - xi * loading * z
        square = speed * speed + xi * z * (xi * scale - 2 * speed * loading - xi * slack * z)
        d, push = math.sqrt(abs(square)) + _NEGLIGIBLE, beta - xi * xi * level
        if square < 0:
            if 0.5 * d * span >= math.atan2(d, -push):
                return False
            reach = math.tan(0.5 * d * span) / d
        else:
            reach = math.tanh(0.5 * d * span) / d
            if not 1 + push * reach > 0:
                return False
        pace = level * (0.5 * xi * xi * level - beta) + 0.5 * scale * z * (z - 1)
        level += 2 * pace * reach / (1 + push * reach)
    return True


@subroutine
def _strip_end(table: Floats, edge: float, side: float) -> float:
    """Just inside the order, to one side of [0, 1], whose moment explodes."""
    inside, outside = 1e-15, 1e12
    for _ in range(18):
        middle = math.sqrt(inside * outside)
        if _has_moment(table, edge + side * middle):
            inside = middle
        else:
            outside = middle
    return edge + side * inside


@subroutine
def _table_at(pointer: Any, expiry: float) -> Floats:
    """The coefficients are a model's parameters, or else -1 and then a ready table."""
    if pointer[0] < 0:
        ready: Floats = carray(pointer, 1 + TABLE_SIZE)[1:]
        return ready
    return make_table(carray(pointer, _PARAMETERS), 0.0, expiry)


def _cumulant(pointer: Any, expiry: float, count: int, buffer: Any) -> None:
    _apply(_table_at(pointer, expiry), carray(buffer, (2, count)))


def _strip(pointer: Any, expiry: float, _count: int, buffer: Any) -> None:
    table = _table_at(pointer, expiry)
    buffer[0], buffer[1] = _strip_end(table, 0.0, -1.0), _strip_end(table, 1.0, 1.0)


class _SteppedLaw(Law):
    def __init__(self, *functions: Callable[..., None]) -> None:
        self.levy, self._addresses, self._functions = False, None, functions

    def _compile(self, size: int) -> Addresses:
        self._callbacks = [callback(CALLBACK_SIGNATURE, f, __name__) for f in self._functions]
        cumulant, strip = (compiled.address for compiled in self._callbacks)
        return cumulant, cumulant, strip


STEPPED_LAW = _SteppedLaw(_cumulant, _strip)
