"""Small files that would take huge memory or time, for each reader of workbooks."""

import zipfile
from itertools import pairwise

import pytest

from tests.hosts.recalc_books import (
    SHEET,
    errors,
    excel_book,
    openpyxl_book,
    parts,
    recalc,
    replace_in,
    saved,
    write_parts,
)
from xlpricer.errors import InputError
from xlpricer.files import archives, workbooks
from xlpricer.files import reading as files
from xlpricer.files.reading import read_file
from xlpricer.hosts.headless import engine

ONE_CELL = '<row r="1"><c r="A1"><v>1</v></c></row>'
LONG_TEXT = "a" * 30_000


def zeros(path):
    write_parts(path, parts(path) | {"xl/media/padding": bytes(12_000_000)})


def many_parts(path):
    with zipfile.ZipFile(path, "a") as archive:
        for number in range(archives.MAX_PARTS):
            archive.writestr(f"{number}", b"")


def understated_size(path):
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(12_000_000))
        archive.getinfo("padding").file_size = 10


def bzip2(path):
    with zipfile.ZipFile(path, "a", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("padding", bytes(100))


def shared_string(path):
    excel_book(
        path.parent, "<row>" + '<c t="s"><v>0</v></c>' * 9000 + "</row>", "<si><t>a</t></si>"
    )
    replace_in(path, "<t>a<", f"<t>{LONG_TEXT}<", "xl/strings.xml")
    replace_in(path, '"strings.xml', '"sharedStrings.xml', "xl/_rels/workbook.xml.rels")
    write_parts(path, parts(path) | {"xl/sharedStrings.xml": parts(path)["xl/strings.xml"]})


def entities(path):
    chain = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    replace_in(path, "<worksheet", f'<!DOCTYPE worksheet [<!ENTITY e0 "1">{chain}]><worksheet')
    replace_in(path, "<v>1<", "<v>&e12;<")


def deep_xml(path):
    replace_in(path, "<v>1</v>", "<a>" * 50_000 + "</a>" * 50_000)


def far_cell(path):
    replace_in(path, "</row>", '</row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>')


def one_part_as_many_sheets(path):
    sheets = "".join(f'<sheet name="S{n}" sheetId="{n}" r:id="worksheet"/>' for n in range(2, 999))
    replace_in(path, "</sheets>", f"{sheets}</sheets>", "xl/workbook.xml")


@pytest.mark.parametrize("read", [recalc, read_file])
@pytest.mark.parametrize(
    ("enlarge", "words"),
    [
        (zeros, "expands to 12 MB; the limit is 10 MB"),
        (many_parts, "too many parts"),
        (understated_size, "cannot be unzipped"),
        (bzip2, "compressed as no workbook is"),
        (shared_string, "hold 270,000,000 characters"),
        (entities, "(?i)entit"),
        (deep_xml, "depth"),
        (far_cell, "far from the"),
        (one_part_as_many_sheets, "two sheets share"),
    ],
)
def test_every_reader_refuses(tmp_path, read, enlarge, words):
    path = excel_book(tmp_path, ONE_CELL)
    enlarge(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=words):
        read(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("read", [recalc, read_file])
def test_a_file_is_read_only_up_to_the_limit(tmp_path, monkeypatch, read):
    monkeypatch.setattr(archives, "MAX_EXPANDED_BYTES", 1_000_000)
    (path := tmp_path / "book.xlsx").write_bytes(bytes(3_000_000))
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        read(path)


def test_a_huge_declared_dimension_costs_nothing(tmp_path):
    path = excel_book(tmp_path, ONE_CELL)
    replace_in(path, "<sheetData>", '<dimension ref="A1:XFD1048576"/><sheetData>')
    assert read_file(path) == [[1.0]]
    assert not recalc(path).errors


@pytest.mark.skipif("sys.platform != 'linux'", reason="only there is a process's memory limited")
def test_a_workbook_of_another_format_cannot_fill_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MEMORY_BYTES", 200_000_000)
    cell = (
        '<table:table-cell table:number-columns-repeated="16000" office:value-type="string">'
        f"<text:p>{LONG_TEXT}</text:p></table:table-cell>"
    )
    row = f"<table:table-row>{cell}</table:table-row>"
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("table", "office", "text"))
    contents = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table {spaces} table:name="Main">{row}</table:table>',
    }
    small = {name: text.replace("16000", "2") for name, text in contents.items()}
    assert read_file(write_parts(tmp_path / "book.ods", small)) == [[LONG_TEXT] * 2]
    with pytest.raises(InputError, match="needs over 0\\.2 GB"):
        read_file(write_parts(tmp_path / "book.ods", contents))


@pytest.mark.parametrize("text", ["," * 2000, "1 " * 2000, "\n" * 2000, "," * 50 + "\n1" * 50])
def test_text_with_too_many_cells(tmp_path, monkeypatch, text):
    monkeypatch.setattr(files, "MAX_INPUT_CELLS", 1000)
    (path := tmp_path / "quotes.csv").write_text(text)
    with pytest.raises(InputError, match="over 1,000 cells"):
        read_file(path)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ('<c r="A1"><f t="array" ref="A1:A1000000">1</f></c>', "claim 1,000,000 cells"),
        (
            "".join(f'<c><f t="array" ref="{c}1:{c}50000">1</f></c>' for c in "ABC"),
            "claim 150,000 cells",
        ),
        (
            f'<c><f t="shared" si="0">"{LONG_TEXT}"</f></c>'
            + '<c><f t="shared" si="0"/></c>' * 9999,
            "hold 300,020,000 characters",
        ),
    ],
    ids=["array", "arrays", "shared formula"],
)
def test_formulas_that_claim_too_much(tmp_path, cells, words):
    with pytest.raises(InputError, match=words):
        recalc(excel_book(tmp_path, f'<row r="1">{cells}</row>'))


def test_results_are_limited_in_all(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "MAX_ARRAY_CELLS", 250)
    cells = {"A1": "=COUNT_TO(100)", "B1": "=COUNT_TO(100)"}
    assert not recalc(openpyxl_book(tmp_path, cells)).errors
    with pytest.raises(InputError, match="arrays of over 250 cells"):
        recalc(openpyxl_book(tmp_path, cells | {"C1": "=COUNT_TO(100)", "D1": "=COUNT_TO(9)"}))


def doubling(step):
    names = [f"_xlpm.a{n}" for n in range(41)]
    steps = (f"{new},{step.format(old)}" for old, new in pairwise(names))
    return f'_xlfn.LET(_xlpm.a0,"ab",{",".join(steps)},LEN({names[-1]}))'


FORMULAS = {
    "brackets": ("(" * 3000 + "1" + ")" * 3000, "cannot be read"),
    "operators": ("-" * 4000 + "1", "cannot be read"),
    "length": ("1+" * 150_000 + "1", "cannot be read"),
    "SUMIF": ("SUMIF(B1:B2," * 40 + "1" + ")" * 40, "nested so deeply"),
    "ROW": ("ROW(" * 40 + "B1+1" + ")" * 40, "nested so deeply"),
    "SUBSTITUTE": ('LEN(SUBSTITUTE(REPT("a",30000),"a",REPT("a",30000)))', "32,767 characters"),
    "joining": (doubling("{0}&{0}"), "32,767 characters"),
    "CONCATENATE": (doubling("CONCATENATE({0},{0})"), "32,767 characters"),
}


@pytest.mark.parametrize(("formula", "words"), FORMULAS.values(), ids=FORMULAS)
def test_a_formula_that_nests_or_grows_marks_only_its_cell(tmp_path, formula, words):
    path = openpyxl_book(tmp_path, {"A1": "=HERE", "C1": "=1+1"})
    replace_in(path, "HERE", formula.replace("&", "&amp;"), SHEET)
    ((cell, (_, message)),) = errors(recalc(path)).items()
    assert (cell, saved(path, "C1")) == ("A1", 2)
    assert words in message
    assert len(message) < 300


def test_text_within_the_limit_is_joined_as_ever(tmp_path):
    cells = {"A1": '=_xlfn.LET(_xlpm.x,"a",_xlpm.x&"b"="ab")', "A2": '=SUBSTITUTE("aba","a",B1)'}
    path = openpyxl_book(tmp_path, cells | {"A3": '=SUBSTITUTE("aba","a","xy",2)'})
    assert not recalc(path).errors
    assert saved(path, "A1:A3") == [True, "b", "abxy"]


@pytest.mark.parametrize(
    ("step", "count"),
    [("{0}+{0}", 60), ("{0}:{0}", 60), ("{0}", 2000)],
    ids=["sum", "span", "chain"],
)
def test_names_that_nest(tmp_path, step, count):
    names = {f"step_{n + 1}": step.format(f"step_{n}") for n in range(count)}
    cells = {f"A{row}": f"=step_{count}" for row in range(1, 30)}
    path = openpyxl_book(tmp_path, cells | {"C1": "=1+1"}, names | {"step_0": "Main!$B$1"})
    assert errors(recalc(path)).keys() == cells.keys()
    assert saved(path, "C1") == 2
