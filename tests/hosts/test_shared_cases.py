"""One set of calls gives the same values and the same errors in every host.

The self-test's cases tie the values to independent ones; here every cell of each result counts.
"""

import re
from datetime import UTC, date

import pytest
from xlsxwriter.utility import xl_range

from tests.hosts.calc import configured_by
from tests.hosts.xlwings_harness import MISSING, ComTime, call_udf, xlwings_process
from tests.support import BS, CALL, HESTON, KOU, SPX_2007, column
from xlpricer import CellError, formulas, wire
from xlpricer.hosts.headless import recalculate
from xlpricer.sheets.cells.grid import ERROR_MARKER, as_grid
from xlpricer.templates.page import Book, Page
from xlpricer.templates.selftest_cases import CASES, UP_AND_OUT

NOT_AVAILABLE, DIVIDED_BY_ZERO = CellError("#N/A", ""), CellError("#DIV/0!", "")
COM_ERRORS = {NOT_AVAILABLE: -2146826246, DIVIDED_BY_ZERO: -2146826281}
ERROR_FORMULAS = {NOT_AVAILABLE: "=NA()", DIVIDED_BY_ZERO: "=1/0"}
TRADES = [
    ["trade", "type", "strike", "expiry", "quantity"],
    ['=1+1 <é> "x"', "call", 1500, date(2007, 12, 21), 10],
    [None] * 5,
    ["text for numbers", "P", "1,450.5", "6M", -2.5],
    ["bad type", "cal", 1500, 1, 1],
    ["expired", "put", 1500, date(2007, 1, 1), 1],
    ["error cell", "put", DIVIDED_BY_ZERO, 1, 1],
]
PADDED_FIT = [*map(list, BS.items()), ["fit_warning", None], *[[NOT_AVAILABLE] * 2] * 2]
PAIRS = ("strike", column([90, 110]), "expiry", [[0.5, 2]], "spot*", 1.01, "sigma+", 0.05)

CALLS = {case.title: (case.function, case.arguments) for case in CASES} | {
    "a table with every kind of cell": ("COS_PRICE", (KOU | SPX_2007, TRADES)),
    "four pairs": ("COS_PRICE", (BS, CALL, None, *PAIRS)),
    "a row with a blank": ("MODEL_VOL", (HESTON, CALL, "strike", [[90, None, 110]])),
    "a zero is no blank": ("COS_PRICE", (BS, CALL, None, "dividend", column([0, None]))),
    "a model on its side": ("COS_PRICE", ([list(BS), list(BS.values())], CALL)),
    "Greek letters": ("COS_PRICE", ({"model": "BS", "σ": "20%", "S": 100, "r": 0}, CALL)),
    "a padded fit": ("COS_PRICE", (PADDED_FIT, CALL)),
    "a blank model": ("COS_PRICE", ([[None, None]], CALL)),
    "a percentage as a number": ("COS_PRICE", (BS | {"sigma": 20}, CALL)),
    "a grid with two kinds of error": (
        "KOU_BARRIER",
        (KOU, UP_AND_OUT, "barrier", column([110, -1, 130]), "dates", [[0, 12]]),
    ),
    "an error explained": ("XLP_EXPLAIN", (BS, CALL, "strike", column([-1, 100]))),
    "no arguments": ("XLP_TEMPLATE", ()),
}
each_call = pytest.mark.parametrize("title", CALLS)


def expected(title):
    function, arguments = CALLS[title]
    return getattr(formulas, function)(*arguments)


def is_range(argument):
    return isinstance(argument, dict | list)


def comparable(rows, error):
    """The cells, with each error as `error` gives it. A spreadsheet shows a blank as empty text."""
    return [
        [error(c) if isinstance(c, CellError) else "" if c is None else c for c in row]
        for row in rows
    ]


def assert_same(rows, title, error=str):
    """To the last bit, since every host runs the same engine."""
    assert comparable(rows, error) == comparable(expected(title), error)


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    """Each call on a sheet of its own, with its result under the name result_<n>."""
    path = tmp_path_factory.mktemp("cases") / "cases.xlsx"
    book = Book(path, "cases")
    for n, (title, (function, arguments)) in enumerate(CALLS.items()):
        page, top, texts = Page(book, f"case{n}", title, [], []), 2, []
        for argument in arguments:
            if not is_range(argument):
                quoted = f'"{argument}"' if isinstance(argument, str) else repr(argument)
                texts.append("" if argument is None else quoted)
                continue
            grid = as_grid(argument)
            texts.append(area(top, grid))
            for i, row in enumerate(grid, top):
                for j, cell in enumerate(row):
                    if isinstance(cell, CellError):
                        page.sheet.write_formula(i, j, ERROR_FORMULAS[cell])
                    else:
                        page.write(xl_range(i, j, i, j), [[cell]], "input")
            top += len(grid)
        place = area(top + 1, expected(title))
        page.array(place, f"={function}({','.join(texts)})", name=f"result_{n}")
    book.workbook.close()
    return path


def area(top, rows):
    return xl_range(top, 0, top + len(rows) - 1, len(rows[0]) - 1)


def result_name(title):
    return f"result_{list(CALLS).index(title)}"


def test_the_cases_give_every_kind_of_error():
    cells = [cell for title in CALLS for row in expected(title) for cell in row]
    errors = [cell for cell in cells if isinstance(cell, CellError)]
    assert {error.code for error in errors} == {"#VALUE!", "#NUM!", "#N/A"}
    assert not [error for error in errors if "internal error" in error.message]


@pytest.fixture(scope="module")
def excel(tmp_path_factory):
    with (
        configured_by(tmp_path_factory.mktemp("excel") / "none.toml"),
        xlwings_process() as process,
    ):
        process.submit(call_udf, "XLP_TEMPLATE").result()  # starts it under this configuration
        yield process


@each_call
def test_xlwings(title, excel):
    def as_com(cell):
        if isinstance(cell, date):
            return ComTime(cell.year, cell.month, cell.day, tzinfo=UTC)
        return COM_ERRORS[cell] if isinstance(cell, CellError) else cell

    def passed(argument):
        if is_range(argument):
            return [[as_com(cell) for cell in row] for row in as_grid(argument)]
        return MISSING if argument is None else argument

    function, arguments = CALLS[title]
    answer = excel.submit(call_udf, function, *map(passed, arguments)).result()
    # xlwings gives one row as a flat list and one cell bare; and an error as text, with no code.
    answer = answer if isinstance(answer, list) else [answer]
    rows = answer if isinstance(answer[0], list) else [answer]

    def cut(rows):  # long text is shortened for Excel
        return [[cell[:252] if isinstance(cell, str) else cell for cell in row] for row in rows]

    wanted = comparable(expected(title), lambda error: f"{ERROR_MARKER} {error.message}")
    assert cut(rows) == cut(wanted)


@each_call
def test_http(title, pricing_server):
    function, arguments = CALLS[title]
    sent = [wire.encode_rows(as_grid(a)) if is_range(a) else a for a in arguments]
    values = pricing_server.values(function, *sent)
    rows = [
        [CellError(c["error"], c["message"]) if isinstance(c, dict) else c for c in row]
        for row in values
    ]
    assert_same(rows, title)


@pytest.fixture(scope="module")
def recalculated(workbook):
    return recalculate(workbook, workbook.with_name("recalculated.xlsx"))


@each_call
def test_recalc(title, recalculated):
    def without_the_input_errors_cause(error):  # which only recalc can know
        return re.sub(r"(is an error cell, \S+) \(.*\);", r"\1;", str(error))

    assert_same(recalculated.named_range(result_name(title)), title, without_the_input_errors_cause)


@pytest.fixture(scope="module")
def in_calc(calc, workbook):
    calc.open(workbook)
    return {title: calc.read(result_name(title)) for title in CALLS}


@each_call
def test_libreoffice(title, in_calc):
    assert_same(in_calc[title], title, lambda error: error.code)


def test_libreoffice_has_the_same_messages(calc, workbook):
    calc.open(workbook)
    checked = 0
    for n, title in enumerate(CALLS):
        errors = [cell for row in expected(title) for cell in row if isinstance(cell, CellError)]
        if errors and any(map(is_range, CALLS[title][1])):
            # Changing an input and changing it back makes this call's failure the newest.
            for value in ("changed", calc.cell(f"case{n}!A3")):
                calc.type(f"case{n}!A3", value)
            calc.enter_array(f"case{n}!Z2:AC3", f"=XLP_ERRORS({result_name(title)})")
            _, function, code, message = calc.read(f"case{n}!Z2:AC3")[1]
            assert (function, code) == (CALLS[title][0], errors[0].code)
            assert message.endswith(errors[0].message)
            checked += 1
    assert checked >= 10
