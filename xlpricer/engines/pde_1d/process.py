"""A model as the equation takes it: a diffusion, a drift and exponential jumps.

Kou's jumps are exponential already. Those of VG, NIG, Meixner and CGMY are mixtures of
exponentials, which a few dozen reproduce. Merton's normal density is a short sum of complex ones.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from xlpricer.engines.pde_1d.levels import Level
from xlpricer.engines.pde_1d.normal_jumps import normal_as_exponentials
from xlpricer.models.base import Model
from xlpricer.models.capabilities import (
    EXPONENTIAL_JUMPS,
    JUMP_MIXTURE,
    LOCAL_VOLATILITY,
    NORMAL_JUMPS,
    HasJumpMixture,
    HasLocalVolatility,
    HasNormalJumps,
    JumpDiffusion,
    jump_diffusion_of,
)
from xlpricer.models.levy.mixtures import as_rule, reduced
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.laplace import Complexes

KNOWN_JUMPS = EXPONENTIAL_JUMPS | JUMP_MIXTURE | NORMAL_JUMPS

_OFFSET_FOR_SIZE = 3.0  # a normal jump's largest mean, in deviations, for each of `Level.size`
_LOG_STEP = 0.1  # between the frequencies at which the density of a mixture's nodes is summed


class Process(NamedTuple):
    """The log price, less the log of the forward's growth.

    A jump is upwards if the real part of its rate is positive. With `local_volatility`, a function
    of the years and the prices, there are no jumps, and `half_variance` and `drift` are 0.
    """

    half_variance: float
    drift: float
    intensities: Complexes
    rates: Complexes
    finest_jump: float = 0.0  # a diffusion stands in for any of the model's that are smaller
    local_volatility: Callable[[float, Floats], Floats] | None = None

    def jump_exponent(self, frequencies: Floats) -> Complexes:
        """ln E[exp(iuX)] of a year's jumps and drift, at each frequency u."""
        z = 1j * frequencies
        return np.asarray(z * (self.drift + (1 / (self.rates - z[:, None])) @ self.intensities))


def process_of(model: Model, expiry: float, level: Level, *, in_shares: bool) -> Process:
    """The process, with its jumps as good as the level needs over this life.

    With `in_shares` the numeraire is the asset itself, under which a call's payoff is bounded.
    """
    none, tilt = np.zeros(0, dtype=np.complex128), float(in_shares)
    if LOCAL_VOLATILITY.holds(model):
        return Process(0.0, 0.0, none, none, 0.0, cast(HasLocalVolatility, model)._local_volatility)
    if NORMAL_JUMPS.holds(model):
        sigma, intensity, mean, vol = cast(HasNormalJumps, model)._normal_jumps()
        growth = math.exp(mean + vol**2 / 2)
        drift = (tilt - 0.5) * sigma**2 - intensity * (growth - 1)
        intensity, mean = intensity * growth**tilt, mean + tilt * vol**2
        for_one_jump = level.aim / max(intensity * expiry, level.aim)
        shares, rates = normal_as_exponentials(
            mean, vol, for_one_jump, _OFFSET_FOR_SIZE * level.size
        )
        return Process(sigma**2 / 2, drift, intensity * shares, rates)
    exact = jump_diffusion_of(model)
    (sigma, jumps), finest = (exact, 0.0) if exact else _from_mixture(model, level, expiry)
    intensities, rates = np.array([jump for jump in jumps if jump[0]]).reshape(-1, 2).T
    drift = (tilt - 0.5) * sigma**2 - math.fsum(intensities / (rates - 1))
    return Process(
        sigma**2 / 2, drift, intensities * rates / (rates - tilt) + 0j, rates - tilt + 0j, finest
    )


def _from_mixture(model: Model, level: Level, expiry: float) -> tuple[JumpDiffusion, float]:
    """Few enough exponentials for the exponent to be right wherever a price can feel it, and
    the size of the smallest.

    With n nodes for each factor of e in frequency, its relative error is about exp(-pi^2 n). An
    error at a high frequency moves only a thin layer at the barrier, so the nodes thin out there.
    """
    mixture = cast(HasJumpMixture, model)._jump_mixture()
    rules = {1: as_rule(mixture.up, 1), -1: as_rule(mixture.down, -1)}
    variance, jumps = mixture.sigma**2, []
    deviation = math.sqrt(expiry * (variance + 2 * sum(rule.total for rule in rules.values())))
    finest = level.finest * min(deviation, 1.0)
    for side, rule in rules.items():
        if rule.sizes.size:
            lowest = 0.5 / rule.sizes.max()
            highest = max(1 / finest, lowest / level.finest)
            logs = np.arange(math.log(lowest), math.log(highest), _LOG_STEP)
            digits = np.minimum(-math.log(level.aim), math.log(highest) - logs)
            counted = np.cumsum(digits / math.pi**2 + 0.25) * _LOG_STEP
            nodes = np.exp(np.interp(np.arange(0.25, counted[-1]), counted, logs))
            rule = reduced(rule, nodes, most_rate=highest)
        variance += 2 * rule.folded
        jumps += [(intensity, side * rate) for rate, intensity in rule.jumps(side)]
    return JumpDiffusion(math.sqrt(variance), tuple(jumps)), finest
