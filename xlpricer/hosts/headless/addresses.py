"""Cells and rectangles of cells, and their A1 notation."""

import re
from collections.abc import Iterator
from typing import NamedTuple

MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384

_CORNER = re.compile(r"(?:(\$?)([A-Za-z]{1,3}))?(?:(\$?)([0-9]{1,7}))?")


class Position(NamedTuple):
    """One cell. Sheets count from 0, rows and columns from 1."""

    sheet: int
    row: int
    column: int

    @property
    def a1(self) -> str:
        return f"{column_letters(self.column)}{self.row}"

    def area(self, height: int = 1, width: int = 1) -> Area:
        """The rectangle that has this cell at its top left."""
        return Area(*self, self.row + height - 1, self.column + width - 1)


class Area(NamedTuple):
    """A rectangle of cells, with its edges included."""

    sheet: int
    top: int
    left: int
    bottom: int
    right: int

    @property
    def corner(self) -> Position:
        return Position(self.sheet, self.top, self.left)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top + 1, self.right - self.left + 1

    @property
    def a1(self) -> str:
        last = Position(self.sheet, self.bottom, self.right)
        return last.a1 if last == self.corner else f"{self.corner.a1}:{last.a1}"

    @property
    def fits_sheet(self) -> bool:
        return (
            1 <= self.top <= self.bottom <= MAX_ROWS and 1 <= self.left <= self.right <= MAX_COLUMNS
        )

    def positions(self) -> Iterator[Position]:
        for row in range(self.top, self.bottom + 1):
            for column in range(self.left, self.right + 1):
                yield Position(self.sheet, row, column)

    def enclosing(self, other: Area) -> Area:
        top, left = min(self.top, other.top), min(self.left, other.left)
        bottom, right = max(self.bottom, other.bottom), max(self.right, other.right)
        return Area(self.sheet, top, left, bottom, right)

    def overlaps(self, other: Area) -> bool:
        return (
            self.sheet == other.sheet
            and max(self.top, other.top) <= min(self.bottom, other.bottom)
            and max(self.left, other.left) <= min(self.right, other.right)
        )


def column_letters(column: int) -> str:
    letters = ""
    while column:
        column, digit = divmod(column - 1, 26)
        letters = chr(ord("A") + digit) + letters
    return letters


def parse_area(text: str, sheet: int, shift: tuple[int, int] = (0, 0)) -> Area | None:
    """Read `B4`, `$B$4:C9`, `B:C` or `4:9`, moving the parts without `$` by `shift`."""
    corners = text.split(":")
    rows: list[int] = []
    columns: list[int] = []
    for corner in corners:
        match = _CORNER.fullmatch(corner)
        if not match:
            return None
        fixed_column, letters, fixed_row, digits = match.groups()
        if letters:
            column = 0
            for letter in letters.upper():
                column = column * 26 + ord(letter) - ord("A") + 1
            if column > MAX_COLUMNS:
                return None
            columns.append(column if fixed_column else (column + shift[1] - 1) % MAX_COLUMNS + 1)
        if digits:
            row = int(digits)
            if not 1 <= row <= MAX_ROWS:
                return None
            rows.append(row if fixed_row else (row + shift[0] - 1) % MAX_ROWS + 1)
    match len(corners), len(rows), len(columns):
        case (1, 1, 1) | (2, 2, 2):
            return Area(sheet, min(rows), min(columns), max(rows), max(columns))
        case (2, 0, 2):
            return Area(sheet, 1, min(columns), MAX_ROWS, max(columns))
        case (2, 2, 0):
            return Area(sheet, min(rows), 1, max(rows), MAX_COLUMNS)
    return None
