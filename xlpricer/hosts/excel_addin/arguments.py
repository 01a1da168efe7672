"""Arguments as the add-in's VBA sends them, each with a note on the range that it came from."""

from collections.abc import Sequence
from typing import Any

from xlpricer.errors import InputError
from xlpricer.hosts.excel_values import from_excel
from xlpricer.limits import MAX_INPUT_CELLS
from xlpricer.sheets.cells.grid import Grid, Range, is_blank

DATES_1904 = (
    "uses the 1904 date system, so its dates would be read 1,462 days early; turn that setting "
    "off under Options, Advanced, and check the dates"
)
_REFUSALS = {
    "areas": "is made of several areas; give one rectangle, or join them with VSTACK",
    "1904": f"is in a workbook that {DATES_1904}",
    "large": f"has more than {MAX_INPUT_CELLS} cells; select only the cells in use",
}


def read_arguments(notes_and_values: Sequence[Any]) -> list[Range]:
    """Each argument as rows, or None where it was skipped or is one empty cell."""
    notes = [note.split() for note in notes_and_values[::2]]
    for position, words in enumerate(notes, 1):
        for word in _REFUSALS.keys() & words:
            raise InputError(f"argument {position} {_REFUSALS[word]}")
    grids = [None if value is None else from_excel(value) for value in notes_and_values[1::2]]
    # Whole columns all end at the last row that any of them fills, so that they stay lined up. The
    # sheet's used range will not do: it includes the result, which would grow at each calculation.
    down = [grid for i, grid in enumerate(grids) if grid and "down" in notes[i]]
    height = max(map(_filled, down), default=0)
    for grid in down:
        del grid[height:]
    across = [grid for i, grid in enumerate(grids) if grid and "across" in notes[i]]
    width = max((_filled(list(zip(*grid, strict=True))) for grid in across), default=0)
    for row in (row for grid in across for row in grid):
        del row[width:]
    return grids


def _filled(lines: Grid) -> int:
    """The count of lines up to the last that holds something; at least 2, as 1 would broadcast."""
    from_the_end = range(len(lines), 2, -1)
    return next((n for n in from_the_end if not all(map(is_blank, lines[n - 1]))), 2)
