"""A model against the quotes, one by one, and what is worth a warning in that."""

import math
from typing import NamedTuple

import numpy as np

from xlpricer.calibration.objective import Accuracy
from xlpricer.calibration.verdict import POOR, POOR_SHARE, quality_of
from xlpricer.engines.fourier.time_values import ERROR, LOG_SCALE, time_values
from xlpricer.errors import NumericalError
from xlpricer.market.black import implied_deviations
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.quotes.quotes import Targets

_FAR_OFF = 0.5  # as a share of the level of volatility
_LEAST_TIME_VALUE = 0.05  # as a share of the price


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
    values, report = time_values(models, targets.model_times, targets.log_strikes, tolerances, 1e-6)
    for i in np.flatnonzero(~(report[ERROR] * np.exp(report[LOG_SCALE]) < 1e-6))[:1].tolist():
        raise NumericalError(f"this model cannot price {targets.describe(i)}; filter it out")
    misses = (values[0] * np.exp(report[LOG_SCALE]) - targets.values) * targets.scales
    deviations = implied_deviations(targets.log_strikes, values[0], report[LOG_SCALE])[0]
    prices, band = targets.prices + misses, targets.band
    # A model with no time value at a strike has a volatility of 0 there.
    vols = np.fmax(deviations, 0.0) / np.sqrt(targets.expiries)
    inside = None if band is None else (band[0] <= prices) & (prices <= band[1])
    return Comparison(prices, vols, inside)


def lacks_term_structure(targets: Targets, fitted: Comparison) -> bool:
    """Whether most of the error in volatility is one of level, which differs by expiry."""
    misses = np.nan_to_num(fitted.vols - targets.vols)
    places = np.unique(targets.expiries, return_inverse=True)[1]
    levels = (np.bincount(places, misses) / np.bincount(places))[places]
    return bool(levels.var() > 0.5 * np.mean(misses**2))


def judge_quality(
    targets: Targets, fitted: Comparison, level: float, *, in_vol: bool
) -> tuple[str, list[str]]:
    """The verdict at this level of volatility, and a warning if it is poor or a quote is far off.

    Any other fit is judged in price and in volatility, by the worse of the two.
    """
    in_vols = np.abs(fitted.vols - targets.vols)
    measures = [("vol", targets.vols, fitted.vols, in_vols)]
    if not in_vol:
        # A price that is nearly all intrinsic value barely fixes a volatility.
        in_vols[targets.values * targets.scales < _LEAST_TIME_VALUE * targets.prices] = 0.0
        # In volatility at the money, since a price in the wings barely fixes its own.
        per_vol = 0.4 * targets.scales * np.sqrt(targets.expiries)
        misses = np.abs(fitted.prices - targets.prices) / per_vol
        measures.append(("price", targets.prices, fitted.prices, misses))
    errors = [math.sqrt(np.nanmean(each[-1] ** 2)) for each in measures]
    inside = None if fitted.inside is None else float(fitted.inside.mean())
    quality = quality_of(max(errors), POOR_SHARE * level, inside)
    unit, market, model, misses = measures[np.argmax(errors) if quality == POOR else -1]
    worst = int(np.nanargmax(misses))
    if quality != POOR and misses[worst] <= _FAR_OFF * level:
        return quality, []
    which = (
        f"the worst quote is {targets.describe(worst)}, with {unit} {market[worst]:.4g} against "
        f"the model's {model[worst]:.4g}"
    )
    overall = f"poor fit, off by {100 * max(errors):.3g} vol points"
    return quality, [overall, which] if quality == POOR else [which]
