"""Worksheet functions that price contracts."""

from functools import partial

import numpy as np

from xlpricer.engines.pricing import cosine_prices, price_terms
from xlpricer.engines.refusals import remedy_for
from xlpricer.engines.result import Result
from xlpricer.errors import InputError, UnsupportedError
from xlpricer.formulas.registry import CONTRACTS_HELP, MODEL_HELP, worksheet_function
from xlpricer.limits import MAX_TERMS
from xlpricer.sheets.cells.grid import Range, Rows
from xlpricer.sheets.cells.numbers import read_count
from xlpricer.sheets.ranges.request import Batch, Request


@worksheet_function(
    model=MODEL_HELP,
    contracts=CONTRACTS_HELP,
    N="Leave blank to price to tolerance. A number sums exactly that many terms, whatever the "
    "error, for convergence studies.",
)
def COS_PRICE(model: Range, contracts: Range, N: Range = None, *overrides: Range) -> Rows:
    """European option prices under any model, by the COS method. Where the series cannot reach
    the tolerance, a contour integral takes over."""
    count = read_count("N", N, MAX_TERMS) if N is not None else 0
    request = Request(model, contracts, overrides)
    request.check_terms(count)
    return request.evaluate(partial(_cos_prices, count))


@worksheet_function(model=MODEL_HELP, contracts=CONTRACTS_HELP)
def FFT_PRICE(model: Range, contracts: Range, *overrides: Range) -> Rows:
    """European option prices by Carr and Madan's FFT, with its damping and grid chosen for the
    tolerance. COS_PRICE is quicker, and refuses less."""
    return Request(model, contracts, overrides).evaluate(_fft_prices)


@worksheet_function(model=MODEL_HELP, contracts=CONTRACTS_HELP)
def OPTION_PRICE(model: Range, contracts: Range, *overrides: Range) -> Rows:
    """The price of any contract under any model, by the best engine for the two. Where there is
    none, the error says what is available."""
    return Request(model, contracts, overrides).evaluate(price_batch)


def _cos_prices(count: int, batch: Batch) -> Result:
    require_style("COS_PRICE", batch, "european")
    per_unit = cosine_prices(batch.method, batch.model, batch.market, batch.terms, count)
    return times_quantity(per_unit, batch)


def _fft_prices(batch: Batch) -> Result:
    require_style("FFT_PRICE", batch, "european")
    return price_by("FFT_PRICE", "carr_madan", batch)


def price_by(caller: str, method: str, batch: Batch) -> Result:
    """The value of each position by the one method that the caller stands for."""
    if batch.method not in ("auto", method):
        raise InputError(f"{caller} uses method = {method}; for {batch.method} use OPTION_PRICE")
    return price_batch(batch._replace(method=method))


def require_style(caller: str, batch: Batch, *styles: str) -> None:
    """Refuse a style that the caller does not handle."""
    if batch.style not in styles:
        dated = "dates" in batch.terms and batch.terms["dates"][0] is not None
        raise UnsupportedError(
            f"{caller} takes {' or '.join(styles)} contracts, and this one's style is "
            f"{batch.style}; {remedy_for(batch.style, batch.scenario.model, dated=dated)}"
        )


def price_batch(batch: Batch) -> Result:
    """The value of each position, by the engine for its style."""
    per_unit = price_terms(batch.style, batch.method, batch.model, batch.market, batch.terms)
    return times_quantity(per_unit, batch)


def times_quantity(per_unit: Result, batch: Batch) -> Result:
    """A result for one unit, scaled to each position."""
    if "quantity" not in batch.terms:
        return per_unit
    quantities = batch.terms["quantity"]
    with np.errstate(all="ignore"):  # a refused value may be anything
        values = per_unit.values * quantities + 0.0  # adding 0 turns -0 into 0
        return per_unit._replace(values=values, errors=per_unit.errors * abs(quantities))
