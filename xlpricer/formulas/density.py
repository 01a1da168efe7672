"""The worksheet function for densities."""

import numpy as np

from xlpricer.engines.fourier.density import DENSITY_EXPIRY, LOG_RETURN
from xlpricer.engines.pricing import densities
from xlpricer.errors import InputError, XlpricerError
from xlpricer.formulas.registry import MODEL_HELP, worksheet_function
from xlpricer.limits import MAX_TERMS
from xlpricer.products.arrays import spread
from xlpricer.sheets.cells.grid import Range, Rows, as_grid
from xlpricer.sheets.cells.numbers import read_count
from xlpricer.sheets.cells.times import read_time
from xlpricer.sheets.ranges.answer import Answer, broadcast_shape
from xlpricer.sheets.ranges.columns import Reader, number_reader
from xlpricer.sheets.ranges.model_range import read_model_range
from xlpricer.sheets.ranges.overrides import read_range


@worksheet_function(
    model=MODEL_HELP,
    expiry="Years, a date or a tenor such as 3M. A row of them against a column of returns "
    "makes a grid.",
    log_returns="Values of ln(price at expiry / spot).",
    N="Leave blank for full accuracy. A number sums exactly that many terms.",
)
def COS_DENSITY(model: Range, expiry: Range, log_returns: Range, N: Range = None) -> Rows:
    """The risk-neutral density of the log return to expiry, recovered from the model's
    characteristic function."""
    grids = {"expiry": as_grid(expiry), "log_returns": as_grid(log_returns)}
    answer = Answer(broadcast_shape([(n, (len(g), len(g[0]))) for n, g in grids.items()]))
    values = np.zeros(answer.size)
    try:
        count, read = read_count("N", N, MAX_TERMS), read_model_range(model)
        law, market = read.model(), read.market()

        def read_years(cell: object) -> float:
            return DENSITY_EXPIRY.check(
                "expiry", market._clock.years("expiry", read_time("expiry", cell))
            )

        readers = (Reader(read_years), number_reader("log_returns", LOG_RETURN))
        inputs = []
        for (name, grid), reader in zip(grids.items(), readers, strict=True):
            column, blank = read_range(reader, grid)
            if blank is not None and blank.all():
                raise InputError(f"{name} is blank; give it a value")
            answer.take(column, blank)
            inputs.append(spread(column.values, answer.shape))
        answer.check_terms(count)
        cells = np.flatnonzero(~np.isnan(inputs[0] + inputs[1]))
        result = densities(law, market, inputs[0][cells], inputs[1][cells], count)
        values[cells] = result.values
        answer.faults.update({int(cells[i]): error for i, error in result.faults.items()})
    except XlpricerError as error:
        answer.fail(error)
    return answer.rows(values)
