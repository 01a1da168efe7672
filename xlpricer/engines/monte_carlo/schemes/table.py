"""Which scheme draws which model's paths."""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from xlpricer.engines.monte_carlo.scheme import Scheme
from xlpricer.engines.monte_carlo.schemes.affine import affine_scheme
from xlpricer.engines.monte_carlo.schemes.clocked import clocked_scheme
from xlpricer.engines.monte_carlo.schemes.heston_qe import bates_scheme, heston_scheme
from xlpricer.engines.monte_carlo.schemes.levy import levy_scheme, nig_scheme, variance_gamma_scheme
from xlpricer.engines.monte_carlo.schemes.reverting import reverting_scheme
from xlpricer.engines.monte_carlo.schemes.short_rate import short_rate_scheme
from xlpricer.engines.monte_carlo.schemes.stepped import local_volatility_scheme, own_scheme
from xlpricer.errors import UnsupportedError
from xlpricer.models.base import Model
from xlpricer.models.capabilities import LEVY, LOCAL_VOLATILITY, OWN_PATHS, Capability, family_of
from xlpricer.models.levy.nig import NIG
from xlpricer.models.levy.variance_gamma import VarianceGamma
from xlpricer.models.mean_reverting import MeanReverting
from xlpricer.models.rates.hybrid import Hybrid
from xlpricer.models.stochastic_vol.affine import Affine
from xlpricer.models.stochastic_vol.bates import Bates
from xlpricer.models.stochastic_vol.heston import Heston
from xlpricer.models.stochastic_vol.time_changed import TimeChanged
from xlpricer.numerics.compiler import Floats


class _Entry(NamedTuple):
    needs: Capability
    # From the model, the dates to be seen, the contract's steps or 0, and whether to bridge.
    make: Callable[[Any, Floats, int, bool], Scheme]
    has_bridge: bool = True  # whether it can draw the extremes within a step


# The first that suits is used.
_SCHEMES = (
    _Entry(OWN_PATHS, own_scheme, has_bridge=False),
    _Entry(family_of(Heston), heston_scheme),
    _Entry(family_of(Bates), bates_scheme),
    _Entry(family_of(Hybrid), short_rate_scheme),
    _Entry(family_of(TimeChanged), clocked_scheme),
    _Entry(family_of(Affine), affine_scheme),
    _Entry(family_of(MeanReverting), reverting_scheme, has_bridge=False),
    # These two run on a clock that jumps, so the path has no Brownian bridge.
    _Entry(family_of(VarianceGamma), variance_gamma_scheme, has_bridge=False),
    _Entry(family_of(NIG), nig_scheme, has_bridge=False),
    _Entry(LEVY, levy_scheme),
    _Entry(LOCAL_VOLATILITY, local_volatility_scheme, has_bridge=False),
)

PATHS = Capability("paths", reduce(or_, (entry.needs for entry in _SCHEMES)).holds)
CONTINUOUS_PATHS = Capability(
    "paths that can be watched continuously",
    reduce(or_, (entry.needs for entry in _SCHEMES if entry.has_bridge)).holds,
)


def with_certain_rates(paths: Capability) -> Capability:
    """The need of a payoff that does not read the discount row."""
    return Capability(
        f"{paths.words} and certain rates",
        lambda model: paths.holds(model) and not model._has_short_rate,
    )


def scheme_for(model: Model, dates: Floats, steps: int, bridged: bool) -> Scheme:
    """The scheme that shows a model at these dates, and if `bridged` its extremes in between."""
    for entry in _SCHEMES:
        if (entry.has_bridge or not bridged) and entry.needs.holds(model):
            return entry.make(model, dates, steps, bridged)
    if PATHS.holds(model):
        raise UnsupportedError(f"{model.name} cannot be watched continuously; give dates")
    raise UnsupportedError(f"no paths are drawn under {model.name}; use heston for those")
