"""Levenberg-Marquardt in a box.

SciPy's bounded solver spends longer on each step than a whole surface takes to price, cannot be
told that a point is infeasible, and takes half a second to import.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlpricer.numerics.compiler import Floats, kernel, reduction

# Residuals and their Jacobian (a row for each coordinate); None where the point is infeasible.
type Linearise = Callable[[Floats], tuple[Floats, Floats] | None]

_LONGEST_STEP = 1.5
_SHORTEST_STEP = 1e-10


class Minimum(NamedTuple):
    """Where a search ended. `cost` is the sum of squared residuals. `next_point` is where one more
    small step would lead, untried: a finer search can start there."""

    point: Floats
    cost: float
    jacobian: Floats
    converged: bool
    next_point: Floats


def minimise(
    linearise: Linearise,
    point: Floats,
    box: tuple[Floats, Floats],
    *,
    gain: float,
    steps: int,
    damping: float,
    give_up: Callable[[Floats, float], bool] = lambda _point, _cost: False,
) -> Minimum | None:
    """Descend until a step can lower the cost by no more than the share `gain`.

    The coordinates must be scaled so that 1 is a large move in each. `damping` starts the search
    off, as a share of the largest curvature. `give_up` is shown where each step would lead, and
    about what it would cost there. None means that the start itself is infeasible.
    """
    first = linearise(point)
    if first is None:
        return None
    residuals, jacobian = first
    cost, gradient, curvature, largest = _normal_equations(residuals, jacobian)
    if largest == 0.0:
        return Minimum(point, cost, jacobian, True, point)
    damping *= largest
    boost, stiffness = 2.0, 1.0
    for _ in range(steps):
        damping = max(damping, 1e-15 * largest)
        moved, linear, square, length = _boxed_step(
            curvature, stiffness, gradient, damping, point, *box
        )
        promised = linear - stiffness * square
        if length < _SHORTEST_STEP:
            return Minimum(point, cost, jacobian, True, point)
        if 0 <= promised <= gain * cost:
            # Damping can hide a long, flat valley, so ask again with next to none.
            boldest = _boxed_step(curvature, 1.0, gradient, 1e-13 * largest, point, *box)
            if boost > 2 or boldest[1] - boldest[2] <= 10 * gain * cost:
                return Minimum(point, cost, jacobian, True, moved if length < 0.1 else point)
        if promised > 0 and give_up(moved, 1.05 * (cost - promised)):
            break
        trial = linearise(moved) if promised > 0 else None
        there = None if trial is None else _normal_equations(*trial)
        if trial is None or there is None or not (saved := cost - there[0]) > 0:
            damping, boost, stiffness = damping * boost, 2 * boost, 1.0
            continue
        damping *= max(0.1, 1 - (2 * min(saved / promised, 1.0) - 1) ** 3)
        # Where residuals stay large, Gauss-Newton misjudges the curvature by a steady factor.
        is_closing = saved < 0.01 * cost and square > 0.4 * linear / stiffness
        stiffness = min(max((linear - saved) / square, 0.5), 2.0) if is_closing else 1.0
        point, jacobian, boost = moved, trial[1], 2.0
        cost, gradient, curvature, steepest = there
        largest = max(largest, steepest)
    return Minimum(point, cost, jacobian, False, point)


@kernel
def _normal_equations(residuals: Floats, jacobian: Floats) -> tuple[float, Floats, Floats, float]:
    """The cost, half its gradient, Gauss-Newton's curvature, and the largest part of that."""
    size, largest = jacobian.shape[0], 0.0
    gradient, curvature = np.empty(size), np.empty((size, size))
    for i in range(size):
        gradient[i] = _dot(jacobian[i], residuals)
        for j in range(i + 1):
            curvature[i, j] = curvature[j, i] = _dot(jacobian[i], jacobian[j])
        largest = max(largest, curvature[i, i])
    return _dot(residuals, residuals), gradient, curvature, largest


@reduction
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@kernel
def _boxed_step(
    curvature: Floats,
    stiffness: float,
    gradient: Floats,
    damping: float,
    point: Floats,
    low: Floats,
    high: Floats,
) -> tuple[Floats, float, float, float]:
    """Where the damped Gauss-Newton step leads; the linear fall in cost and the square term that
    takes from it; and the step's longest part. `stiffness` multiplies the curvature.

    A coordinate that would leave the box stops on its side, and the others are solved for again.
    """
    size = point.size
    step, held = np.zeros(size), np.zeros(size, dtype=np.bool_)
    for i in range(size):
        held[i] = point[i] <= low[i] if gradient[i] > 0.0 else point[i] >= high[i]
    system = np.empty((size, size + 1))
    settled = False
    while not settled:
        for i in range(size):
            for j in range(size):
                free = stiffness * curvature[i, j] + damping * (i == j)
                system[i, j] = 1.0 * (i == j) if held[i] else free
            system[i, size] = step[i] if held[i] else -gradient[i]
        for i in range(size):  # Gauss-Jordan; a positive definite matrix needs no pivoting
            for other in range(size):
                factor = 0.0 if other == i else system[other, i] / system[i, i]
                for j in range(i, size + 1):
                    system[other, j] -= factor * system[i, j]
        settled = True
        for i in range(size):
            if not held[i]:
                wanted = system[i, size] / system[i, i]
                step[i] = min(max(wanted, low[i] - point[i]), high[i] - point[i])
                if step[i] != wanted:
                    held[i], settled = True, False
    longest, linear, square, moved = 0.0, 0.0, 0.0, np.empty(size)
    for i in range(size):
        longest = max(longest, abs(step[i]))
    for i in range(size):
        step[i] /= max(1.0, longest / _LONGEST_STEP)
    for i in range(size):
        moved[i] = min(max(point[i] + step[i], low[i]), high[i])
        linear -= 2.0 * step[i] * gradient[i]
        for j in range(size):
            square += step[i] * curvature[i, j] * step[j]
    return moved, linear, square, longest
