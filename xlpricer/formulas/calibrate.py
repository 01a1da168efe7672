"""The worksheet function for calibration."""

from xlpricer.calibration.fit import fit_model
from xlpricer.formulas.credit import calibrate_to_spreads
from xlpricer.formulas.inflation import calibrate_inflation, is_inflation_range
from xlpricer.formulas.registry import worksheet_function
from xlpricer.sheets.cells.grid import Range, Rows
from xlpricer.sheets.ranges.fit_rows import fit_rows
from xlpricer.sheets.tables.quotes.reading import read_ranges
from xlpricer.sheets.tables.spread_quotes import holds_spreads

QUOTES_HELP = "An option chain, a table or a grid of prices or volatilities, as it was pasted."
OPTIONS_HELP = (
    "Names and values: objective, loss, weights, pull, fix, min or max of a parameter or filter, "
    "exercise, use, keep, and any that an error asks for."
)


@worksheet_function(
    model="The model's name and its market. Parameters that are given are starting values.",
    quotes=QUOTES_HELP,
    options=OPTIONS_HELP,
)
def CALIBRATE(model: Range, quotes: Range, options: Range = None) -> Rows:
    """Fit a model to option quotes. The result is a model range, with any forwards and rates that
    the quotes imply, followed by the errors of the fit and any warning."""
    if holds_spreads(quotes):
        return calibrate_to_spreads(model, quotes, options)
    if is_inflation_range(model):
        return calibrate_inflation(model, quotes, options)
    reading = read_ranges(model, quotes, options)
    kind = reading.range.required_kind()
    fit = fit_model(kind, reading.cleaned.targets(), reading.aim)
    return fit_rows(fit, reading.range, reading.notes)
