"""A calibration as cells."""

import math
from collections.abc import Sequence

from xlpricer.calibration.fit import Calibration
from xlpricer.models.base import parameters_in_use
from xlpricer.sheets.cells.grid import Cell, Rows
from xlpricer.sheets.ranges.model_range import ModelRange


def fit_rows(
    fit: Calibration, given: ModelRange, notes: Sequence[str], assumed: Sequence[list[Cell]] = ()
) -> Rows:
    """A model range in the given market, then what the fit assumed, its errors and its warnings."""

    def known(value: float) -> float | None:
        return value if math.isfinite(value) else None

    rows: Rows = [["model", fit.model.name]]
    rows += [[name, value] for name, value in parameters_in_use(fit.model).items()]
    rows += [*given.market_cells(), *assumed]
    rows += [[f"fit_stderr_{name}", known(error)] for name, error in fit.standard_errors.items()]
    if fit.inside is not None:
        rows.append(["fit_share_inside", fit.inside])
    for name in ("status", "quotes", "rmse", "ape", "aae", "arpe"):
        rows.append([f"fit_{name}", getattr(fit, name)])
    rows.append(["fit_rmse_vol", known(fit.rmse_vol)])
    return [*rows, ["fit_warning", "; ".join([*fit.warnings, *notes])]]
