"""The command that runs a workbook's book through its scenarios."""

from pathlib import Path
from typing import Annotated

import typer

from xlpricer.cli.display import say
from xlpricer.cli.file_cells import split_file_options
from xlpricer.cli.options import AsJson, Force, Output, Scheduler, Workers

commands = typer.Typer()

_RANGE = "a defined name, an address such as Sheet1!A1:F50, or a CSV file."
_TRADE_OPTIONS = (
    '"column quantity=Lots" or another option of CLEAN_TRADES; sheet=NAME; encoding=NAME.'
)


@commands.command()
def trades(
    file: Annotated[Path, typer.Argument(help="CSV, TSV or a workbook, as it was saved.")],
    settings: Annotated[
        list[str] | None, typer.Argument(help=_TRADE_OPTIONS, metavar="[NAME=VALUE]...")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show the trades in a file as they are read (CLEAN_TRADES). Exits with 1 for a bad cell."""
    from xlpricer.cli.output import show_rows
    from xlpricer.errors import CellError
    from xlpricer.formulas.tables import clean_rows, read_pasted_trades

    options, of_file = split_file_options(settings or [])
    read = read_pasted_trades(None, of_file.read(file), options)
    show_rows(rows := clean_rows(read), as_json)
    errors = [
        f"trade {number}: {cell.message}"
        for number, row in enumerate(rows)
        for cell in row
        if isinstance(cell, CellError)
    ]
    for line in (*read.notes, *errors[:10]):
        say(line, error=True)
    raise typer.Exit(1 if errors else 0)


@commands.command()
def risk(
    workbook: Annotated[Path, typer.Argument(help="An .xlsx or .xlsm workbook; it is only read.")],
    model: Annotated[str, typer.Option(help=f"The model range: {_RANGE}")] = "Model",
    book: Annotated[str, typer.Option(help=f"The trades: {_RANGE}")] = "Book",
    scenarios: Annotated[str, typer.Option(help=f"The scenarios: {_RANGE}")] = "Scenarios",
    pair: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD=RANGE", help="An override pair, such as sigma=TradeVols."),
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help=f"For reading the trades: {_TRADE_OPTIONS}"),
    ] = None,
    by_trade: Annotated[
        bool, typer.Option("--by-trade", help="A row for each trade, a column for each scenario.")
    ] = False,
    as_json: AsJson = False,
    output: Output = None,
    force: Force = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Find a book's profit in each scenario (SCENARIOS). Exits with 1 if any scenario fails."""
    from xlpricer.cli.output import check_output, save_rows, show_rows
    from xlpricer.cli.risk_run import read_inputs, run_risk

    if output is not None:
        check_output(output, [workbook, *map(Path, (model, book, scenarios))], overwrite=force)
    read, rows = read_inputs(workbook, model, book, scenarios, pair or [], option or [])
    table, failures = run_risk(read, rows, by_trade, scheduler, workers)
    if output is not None:
        save_rows(table, output)
    if output is None or as_json:
        show_rows(table, as_json)
    expired = [f"{len(read.expired):,} expired, and worth 0"] if read.expired else []
    for line in (*read.notes, *expired, *failures[:10]):
        say(line, error=True)
    held = sum(name is not None for name in read.names)
    count = sum(row.name is not None for row in rows)
    saved = f"; saved {output}" if output else ""
    say(f"{held:,} trades by {count:,} scenarios, {len(failures):,} failed{saved}", error=True)
    raise typer.Exit(1 if failures else 0)
