"""The fit of the inflation model to cap and floor prices."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlpricer.calibration.fit import Aim, Calibration
from xlpricer.calibration.objective import Accuracy, Objective
from xlpricer.calibration.search import find_minimum
from xlpricer.calibration.space import SearchSpace
from xlpricer.calibration.uncertainty import judge_parameters
from xlpricer.calibration.verdict import POOR, POOR_SHARE, quality_of
from xlpricer.engines.fourier.time_values import AUTOMATIC, ERROR, LOG_SCALE, time_values_kernel
from xlpricer.engines.pricing import price_terms
from xlpricer.errors import InputError, NumericalError
from xlpricer.market.black import black_values
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.rates.inflation import HestonInflation
from xlpricer.models.rates.inflation_law import STEPPED_LAW
from xlpricer.models.rates.inflation_steps import CONVEXITY, period_tables
from xlpricer.numerics.compiler import Floats
from xlpricer.quotes.inflation_quotes import CapQuotes

_SEARCHES = 3
_MOST_PERIODS = 300
# For each payment, on a notional of 1. True errors are about a thousand times smaller.
_TOLERANCES = {Accuracy.SEARCH: 3e-5, Accuracy.FINAL: 1e-7}
_STRIKE_STEP = 1e-6


class Strips:
    """The quotes in use as strips of options. `yearly` is each year's mean growth where the quotes
    imply it; otherwise the means are the market's forwards, times the model's convexity."""

    def __init__(self, quotes: CapQuotes, market: Market, yearly: Floats | None = None) -> None:
        self.prices, self.payments = quotes.prices[quotes.used], quotes.payments(market)
        payments, self.has_convexity = self.payments, yearly is not None
        self.means = payments.forward_ratios(market)
        if yearly is not None:
            self.means = yearly[np.round(payments.ends).astype(np.intp) - 1]
        self.discounts = market.discount(payments.ends)

    def black(self, vols: Floats) -> tuple[Floats, Floats]:
        """The prices and vegas if each payment's growth were lognormal, at one volatility for each
        quote."""
        payments, means = self.payments, self.means
        roots = np.sqrt(payments.ends - payments.starts)
        values, vegas = black_values(
            np.log(payments.strikes / means), vols[payments.owners] * roots
        )
        values = means * values + np.maximum(payments.signs * (means - payments.strikes), 0.0)
        vegas = vegas * means * roots
        return payments.totals(self.discounts * values), payments.totals(self.discounts * vegas)

    def flat_vols(self, prices: Floats) -> Floats:
        """The volatilities at which `black` gives these prices; NaN where there is none."""
        low, high = np.zeros(prices.size), np.full(prices.size, 4.0)
        for _ in range(45):
            middle = 0.5 * (low + high)
            is_above = self.black(middle)[0] > prices
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        return np.where((low > 0) & (high < 4), high, np.nan)


class _CapObjective(Objective):
    """Model less market in price, or that over the vega."""

    screening = Accuracy.SEARCH

    def __init__(self, strips: Strips, vols: Floats, aim: Aim) -> None:
        self._strips, self._periods = strips, list(strips.payments.periods())
        if len(self._periods) > _MOST_PERIODS:
            raise InputError(
                f"these quotes have {len(self._periods)} different periods, and a fit takes "
                f"{_MOST_PERIODS}; use fewer tenors"
            )
        vegas = np.maximum(strips.black(vols)[1], 1e-6)
        self._units = 1 / vegas if aim.objective == "vega" else np.full(vols.size, 1e4)
        # A tenth of a point, since inflation's volatility is about a tenth of a stock's.
        self._stiffness = math.sqrt(aim.pull) * 0.001 * float(np.linalg.norm(vegas * self._units))
        self._anchors = {n: v for n, v in aim.start.items() if aim.pull and n not in aim.fix}
        self._loss = "squares"

    def _misses(self, models: Sequence[Model], accuracy: Accuracy) -> tuple[Floats, Floats] | None:
        strips, payments = self._strips, self._strips.payments
        parameters = np.array([model._coefficients() for model in models])
        law = STEPPED_LAW.addresses(parameters.shape[1])
        values = np.empty((len(models), payments.ends.size))
        with np.errstate(all="ignore"):
            for start, end, members in self._periods:
                tables = period_tables(parameters, start, end)
                shifts = tables[:, 1 + CONVEXITY, None] * (not strips.has_convexity)
                means, strikes = strips.means[members] * np.exp(shifts), payments.strikes[members]
                # The bumped models share the first's strikes, so a slope allows for their means.
                logs = np.log(strikes / means[0])
                logs = np.append(logs, logs + _STRIKE_STEP) if shifts.any() else logs
                found, report = time_values_kernel(
                    *law, 0, tables, np.full(logs.size, end), logs,
                    np.full(logs.size, _TOLERANCES[accuracy]), math.inf, AUTOMATIC,
                )  # fmt: skip
                if not math.isfinite(report[ERROR].sum()):
                    return None
                floors = found * np.exp(report[LOG_SCALE]) + np.maximum(np.expm1(logs), 0.0)
                slopes = (floors[0, -members.size :] - floors[0, : members.size]) / _STRIKE_STEP
                floors = floors[:, : members.size] - slopes * (shifts - shifts[0])
                is_cap = payments.signs[members] > 0
                values[:, members] = means * floors + is_cap * (means - strikes)
        prices = np.array([payments.totals(strips.discounts * row) for row in values])
        if not np.isfinite(prices).all():
            return None
        return (prices[0] - strips.prices) * self._units, (prices[1:] - prices[0]) * self._units


class Search(NamedTuple):
    """Where a search ended."""

    model: HestonInflation
    converged: bool
    standard_errors: dict[str, float]
    warnings: list[str]


def search_inflation(strips: Strips, aim: Aim) -> Search:
    """The parameters that fit best."""
    space = SearchSpace(HestonInflation, aim.start, aim.fix, aim.bounds)
    if strips.prices.size < len(space.free):
        raise InputError(
            f"{strips.prices.size} usable quotes cannot determine {len(space.free)} parameters; "
            "add quotes, or name some parameters under fix"
        )
    if aim.pull and not aim.start.keys() & space.free:
        raise InputError("pull needs starting values to pull towards; give the model's parameters")
    vols = strips.flat_vols(strips.prices)
    if np.isnan(vols).all():
        raise InputError("no quote has any time value; check price_unit, the style and the curves")
    level = float(np.nanmedian(vols))
    point: list[float] = []
    converged, errors, warnings = True, dict[str, float](), list[str]()
    if space.free:
        objective = _CapObjective(strips, np.nan_to_num(vols, nan=level), aim)
        minimum = find_minimum(space, objective, _SEARCHES, level)
        point, converged = minimum.point.tolist(), minimum.converged
        errors, warnings = judge_parameters(space, minimum)
    model = space.models(point)[0]
    assert isinstance(model, HestonInflation)
    return Search(model, converged, errors, warnings)


def swap_rates(model: HestonInflation, yearly: Floats) -> Floats:
    """The zero-coupon swap rate to each year at which the model has these yearly means."""
    parameters, years = np.array([model._coefficients()]), np.arange(1.0, yearly.size + 1)
    shifts = [period_tables(parameters, end - 1, end)[0, 1 + CONVEXITY] for end in years.tolist()]
    return np.asarray(np.expm1(np.cumsum(np.log(yearly) - shifts) / years))


def judge_fit(found: Search, quotes: CapQuotes, market: Market, unit: float) -> Calibration:
    """The errors of the prices that OPTION_PRICE gives in this market, in the quotes' unit."""
    used = quotes.used
    priced = price_terms(quotes.style, "auto", found.model, market, quotes.terms(used))
    for i, error in priced.faults.items():
        raise NumericalError(
            f"the fitted model cannot price the {quotes.describe(used[i])}: {error}"
        )
    strips = Strips(quotes, market)
    prices, misses = strips.prices, np.abs(priced.values - strips.prices)
    vols = strips.flat_vols(prices)
    rmse_vol = math.sqrt(np.nanmean(np.nan_to_num(strips.flat_vols(priced.values) - vols) ** 2))
    worst, warnings = int(misses.argmax()), []
    if not found.converged:
        warnings.append("the search was still improving when it stopped")
    quality = quality_of(rmse_vol, POOR_SHARE * float(np.median(np.nan_to_num(vols))))
    if quality == POOR:
        warnings.append(f"poor fit, off by {100 * rmse_vol:.3g} vol points")
    if misses[worst] > max(1e-4, 0.02 * prices[worst]):
        warnings.append(
            f"the worst quote is the {quotes.describe(used[worst])}, with price "
            f"{prices[worst] / unit:.5g} against the model's {priced.values[worst] / unit:.5g}"
        )
    return Calibration(
        model=found.model,
        status="converged" if found.converged else "stopped",
        quotes=used.size,
        rmse=math.sqrt(np.mean(misses**2)) / unit,
        ape=float(misses.sum() / prices.sum()),
        aae=float(misses.mean()) / unit,
        arpe=float(np.mean(misses / prices)),
        rmse_vol=rmse_vol,
        notes=tuple(quotes.notes()),
        warnings=(*quotes.warnings(), *warnings, *found.warnings),
        standard_errors=found.standard_errors,
        quality=quality,
        market=market,
    )
