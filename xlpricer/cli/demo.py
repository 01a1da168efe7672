"""The demo: the desk workbook, on its sample or on a user's chain, calculated and printed."""

from functools import partial
from pathlib import Path

from xlpricer.cli.display import say, show_table
from xlpricer.cli.fits import fit
from xlpricer.cli.quotes import read_cells, read_settings
from xlpricer.cli.workbooks import create_from, save_calculated
from xlpricer.errors import InputError
from xlpricer.hosts.headless import Recalculation
from xlpricer.sheets.cells.grid import Cell
from xlpricer.templates.desk import build_desk
from xlpricer.templates.desk.exotics import KOU_MODELS
from xlpricer.templates.fitting import SAMPLE

_EVERY = 4  # of the grid's strikes and barriers, to fit a terminal


def create_desk(
    file: Path | None, settings: list[str], target: Path, *, overwrite: bool
) -> Recalculation:
    """Fill the desk with the quotes in a file, or with its sample, and save it."""
    market, options, sheet = read_settings(settings)
    inputs = SAMPLE.with_settings(market, options)
    if file is not None:
        inputs = inputs._replace(quotes=(quotes := read_cells(file, sheet)))
        if target.exists() and target.samefile(file):
            raise InputError(f"{target} holds the quotes; save the workbook under another name")
        # Quotes that cannot be fitted are one message, and not a workbook full of errors.
        fit(inputs.market_rows(), quotes, inputs.option_rows())
    build = partial(build_desk, inputs=inputs)
    return create_from(partial(save_calculated, build), target, overwrite=overwrite)


def show_desk(desk: Recalculation, source: str) -> None:
    """Print the fit, the ladder and the barrier grid."""
    values = desk.named_range
    fitted = {str(name): value for name, value in values("Model") if name}
    warning = fitted.pop("fit_warning")
    pillars = [name for name in fitted if name.startswith(("rate ", "forward "))]
    rows = [[name, _shown(value)] for name, value in fitted.items() if name not in pillars]
    rows += [["rate and forward rows", str(len(pillars))]] * bool(pillars)
    show_table(f"Fit to {source} (CALIBRATE)", ["name", "value"], rows)
    say(f"fit_warning: {warning or 'none'}")
    say()

    ladder = zip(values("Strikes"), values("LadderPrices"), values("LadderVols"), strict=True)
    show_table(
        "Strike ladder of six-month calls (COS_PRICE, MODEL_VOL)",
        ["strike", "price", "vol"],
        ([f"{strike:.2f}", f"{price:.4f}", f"{vol:.2%}"] for (strike,), (price,), (vol,) in ladder),
    )

    model = values("ExoticModel")[0][1]
    function = "KOU_BARRIER" if model in KOU_MODELS else "OPTION_PRICE"
    grid = list(zip(values("Barriers"), values("BarrierPrices"), strict=True))[::_EVERY]
    show_table(
        f"Barrier grid of six-month up-and-out calls under {model}, by strike ({function})",
        ["barrier", *(f"{strike:.2f}" for strike in values("BarrierStrikes")[0][::_EVERY])],
        ([f"{level:.0%}", *(f"{p:.2f}" for p in prices[::_EVERY])] for (level,), prices in grid),
    )
    say("Those are every fourth row and column of the workbook's 21 by 21 grid.")


def _shown(value: Cell) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value or "")
