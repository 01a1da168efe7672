"""Options on the maximum or the minimum, from the chance of reaching each level.

An option on the maximum M of the log price is the integral of exp(b) P(M > b) over the levels b
beyond its strike. Under a Levy model P(M > b) is the chance of a hit from x = -b with the barrier
at 0, so one run backwards gives it for every b. For the maximum the run carries exp(-x) times that
chance, as a value in shares, which keeps its digits far from the barrier.
"""

from functools import partial

import numpy as np

from xlpricer.engines.pde_1d.elements import point_mass, tail_integrals
from xlpricer.engines.pde_1d.generator import FIRST_JUMP, VALUE, levy_generator
from xlpricer.engines.pde_1d.levels import LEVELS
from xlpricer.engines.pde_1d.plan import Plan
from xlpricer.engines.pde_1d.process import process_of
from xlpricer.engines.pde_1d.refinement import Refinement, spend
from xlpricer.engines.pde_1d.stepping import evolve
from xlpricer.engines.reductions.lookback import ExtremeOptions
from xlpricer.engines.result import Settings, Solution
from xlpricer.market.market import Market
from xlpricer.market.steps import CARRY, DURATION, LOG_DISCOUNT
from xlpricer.models.base import Model
from xlpricer.models.capabilities import JUMP_MIXTURE
from xlpricer.numerics.compiler import Floats

# What the derivatives in ln(spot) add to the integral itself, as weights on the integrand's
# factor u and its slope at the strike: for a value in shares, and for one in money.
_AT_STRIKE = {1: [[0, 0, 0], [1, 0, 0], [2, 1, 0]], -1: [[0, 0, 0], [-1, 0, 0], [-1, -1, 0]]}


def solve_extremes(model: Model, market: Market, claims: ExtremeOptions, order: int) -> Solution:
    """Claims on an extreme that is always watched."""
    values, errors = np.zeros((2, claims.side.size))
    worth = market.spot * float(market.discount(claims.expiry))
    for side in {int(side) for side in claims.side.tolist()}:
        among = claims.side == side
        refinement = Refinement(model, market, claims.expiry, in_shares=side > 0)
        points = np.log(market.spot / claims.level[among])
        # A price is an integral over distances, and only a derivative feels the nearest of them.
        distance = float(np.abs(points[points != 0]).min(initial=np.inf)) if order else np.inf
        found = refinement.solve(
            partial(_values, side, points, order), np.ones(points.size),
            claims.tolerances[among] / worth, order, distance,
        )  # fmt: skip
        values[among], errors[among] = worth * found.values, worth * found.errors
    if order == 2 and not _is_smooth_at_extreme(model):
        errors[claims.level == market.spot] = np.inf
    return Solution(values, errors, found.settings)


def _is_smooth_at_extreme(model: Model) -> bool:
    """Whether a diffusion rules the smallest moves. Otherwise gamma there is infinite, or depends
    on jumps that are too small to follow."""
    return not JUMP_MIXTURE.holds(model) and (
        process_of(model, 1.0, LEVELS[0], in_shares=False).half_variance > 0
    )


def _values(
    side: int, points: Floats, order: int, plan: Plan, nearby: float
) -> tuple[Floats, Settings]:
    """Undiscounted, and per unit of spot. Each point is ln(spot / level)."""
    edges, process, size = plan.edges_from_barrier(side), plan.process, plan.level.size
    generator = levy_generator(process, edges, size, forwards=False)
    settings = spend(generator, plan.steps.shape[1])
    # Beyond the barrier the chance is 1, which in shares is exp(-x).
    rates = process.rates[side * process.rates.real > 0]
    outside = np.zeros((2, generator.relay.shape[2]), dtype=np.complex128)
    beyond = outside[int(side < 0)]
    beyond[VALUE] = 1.0
    beyond[FIRST_JUMP : FIRST_JUMP + rates.size] = rates / (rates + plan.in_shares)
    # The chance is not discounted; in shares it grows as the forward does.
    steps = plan.steps[:, ::-1].copy()
    steps[LOG_DISCOUNT] = plan.in_shares * (steps[CARRY] - process.drift * steps[DURATION])
    chance = evolve(generator, edges, np.zeros((edges.size - 1, size)), steps, outside)[0]

    points = np.append(points, points - side * nearby)
    values = tail_integrals(edges, chance, points, -side, -1)[int(side < 0)]
    if order:
        weights, masses = np.array(_AT_STRIKE[side][order], float), np.diff(edges)[:, None] * chance
        for i in np.flatnonzero((edges[0] <= points) & (points <= edges[-1])).tolist():
            at_strike = float(np.vdot(point_mass(edges, size, points[i], weights), masses))
            if points[i] == 0 and order == 1:  # the extreme moves with spot, so a hit is certain
                at_strike = side
            values[i] += at_strike * (1.0 if side > 0 else np.exp(-points[i]))
    return values.reshape(2, -1), settings
