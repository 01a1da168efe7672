"""The cells of the quotes, whatever their layout was."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any

from xlpricer.errors import InputError
from xlpricer.sheets.cells.notation import is_numeric
from xlpricer.sheets.tables.quotes.titles import Facts

type Line = tuple[int, Sequence[Any]]  # a row that is not blank, and its number

_PROBES = 24  # rows that show whether a column holds numbers


class NoQuotesError(InputError):
    """The cells are neither a table of quotes nor a grid."""


def unknown_columns(
    header: Sequence[Any], lines: Sequence[Line], known: Container[int]
) -> list[tuple[int, Any]]:
    """The place and header of each other column that holds numbers."""
    rows = [row for _, row in lines[:: len(lines) // _PROBES + 1]]
    return [
        (j, head)
        for j, head in enumerate(header)
        if j not in known and any(is_numeric(row[j]) for row in rows)
    ]


@dataclass
class QuoteCells:
    """For each meaning, a cell for each option.

    Besides the meanings of headers there are "value", for a grid that does not say what it holds;
    "term", a second column of expiries; and "heading", the expiry of an option's block.
    """

    columns: dict[str, list[Any]]
    rows: list[int]
    titles: Facts
    is_grid: bool = False
    sides_by_position: bool = False  # nothing said which side is which
    in_percent: set[str] = field(default_factory=set)  # the columns whose header has a % sign
    notes: list[str] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)  # rows among the quotes that hold none
    marks: set[str] = field(default_factory=set)  # the columns that are an exchange's marks
    chosen: set[str] = field(default_factory=set)  # the meanings that options have settled
    # The first header; the meaning of each column that is read, such as "call bid"; and the place
    # and header of each column of numbers that has no meaning.
    header: Sequence[Any] = ()
    meanings: dict[int, str] = field(default_factory=dict)
    unknown: list[tuple[int, Any]] = field(default_factory=list)

    def rename(self, old: str, new: str | None) -> None:
        """Give a column another meaning, or none."""
        cells = self.columns.pop(old, None)
        if cells is not None and new is not None:
            self.columns[new] = cells
        for place in [j for j, meaning in self.meanings.items() if meaning == old]:
            del self.meanings[place]
            if new is not None:
                self.meanings[place] = new

    def restore_order(self, order: Sequence[int]) -> None:
        """Count columns as the range does, where column j was read from its column `order[j]`."""
        self.header = [self.header[order.index(j)] for j in range(len(order))]
        self.meanings = {order[j]: meaning for j, meaning in self.meanings.items()}
        self.unknown = [(order[j], head) for j, head in self.unknown]

    def extend(self, more: QuoteCells) -> None:
        """Add the options of a further table or grid."""
        for name in dict.fromkeys([*self.columns, *more.columns]):
            own = self.columns.setdefault(name, [None] * len(self.rows))
            own += more.columns.get(name, [None] * len(more.rows))
        self.rows += more.rows
        self.skipped += more.skipped
        self.unknown += more.unknown
        self.notes += [note for note in more.notes if note not in self.notes]
