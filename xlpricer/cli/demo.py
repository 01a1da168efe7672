"""The demo: the desk workbook, on its sample or on a user's chain, calculated and printed."""

from functools import partial
from pathlib import Path

from xlpricer.cli.display import say, show_table
from xlpricer.cli.fits import fit, is_curve_row, verdict_first
from xlpricer.cli.quotes import read_cells, read_settings
from xlpricer.cli.workbooks import create_from, save_calculated
from xlpricer.errors import InputError
from xlpricer.hosts.headless import Recalculation
from xlpricer.sheets.cells.grid import Cell
from xlpricer.templates.desk import build_desk
from xlpricer.templates.desk.exotics import KOU_MODELS
from xlpricer.templates.desk.start import DESK_SAMPLE
from xlpricer.templates.fitting import VARIANCE_MODELS

_EVERY = 4  # of the grid's strikes and barriers, to fit a terminal


def create_desk(
    file: Path | None, settings: list[str], target: Path, *, overwrite: bool
) -> Recalculation:
    """Fill the desk with the quotes in a file, or with its sample, and save it."""
    market, options, how = read_settings(settings)
    inputs = DESK_SAMPLE.with_settings(market, options)
    if file is not None:
        inputs = inputs._replace(quotes=(quotes := read_cells(file, how)))
        if target.exists() and target.samefile(file):
            raise InputError(f"{target} holds the quotes; save the workbook under another name")
        # Quotes that cannot be fitted are one message, and not a workbook full of errors.
        fit(inputs.market_rows(), quotes, inputs.option_rows())
    build = partial(build_desk, inputs=inputs)
    return create_from(partial(save_calculated, build), target, overwrite=overwrite)


def show_desk(desk: Recalculation, source: str) -> None:
    """Print the fit, the ladder and the barrier grid."""
    values = desk.named_range
    fitted = {str(name): value for name, value in verdict_first(values("Model")) if name}
    warning, notes = fitted.pop("fit_warning"), fitted.pop("fit_notes")
    rows = [[name, _shown(value)] for name, value in fitted.items() if not is_curve_row(name)]
    if pillars := len(fitted) - len(rows):
        rows.append(["rows of curves", str(pillars)])
    show_table(f"Fit to {source} (CALIBRATE)", ["name", "value"], rows)
    say(f"fit_warning: {warning or 'none'}")
    say(f"fit_notes: {notes or 'none'}")
    say()

    ladder = zip(values("Strikes"), values("LadderPrices"), values("LadderVols"), strict=True)
    show_table(
        "Strike ladder of six-month calls (COS_PRICE, MODEL_VOL)",
        ["strike", "price", "vol"],
        ([f"{strike:.2f}", f"{price:.4f}", f"{vol:.2%}"] for (strike,), (price,), (vol,) in ladder),
    )

    model = fitted["model"]
    function = "KOU_BARRIER" if model in KOU_MODELS else "OPTION_PRICE"
    function = "MC_PRICE" if model in VARIANCE_MODELS else function
    grid = list(zip(values("Barriers"), values("BarrierPrices"), strict=True))[::_EVERY]
    show_table(
        f"Barrier grid of six-month up-and-out calls under {model}, by strike ({function})",
        ["barrier", *(f"{strike:.2f}" for strike in values("BarrierStrikes")[0][::_EVERY])],
        ([f"{level:.0%}", *(f"{p:.2f}" for p in prices[::_EVERY])] for (level,), prices in grid),
    )
    say("Those are every fourth row and column of the workbook's 21 by 21 grid.")


def _shown(value: Cell) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value or "")
