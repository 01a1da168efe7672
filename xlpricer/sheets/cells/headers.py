"""The one way from a table's headers to their meanings: by spelling, or by the user's word."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xlpricer.errors import InputError
from xlpricer.sheets.cells.grid import is_blank, shown
from xlpricer.sheets.cells.names import Vocabulary, key_of

IGNORED = "ignored"  # the meaning of a column that has none
MOST_TITLES = 60  # rows above the header

_REPEAT_MARK = re.compile(r"\.\d+$|_[xy]$")  # as pandas tells equal headers apart
_PUNCTUATION = re.compile(r"[\[\]().,*\"'~$€£₹¥]")
_COLUMN_OPTION = re.compile(r"\s*column[\s_-]+(\S.*)", re.IGNORECASE)
_LETTERS = re.compile(r"[A-Za-z]{1,2}")


def header_key(text: str) -> str:
    """A header without its case, spaces, punctuation or currency signs."""
    return key_of(_PUNCTUATION.sub("", _REPEAT_MARK.sub("", text.strip())))


class Spellings:
    """The headers that stand for each meaning, as keys with spaces between them, the best first."""

    def __init__(self, by_meaning: Mapping[str, str]) -> None:
        self._by_key = {
            key: (meaning, rank)
            for meaning, keys in by_meaning.items()
            for rank, key in enumerate(keys.split())
        }

    def find(self, key: str) -> tuple[str, int] | None:
        """The meaning of a header's key, and how good a spelling of it that is, from 0."""
        return self._by_key.get(key)


class ColumnMeaning(NamedTuple):
    """How one column was read: its place in the range from 1, its header, and its meaning."""

    column: int
    header: Any
    meaning: str


def meaning_in_option(name: object) -> str | None:
    """What follows the word column in the name of an option such as `column strike`."""
    found = _COLUMN_OPTION.fullmatch(name) if isinstance(name, str) else None
    return found[1].strip() if found else None


@dataclass
class ColumnChoices:
    """The options `column <meaning>`. Each gives a header, or else a place such as 3 or C; or
    `none`, which says that no column has that meaning."""

    given: dict[str, Any] = field(default_factory=dict)

    def add(self, meanings: Vocabulary, name: str, value: object) -> None:
        """Take one option, whose name must end in one of these meanings."""
        meaning = meanings.read("in the option column, the meaning", meaning_in_option(name))
        if meaning in self.given:
            raise InputError(f"the option column {meaning} is given twice; remove one")
        if not is_blank(value):
            self.given[meaning] = value

    def places(self, header: Sequence[Any]) -> dict[str, int | None]:
        """For each meaning that was chosen, its column's place in the header, or None."""
        places = {name: self._place(name, header) for name in self.given}
        for name, place in places.items():
            if place is not None and (other := _first_at(places, place)) != name:
                raise InputError(f"the options column {other} and column {name} name one column")
        return places

    def _place(self, meaning: str, header: Sequence[Any]) -> int | None:
        value = self.given[meaning]
        text = f"{value:g}" if isinstance(value, float) else str(value).strip()
        option, key = f"the option column {meaning} = {shown(value)}", key_of(text)
        named = [
            j for j, cell in enumerate(header) if isinstance(cell, str) and key_of(cell) == key
        ]
        if len(named) > 1:
            choices = " or ".join(str(j + 1) for j in named)
            raise InputError(f"{option} fits {len(named)} headers; give its place, {choices}")
        if named or key == "none":
            return named[0] if named else None
        number = int(text) if text.isascii() and text.isdigit() and len(text) < 9 else 0
        for letter in text.upper() if _LETTERS.fullmatch(text) else "":
            number = 26 * number + ord(letter) - ord("A") + 1
        if not 0 < number <= len(header):
            known = ", ".join(shown(cell) for cell in header[:30] if not is_blank(cell))
            raise InputError(f"{option} is neither a header nor a place; the headers are {known}")
        return number - 1


def _first_at(places: Mapping[str, int | None], place: int) -> str:
    return next(name for name in places if places[name] == place)
