"""The error cells of an .ods file, which calamine reads as blanks or as their stand-in, 0."""

from collections.abc import Container
from itertools import product
from pathlib import Path

from xlpricer.errors import CellError, InputError
from xlpricer.files.archives import Element, parse_xml
from xlpricer.files.xlsx_survey import LostCells
from xlpricer.limits import MAX_INPUT_CELLS
from xlpricer.sheets.cells.grid import reject_error_cell

CONTENT = "content.xml"

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def survey_ods(path: Path, content: bytes, wanted: Container[str]) -> dict[str, LostCells]:
    """For each sheet that is wanted, its errors."""
    lost: dict[str, LostCells] = {}
    room = MAX_INPUT_CELLS
    for sheet in parse_xml(path, CONTENT, content).iterfind(f".//{{*}}spreadsheet/{_TABLE}table"):
        if (name := sheet.get(f"{_TABLE}name", "")) not in wanted:
            continue
        lost[name], top = {}, 0
        for row in sheet.iter(f"{_TABLE}table-row"):
            height, left = _repeats(row, "rows"), 0
            for cell in row.iterchildren(f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
                width = _repeats(cell, "columns")
                if error := _lost_value(cell):
                    if (room := room - height * width) < 0:
                        raise InputError(f"{path} has over {MAX_INPUT_CELLS:,} error cells")
                    places = product(range(top, top + height), range(left, left + width))
                    lost[name] |= dict.fromkeys(places, error)
                left += width
            top += height
    return lost


def _repeats(element: Element, what: str) -> int:
    stated = element.get(f"{_TABLE}number-{what}-repeated", "")
    return int(stated) if stated.isdecimal() and len(stated) < 12 else 1


def _lost_value(cell: Element) -> CellError | None:
    """LibreOffice marks an error by its type. Other writers leave only the text that it shows."""
    kinds = [kind for key, kind in cell.items() if str(key).endswith("}value-type")]
    has_formula = cell.get(f"{_TABLE}formula") is not None
    if "error" not in kinds and not has_formula:
        return None
    text = (cell.findtext("{*}p") or "").strip()
    if "error" in kinds:
        return CellError(text or "#N/A", "")
    if not kinds and cell.find("{*}p") is None:
        return CellError("#N/A", "a formula with no saved value; recalculate and save")
    try:
        reject_error_cell("", text)
    except InputError:
        return CellError(text, "")
    return None
