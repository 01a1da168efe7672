"""What the Laplace methods for barriers and lookbacks have in common."""

import math
from typing import NamedTuple

from xlpricer.engines.analytic.kou.roots import process_of
from xlpricer.engines.result import Solution
from xlpricer.errors import UnsupportedError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.capabilities import JumpDiffusion
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.laplace import Summer, invert


class Setting(NamedTuple):
    """A process in a flat market, an expiry, and the order of the derivative in ln(spot)."""

    process: JumpDiffusion
    spot: float
    rate: float
    carry: float
    expiry: float
    order: int

    def invert(self, summer: Summer, bounds: Floats, tolerances: Floats) -> Solution:
        """Values from their transforms. `bounds` limits each at zero rates."""
        # With a negative rate or yield a price can grow with time.
        growth = max(0.0, -self.rate, self.carry - self.rate)
        # A value can change by its whole size over one deviation of the diffusion.
        steepness = 1 + 1 / max(self.process.sigma * math.sqrt(self.expiry), 1e-3)
        bounds = bounds * steepness**self.order
        values, errors, nodes = invert(summer, self.expiry, growth, bounds, tolerances)
        return Solution(values, errors, {"engine": "Laplace inversion", "terms": nodes})


def flat_market(market: Market, expiry: float, times: Floats | None) -> tuple[float, float]:
    """The rate and the carry, for a formula that needs them flat and spot always watched."""
    if times is not None:
        raise UnsupportedError(
            "the analytic price is for continuous monitoring; clear dates, or use OPTION_PRICE"
        )
    rate, dividend = market._flat_rates(expiry)
    return rate, rate - dividend


def setting_of(
    model: Model, market: Market, expiry: float, times: Floats | None, order: int
) -> Setting:
    """The setting, or the reason why the method refuses."""
    return Setting(
        process_of(model), market.spot, *flat_market(market, expiry, times), expiry, order
    )
