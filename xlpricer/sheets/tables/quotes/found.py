"""The cells of the quotes, whatever their layout was."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from xlpricer.errors import InputError
from xlpricer.sheets.tables.quotes.titles import Facts

type Line = tuple[int, Sequence[Any]]  # a row that is not blank, and its number


class NoQuotesError(InputError):
    """The cells are neither a table of quotes nor a grid."""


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

    def extend(self, more: QuoteCells) -> None:
        """Add the options of a further table or grid."""
        for name in dict.fromkeys([*self.columns, *more.columns]):
            own = self.columns.setdefault(name, [None] * len(self.rows))
            own += more.columns.get(name, [None] * len(more.rows))
        self.rows += more.rows
        self.skipped += more.skipped
        self.notes += [note for note in more.notes if note not in self.notes]
