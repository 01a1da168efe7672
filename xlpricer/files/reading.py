"""The cells of a saved file: delimited text in any usual encoding, or a workbook's sheet."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from xlpricer.errors import InputError
from xlpricer.files.archives import read_bytes
from xlpricer.files.workbooks import read_workbook
from xlpricer.limits import MAX_INPUT_CELLS
from xlpricer.sheets.cells.collector import no_collection
from xlpricer.sheets.cells.grid import Grid, shown

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Those that Windows saves text in. Among all code pages, a short file suits too many.
_CODE_PAGES = [*(f"cp{number}" for number in (*range(1250, 1259), 874, 932, 949, 950)), "gb18030"]
_SEPARATORS = "\t;|,"
_SAMPLE_LINES = 200


class FileCells(NamedTuple):
    """A file's rows, and what had to be guessed or was left out in reading it."""

    rows: Grid
    notes: list[str]


def read_file(path: Path, sheet: str | None = None, encoding: str | None = None) -> Grid:
    """The file's rows alone. Whatever shows them to a user should take `load_file`'s notes too."""
    return load_file(path, sheet, encoding).rows


@no_collection()
def load_file(path: Path, sheet: str | None = None, encoding: str | None = None) -> FileCells:
    """The file's rows and notes. Its contents say what it is, whatever its name."""
    data = read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS):  # a workbook states its own encoding
        return FileCells(*read_workbook(path, data, sheet))
    if sheet is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheet {shown(sheet)}")
    text, notes = _decode(path, data, encoding)
    rows = _split(path, text)
    if len(rows) * max(map(len, rows), default=0) > MAX_INPUT_CELLS:  # once they are padded
        raise _too_many_cells(path)
    return FileCells(rows, notes)


def _too_many_cells(path: Path) -> InputError:
    return InputError(f"{path} has over {MAX_INPUT_CELLS:,} cells; save fewer quotes")


def _decode(path: Path, data: bytes, chosen: str | None) -> tuple[str, list[str]]:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    head, notes = data[:4096], []
    if encoding is None and 4 * head.count(0) > len(head):  # UTF-16 with no mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(chosen or encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"encoding = {shown(chosen)} is not known; use one such as utf-8, cp1251 or gbk"
        ) from None
    except UnicodeError:
        if chosen:
            raise InputError(f"{path} is not in {chosen}; change the option encoding") from None
        if encoding is None:
            encoding = _code_page(data)
            notes = [f"{path} is not UTF-8, and is taken to be {encoding}; if not, set encoding"]
        text = data.decode(encoding, errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path} is neither text nor a workbook; save the quotes as CSV or xlsx")
    return text, notes


def _code_page(data: bytes) -> str:
    """Digits are the same in every code page, so a wrong guess can spoil only words."""
    if not re.search(rb"[\x80-\xff]{3}", data):  # too little to go by, and Western text is so
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _split(path: Path, text: str) -> Grid:
    if text.lstrip()[:1] in ("<", "{") and re.match(r'\s*(<[!?h]|\{\s*")', text):
        raise InputError(f"{path} is a web page or JSON; save the quotes as CSV or xlsx")
    declared = re.match(r'"?sep=([^"\r\n])"?[ \t]*(?=[\r\n])', text)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else _separator(text)
    if _has_too_many_cells(text, separator):
        raise _too_many_cells(path)
    if separator is None:  # columns lined up with spaces
        gap = r"\s{2,}" if re.search(r"\S {2,}\S", text) else r"\s+"
        return [re.split(gap, line.strip()) for line in text.splitlines()]
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        rows = list(map(tuple, reader))  # the cycle collector looks at a tuple only once
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}; look for a stray quote"
        ) from None
    if reader.line_num > len(rows):
        for number, row in enumerate(rows, 1):
            if any(cell.count("\n") and cell.count(separator) > len(row) for cell in row):
                raise InputError(f"{path}, row {number}: a quotation mark is never closed")
    return rows


def _has_too_many_cells(text: str, separator: str | None) -> bool:
    if len(text) <= MAX_INPUT_CELLS:
        return False
    if max(text.count("\n"), text.count("\r")) + text.count(separator or "\0") > MAX_INPUT_CELLS:
        return True
    return not separator and any(islice(re.finditer(r"\s+", text), MAX_INPUT_CELLS, None))


def _separator(text: str) -> str | None:
    """The first that most lines have. A comma comes last, since numbers and titles hold them."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:100_000].splitlines()[:_SAMPLE_LINES]]
    lines = [line for line in lines if line.strip()]
    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    most = max(counts.values())
    common = [mark for mark in _SEPARATORS if counts[mark] > 0.7 * most]
    if len(common) > 1 and _is_inside_cells(lines, common[0], common[1]):
        return common[1]
    return next(iter(common), None)


def _is_inside_cells(lines: list[str], mark: str, rival: str) -> bool:
    """Whether the line above the mark's rows, their header, lacks it and splits by its rival."""
    shapes = [(line.count(mark), line.count(rival)) for line in lines]
    ((usual, _),) = Counter(shape for shape in shapes if shape[0]).most_common(1)
    first = shapes.index(usual)
    return (
        usual[1] > 1
        and (0, usual[1]) in shapes[:first]
        and all(count != usual[0] for count, _ in shapes[:first])
    )
