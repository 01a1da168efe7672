"""The cells of a saved workbook."""

import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

from xlpricer.errors import InputError
from xlpricer.files import workbook_process
from xlpricer.files.xlsx_survey import survey
from xlpricer.limits import MAX_INPUT_CELLS
from xlpricer.sheets.cells.grid import is_blank, shown
from xlpricer.sheets.tables.quotes.found import NoQuotesError
from xlpricer.sheets.tables.quotes.layout import find_quotes

MEMORY_BYTES = 2_000_000_000
_SECONDS = 120


def read_workbook(path: Path, data: bytes, sheet: str | None) -> list[list[Any]]:
    """The saved values of the named sheet, or else of the only one that holds quotes."""
    lost = survey(path, data, sheet) if data.startswith(b"PK") else {}
    found = _read_sheets(path, data, sheet)
    sheets: dict[str, list[list[Any]]] = {n: rows for n, rows in found.items() if rows is not None}
    for name, rows in sheets.items():
        for (row, column), error in lost.get(name, {}).items():
            if 0 <= row < len(rows) and column < len(rows[row]):
                rows[row][column] = error
    if sheet is not None and not sheets:
        raise InputError(f"{path} has no sheet {shown(sheet)}; it has {', '.join(found)}")
    sheets = {n: rows for n, rows in sheets.items() if not all(all(map(is_blank, r)) for r in rows)}
    if len(sheets) > 1:
        sheets = {name: rows for name, rows in sheets.items() if _has_quotes(rows)} or sheets
    if len(sheets) > 1:
        raise InputError(f"{path} has the sheets {', '.join(sheets)}; choose one with sheet=NAME")
    return next(iter(sheets.values()), [])


def _read_sheets(path: Path, data: bytes, sheet: str | None) -> dict[str, Any]:
    # -P keeps the modules beside that program from hiding Python's own.
    command = [
        sys.executable,
        "-P",
        workbook_process.__file__,
        str(MEMORY_BYTES),
        str(MAX_INPUT_CELLS),
    ]
    command += [] if sheet is None else [sheet]
    try:
        run = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, check=True)
        answer: dict[str, Any] | str = pickle.loads(run.stdout)
    except subprocess.SubprocessError:
        answer = f"it is damaged, or needs over {MEMORY_BYTES / 1e9:g} GB or {_SECONDS} s"
    if isinstance(answer, str):
        raise InputError(f"cannot read {path} as a workbook ({answer}); save it as xlsx or CSV")
    return answer


def _has_quotes(rows: list[list[Any]]) -> bool:
    try:
        find_quotes(rows, None)
    except NoQuotesError:
        return False
    except InputError:  # there are quotes, which need the spot or some mending
        pass
    return True
