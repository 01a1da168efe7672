"""The times at which paths are drawn, and what drawing them will cost."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xlpricer.engines.monte_carlo.affine import affine_scheme
from xlpricer.engines.monte_carlo.clocked import clocked_scheme
from xlpricer.engines.monte_carlo.dynamics import Dynamics, exact_dynamics, tabulated_dynamics
from xlpricer.engines.monte_carlo.levy_measure import GOOD_MATCH
from xlpricer.engines.monte_carlo.reverting import reverting_scheme
from xlpricer.engines.monte_carlo.scheme import Pace, Scheme, table_size, variance_steps
from xlpricer.engines.monte_carlo.scheme import deviation as deviation
from xlpricer.errors import NumericalError
from xlpricer.models.base import Model
from xlpricer.models.mean_reverting import MeanReverting
from xlpricer.models.stochastic_vol.affine import Affine
from xlpricer.models.stochastic_vol.heston import HestonVariance
from xlpricer.models.stochastic_vol.time_changed import TimeChanged
from xlpricer.numerics.compiler import Flags, Floats

# The models that bring their own sampler. Every payoff then works under them.
SCHEMES: tuple[tuple[type[Model], Callable[[Any, Floats, int, bool], Scheme]], ...] = (
    (TimeChanged, clocked_scheme),
    (Affine, affine_scheme),
    (MeanReverting, reverting_scheme),
)

_TABLE_WORK = 2e7


class Plan(NamedTuple):
    """Steps that end at `times`. Contracts see the paths at those that are `seen`, and if `bridged`
    their extremes in between too. `exact` is None where `jump_count` jumps come from a table."""

    model: Model
    times: Floats
    seen: Flags
    bridged: bool
    exact: Dynamics | None
    jump_count: float

    def dynamics(self, paths: int) -> Dynamics:
        """The sampler. A table is refused if its error could show through the noise."""
        expiry = float(self.times[-1])
        found = self.exact or tabulated_dynamics(self.model, expiry, int(self.jump_count))
        if found.gap > max(0.3 / math.sqrt(paths), GOOD_MATCH):
            raise NumericalError(
                f"{self.jump_count:.0f} jumps a path do not reproduce this {self.model.name} law "
                f"well enough for {paths} paths (its characteristic function is off by "
                f"{found.gap:.2g}); give the contract more steps than that, or use OPTION_PRICE"
            )
        return found

    def work(self, paths: int) -> float:
        """The cost of the paths, in units of one step of one path."""
        steps, jumps = self.times.size, self.jump_count
        # A bridged step goes on until its busiest path has made its last jump.
        each = 2 * (steps + jumps + 4 * math.sqrt(steps * jumps)) if self.bridged else steps + jumps
        if self.exact is None:
            return paths * each + _TABLE_WORK
        cost = (self.exact.sampler or self.exact).cost
        return paths * each * cost + _TABLE_WORK * (self.exact.gap > 0)


def make_plan(model: Model, dates: Floats, steps: int, *, bridged: bool = False) -> Plan:
    """A plan that shows these rising dates. No step exceeds expiry / `steps`; 0 is automatic."""
    scheme_for = next((own for kind, own in SCHEMES if isinstance(model, kind)), _usual_scheme)
    expiry, (exact, steps, jump_count) = float(dates[-1]), scheme_for(model, dates, steps, bridged)
    edges = np.concatenate([[0.0], dates])
    parts = np.maximum(np.ceil(np.diff(edges) / expiry * steps - 1e-6), 1).astype(np.intp)
    ends = np.concatenate([[0], np.cumsum(parts)])
    times = np.interp(np.arange(1, ends[-1] + 1), ends, edges)
    seen = np.full(times.size, bridged)
    seen[ends[1:] - 1] = True
    return Plan(model, times, seen, bridged, exact, jump_count)


def even_dates(expiry: float, count: int) -> Floats:
    """expiry / count, ..., expiry."""
    return np.arange(1, count + 1) / count * expiry


def _usual_scheme(model: Model, dates: Floats, steps: int, bridged: bool) -> Scheme:
    expiry, exact = float(dates[-1]), exact_dynamics(model, bridged=bridged)
    if exact is None:
        return Scheme(None, steps, table_size(model, dates, steps, bridged))
    if isinstance(model, HestonVariance):
        pace = Pace(model.kappa, model.xi, model.rho, deviation(model, expiry) ** 2)
        steps = variance_steps([pace], expiry, steps, bridged)
    return Scheme(exact, steps, float(exact.jumps.rates.sum()) * expiry)
