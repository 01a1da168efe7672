"""A model against the quotes, one by one, and what is worth a warning in that."""

import math
from typing import NamedTuple

import numpy as np

from xlpricer.calibration.objective import Accuracy
from xlpricer.engines.fourier.time_values import ERROR, LOG_SCALE, time_values
from xlpricer.errors import NumericalError
from xlpricer.market.black import implied_deviations
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.quotes.quotes import Targets

# As shares of the level of volatility.
_POOR_FIT = 0.15
_FAR_OFF = 0.5


class Comparison(NamedTuple):
    """The model's price and volatility for each quote, and whether it is within bid and ask."""

    prices: Floats
    vols: Floats
    inside: Flags | None


def compare(model: Model, targets: Targets) -> Comparison:
    """Price the quotes."""
    targets.admit(model)
    tolerances = np.full(targets.prices.size, 0.01 * Accuracy.FINAL.value)
    models = targets.priced([model])
    values, report = time_values(models, targets.expiries, targets.log_strikes, tolerances, 1e-6)
    for i in np.flatnonzero(~(report[ERROR] * np.exp(report[LOG_SCALE]) < 1e-6))[:1].tolist():
        raise NumericalError(f"this model cannot price {targets.describe(i)}; filter it out")
    misses = (values[0] * np.exp(report[LOG_SCALE]) - targets.values) * targets.scales
    deviations = implied_deviations(targets.log_strikes, values[0], report[LOG_SCALE])[0]
    prices, band = targets.prices + misses, targets.band
    # A model with no time value at a strike has a volatility of 0 there.
    vols = np.fmax(deviations, 0.0) / np.sqrt(targets.expiries)
    inside = None if band is None else (band[0] <= prices) & (prices <= band[1])
    return Comparison(prices, vols, inside)


def quality_warnings(
    targets: Targets, fitted: Comparison, level: float, *, in_vol: bool
) -> list[str]:
    """A warning if the fit is poor, or if one quote is far from it, at this level of volatility."""
    if in_vol:
        market, model, unit = targets.vols, fitted.vols, "vol"
        misses = np.abs(model - market)
    else:
        market, model, unit = targets.prices, fitted.prices, "price"
        # In volatility at the money, since a price in the wings barely fixes its own.
        misses = np.abs(model - market) / (0.4 * targets.scales * np.sqrt(targets.expiries))
    worst, overall = int(misses.argmax()), math.sqrt(misses @ misses / misses.size)
    if overall <= _POOR_FIT * level and misses[worst] <= _FAR_OFF * level:
        return []
    which = (
        f"the worst quote is {targets.describe(worst)}, with {unit} {market[worst]:.4g} against "
        f"the model's {model[worst]:.4g}"
    )
    if overall <= _POOR_FIT * level:
        return [which]
    return [f"poor fit, off by {100 * overall:.3g} vol points", which]
