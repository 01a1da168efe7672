"""Matching what people type to the names that we know."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Iterable, Mapping

from xlpricer.errors import InputError
from xlpricer.sheets.cells.grid import reject_error_cell, shown

_GREEK = str.maketrans(
    {
        **{"α": "alpha", "β": "beta", "δ": "delta", "η": "eta", "θ": "theta", "κ": "kappa"},
        **{"λ": "lambda", "μ": "mu", "ν": "nu", "ξ": "xi", "ρ": "rho", "σ": "sigma"},
    }
)
_SEPARATORS = re.compile(r"[\s_\-\u2010-\u2015\u200b\ufeff]+|:\s*$")


@functools.lru_cache(maxsize=4096)
def key_of(text: str) -> str:
    """The text without case, spaces, hyphens or underscores, and with Greek letters spelt out."""
    return _SEPARATORS.sub("", unicodedata.normalize("NFKC", text).casefold().translate(_GREEK))


class Vocabulary:
    """A set of names, each with other spellings."""

    def __init__(self, names: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self.names = tuple(names)
        self._by_key = {key_of(alias): name for alias, name in (aliases or {}).items()}
        self._by_key.update({key_of(name): name for name in self.names})
        self._exact = {name: name for name in self.names}

    @classmethod
    def of(cls, spellings: Mapping[str, Iterable[str]]) -> Vocabulary:
        """From each name and its other spellings."""
        return cls(spellings, {alias: name for name in spellings for alias in spellings[name]})

    def find(self, cell: object) -> str | None:
        """The name that this cell spells, if any."""
        if not isinstance(cell, str):
            return None
        return self._exact.get(cell) or self._by_key.get(key_of(cell))

    def nearest(self, cell: object, likeness: float = 0.6) -> str | None:
        """The name that this cell may be a slip for."""
        if not isinstance(cell, str):
            return None
        key = key_of(cell)[:64]
        swapped = [known for known in self._by_key if len(key) > 3 and sorted(known) == sorted(key)]
        close = swapped or difflib.get_close_matches(key, self._by_key, 1, likeness)
        return self._by_key[close[0]] if close else None

    def read(self, what: str, cell: object) -> str:
        """The name that this cell spells, or an error that suggests one."""
        name = self.find(cell)
        if name is None:
            raise self.unknown(what, cell)
        return name

    def unknown(self, what: str, cell: object) -> InputError:
        """The error for a cell that spells no name."""
        reject_error_cell(what, cell)
        near = self.nearest(cell)
        advice = f"did you mean {near}?" if near else f"use one of {', '.join(self.names)}"
        return InputError(f"{what} {shown(cell)} is not known; {advice}")
