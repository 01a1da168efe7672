"""The program that reads a workbook with calamine. It imports nothing of ours, to start quickly.

calamine trusts the sizes that a file states, and ends its process when memory is refused. So it
gets a process of its own, which takes the file on standard input and pickles its answer.
"""

import contextlib
import io
import pickle
import sys
from typing import Any


def read_sheets(data: bytes, wanted: str | None, most_cells: int) -> dict[str, Any] | str:
    """The rows of each sheet, with None for one that is not wanted; or else what went wrong."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets: dict[str, Any] = dict.fromkeys(book.sheet_names)
        for name in sheets:
            if wanted is None or name.casefold() == wanted.casefold():
                found = book.get_sheet_by_name(name)
                most_cells -= (found.total_height + 1) * (found.total_width + 1)
                if most_cells < 0:
                    return f"it has too many cells, with those of the sheet {name}"
                sheets[name] = found.to_python(skip_empty_area=False)
    except CalamineError as error:
        return str(error)
    return sheets


def main() -> None:
    """The arguments are the most bytes and cells, then a sheet's name if only one is wanted."""
    most_bytes, most_cells = map(int, sys.argv[1:3])
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):  # a lower limit holds, or none can be set
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    wanted = sys.argv[3] if len(sys.argv) > 3 else None
    pickle.dump(read_sheets(sys.stdin.buffer.read(), wanted, most_cells), sys.stdout.buffer)


if __name__ == "__main__":
    main()
