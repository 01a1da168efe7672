"""How each model is simulated."""

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from xlpricer.engines.fourier.time_values import compiled_law
from xlpricer.engines.monte_carlo.diffusions import (
    GAMMA,
    INVERSE_GAUSSIAN,
    STEADY,
    brownian_moves,
    heston_moves,
)
from xlpricer.engines.monte_carlo.jumps import (
    NO_JUMPS,
    Jumps,
    bridge_jumps,
    exponential_jumps,
    jump_exponent,
    normal_jumps,
    scatter_jumps,
)
from xlpricer.engines.monte_carlo.levy_measure import as_jump_diffusion
from xlpricer.errors import UnsupportedError
from xlpricer.models.base import Model
from xlpricer.models.capabilities import is_levy, jump_diffusion_of
from xlpricer.models.law import Addresses, moment_strip
from xlpricer.models.levy.merton import Merton
from xlpricer.models.levy.nig import NIG
from xlpricer.models.levy.variance_gamma import VarianceGamma
from xlpricer.models.stochastic_vol.bates import Bates
from xlpricer.models.stochastic_vol.heston import Heston
from xlpricer.numerics.compiler import Floats, kernel
from xlpricer.numerics.random_numbers import Stream


class Steps(NamedTuple):
    """Some steps of a block, for a sampler to fill in: a row for each, a column for each path.

    `moves` are the changes in the log price: `drifts`, and a part whose exponential has mean 1.
    `states` is a variance after the step, from which a rule for exercise can learn. `extremes`
    are the highs and lows within the step, from its start; it is empty without a bridge.
    `variances` is spare room. The second half of the paths should mirror the first.
    """

    spans: Floats
    drifts: Floats
    moves: Floats
    variances: Floats
    states: Floats
    extremes: Floats


class Sampler(Protocol):
    """How a model draws its own paths. It is shared by threads, so it must keep nothing."""

    @property
    def cost(self) -> float:
        """The work of a step, in units of Heston's."""

    def start(self, lanes: int) -> Floats:
        """Whatever each path must remember from step to step."""

    def draw(self, diffusing: Stream, jumping: Stream, state: Floats, steps: Steps) -> None:
        """Fill in the steps, and move the state on."""


class Dynamics(NamedTuple):
    """A diffusion and jumps. `drift`, a year, makes exp(their sum) a martingale.

    With a `v0`, the parameters are those of `heston_moves`; otherwise of `brownian_moves`.
    A `sampler` takes the place of both, and of the jumps; `v0` then only says that it has states.
    """

    scheme: str
    parameters: Floats
    drift: float
    jumps: Jumps = NO_JUMPS
    clock: int = STEADY
    v0: float | None = None
    gap: float = 0.0  # between a table's characteristic function at expiry and the model's
    sampler: Sampler | None = None

    @property
    def cost(self) -> float:
        """The work of a step."""
        return 1.0

    def start(self, lanes: int) -> Floats:
        """Each path's variance today."""
        return np.full(lanes, self.v0 or 0.0)

    def draw(self, diffusing: Stream, jumping: Stream, state: Floats, steps: Steps) -> None:
        """The usual `Sampler`: the diffusion, and then the jumps."""
        spans, drifts, moves, variances, states, extremes = steps
        parameters, leverage = self.parameters, 0.0
        if self.v0 is None:
            brownian_moves(diffusing, self.clock, parameters, spans, drifts, moves, variances)
        else:
            heston_moves(diffusing, parameters, spans, drifts, moves, variances, states, state)
            leverage = parameters[2] * parameters[3]  # xi * rho
        if extremes.size:
            bridge_jumps(jumping, self.jumps, spans, moves, variances, leverage, extremes)
        elif self.jumps.rates[0]:
            scatter_jumps(jumping, self.jumps, spans, moves)


def exact_dynamics(model: Model, *, bridged: bool) -> Dynamics | None:
    """The model's own sampler; None for a Levy model that needs `tabulated_dynamics`."""
    if isinstance(model, Heston | Bates):
        jumps = NO_JUMPS
        if isinstance(model, Bates):
            jumps = normal_jumps(model.lambda_, model.jump_mean, model.jump_vol)
        parameters = np.array([model.kappa, model.theta, model.xi, model.rho])
        return Dynamics("QE", parameters, -jump_exponent(jumps, 1.0).real, jumps, v0=model.v0)
    if not is_levy(model):
        raise UnsupportedError(f"no paths are drawn under {model.name}; use heston for those")
    if isinstance(model, Merton):
        jumps = normal_jumps(model.lambda_, model.jump_mean, model.jump_vol)
        return _jump_diffusion(model.sigma, jumps)
    if (family := jump_diffusion_of(model)) is not None:
        return _jump_diffusion(family.sigma, exponential_jumps(family.jumps))
    if bridged:  # a random clock jumps, so the path has no Brownian bridge
        return None
    if isinstance(model, VarianceGamma):
        drift = math.log1p(-model.nu * (model.theta + model.sigma**2 / 2)) / model.nu
        return Dynamics("exact", np.array([model.sigma, model.theta, model.nu]), drift, clock=GAMMA)
    if isinstance(model, NIG):
        alpha, beta, delta = model.alpha, model.beta, model.delta
        at_zero, at_one = (math.sqrt((alpha - b) * (alpha + b)) for b in (beta, beta + 1))
        pace = delta / at_zero
        parameters = np.array([math.sqrt(pace), beta * pace, 1 / (delta * at_zero)])
        drift = -delta * (2 * beta + 1) / (at_zero + at_one)
        return Dynamics("exact", parameters, drift, clock=INVERSE_GAUSSIAN)
    return None


@lru_cache(32)
def tabulated_dynamics(model: Model, expiry: float, jump_count: int) -> Dynamics:
    """Any Levy model, by its `jump_count` largest jumps to expiry and a diffusion for the rest."""
    sigma, jumps, drift, gap = as_jump_diffusion(model, strip_of(model, expiry), expiry, jump_count)
    return Dynamics("tabulated jumps", np.array([sigma, 0.0, 0.0]), drift, jumps, gap=gap)


def _jump_diffusion(sigma: float, jumps: Jumps) -> Dynamics:
    drift = -(sigma**2) / 2 - jump_exponent(jumps, 1.0).real
    return Dynamics("exact", np.array([sigma, 0.0, 0.0]), drift, jumps)


def strip_of(model: Model, expiry: float) -> tuple[float, float]:
    """The orders between which the price at expiry has moments."""
    law, coefficient_sets = compiled_law([model])
    return _strip(law, coefficient_sets[0], expiry)


@kernel
def _strip(law: Addresses, coefficients: Floats, expiry: float) -> tuple[float, float]:
    return moment_strip(law, coefficients, expiry)
