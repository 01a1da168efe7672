"""The log densities that are known in closed form.

The laws are those of section 2.2 of Bu, "Option Pricing using Levy Processes". There each has a
location, mu or m; here that is the one at which E[exp(X)] = 1.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
lazy from scipy.special import k1e, loggamma

from xlpricer.models.base import Model
from xlpricer.models.levy.black_scholes import BlackScholes
from xlpricer.models.levy.meixner import Meixner
from xlpricer.models.levy.nig import NIG
from xlpricer.numerics.compiler import Floats


class ClosedForm(NamedTuple):
    """A model's location for a year, and its log density at distances from the location."""

    location: Callable[[Any], float]
    log_density: Callable[[Any, float, Floats], Floats]


def _normal(model: BlackScholes, years: float, x: Floats) -> Floats:
    variance = model.sigma**2 * years
    return -0.5 * (x * x / variance + math.log(2 * math.pi * variance))


def _nig_location(model: NIG) -> float:
    alpha, beta = model.alpha, model.beta
    roots = math.sqrt(alpha**2 - beta**2) + math.sqrt(alpha**2 - (beta + 1) ** 2)
    return -model.delta * (2 * beta + 1) / roots


def _nig(model: NIG, years: float, x: Floats) -> Floats:
    alpha, beta, delta = model.alpha, model.beta, model.delta * years
    distance = np.sqrt(delta * delta + x * x)
    # delta sqrt(alpha^2 - beta^2) - alpha distance, which cancels as the law nears the normal
    decay = delta * beta**2 / (alpha + math.sqrt(alpha**2 - beta**2))
    exponent = beta * x - decay - alpha * x * x / (distance + delta)
    return np.asarray(exponent + np.log(alpha * delta / math.pi * k1e(alpha * distance) / distance))


def _meixner_location(model: Meixner) -> float:
    half = model.a / 2
    ratio_less_one = -2 * math.sin(half / 2) ** 2 - math.tan(model.b / 2) * math.sin(half)
    return 2 * model.d * math.log1p(ratio_less_one)  # of cos((a + b) / 2) / cos(b / 2)


def _meixner(model: Meixner, years: float, x: Floats) -> Floats:
    a, b, d = model.a, model.b, model.d * years
    level = 2 * d * math.log(2 * math.cos(b / 2)) - math.log(2 * a * math.pi) - math.lgamma(2 * d)
    return np.asarray(level + b * x / a + 2 * loggamma(d + 1j * x / a).real)


CLOSED_FORMS: dict[type[Model], ClosedForm] = {
    BlackScholes: ClosedForm(lambda model: -0.5 * model.sigma**2, _normal),
    NIG: ClosedForm(_nig_location, _nig),
    Meixner: ClosedForm(_meixner_location, _meixner),
}
