"""The look that all templates share, and a sheet that keeps to it."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name, xl_range_abs

from xlpricer.sheets.cells.grid import Rows

# The values of a range from an earlier calculation of the same workbook.
type Values = Callable[[str], Rows]

NAVY, ORANGE, GRID = "#1F3A5F", "#D9731A", "#DDE2E8"
GOOD = {"font_color": "#1B6B34", "bg_color": "#DDF2E1"}
BAD = {"font_color": "#A61C1C", "bg_color": "#FBDADA"}
WARNING = {"font_color": "#8A4B00", "bg_color": "#FDEBD0"}

_ROLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": NAVY},
    "section": {"bold": True, "font_size": 11, "font_color": NAVY},
    "note": {"font_color": "#5A6572"},
    "warning": {"font_color": ORANGE},
    "plain": {"align": "left"},
    "paragraph": {"text_wrap": True, "valign": "top"},
    "remark": {"text_wrap": True, "font_size": 8, "indent": 1, "bottom": 1, "bottom_color": GRID},
    "legend": {"font_size": 8, "font_color": "#A3ACB7", "align": "right"},
    "status": {"bold": True},
    "figure": {"bold": True, "font_size": 12, "font_color": NAVY, "align": "right"},
    "axis": {"bold": True, "align": "right", "bg_color": "#EEF1F5"},
    "listed": {"align": "left", "bottom": 1, "bottom_color": GRID},
    "verdict": {"bold": True, "font_size": 26, "align": "center", "valign": "vcenter"},
    "label": {"bottom": 1, "bottom_color": GRID},
    "left header": {"bold": True, "font_color": "white", "bg_color": NAVY},
    "header": {"bold": True, "font_color": "white", "bg_color": NAVY, "align": "right"},
    "input": {"font_color": "#0B47B5", "bg_color": "#FFF8DC", "align": "right"}
    | {"border": 1, "border_color": GRID},
    "input name": {"bg_color": "#FFF8DC", "border": 1, "border_color": GRID},
    "result": {"align": "right", "bottom": 1, "bottom_color": GRID},
}
DATE = "yyyy-mm-dd"
_LONGEST_ARRAY_FORMULA = 255  # that VBA can enter again, as the add-in does on opening


class Book:
    """A workbook in memory. The same calls always give the same bytes."""

    def __init__(self, stream: Any, title: str, values: Values | None = None) -> None:
        self.values = values
        font = {"font_name": "Calibri", "font_size": 10}
        options = {"in_memory": True, "default_format_properties": font}
        self.workbook = xlsxwriter.Workbook(stream, options)
        self.workbook.set_properties({"title": title, "created": datetime(2026, 1, 1)})
        self._formats: dict[tuple[str, str], Any] = {}

    def format(self, role: str, number: str = "General") -> Any:
        """The cell format for a role and a number format."""
        if (role, number) not in self._formats:
            properties = _ROLES[role] | {"num_format": number}
            self._formats[role, number] = self.workbook.add_format(properties)
        return self._formats[role, number]


class Page:
    """One sheet. Places are A1 cells or ranges; a range may be given a workbook-wide name."""

    def __init__(
        self, book: Book, name: str, title: str, notes: Sequence[str], widths: Sequence[float]
    ) -> None:
        self.book, self.name = book, name
        self.sheet = book.workbook.add_worksheet(name)
        self.sheet.hide_gridlines(2)
        self.sheet.set_landscape()
        self.sheet.set_paper(9)
        self.sheet.fit_to_pages(1, 0)
        self.sheet.set_margins(0.4, 0.4, 0.5, 0.6)
        self.sheet.set_footer("&L&8&F: &A&R&8Page &P of &N")
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)
        self.sheet.set_row(0, 24)
        self.write("A1", [[title]], "title")
        self.write("A2", [[note] for note in notes], "note")

    def write(
        self,
        place: str,
        rows: Sequence[Sequence[object]],
        role: str,
        number: str = "General",
        name: str = "",
    ) -> None:
        """Write constants from the place's first cell on. Text stays text, whatever it holds."""
        top, left, _, _ = self._format_range(place, role, number, name)
        for i, row in enumerate(rows, top):
            for j, cell in enumerate(row, left):
                if isinstance(cell, str):
                    self.sheet.write_string(i, j, cell, self.book.format(role, number))
                elif isinstance(cell, bool):
                    self.sheet.write_boolean(i, j, cell, self.book.format(role))
                elif isinstance(cell, date):
                    self.sheet.write_datetime(i, j, cell, self.book.format(role, DATE))
                elif cell is not None:
                    self.sheet.write_number(i, j, cell, self.book.format(role, number))

    def array(
        self,
        place: str,
        formula: str,
        number: str = "General",
        name: str = "",
        role: str = "result",
        stored: str | float = 0,
    ) -> None:
        """One formula over its whole result. Excel would put @ before a plain call of ours.
        `stored` is what it shows until it is calculated."""
        corners = self._format_range(place, role, number, name)
        look = self.book.format(role, number)
        self.sheet.write_dynamic_array_formula(*corners, formula, look, stored)

    def block(
        self,
        place: str,
        formula: str,
        number: str | Sequence[str] = "General",
        name: str = "",
        role: str = "result",
    ) -> None:
        """An array formula that keeps its size in every host, with a number format or one for
        each column. A spill that shrank to one error cell would be saved so, and stay so in
        LibreOffice."""
        if len(formula) > _LONGEST_ARRAY_FORMULA:
            raise ValueError(f"{self.name}!{place} has too long a formula: {formula}")
        top, left, bottom, right = _corners(place)
        numbers = [number] * (right - left + 1) if isinstance(number, str) else number
        look = self.book.format(role, numbers[0])
        self.sheet.write_array_formula(top, left, bottom, right, formula, look)
        for j, own in zip(range(left, right + 1), numbers, strict=True):
            for i in range(top + (j == left), bottom + 1):
                self.sheet.write_number(i, j, 0, self.book.format(role, own))
        if name:
            self.define(name, place)

    def listing(self, place: str, formula: str, name: str = "") -> None:
        """A block of names and values, such as a fit. Whole numbers are shown as such."""
        self.block(place, formula, "0.000000", name, "listed")
        first = place.partition(":")[0]
        self.colour(place, f"=IF(ISNUMBER({first}),{first}=INT({first}))", {"num_format": "0"})

    def fill(
        self,
        place: str,
        formula: str,
        number: str = "General",
        name: str = "",
        role: str = "result",
        stored: str | float = 0,
    ) -> None:
        """A formula of Excel's own in each cell, whose {row} and {column} it may name."""
        top, left, bottom, right = self._format_range(place, role, number, name)
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                text = formula.format(row=i + 1, column=xl_col_to_name(j))
                self.sheet.write_formula(i, j, text, self.book.format(role, number), stored)

    def fields(self, place: str, values: Mapping[str, object], name: str) -> None:
        """A block of names and input values, under a name. Text that starts with = is a formula."""
        top, left, bottom, _ = self._format_range(place, "input", "General", name)
        for i in range(top, bottom + 1):
            self.sheet.write_blank(i, left, None, self.book.format("input name"))
        for i, (field, value) in enumerate(values.items(), top):
            self.sheet.write_string(i, left, field, self.book.format("input name"))
            cell = xl_range_abs(i, left + 1, i, left + 1)
            if isinstance(value, str) and value.startswith("="):
                self.fill(cell, value)
            else:
                self.write(cell, [[value]], "input")

    def choices(self, place: str, words: Sequence[str]) -> None:
        """A drop-down list."""
        self.sheet.data_validation(place, {"validate": "list", "source": list(words)})

    def paragraph(self, place: str, text: str, role: str = "paragraph") -> None:
        """Wrapped text, or a formula's, in merged cells."""
        self.sheet.merge_range(place, text, self.book.format(role))

    def shade(self, place: str, *, signed: bool = False) -> None:
        """A heat map: darker for more, or if `signed`, red below 0 and green above."""
        scale = {"type": "2_color_scale", "min_color": "#FFFFFF", "max_color": "#9DBBDD"}
        around_zero = {"type": "3_color_scale", "min_color": "#E8908A", "max_color": "#86C59A"}
        middle = {"mid_type": "num", "mid_value": 0, "mid_color": "#FFFFFF"}
        self.sheet.conditional_format(place, around_zero | middle if signed else scale)

    def colour(
        self, place: str, test: str, look: Mapping[str, object], *, is_final: bool = False
    ) -> None:
        """Change the look of cells where a formula, written for the first of them, is true. If it
        `is_final`, no later rule changes them again."""
        rule = {"type": "formula", "criteria": test, "format": self.book.workbook.add_format(look)}
        self.sheet.conditional_format(place, rule | {"stop_if_true": is_final})

    def heading(self, place: str) -> None:
        """Show a row of an array as a header."""
        self.colour(place, "=TRUE", {"bold": True, "font_color": "white", "bg_color": NAVY})

    def define(self, name: str, place: str) -> None:
        """Give a range a name."""
        self.book.workbook.define_name(name, self.reference(place))

    def print_on_one_page(self, place: str) -> None:
        """Set the print area."""
        self.sheet.print_area(place)
        self.sheet.fit_to_pages(1, 1)

    def reference(self, place: str) -> str:
        """An absolute reference to a range of this sheet."""
        return f"='{self.name}'!{xl_range_abs(*_corners(place))}"

    def _format_range(self, place: str, role: str, number: str, name: str) -> tuple[int, ...]:
        top, left, bottom, right = _corners(place)
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                self.sheet.write_blank(i, j, None, self.book.format(role, number))
        if name:
            self.define(name, place)
        return top, left, bottom, right


def _corners(place: str) -> tuple[int, int, int, int]:
    first, _, last = place.partition(":")
    return (*xl_cell_to_rowcol(first), *xl_cell_to_rowcol(last or first))
