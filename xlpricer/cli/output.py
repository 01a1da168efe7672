"""A table of results: printed, or saved as CSV, JSON or xlsx. Text always stays text."""

import csv
import io
import re
import secrets
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xlpricer.errors import CellError, InputError
from xlpricer.wire import dumps, encode_rows

type _Table = Sequence[Sequence[Any]]

# Where a spreadsheet could see a formula begin: at the start of a text, or after what another
# locale takes for the end of a cell.
_FORMULA_START = re.compile(r"^(?=\s)|(^|[;\t\r\n])(?=[ \"]*[=+\-@＝＋－＠])")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def show_rows(rows: _Table, as_json: bool) -> None:
    """Print rows, with control characters made harmless."""
    if as_json:
        print(_json(rows).decode())
        return
    # Plain padding: a chain has too many rows for a table widget. The last column is left as it is.
    texts = [[_text(cell) for cell in row] for row in rows]
    widths = [*(max(map(len, column)) for column in list(zip(*texts, strict=True))[:-1]), 0]
    sys.stdout.writelines(
        "  ".join(map(str.ljust, row, widths, strict=True)).rstrip() + "\n" for row in texts
    )


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1e7 <= abs(cell) < 1e15 else f"{cell:.7g}"
    text = "" if cell is None else cell.code if isinstance(cell, CellError) else str(cell)
    return text if text.isprintable() else repr(text)[1:-1]


def check_output(target: Path, sources: Sequence[Path], *, overwrite: bool) -> None:
    """Refuse a file that cannot be written, before any time is spent on calculation."""
    from xlpricer.hosts.headless.package import check_target

    if target.suffix.lower() not in _WRITERS:
        raise InputError(f"cannot write {target}: the name must end in {', '.join(_WRITERS)}")
    check_target(target, target)
    if target.exists():
        if any(source.exists() and source.samefile(target) for source in sources):
            raise InputError(f"{target} is an input; choose another name for the results")
        if not overwrite:
            raise InputError(f"{target} already exists; choose another name, or pass --force")


def save_rows(rows: _Table, target: Path) -> None:
    """Replace the file in one step, in the format that its name gives."""
    # A file's name may hold bytes that are no text.
    rows = [
        [c.encode(errors="backslashreplace").decode() if type(c) is str else c for c in row]
        for row in rows
    ]
    content, resolved = _WRITERS[target.suffix.lower()](rows), target.resolve()
    draft = resolved.with_name(f".xlpricer-{secrets.token_hex(6)}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(resolved)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(
            f"cannot write {target}: {error.strerror}; if a program has it open, close it"
        ) from None


def _json(rows: _Table) -> bytes:
    return dumps(encode_rows(rows))


def _csv(rows: _Table) -> bytes:
    def safe(cell: object) -> object:
        if isinstance(cell, CellError):
            return cell.code
        return _FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell

    text = io.StringIO()
    csv.writer(text).writerows(map(safe, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel guesses a code page


def _xlsx(rows: _Table) -> bytes:
    import xlsxwriter

    if len(rows) > _SHEET_ROWS or len(rows[0]) > _SHEET_COLUMNS:
        raise InputError(f"{len(rows):,} by {len(rows[0]):,} cells do not fit a sheet; use .csv")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet("Results"), book.add_format({"bold": True})
        sheet.freeze_panes(1, 1)
        sheet.set_column(0, len(rows[0]) - 1, 16)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if isinstance(cell, CellError):  # a real error, so that SUM cannot skip it
                    sheet.write_formula(i, j, f"={cell.code}", None, cell.code)
                elif isinstance(cell, str):
                    # XlsxWriter takes <r>...</r> for markup of its own, and would not escape it.
                    text = f" {cell}" if cell.startswith("<r>") else cell
                    sheet.write_string(i, j, text, None if i else bold)
                elif cell is not None:
                    sheet.write_number(i, j, cell, None if i else bold)
    return content.getvalue()


_WRITERS = {".csv": _csv, ".json": _json, ".xlsx": _xlsx}
