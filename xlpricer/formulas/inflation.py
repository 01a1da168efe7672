"""What CALIBRATE and FIT_REPORT do under the inflation model, whose quotes are caps and floors."""

from dataclasses import replace

import numpy as np

from xlpricer.calibration.inflation_fit import Strips, judge_fit, search_inflation, swap_rates
from xlpricer.engines.pricing import price_terms
from xlpricer.errors import InputError, UnsupportedError
from xlpricer.models.rates.inflation import HestonInflation
from xlpricer.numerics.compiler import Floats
from xlpricer.products.inflation import whole_years
from xlpricer.quotes.inflation_quotes import (
    CapQuotes,
    parity_means,
    screen,
    screen_against_forwards,
    yearly_means,
)
from xlpricer.sheets.cells.grid import Range, Rows, as_grid, is_omitted
from xlpricer.sheets.ranges.fit_rows import fit_rows
from xlpricer.sheets.ranges.model_range import ModelRange, named_kind, read_model_range
from xlpricer.sheets.ranges.model_rows import WEIGHT_ROWS, Row
from xlpricer.sheets.tables.inflation_quotes import read_cap_quotes

_CURVES = {"dividend", "forward", "inflation_swap"}
_INDEX_LEVEL = 100.0  # where none is given; no price on a notional depends on it


def is_inflation_range(model: Range) -> bool:
    """Whether the range names the inflation model."""
    grid = as_grid(model)
    return not is_omitted(grid) and named_kind(grid) is HestonInflation


def calibrate_inflation(model: Range, cells: Range, options: Range) -> Rows:
    """The fitted model range, with any inflation curve that the quotes imply."""
    given = read_model_range(model)
    if {*given.rows, *(row.name for row in given.pillars)} & set(WEIGHT_ROWS):
        raise UnsupportedError(
            "a fit to caps and floors takes no time_weight or day_weight; remove those rows"
        )
    quotes, unit, aim, notes = read_cap_quotes(given, cells, options)
    yearly = _prepare(given, quotes, notes)
    found = search_inflation(Strips(quotes, given.market(), yearly), aim)
    if yearly is not None:
        _add_swap_rates(given, np.arange(1.0, yearly.size + 1), swap_rates(found.model, yearly))
    fit = judge_fit(found, quotes, given.market(), unit)
    return fit_rows(replace(fit, notes=(*fit.notes, *notes)), given)


def report_inflation(model: Range, cells: Range, options: Range) -> Rows:
    """Market against model for every quote, with the reason for any that a fit does not use."""
    given = read_model_range(model)
    if not given.parameters:
        raise InputError("the model range has no parameters; give the result of CALIBRATE")
    fitted = given.model()
    assert isinstance(fitted, HestonInflation)
    quotes, unit, _, notes = read_cap_quotes(given, cells, options)
    if (yearly := _prepare(given, quotes, notes)) is not None:
        _add_swap_rates(given, np.arange(1.0, yearly.size + 1), swap_rates(fitted, yearly))
    terms = quotes.terms(np.arange(quotes.prices.size))
    priced = price_terms(quotes.style, "auto", fitted, given.market(), terms)
    rows: Rows = [["expiry", "strike_rate", "type", "market", "model", "error", "used", "reason"]]
    for i, reason in enumerate(quotes.reasons):
        market, price = float(quotes.prices[i]) / unit, float(priced.values[i]) / unit
        doubts = "; ".join(doubt for doubt, found in quotes.doubts.items() if i in found)
        rows.append(
            [
                *(quotes.tenors[i], float(quotes.rates[i])),
                *("cap" if quotes.signs[i] > 0 else "floor", market),
                *(
                    [priced.faults[i].as_cell()] * 2
                    if i in priced.faults
                    else [price, price - market]
                ),
                *(not reason, reason or doubts),
            ]
        )
    return rows


def _prepare(given: ModelRange, quotes: CapQuotes, notes: list[str]) -> Floats | None:
    """Screen the quotes and complete the market. Year-on-year quotes that stand in for the
    inflation curve give each year's mean growth, from which only a model can find that curve."""
    names = {*given.rows, *(row.name for row in given.pillars)}
    if "forward" not in names:
        given.rows.setdefault("spot", _INDEX_LEVEL)
    screen(quotes)
    yearly = None
    if not names & _CURVES:
        notes.append("the inflation curve is from caps less floors")
        market = given.market()
        if quotes.is_annual:
            yearly = yearly_means(quotes, market)
        else:
            expiries, legs = np.array([*parity_means(quotes, market).items()]).T
            growth = np.maximum(legs / market.discount(expiries), 0.0)
            _add_swap_rates(given, expiries, growth ** (1 / whole_years(expiries)) - 1)
    if yearly is not None or not quotes.is_annual:  # else the bounds depend on the convexity
        market = given.market()
        screen_against_forwards(quotes, market, Strips(quotes, market, yearly).means)
    return yearly


def _add_swap_rates(given: ModelRange, expiries: Floats, rates: Floats) -> None:
    for years, rate in zip(whole_years(expiries).tolist(), rates.tolist(), strict=True):
        given.pillars[Row("inflation_swap", years if years % 1 else -12 * years)] = rate
