"""Each kind of fault that fuzzing has shown, as a plain test. Sizes are tested elsewhere."""

import pytest

from tests.hosts.recalc_books import excel_book, openpyxl_book, recalc, replace_in, saved
from tests.quotes.chains import MARKET, OPTIONS, assert_read, cleaned, long_table
from tests.support import BS, CALL, KOU, assert_error, block
from xlpricer.errors import CellError, InputError
from xlpricer.files.reading import read_file
from xlpricer.formulas import COS_PRICE, IMPLIED_VOL, KOU_PRICE, RETURN_STATS
from xlpricer.sheets.cells.vendor_dates import TableDates
from xlpricer.sheets.tables.quotes.titles import read_titles


@pytest.mark.parametrize("filler", ["9", " ", "-"])
def test_long_text_is_read_in_linear_time(filler):
    """The text is so long that a pattern that backtracks would take many minutes."""
    text = f"1{filler * 200_000},!"
    assert_error(COS_PRICE(block(BS, spot=text[:-1] + "9"), CALL)[0][0], "spot")
    assert_error(COS_PRICE(block(BS, **{f"rate {text}": 0}), CALL)[0][0])
    assert COS_PRICE(BS, [[*CALL, text], [*CALL.values(), 1]]) == COS_PRICE(BS, CALL)
    assert_error(RETURN_STATS([[100], [text], [101], [102]])[0][0], "row 2")
    grid = cleaned([[None, 1400, 1500, text], [0.5, 0.2, 0.2, None]], MARKET)
    assert [row["strike"] for row in grid] == [1400, 1500]
    rows = cleaned([*long_table(), [OPTIONS[0].expiry, 1550, "call", text, 9]])
    assert_read(rows[:-1], OPTIONS)


def test_an_expiry_of_minus_zero_has_no_volatility():
    assert_error(IMPLIED_VOL(BS, CALL | {"expiry": -0.0}, 6)[0][0], "expiry = 0")


def test_a_parameter_that_is_lost_in_rounding_is_refused():
    assert_error(KOU_PRICE(KOU | {"eta2": 1e-300}, CALL)[0][0], "too small")


@pytest.mark.parametrize("clock", ["25:00", "10:61", "10:00:99"])
def test_a_time_that_no_clock_shows(clock):
    with pytest.raises(InputError, match="not a day in the calendar"):
        TableDates([], None).serial("expiry", f"2026-06-18 {clock}")


def test_a_long_title_is_not_cut_within_a_number():
    spots = {read_titles([["x" * n + " spot 1500"]]).get("spot") for n in range(285, 300)}
    assert spots == {"1500", None}


def test_comments_in_the_xml_are_passed_over(tmp_path):
    cells = '<c r="A1"><v>1<!-- x -->2</v></c><c r="B1"><f>A1<?x?>+1</f></c>'
    path = excel_book(tmp_path, f'<row r="1">{cells}</row>')
    replace_in(path, "<Relationship ", "<!-- x --><Relationship ", "_rels/.rels")
    recalc(path)
    assert saved(path, "B1") == 13


def test_a_damaged_column_is_refused_before_a_spill_reaches_it(tmp_path):
    path = openpyxl_book(tmp_path, {"A1": "=COUNT_TO(3)"})
    replace_in(path, "<sheetData>", '<cols><col min="e" max="1"/></cols><sheetData>')
    with pytest.raises(InputError, match="damaged"):
        recalc(path)


def test_an_error_among_quotes_is_no_blank_however_it_is_written(tmp_path):
    rows = "<row><c><v>1</v></c><c t='e'><v>#REF!</v></c><c><v>3</v></c></row>"
    assert read_file(excel_book(tmp_path, rows)) == [[1, CellError("#REF!", ""), 3]]
