"""The risk-neutral density of the log return, by a cosine series or else a contour integral."""

import numpy as np

from xlpricer.domains import Domain
from xlpricer.engines.fourier.contour_path import DENSITY
from xlpricer.engines.fourier.distribution import distribution
from xlpricer.engines.result import Faults, Result, mark
from xlpricer.errors import NumericalError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats

DENSITY_EXPIRY = Domain(0, 200, "(]", remedy="at 0 the return is certain and has no density")
LOG_RETURN = Domain(-700, 700, "[]", remedy="it is ln(price at expiry / spot)")

TOLERANCE = 1e-8  # absolute, or relative where the density is above 1
_NEGATIVE = NumericalError(
    "the model's approximation has a negative density here; use correlations nearer 0"
)


def densities(
    model: Model, market: Market, expiries: Floats, log_returns: Floats, count: int = 0
) -> Result:
    """The density of ln(S_T / S_0). A positive `count` sums exactly that many terms."""
    points = log_returns - np.log(market.forward(expiries) / market.spot)
    values, errors, _ = distribution(model, expiries, points, DENSITY, count)
    allowed = np.inf if count > 0 else TOLERANCE * np.maximum(values, 1.0)
    faults: Faults = {}
    mark(
        faults,
        ~(errors <= allowed) | ~np.isfinite(values + errors),
        lambda i: NumericalError(
            f"the density at log return {log_returns[i]:.10g} does not converge: the law has a "
            "spike or an atom there; move the point a little, or give the model some volatility"
        ),
    )
    mark(faults, values < -allowed, _NEGATIVE)
    return Result(values, errors, faults, lambda _: {"engine": "COS or contour integral"})
