"""The discounted density of the log price, on the paths that no barrier has stopped."""

import math
from typing import NamedTuple

import numpy as np

from xlpricer.engines.pde_1d.elements import point_mass
from xlpricer.engines.pde_1d.generator import levy_generator, local_generator, local_points
from xlpricer.engines.pde_1d.plan import Plan
from xlpricer.engines.pde_1d.refinement import spend
from xlpricer.engines.pde_1d.stepping import AT_END, MEAN, Evolved, evolve
from xlpricer.engines.result import Settings
from xlpricer.market.steps import LOG_DISCOUNT
from xlpricer.numerics.compiler import Floats

# A derivative in ln(spot) of u, and of spot times u, as weights on u, u' and u''.
_DERIVATIVES = np.eye(3), np.array([[1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [1.0, 2.0, 1.0]])
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)


class Survivors(NamedTuple):
    """The density at expiry, in x = ln(price / spot), and the history of its mass.

    `stopped` is what 1 is worth today, if it is paid when a barrier is hit.
    """

    edges: Floats
    density: Floats
    history: Floats
    stopped: float
    settings: Settings


def survivors(plan: Plan, lower: float, upper: float, order: int) -> Survivors:
    """Between barriers in x, which may be infinite. With an `order`, all is that derivative."""
    edges, size = plan.edges(lower, upper), plan.level.size
    start = point_mass(edges, size, 0.0, _DERIVATIVES[plan.in_shares][order])
    steps = plan.steps * [[1.0], [-1.0], [1.0]]  # a density looks back along the drift
    if plan.process.local_volatility is None:
        generator = levy_generator(plan.process, edges, size, forwards=True)
        settings = spend(generator, steps.shape[1])
        density, history = evolve(generator, edges, start, steps)
    else:
        (density, history), settings = _under_local_volatility(plan, edges, start, steps)
    # Whatever mass has gone, and not by discounting, has been stopped.
    gone = np.diff(edges) @ start[:, 0] - history[AT_END, -1]
    stopped = float(gone + steps[LOG_DISCOUNT] @ history[MEAN])
    return Survivors(edges, density, history, stopped, settings)


def _under_local_volatility(
    plan: Plan, edges: Floats, density: Floats, steps: Floats
) -> tuple[Evolved, Settings]:
    """Each pair of steps takes the variance at two Gauss points, mixed as Magnus's method asks."""
    local_volatility, histories = plan.process.local_volatility, []
    assert local_volatility is not None
    points = local_points(edges, plan.level.size)
    prices = plan.spot * np.exp(points.ravel())
    for pair, (start, end) in enumerate(zip(plan.times, plan.times[1:], strict=False)):
        early, late = (local_volatility(t, prices) ** 2 / 2 for t in start + (end - start) * _GAUSS)
        mean = (early + late) / 2
        swing = np.clip((late - early) / math.sqrt(3), -mean, mean)  # no variance may be negative
        for step, half_variances in ((2 * pair, mean - swing), (2 * pair + 1, mean + swing)):
            generator = local_generator(
                edges, half_variances.reshape(points.shape), in_shares=plan.in_shares
            )
            if step == 0:
                settings = spend(generator, steps.shape[1])
            density, history = evolve(generator, edges, density, steps[:, step : step + 1].copy())
            histories.append(history)
    return Evolved(density, np.hstack(histories)), settings
