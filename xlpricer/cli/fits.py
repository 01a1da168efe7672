"""Many calibrations, one for each file or for each date in it, as one table."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from xlpricer.cli.file_cells import FileOptions
from xlpricer.cli.tasks import attempt, run_tasks
from xlpricer.errors import CellError, InputError, XlpricerError
from xlpricer.formulas.calibrate import CALIBRATE
from xlpricer.sheets.cells.grid import Cell, Rows
from xlpricer.sheets.ranges.model_range import read_model_range
from xlpricer.sheets.ranges.scenario_results import OK
from xlpricer.sheets.tables.quotes.days import Day, split_by_day
from xlpricer.sheets.tables.quotes.options import read_fit_options

_FIRST = ("file", "valuation_date")
_BRIEF = ("fit_status", "fit_quotes", "fit_rmse", "fit_rmse_vol", "fit_quality")
_RESULTS = ("fit_", "implied_")
_VERDICT = ("model", "fit_quality", "fit_warning", "fit_rmse_vol")


def fit(model: Rows, cells: Sequence[Sequence[Any]], options: Rows) -> Rows:
    """The rows of CALIBRATE, or its error raised."""
    rows = CALIBRATE(model, cells, options)
    if isinstance(error := rows[0][0], CellError):
        kind = next((k for k in XlpricerError.__subclasses__() if k.code == error.code), InputError)
        hint = ", or pass --each-date" if error.message.endswith("to one of them") else ""
        raise kind(error.message + hint)
    return rows


def verdict_first(rows: Rows) -> Rows:
    """A fit in the order in which a reader wants it: the verdict, the parameters and the market,
    the other results, and last the long curves. It is still a model range."""

    def place(row: list[Cell]) -> int:
        name = str(row[0])
        if name in _VERDICT:
            return _VERDICT.index(name) - len(_VERDICT)
        return 1 if name.startswith("fit_") else 2 * is_curve_row(name)

    return sorted(rows, key=place)


def is_curve_row(name: str) -> bool:
    """Whether a fit has one such row for each expiry."""
    return name.startswith(
        ("rate ", "dividend ", "forward ", "borrow ", "time_weight ", "inflation_swap ")
    )


def fit_all(
    files: Sequence[Path],
    how: FileOptions,
    model: Rows,
    options: Rows,
    each_date: bool,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Rows:
    """A row for each fit, with a column for each row of CALIBRATE, and last its status."""
    given = read_model_range(model)  # a slip in the settings is no failure of every file
    read_fit_options(options, given.kind)
    if each_date and "valuation_date" in given.rows:
        raise InputError("--each-date takes the dates from the quotes; leave valuation_date out")
    places: list[tuple[Path, str | None]]
    if each_date:
        parts = [(file, part) for file in files for part in _days(file, how, model, options)]
        places = [(file, part.date if isinstance(part, Day) else None) for file, part in parts]
        days = (part for _, part in parts)
    else:  # files are read here, as a cluster may not see them
        places = [(file, None) for file in files]
        days = (attempt(lambda f: Day(None, how.read(f), options), file) for file in files)
    work = partial(_fit_day, model)
    results = run_tasks("Fits", work, days, len(places), scheduler=scheduler, workers=workers)
    return _table(places, results)


def _days(
    file: Path, how: FileOptions, model: Rows, options: Rows
) -> Iterator[Day | XlpricerError]:
    found = attempt(lambda path: split_by_day(model, how.read(path), options), file)
    if isinstance(found, XlpricerError):
        yield found
        return
    days, undated = found
    yield from days
    if undated:
        yield InputError(
            f"{len(undated)} rows, the first being row {undated[0]}, have no valuation date and "
            "are in no fit; give them one, or remove them"
        )


def _fit_day(model: Rows, day: Day | XlpricerError) -> dict[Cell, Cell]:
    if isinstance(day, XlpricerError):
        raise day
    if day.date is not None and day.rows is None:
        model = [*model, ["valuation_date", day.date]]
    try:
        found = {row[0]: row[1] for row in fit(model, day.cells, day.options)}
    except XlpricerError as error:
        raise type(error)(_renumbered(str(error), day)) from None
    return found | {
        name: _renumbered(str(found[name]), day) for name in ("fit_warning", "fit_notes")
    }


def _renumbered(message: str, day: Day) -> str:
    """With the rows of one day's quotes counted as in the whole file."""
    numbers = {str(own): str(row) for own, row in enumerate(day.rows or (), 1)}
    return re.sub(r"(?<=\brow )\d+", lambda found: numbers.get(found[0], found[0]), message)


def _table(
    places: Sequence[tuple[Path, str | None]], results: Sequence[dict[Cell, Cell] | XlpricerError]
) -> Rows:
    fits = [result for result in results if isinstance(result, dict)]
    names = dict.fromkeys(str(name) for each in fits for name in each if name not in _FIRST)
    # Pillars, which have a space in their names, differ from fit to fit and so come last.
    header = sorted(names, key=lambda name: (" " in name, name.startswith(_RESULTS)))
    rows: Rows = [[*_FIRST, *header, "status"]]
    for (file, date), result in zip(places, results, strict=True):
        if isinstance(result, dict):
            cells = [result.get("valuation_date", date), *map(result.get, header), OK]
        else:
            cells = [date, *(None if " " in n else result.as_cell() for n in header), str(result)]
        rows.append([str(file), *cells])
    return rows


def in_brief(table: Rows) -> Rows:
    """The columns that fit a terminal."""
    names = [str(name) for name in table[0]]
    kept = [
        j for j, n in enumerate(names) if n in _BRIEF or not (" " in n or n.startswith(_RESULTS))
    ]
    return [[row[j] for j in kept] for row in table]
