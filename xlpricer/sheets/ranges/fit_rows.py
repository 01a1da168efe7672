"""A calibration as cells."""

import math
from collections.abc import Collection, Sequence

from xlpricer.calibration.fit import Calibration
from xlpricer.models.base import parameters_in_use
from xlpricer.sheets.cells.grid import Cell, Rows
from xlpricer.sheets.ranges.model_range import ModelRange


def fit_rows(
    fit: Calibration,
    given: ModelRange,
    assumed: Sequence[list[Cell]] = (),
    *,
    late: Collection[str] = (),
) -> Rows:
    """A model range in the given market, then what the fit assumed, its errors and its verdict.

    A saved array formula may end with fit_warning, so every row that is newer comes after that,
    even the market rows whose names are `late`.
    """
    market = given.market_cells()
    is_late = [str(name).partition(" ")[0] in late for name, _ in market]
    rows: Rows = [["model", fit.model.name]]
    rows += [[name, value] for name, value in parameters_in_use(fit.model).items()]
    rows += [*(row for row, after in zip(market, is_late, strict=True) if not after), *assumed]
    rows += [[f"fit_stderr_{name}", known(error)] for name, error in fit.standard_errors.items()]
    if fit.inside is not None:
        rows.append(["fit_share_inside", fit.inside])
    for name in ("status", "quotes", "rmse", "ape", "aae", "arpe"):
        rows.append([f"fit_{name}", getattr(fit, name)])
    rows += [["fit_rmse_vol", known(fit.rmse_vol)], ["fit_warning", "; ".join(fit.warnings)]]
    rows += [row for row, after in zip(market, is_late, strict=True) if after]
    return [*rows, ["fit_quality", fit.quality], ["fit_notes", "; ".join(fit.notes)]]


def known(value: float) -> float | None:
    """A number, or a blank if there is none."""
    return value if math.isfinite(value) else None
