"""The commands that read files of quotes."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from xlpricer.cli.display import say
from xlpricer.cli.file_cells import FileOptions, split_file_options
from xlpricer.cli.options import AsJson, Force, Output, Scheduler, Workers
from xlpricer.cli.output import check_output, save_rows, show_rows
from xlpricer.errors import CellError, InputError
lazy from xlpricer.sheets.cells.grid import Rows

commands = typer.Typer()

_SETTINGS_HELP = (
    "Model rows and options, such as spot=113.02 or exercise=american; sheet=NAME or sheet=A,B; "
    "encoding=NAME; and "
    "curves=FILE, a table of zero rates or inflation swap rates."
)
_File = Annotated[Path, typer.Argument(help="CSV, TSV or a workbook, as it was saved.")]
Settings = Annotated[
    list[str] | None, typer.Argument(help=_SETTINGS_HELP, metavar="[NAME=VALUE]...")
]
_FilesAndSettings = Annotated[
    list[str] | None,
    typer.Argument(help=f"More files. {_SETTINGS_HELP}", metavar="[FILE]... [NAME=VALUE]..."),
]
_EachDate = Annotated[
    bool, typer.Option("--each-date", help="Fit each valuation date in a file on its own.")
]


@commands.command()
def quotes(file: _File, settings: Settings = None, as_json: AsJson = False) -> None:
    """Show each option in a file as it is read, whether a fit uses it, and why (CLEAN_QUOTES)."""
    from xlpricer.calibration.tables import quotes_table
    from xlpricer.formulas.quotes import table_rows
    from xlpricer.sheets.tables.quotes.reading import read_ranges

    model, options, how = read_settings(settings or [])
    reading = read_ranges(model, read_cells(file, how), options, every_vol=True)
    show_rows(table_rows(quotes_table(reading.cleaned, reading.expiry_labels())), as_json)
    verdicts = reading.cleaned.chain.verdicts
    count = f"{verdicts.used.size} options read, {verdicts.used.sum()} used"
    for note in (count, *reading.warnings, *verdicts.summary(), *reading.notes):
        say(note, error=True)


@commands.command()
def columns(file: _File, settings: Settings = None, as_json: AsJson = False) -> None:
    """Show what each column in a file of quotes or trades is taken for (XLP_COLUMNS)."""
    from xlpricer.formulas.tables import XLP_COLUMNS

    options, of_file = split_file_options(settings or [])
    rows = XLP_COLUMNS(read_cells(file, of_file), options or None)
    if isinstance(rows[0][0], CellError):
        raise InputError(rows[0][0].message)
    show_rows(rows, as_json)


@commands.command()
def calibrate(
    file: _File,
    words: _FilesAndSettings = None,
    each_date: _EachDate = False,
    as_json: AsJson = False,
    output: Output = None,
    force: Force = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Fit a model to the quotes in a file (CALIBRATE): Heston, unless model=NAME says another.

    Several files or dates give a table with a row for each fit, and exit with 1 if any fails.
    """
    from xlpricer.cli.fits import fit, fit_all, in_brief, verdict_first
    from xlpricer.sheets.cells.names import key_of

    files = [file, *(Path(word) for word in words or () if _is_file(word))]
    is_table = len(files) > 1 or each_date or output or scheduler is not None or workers
    model, options, how = read_settings([word for word in words or () if not _is_file(word)])
    if not any(key_of(str(name)) in ("model", "modelname", "name") for name, _ in model):
        model.insert(0, ["model", "heston"])
    if not is_table:
        rows = fit(model, read_cells(file, how), options)
        show_rows(rows if as_json else verdict_first(rows), as_json)
        return
    if output is not None:
        check_output(output, files, overwrite=force)
    table = fit_all(files, how, model, options, each_date, scheduler, workers)
    if output is not None:
        save_rows(table, output)
    if output is None or as_json:
        show_rows(table if as_json else in_brief(table), as_json)
    failed = [row for row in table[1:] if row[-1] != "ok"]
    for name, date, *_, why in failed[:10]:
        say(f"{name}{f', {date}' if date else ''}: {why}", error=True)
    saved = f"; saved {output}" if output else ""
    say(f"{len(table) - 1 - len(failed):,} fitted, {len(failed):,} failed{saved}", error=True)
    raise typer.Exit(1 if failed else 0)


def _is_file(word: str) -> bool:
    """A missing file is still a file, and one failure; a bare word is a slip in a setting."""
    return os.path.lexists(word) or ("=" not in word and Path(word).suffix[1:2].isalpha())


def read_settings(settings: list[str]) -> tuple[Rows, Rows, FileOptions]:
    """The model range, the options and how to read the file."""
    from xlpricer.files.quotes import split_settings
    from xlpricer.files.reading import read_file
    from xlpricer.sheets.ranges.inflation_curves import curve_rows

    pairs: list[tuple[str, Any]] = []
    rows, of_file = split_file_options(settings)
    for name, value in rows:
        if name.lower() == "curves":
            pairs += [(str(row), rate) for row, rate in curve_rows(read_file(Path(value)))]
        else:
            pairs.append((name, value))
    return *split_settings(pairs), of_file


def read_cells(file: Path, how: FileOptions) -> Sequence[Sequence[Any]]:
    """A file's cells, within the limits of a worksheet function's argument."""
    from xlpricer.formulas.sizes import check_sizes

    cells = how.read(file)
    check_sizes([cells])
    return cells
