"""The hyper-exponential model nearest to a completely monotone jump law."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlpricer.calibration.jump_laws import JumpSizes, mixture_of
from xlpricer.errors import InputError
from xlpricer.models.base import Model
from xlpricer.models.levy.hyper_exponential import MOST_TERMS, HyperExponential
from xlpricer.models.levy.mixtures import (
    Rule,
    as_rule,
    reduced,
)
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.laplace import Complexes

DEFAULT_TERMS = 8

_EXPIRIES = {"1W": 7 / 365, "1M": 1 / 12, "1Y": 1.0, "10Y": 10.0}
_LOG_STEP = 0.125
_FREQUENCIES = np.exp(np.arange(-6.0, 16.0, _LOG_STEP))
_MOST_RATE = 1e6  # smaller jumps than 1 / this always join the diffusion
_COARSE = np.geomspace(0.1, 1e5, 48)  # a first reduction, which makes the others quick
# The spans of frequency over which a rule may be made exact; the best one is kept.
_SPANS = [(low, high) for low in (0.3, 1.5, 7.0) for high in (15.0, 50.0, 150.0, 500.0, 2e3, 1e4)]


@dataclass(frozen=True, kw_only=True)
class HyperExponentialFit:
    """An approximating model. `small_jump_vol` is the part of its sigma that stands for jumps.

    For each of a few tenors, `price_errors` bounds the error of every European price, as a share
    of the discounted geometric mean of forward and strike: near the money, a share of spot.
    """

    model: HyperExponential
    small_jump_vol: float
    price_errors: Mapping[str, float]


def _exponent(rule: Rule, side: int) -> Complexes:
    """What one side adds to the exponent at each frequency."""
    moments = np.array([rule.weights, rule.weights * rule.sizes])
    even, odd = np.transpose([moments @ (1 / (1 + (v * rule.sizes) ** 2)) for v in _FREQUENCIES])
    return np.asarray(
        -(_FREQUENCIES**2 + 0.25) * (rule.folded + even + 1j * side * _FREQUENCIES * odd)
    )


def fit_hyper_exponential(
    law: Model | JumpSizes, *, terms: int = DEFAULT_TERMS
) -> HyperExponentialFit:
    """Approximate `CGMY`, `Meixner`, `NIG`, `VarianceGamma` or `JumpSizes` with up to `terms`
    exponentials on each side. The jumps too small for those are folded into sigma."""
    if terms not in range(1, MOST_TERMS + 1):
        raise InputError(f"terms = {terms} must be a whole number from 1 to {MOST_TERMS}")
    mixture = mixture_of(law)
    fine = {1: as_rule(mixture.up, 1), -1: as_rule(mixture.down, -1)}
    if not any(rule.sizes.size for rule in fine.values()):
        raise InputError(f"this {law.name} model has no jumps to fit; use black_scholes")
    exponents = {side: _exponent(rule, side) for side, rule in fine.items()}
    exact = sum(exponents.values()) - (_FREQUENCIES**2 + 0.25) * mixture.sigma**2 / 2
    rules, miss = {}, np.zeros(_FREQUENCIES.size, dtype=np.complex128)
    for side, rule in fine.items():
        coarse = reduced(rule, _COARSE, _MOST_RATE)
        tried = [reduced(coarse, np.geomspace(*span, int(terms)), _MOST_RATE) for span in _SPANS]
        misses = [_exponent(candidate, side) - exponents[side] for candidate in tried]
        best = int(np.argmin([_price_errors(exact, its_miss).sum() for its_miss in misses]))
        rules[side], miss = tried[best], miss + misses[best]
    small_jump_vol = math.sqrt(2 * sum(rule.folded for rule in rules.values()))
    return HyperExponentialFit(
        model=_model(math.hypot(mixture.sigma, small_jump_vol), rules),
        small_jump_vol=small_jump_vol,
        price_errors=dict(zip(_EXPIRIES, _price_errors(exact, miss).tolist(), strict=True)),
    )


def _price_errors(exponent: Complexes, miss: Complexes) -> Floats:
    """Lewis's formula for a price, with the difference of two transforms in absolute value."""
    years = np.array(list(_EXPIRIES.values()))[:, None]
    limited = np.minimum((exponent + miss).real, 0.0) + 1j * (exponent + miss).imag
    gaps = abs(np.exp(years * limited) - np.exp(years * exponent))
    return np.asarray(gaps @ (_LOG_STEP * _FREQUENCIES / (_FREQUENCIES**2 + 0.25)) / math.pi)


def _model(sigma: float, rules: Mapping[int, Rule]) -> HyperExponential:
    jumps = {side: rule.jumps(side) for side, rule in rules.items()}
    total = sum(intensity for side in jumps.values() for _, intensity in side)
    up, down = ([(n / total, rate) for rate, n in reversed(jumps[side])] for side in (1, -1))
    return HyperExponential(sigma, total, up, down)
