"""Where a price meets a target, and whether it does so just once."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from xlpricer.errors import NumericalError, XlpricerError
from xlpricer.numerics.compiler import Floats

# Prices at some values of the unknown; NaN where there is none.
type PriceCurve = Callable[[Floats], Floats]

_ZOOMS, _MOST_STEPS = 6, 100


def solve(
    name: str, curve: PriceCurve, points: Floats, targets: Floats, tolerance: float
) -> list[float | XlpricerError]:
    """For each target, the only place among the rising `points` where the price is within
    `tolerance` of it. The list is empty if no two of them have a price."""
    prices = curve(points)
    points, prices = points[~np.isnan(prices)], prices[~np.isnan(prices)]
    if points.size < 2:
        return []
    points, prices = _with_turns(curve, points, prices, targets, tolerance)
    searched = f"{name} from {points[0]:.6g} to {points[-1]:.6g}"
    answers: list[float | XlpricerError] = []
    for target in targets.tolist():
        misses = prices - target
        sides = np.sign(misses) * (np.abs(misses) > tolerance)
        met, crossed = np.flatnonzero(sides == 0), np.flatnonzero(sides[:-1] * sides[1:] < 0)
        if met.size + crossed.size == 0:
            answers.append(
                NumericalError(
                    f"no solution: no {searched} gives a price of {target:.10g}, since prices "
                    f"there run from {prices.min():.6g} to {prices.max():.6g}; change the "
                    "target, or give other limits in between"
                )
            )
        elif met.size + crossed.size > 1:
            share = misses[crossed] / (misses[crossed] - misses[crossed + 1])
            near = np.sort([*points[met], *(points[crossed] + share * np.diff(points)[crossed])])
            answers.append(
                NumericalError(
                    f"more than one solution: a price of {target:.10g} comes with {name} near "
                    f"{near[0]:.4g} and near {near[-1]:.4g}; give limits in between that hold one"
                )
            )
        elif met.size:
            answers.append(float(points[met[0]]))
        else:
            ends = slice(crossed[0], crossed[0] + 2)
            answers.append(_refine(name, curve, target, points[ends], misses[ends], tolerance))
    return answers


def _with_turns(
    curve: PriceCurve, points: Floats, prices: Floats, targets: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """Add the top of each hump and the foot of each dip, which could hide two solutions."""
    steps = np.diff(prices)
    moving = np.flatnonzero(np.abs(steps) > 2 * tolerance)
    found = dict(zip(points.tolist(), prices.tolist(), strict=True))
    for before, after in pairwise(moving):
        side = np.sign(steps[before])
        if side * steps[after] > 0 or (side * (targets - prices[after]) < -tolerance).all():
            continue
        low, high = points[before], points[after + 1]
        for _ in range(_ZOOMS):
            tried = np.linspace(low, high, 9)
            heights = np.nan_to_num(side * curve(tried[1:-1]), nan=-np.inf)
            best = int(heights.argmax())
            low, high = tried[best], tried[best + 2]
        if np.isfinite(heights[best]):
            found[float(tried[best + 1])] = float(side * heights[best])
    points, prices = np.array(sorted(found.items())).T
    return points, prices


def _refine(
    name: str, curve: PriceCurve, target: float, ends: Floats, misses: Floats, tolerance: float
) -> float | XlpricerError:
    """False position with the Illinois rule, and a halving whenever that is slow."""
    (old, new), (old_miss, miss) = ends.tolist(), misses.tolist()
    width = abs(new - old)
    for step in range(1, _MOST_STEPS):
        point = new - miss * (new - old) / (miss - old_miss)
        if step % 4 == 0:
            point = (old + new) / 2 if abs(new - old) > width / 2 else point
            width = abs(new - old)
        found = float(curve(np.array([point]))[0]) - target
        if np.isnan(found):
            return NumericalError(
                f"the solution is near {name} = {point:.6g}, where there is no price; give the "
                "contract a larger tolerance"
            )
        # Go on well past the tolerance while that helps: the unknown then has more good digits.
        is_stuck = abs(found) > abs(miss) / 2 or point in (old, new)
        if abs(found) <= tolerance * (1.0 if is_stuck else 1e-3):
            return float(point)
        if abs(new - old) <= 4e-16 * abs(point):
            break
        old, old_miss = (new, miss) if found * miss < 0 else (old, old_miss / 2)
        new, miss = point, found
    return NumericalError(f"no solution: the price jumps past {target:.10g} at {name} = {new:.8g}")
