"""Error cells in each kind of workbook; several sheets; and a file's encoding."""

import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from tests.quotes.chains import MARKET, OPTIONS, assert_read, cleaned
from xlpricer import CellError, InputError, read_quotes
from xlpricer.cli.app import app
from xlpricer.files.reading import load_file, read_file

CASES = Path(__file__).parent / "cases"
NOT_AVAILABLE, DIVISION = CellError("#N/A", ""), CellError("#DIV/0!", "")
RUSSIAN = "underlying,expiry,strike,vol\nФонд Альфа,1Y,1500,0.2\n"


def zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def test_an_error_in_an_xls_file():
    with pytest.raises(InputError, match="row 2 of the quotes: dividend is an error cell, #N/A"):
        read_quotes(CASES / "error_cell.xls", spot=100, rate=0.05)


def test_errors_in_an_ods_file(tmp_path):
    one = '<table:table-cell office:value-type="float" office:value="1"/>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = f"""<office:document-content {spaces} xmlns:calcext="urn:calc"><office:body>
    <office:spreadsheet><table:table table:name="A">
    <table:table-row table:number-rows-repeated="2">{one}</table:table-row>
    <table:table-row>{one}<table:table-cell table:number-columns-repeated="2"
     office:value-type="string" office:string-value="" calcext:value-type="error"
     ><text:p>#N/A</text:p></table:table-cell><table:table-cell table:formula="of:=1/0"
     office:value-type="float" office:value="0"><text:p>#DIV/0!</text:p></table:table-cell
    ></table:table-row></table:table></office:spreadsheet></office:body>
    </office:document-content>"""
    parts = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    path = zipped(tmp_path / "book.ods", parts | {"META-INF/manifest.xml": "<manifest/>"})
    assert read_file(path)[2] == [1, NOT_AVAILABLE, NOT_AVAILABLE, DIVISION]


def record(kind, data=b""):
    head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
    return bytes([*head, len(data)]) + data


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def test_errors_in_an_xlsb_file(tmp_path):
    book = (
        record(131) + record(143) + record(156, struct.pack("<II", 0, 1) + wide("r1") + wide("A"))
    )
    sheet = record(129) + record(148, struct.pack("<4I", 1, 1, 0, 2)) + record(145)
    sheet += record(0, struct.pack("<I", 1) + bytes(13)) + record(5, struct.pack("<IId", 0, 0, 1))
    sheet += record(3, struct.pack("<IIB", 1, 0, 42))
    sheet += record(11, struct.pack("<IIB", 2, 0, 7) + bytes(10))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="r1" Type="{}" Target="{}"/></Relationships>'
    parts = {
        "_rels/.rels": link.format(f"{kind}/officeDocument", "xl/workbook.bin"),
        "xl/workbook.bin": book + record(144) + record(157, bytes(26)) + record(132),
        "xl/_rels/workbook.bin.rels": link.format(f"{kind}/worksheet", "worksheets/sheet1.bin"),
        "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
    }
    assert read_file(zipped(tmp_path / "book.xlsb", parts))[1] == [1, NOT_AVAILABLE, DIVISION]


def workbook(path, sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def priced(kind):
    rows = ([o.expiry, o.strike, o.price] for o in OPTIONS if o.kind == kind)
    return [["expiry", "strike", "price"], *rows]


def test_the_names_of_several_sheets_say_the_side(tmp_path):
    sheets = {"Calls": priced("call"), "Puts": [row[::-1] for row in priced("put")]}
    path = workbook(tmp_path / "book.xlsx", sheets)
    assert_read(cleaned(read_file(path, "puts, calls")), OPTIONS)
    with pytest.raises(InputError, match="no sheet 'Other'"):
        read_file(path, "Calls,Other")


def test_a_sheet_that_is_passed_over_is_noted(tmp_path):
    sheets = {"A, B": priced("call"), "Rates": [["rate"], [0.03]]}
    path = workbook(tmp_path / "book.xlsx", sheets)
    assert any("sheet Rates" in note for note in read_quotes(path, **MARKET).notes)
    assert load_file(path, "A, B").notes == []


def test_a_guess_at_the_encoding_is_reported_and_can_be_overruled(tmp_path):
    path = tmp_path / "quotes.csv"
    rows, (note,) = load_file(CASES / "cp1251.csv")
    assert (rows[1][0], "cp1251" in note) == ("Фонд Альфа", True)
    path.write_bytes(RUSSIAN.encode("koi8-r"))
    words = ["quotes", str(path), "spot=1500", "rate=0", "underlying=Фонд Альфа", "encoding=koi8-r"]
    assert CliRunner().invoke(app, words).stderr.strip() == "1 options read, 1 used"
    for encoding, words in (("utf-8", "is not in utf-8"), ("klingon", "is not known")):
        with pytest.raises(InputError, match=words):
            read_file(path, encoding=encoding)
