"""What the translations of all formulas share, and how one of them is refused."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cached_property

from xlpricer.errors import CellError
from xlpricer.hosts.headless.addresses import Area, Position
from xlpricer.hosts.headless.book import Book
from xlpricer.hosts.headless.excel_functions import ExcelFunctions
from xlpricer.hosts.headless.references import Extents

# The range of each formula; None for one that has no room to spill.
type Layout = Mapping[Position, Area | None]


class UntranslatableError(Exception):
    """Excel might give the formula a value, but we cannot, so IFERROR must not hide it."""

    def __init__(self, code: str, message: str) -> None:
        self.error = CellError(code, message)


@dataclass
class Context:
    """`name_characters` counts the text of defined names, each time that one is spelt out."""

    book: Book
    layout: Layout
    own_functions: Container[str]
    excel_functions: ExcelFunctions
    name_characters: int = 0

    @cached_property
    def filled(self) -> list[Area]:
        """The cells of every formula and constant."""
        arrays = [area or first.area() for first, area in self.layout.items()]
        return [*arrays, *(position.area() for position in self.book.constants)]

    @cached_property
    def extents(self) -> Extents:
        return Extents(self.filled)


def unreadable(text: str) -> UntranslatableError:
    start = text if len(text) <= 200 else f"{text[:200]}..."
    return UntranslatableError("#NAME?", f"the formula {start} cannot be read")


def unsupported(feature: str) -> UntranslatableError:
    return UntranslatableError("#NAME?", f"{feature} cannot be calculated without Excel")
