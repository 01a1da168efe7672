"""The self-test workbook: every function against known values, and one verdict."""

from collections.abc import Sequence
from typing import Any

from xlsxwriter.utility import xl_range

from xlpricer.errors import CellError
from xlpricer.sheets.cells.grid import Grid, as_grid
from xlpricer.templates.page import BAD, GOOD, Book, Page
from xlpricer.templates.selftest_cases import CASES, Case

_FIRST_ROW = 9
_ERROR_CODES = ("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A")  # by ERROR.TYPE


def build_selftest(stream: Any, cases: Sequence[Case] = CASES) -> None:
    """Write the workbook. It is stored as failed, so only a calculation can make it pass."""
    book = Book(stream, "xlpricer self-test")
    notes = [
        "Calls every xlpricer function in this spreadsheet program, and compares the results with "
        "values found by other means.",
        "If it fails: enable editing, recalculate (Excel: Ctrl+Alt+F9; LibreOffice: "
        "Ctrl+Shift+F9), and then run xlpricer doctor.",
    ]
    page = Page(book, "Self-test", "Self-test", notes, [42, 24, 16, 16, 10, 8, 2, 34])
    inputs = Inputs(book)
    header = ["check", "function", "expected", "calculated", "tolerance", "result", None, "source"]
    page.write(f"A{_FIRST_ROW - 1}:H{_FIRST_ROW - 1}", [header], "header")
    for column, title in (("A", "check"), ("B", "function"), ("H", "source")):
        page.write(f"{column}{_FIRST_ROW - 1}", [[title]], "left header")
    for row, case in enumerate(cases, _FIRST_ROW):
        _write_case(page, row, case, inputs.call(case.function, case.arguments))

    results = f"F{_FIRST_ROW}:F{_FIRST_ROW + len(cases) - 1}"
    page.define("Results", results)
    passed = 'COUNTIF(Results,"PASS")'
    verdict = f'=IF({passed}={len(cases)},"PASS","FAIL")'
    page.fill("A5", verdict, name="Verdict", role="verdict", stored="FAIL")
    count = f'={passed}&" of {len(cases)} checks passed"'
    page.fill("A6", count, role="note", stored="Not calculated yet")
    for place in ("A5", results):
        for word, colours in (("PASS", GOOD), ("FAIL", BAD)):
            look = book.workbook.add_format(colours)
            rule = {"type": "cell", "criteria": "==", "value": f'"{word}"', "format": look}
            page.sheet.conditional_format(place, rule)
    page.sheet.set_row(4, 40)
    page.sheet.freeze_panes(_FIRST_ROW - 1, 0)

    reason = "Volatile, so that no check can keep a result that was saved on another machine:"
    inputs.page.write("A3", [[reason]], "note")
    inputs.page.fill("G3", "=RAND()<2", name="Live", stored="")
    book.workbook.close()


def _write_case(page: Page, row: int, case: Case, call: str) -> None:
    is_error = case.expected in _ERROR_CODES
    if isinstance(case.at, str):
        call = f"VLOOKUP({_constant(case.at)},{call},2,FALSE)"
    elif case.at is not None or is_error:  # LibreOffice's ERROR.TYPE does not look into an array
        call = "INDEX({},{},{})".format(call, *(case.at or (1, 1)))
    if is_error:  # text that only looks like an error has no ERROR.TYPE
        call = f"CHOOSE(ERROR.TYPE({call}),{','.join(map(_constant, _ERROR_CODES))})"
    if isinstance(case.expected, str):
        kind, agrees, tolerance = "ISTEXT", "EXACT(D{row},C{row})", None
    else:
        kind, agrees, tolerance = "ISNUMBER", "ABS(D{row}-C{row})<=E{row}", case.tolerance
    page.write(f"A{row}:H{row}", [[case.title, case.function, *[None] * 5, case.source]], "label")
    page.write(f"C{row}", [[case.expected]], "result", "0.00000000")
    page.array(f"D{row}", f"=IF(Live,{call})", "0.00000000", stored="")
    page.write(f"E{row}", [[tolerance]], "result", "0E+00")
    # Live again, since LibreOffice does not pass a change on through an unknown function.
    result = f'=IF(AND(Live,{kind}(D{{row}})),IF({agrees},"PASS","FAIL"),"FAIL")'
    page.fill(f"F{row}", result, stored="FAIL")


class Inputs:
    """A sheet that holds each different range once."""

    def __init__(self, book: Book) -> None:
        self.page = Page(book, "Inputs", "Inputs", ["The ranges that the checks read."], [14] * 7)
        self.page.sheet.set_portrait()
        self._places: dict[str, str] = {}
        self._next_row = 4

    def call(self, function: str, arguments: Sequence[Any]) -> str:
        """The text of a call."""
        return f"{function}({','.join(map(self._argument, arguments))})"

    def _argument(self, argument: Any) -> str:
        if argument is None:
            return ""
        if isinstance(argument, str | int | float):
            return _constant(argument)
        grid = as_grid(argument)
        if not any(isinstance(cell, CellError) for row in grid for cell in row):
            return self._place(grid)
        # The error is put in by the formula, so that a workbook that passes has no error cell.
        place = self._place([["error" if isinstance(c, CellError) else c for c in r] for r in grid])
        return f'IF({place}="error",NA(),{place})'

    def _place(self, grid: Grid) -> str:
        if (key := repr(grid)) not in self._places:
            top, self._next_row = self._next_row, self._next_row + len(grid) + 1
            place = xl_range(top, 0, top + len(grid) - 1, len(grid[0]) - 1)
            self.page.write(place, grid, "result")
            self._places[key] = self.page.reference(place).removeprefix("=")
        return self._places[key]


def _constant(cell: object) -> str:
    return '"' + cell.replace('"', '""') + '"' if isinstance(cell, str) else repr(cell).upper()
