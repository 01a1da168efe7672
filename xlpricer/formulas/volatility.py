"""Worksheet functions that give Black volatilities."""

from xlpricer.engines.fourier.volatility import implied_vols
from xlpricer.engines.pricing import model_vols
from xlpricer.engines.result import Faults, Result, mark
from xlpricer.errors import InputError
from xlpricer.formulas.pricing import require_style
from xlpricer.formulas.registry import CONTRACTS_HELP, MODEL_HELP, worksheet_function
from xlpricer.sheets.cells.grid import Range, Rows, as_grid
from xlpricer.sheets.ranges.columns import number_reader
from xlpricer.sheets.ranges.request import Batch, Request


@worksheet_function(model=MODEL_HELP, contracts=CONTRACTS_HELP)
def MODEL_VOL(model: Range, contracts: Range, *overrides: Range) -> Rows:
    """The Black volatility of the model's price for European options, as a decimal. It stays
    accurate far from the money."""
    return Request(model, contracts, overrides).evaluate(_model_vols)


@worksheet_function(
    model="A model range. Its market rows (spot, rate, dividend) are enough.",
    contracts=CONTRACTS_HELP,
    prices="The price of one unit of each contract, lined up with the contracts.",
)
def IMPLIED_VOL(model: Range, contracts: Range, prices: Range, *overrides: Range) -> Rows:
    """The Black volatility of given European option prices, as a decimal."""
    extra = ("prices", number_reader("price"), as_grid(prices))
    request = Request(model, contracts, overrides, need_model=False, extra=extra)
    return request.evaluate(_implied_vols)


def _model_vols(batch: Batch) -> Result:
    require_style("MODEL_VOL", batch, "european")
    return model_vols(batch.method, batch.model, batch.market, batch.terms)


def _implied_vols(batch: Batch) -> Result:
    require_style("IMPLIED_VOL", batch, "european")
    result = implied_vols(batch.market, batch.terms, batch.terms["prices"])
    if "quantity" not in batch.terms:
        return result
    doubt = InputError(
        "with a quantity, a price could be for one unit or for all; give prices for one unit, "
        'and add the pair "quantity", 1'
    )
    faults: Faults = {}
    mark(faults, batch.terms["quantity"] != 1, doubt)
    return result._replace(faults=result.faults | faults)
