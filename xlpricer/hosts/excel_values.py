"""Values as Excel's COM interface passes them, to cells and back."""

from decimal import Decimal
from typing import Any

from xlpricer.errors import CellError
from xlpricer.sheets.cells.grid import ERROR_MARKER, Cell, Rows

# Excel passes error n as this offset plus n, and every number as a float.
_COM_ERROR_OFFSET = -2146828288
ERROR_NUMBERS = {
    **{"#NULL!": 2000, "#DIV/0!": 2007, "#VALUE!": 2015, "#REF!": 2023, "#NAME?": 2029},
    **{"#NUM!": 2036, "#N/A": 2042, "#GETTING_DATA": 2043, "#SPILL!": 2045, "#CALC!": 2050},
}
_ERROR_CODES = {_COM_ERROR_OFFSET + number: code for code, number in ERROR_NUMBERS.items()}
LONGEST_TEXT = 255  # longer text in a returned array can turn the whole result into #VALUE!


def from_excel(value: Any) -> list[list[Any]]:
    """An argument as rows, with error values as `CellError`."""
    rows = value if isinstance(value, list | tuple) else (value,)
    if not rows or not isinstance(rows[0], list | tuple):
        rows = (rows,)
    return [[_error_or_int(cell) if type(cell) is int else cell for cell in row] for row in rows]


def _error_or_int(number: int) -> CellError | int:
    if 2000 <= number - _COM_ERROR_OFFSET < 2100:
        return CellError(_ERROR_CODES.get(number, "#UNKNOWN!"), "")
    return number


def read_excel_range(com_range: Any) -> list[list[Any]]:
    """A range's cells. `Value` knows the date system, but rounds currency to four places."""
    rows = from_excel(com_range.Value)
    if any(isinstance(cell, Decimal) for row in rows for cell in row):
        for row, exact_row in zip(rows, from_excel(com_range.Value2), strict=True):
            for j, exact in enumerate(exact_row):
                row[j] = exact if isinstance(row[j], Decimal) else row[j]
    return rows


def to_excel(rows: Rows) -> Rows:
    """A result that Excel can take. COM cannot return an error value, so errors become text."""
    return [[cell if type(cell) is float else _to_excel(cell) for cell in row] for row in rows]


def _to_excel(cell: Cell) -> Cell:
    if cell is None:
        return ""
    if isinstance(cell, CellError):
        cell = f"{ERROR_MARKER} {cell.message}"
    if isinstance(cell, str) and len(cell) > LONGEST_TEXT:
        return cell[: LONGEST_TEXT - 3] + "..."
    return cell
