"""The error cells of an .xlsb file, which calamine reads as blanks.

Each part is a run of records: a type and a size, both in groups of seven bits, and then the data.
"""

import struct
from collections.abc import Container, Iterator, Mapping
from pathlib import Path

from xlpricer.errors import CellError
from xlpricer.files.archives import damaged, parse_xml
from xlpricer.files.workbook_process import ERROR_CODES
from xlpricer.files.xlsx_survey import LostCells, part_name

WORKBOOK = "xl/workbook.bin"

_LINKS = "xl/_rels/workbook.bin.rels"
_ROW, _ERROR, _FORMULA_ERROR, _SHEET = 0, 3, 11, 156  # the types of record
_NO_TEXT = 0xFFFFFFFF  # as a string's length


def survey_xlsb(
    path: Path, parts: Mapping[str, bytes], wanted: Container[str]
) -> dict[str, LostCells]:
    """For each sheet that is wanted, its errors."""
    try:
        links = parse_xml(path, _LINKS, parts[_LINKS])
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        return {
            name: _errors(parts[part_name(targets[link]).lower()])
            for link, name in _sheets(parts[WORKBOOK])
            if name in wanted
        }
    except (LookupError, struct.error, UnicodeDecodeError) as error:
        raise damaged(path, "a part is missing or cut short") from error


def _sheets(part: bytes) -> Iterator[tuple[str, str]]:
    for kind, data in _records(part):
        if kind == _SHEET:
            link, end = _text(data, 8)  # after the sheet's visibility and its number
            yield link, _text(data, end)[0]


def _errors(part: bytes) -> LostCells:
    lost, row = {}, 0
    for kind, data in _records(part):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", data)
        elif kind in (_ERROR, _FORMULA_ERROR):
            column, _style, code = struct.unpack_from("<IIB", data)
            lost[row, column] = CellError(ERROR_CODES.get(code, "#N/A"), "")
    return lost


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    start = 0
    while start < len(part):
        kind, start = _number(part, start)
        size, start = _number(part, start)
        yield kind, part[start : start + size]
        start += size


def _number(part: bytes, start: int) -> tuple[int, int]:
    """A number of up to four bytes, the lowest first, and where it ends."""
    number = 0
    for count in range(4):
        number |= (part[start + count] & 0x7F) << 7 * count
        if part[start + count] < 0x80:
            break
    return number, start + count + 1


def _text(data: bytes, start: int) -> tuple[str, int]:
    (length,) = struct.unpack_from("<I", data, start)
    end = start + 4 + (0 if length == _NO_TEXT else 2 * length)
    return data[start + 4 : end].decode("utf-16-le"), end
