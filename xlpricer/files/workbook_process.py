"""The program that reads a workbook with calamine. It imports nothing of ours, to start quickly.

calamine trusts the sizes that a file states, and ends its process when memory is refused. So it
gets a process of its own, which takes the file on standard input and pickles its answer.
"""

import contextlib
import io
import pickle
import sys
from typing import Any

type Errors = list[tuple[str, int, int, str]]  # the sheet, row, column and code of each
# The rows of each sheet, with None for one that is not wanted; and the errors of an .xls file.
type Answer = tuple[dict[str, Any], Errors]

# As Excel's binary formats store them.
ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
ERROR_CODES |= {42: "#N/A", 43: "#GETTING_DATA"}


def read_sheets(data: bytes, wanted: list[str], most_cells: int) -> Answer | str:
    """The sheets that are named, or all if none is; or else what went wrong."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets: dict[str, Any] = dict.fromkeys(book.sheet_names)
        for name in sheets:
            if not wanted or name.casefold() in map(str.casefold, wanted):
                found = book.get_sheet_by_name(name)
                most_cells -= (found.total_height + 1) * (found.total_width + 1)
                if most_cells < 0:
                    return f"it has too many cells, with those of the sheet {name}"
                sheets[name] = found.to_python(skip_empty_area=False)
    except CalamineError as error:
        return str(error)
    read = [name for name in sheets if sheets[name]]
    return sheets, [] if data.startswith(b"PK") else _xls_errors(data, read)


def _xls_errors(data: bytes, names: list[str]) -> Errors:
    """calamine gives an error as a blank, so xlrd reads the file again for those."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=sys.stderr, on_demand=True, ragged_rows=True
    )
    return [
        (name, row, column, ERROR_CODES.get(cell.value, "#N/A"))
        for name in names
        for row, cells in enumerate(book.sheet_by_name(name).get_rows())
        for column, cell in enumerate(cells)
        if cell.ctype == xlrd.XL_CELL_ERROR
    ]


def main() -> None:
    """The arguments are the most bytes and cells, then the sheets' names unless all are wanted."""
    most_bytes, most_cells = map(int, sys.argv[1:3])
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):  # a lower limit holds, or none can be set
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    pickle.dump(read_sheets(sys.stdin.buffer.read(), sys.argv[3:], most_cells), sys.stdout.buffer)


if __name__ == "__main__":
    main()
