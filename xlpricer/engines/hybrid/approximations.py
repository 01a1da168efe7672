"""Europeans and digitals under a hybrid's affine approximations, by the Fourier engines."""

import math
from functools import partial

import numpy as np

from xlpricer.engines.engine import Pricer
from xlpricer.engines.fourier.time_values import compiled_law
from xlpricer.engines.result import Result, Settings, in_parts, refuse_inaccurate, tolerances_of
from xlpricer.errors import NumericalError, UnsupportedError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.rates.hybrid import Hybrid
from xlpricer.models.rates.hybrid_cumulant import (
    CUTOFF,
    GAUSSIAN_LINEARISATION,
    REFORMULATED,
    SHARE,
)
from xlpricer.numerics.compiler import Floats, kernel
from xlpricer.numerics.intrinsics import call_address
from xlpricer.products.fields import STYLES, Terms

_CODES = {"gaussian_linearisation": GAUSSIAN_LINEARISATION, "reformulated": REFORMULATED}
_STEPS = (128, 512, 2048)
_STEPPED_TOLERANCE = 1e-6  # times spot


def at_expiry(model: Hybrid, expiry: float) -> Floats:
    """The model's coefficients, with what the law works out for this expiry."""
    law, (coefficients,) = compiled_law([model])
    _prepare(law[0], coefficients, float(expiry))
    return np.asarray(coefficients)


@kernel
def _prepare(address: int, coefficients: Floats, expiry: float) -> None:
    call_address(address, coefficients, expiry, 0, coefficients)


def caveat(method: str, model: Hybrid, expiry: float) -> Settings:
    """What XLP_EXPLAIN says of a price that is not the full model's."""
    is_exact = model.rho_sr == model.rho_vr == 0 or (
        model.rate_vol == 0 and method != "reformulated"
    )
    if is_exact or expiry == 0:
        return {}
    settings: Settings = {
        "approximation": f"{method}: an approximation to the model, whose error is not in "
        "error_estimate; method = full_model simulates the model itself"
    }
    if method == "h1hw" and (share := float(at_expiry(model, expiry)[SHARE])):
        settings["share of covariance proportional to v"] = share
    return settings


def review_h1hw(model: Model, _market: Market, terms: Terms, result: Result) -> Result:
    """A result from the model's own law must say that this is H1-HW."""
    assert isinstance(model, Hybrid)
    return _with_caveat("h1hw", model, terms, result)


def price_h1hw(pricer: Pricer, model: Model, market: Market, terms: Terms, order: int) -> Result:
    """A Fourier engine's result for the model's own law."""
    return review_h1hw(model, market, terms, pricer(model, market, terms, order))


def price_variant(
    method: str, pricer: Pricer, model: Model, market: Market, terms: Terms, order: int
) -> Result:
    """A Fourier engine's result for another approximation."""
    assert isinstance(model, Hybrid)
    variant = approximated(method, model)
    if method == "reformulated" and not model._square_root:
        return _with_caveat(method, model, terms, pricer(variant, market, terms, order))
    expiries = np.unique(terms["expiry"], return_inverse=True)[1]
    stepped = partial(_price_in_steps, pricer, variant, market, order)
    return _with_caveat(method, model, terms, in_parts(stepped, terms, expiries))


def approximated(method: str, model: Hybrid) -> Hybrid:
    """The model whose law is that approximation."""
    if method == "reformulated" and model.rho_vr:
        raise UnsupportedError(
            f"method = reformulated has no place for rho_vr = {model.rho_vr:.10g}; make it 0, or "
            "use h1hw, gaussian_linearisation or full_model"
        )
    return model._with(_method=_CODES[method]) if method in _CODES else model


def _with_caveat(method: str, model: Hybrid, terms: Terms, result: Result) -> Result:
    return result._replace(
        settings=lambda i: result.settings(i) | caveat(method, model, terms["expiry"][i])
    )


def _price_in_steps(
    pricer: Pricer, model: Hybrid, market: Market, order: int, terms: Terms
) -> Result:
    """For one expiry and a law found in time steps, whose error falls as their square."""
    expiry = float(terms["expiry"][0])
    if expiry and math.isnan(at_expiry(model._with(_steps=_STEPS[0]), expiry)[CUTOFF]):
        raise NumericalError(
            f"with these correlations the Gaussian linearisation is no probability law at expiry "
            f"{expiry:.6g}; use method = h1hw or full_model"
        )
    units = STYLES["digital" if "payout" in terms else "european"].unit(market, terms)
    tolerances = tolerances_of(terms, _STEPPED_TOLERANCE * units)
    inner = {**terms, "tolerance": 0.01 * tolerances}
    for steps in _STEPS:
        coarse, fine = (
            pricer(model._with(_steps=count), market, inner, order) for count in (steps // 2, steps)
        )
        errors = np.abs(fine.values - coarse.values) + fine.errors + coarse.errors
        faults = coarse.faults | fine.faults
        if set(np.flatnonzero(~(errors <= tolerances)).tolist()) <= faults.keys():
            break
    if order == 0:
        refuse_inaccurate(faults, fine.values, errors, tolerances)
    return Result(
        fine.values,
        errors,
        faults,
        lambda i: fine.settings(i) | {"time steps": steps, "tolerance": tolerances[i]},
    )
