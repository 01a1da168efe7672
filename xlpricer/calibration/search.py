"""The global search: screen many starts, descend roughly from the best, and polish the winner."""

import math
from functools import partial

import numpy as np

from xlpricer.calibration.objective import Accuracy, Objective
from xlpricer.calibration.space import SearchSpace
from xlpricer.errors import InputError, NumericalError
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.least_squares import Minimum, minimise

_BUMP = 1e-7
_SCREENED_PER_SEARCH = 4
_SAME_BASIN = 0.25


def find_minimum(space: SearchSpace, objective: Objective, searches: int, vol: float) -> Minimum:
    """The best least-squares minimum found by this many local searches, and the user's start."""
    starts = _best_starts(space, objective, searches, vol)
    given = space.given_start(vol)
    found: list[Minimum] = []

    def in_known_basin(point: Floats, cost: float) -> bool:
        return any(
            known.converged
            and cost >= known.cost
            and max(map(abs, (point - known.point).tolist())) < _SAME_BASIN
            for known in found
        )

    rough = partial(linearise, space, objective, Accuracy.SEARCH)
    for start in starts if given is None else [given, *starts]:
        minimum = minimise(
            rough, start, space.box, gain=1e-4, steps=60, damping=1e-2, give_up=in_known_basin
        )
        if minimum is not None:
            found.append(minimum)

    # On a tie the earlier search wins, so a parameter that does not matter keeps its given value.
    least = min((minimum.cost for minimum in found), default=0.0)
    for minimum in sorted(found, key=lambda known: max(known.cost, 1.0001 * least)):
        polished = polish(space, objective, minimum.next_point) or polish(
            space, objective, minimum.point
        )
        if polished is not None:
            return polished
    raise NumericalError(
        "no parameters within the bounds give a valid model that prices every quote; "
        "check the fixed values and the bounds"
    )


def polish(space: SearchSpace, objective: Objective, point: Floats) -> Minimum | None:
    """The minimum near a point, at full accuracy. None if the point cannot be priced."""
    fine = partial(linearise, space, objective, Accuracy.FINAL)
    return minimise(fine, point, space.box, gain=1e-9, steps=400, damping=1e-7)


def bumps_at(space: SearchSpace, point: Floats) -> Floats:
    """A step in each coordinate for differencing, which stays within the box."""
    bumps: Floats = np.copysign(_BUMP, space.box[1] - _BUMP - point)
    return bumps


def _best_starts(space: SearchSpace, objective: Objective, count: int, vol: float) -> list[Floats]:
    def cost(point: Floats) -> float:
        try:
            result = objective(space.models(point.tolist()), objective.screening)
        except InputError:
            return math.inf
        return math.inf if result is None else float(result[0] @ result[0])

    return sorted(space.starts(_SCREENED_PER_SEARCH * count, vol), key=cost)[:count]


def linearise(
    space: SearchSpace, objective: Objective, accuracy: Accuracy, point: Floats
) -> tuple[Floats, Floats] | None:
    """Residuals and forward differences. The bumped models share one grid, so they are smooth."""
    bumps = bumps_at(space, point)
    try:
        models = space.models(point.tolist(), bumps.tolist())
    except InputError:
        return None
    result = objective(models, accuracy)
    return None if result is None else (result[0], result[1] / bumps.reshape(-1, 1))
