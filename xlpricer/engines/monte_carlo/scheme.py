"""What a model tells a plan: its dynamics, and how many steps and jumps a path needs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from xlpricer.engines.fourier.cumulants import cumulants
from xlpricer.engines.monte_carlo.dynamics import Dynamics
from xlpricer.errors import InputError
from xlpricer.limits import MAX_DATES
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats

# Jumps in a path where they come from a table. Extremes feel the small ones more than dates do.
_JUMPS, _BRIDGED_JUMPS = 64, 256
# Times as many steps as usual, since the bridge only approximates the variance.
_BRIDGED_VARIANCE_STEPS = 4


class Scheme(NamedTuple):
    """`dynamics` is None for a Levy model's table, which is built only when paths are drawn."""

    dynamics: Dynamics | None
    steps: int
    jump_count: float


class Pace(NamedTuple):
    """A square-root factor in units of the price's variance, and its mean integral to expiry."""

    kappa: float
    xi: float
    rho: float
    total: float


def deviation(model: Model, expiry: float) -> float:
    """The size of a typical log return; sigma sqrt(T) under Black-Scholes."""
    return math.sqrt(max(-8 * float(cumulants(model, expiry, [0.5])[0].real), 0.0))


def table_size(model: Model, dates: Floats, steps: int, bridged: bool) -> float:
    """How many jumps a path takes from a table."""
    usual = _JUMPS * min(max(deviation(model, float(dates[-1])) ** 2, 1.0), 16.0)
    return float(max(steps, int(usual), _BRIDGED_JUMPS if bridged else dates.size))


def variance_steps(paces: Sequence[Pace], expiry: float, steps: int, bridged: bool) -> int:
    """Steps that are short beside the time scales of each factor."""
    # Longer steps than this misstate the variance of returns, or have no martingale correction.
    fewest = math.ceil(expiry * max(max(p.kappa / 2, 2 * p.rho * p.xi) for p in paces))
    if 0 < steps < fewest:
        raise InputError(
            f"steps = {steps} is too few for this kappa and xi; give at least {fewest}, or leave "
            "steps blank"
        )
    if fewest > MAX_DATES:
        raise InputError(
            f"this kappa and xi need over {MAX_DATES} steps to expiry; use OPTION_PRICE"
        )
    if steps:
        return steps
    wanted = 32.0
    for kappa, xi, _, total in paces:
        # How many times the variance's noise could use up its mean.
        roughness = (xi * expiry) ** 2 / (total + 1e-300)
        wanted = max(wanted, expiry * max(32, 16 * kappa, 8 * xi), min(4 * roughness, 1024))
    return min(math.ceil(wanted) * (_BRIDGED_VARIANCE_STEPS if bridged else 1), MAX_DATES)
