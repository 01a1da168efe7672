"""The contract range: a table with one contract in each row, or a block of names and values."""

import functools
import itertools
import re
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.numerics.compiler import Flags
from xlpricer.products.fields import SPECIAL_FIELDS, STYLE, STYLES
from xlpricer.sheets.cells.date_lists import ListedCells, is_date_list
from xlpricer.sheets.cells.grid import Grid, Range, as_grid, is_blank, reject_error_cell, shown
from xlpricer.sheets.cells.names import Vocabulary, key_of
from xlpricer.sheets.ranges.columns import (
    FIELD_NAMES,
    FIELD_READERS,
    SAME_AS,
    TIMES,
    Column,
    Reader,
    read_cell,
    read_column,
)
from xlpricer.sheets.ranges.model_rows import MARKET_SPELLINGS, NEWER_ROWS, find_row

_NEAR_MATCH = 0.8
_UNIT_SUFFIX = re.compile(r"[(\[].*|[\s_-](amount|level|value|size|usd|eur)\s*$", re.IGNORECASE)
_DATE_SUFFIX = re.compile(r"(date|time)\s*$", re.IGNORECASE)
_SPECIAL_FIELDS = set(SPECIAL_FIELDS) - SAME_AS.keys()
# Tables often carry these as results or as tags, so they stay labels under any model.
_FREE_LABELS = {"delta", "theta", "rho", "alpha", "beta", "forward", "state"}
_STYLE_NAMES = Vocabulary(STYLE.codes, STYLE.aliases)
_HEADINGS = {("field", "value"), ("name", "value"), ("contract", "value")}
_ESSENTIALS = ({"type"}, {"strike", "strike_pct"}, {"expiry", "days"})


class Contracts(NamedTuple):
    """The fields of the contracts, and the shape of their result. `blank` marks the gaps in it.

    Each of the `doubts` is a field that a label may be a slip for, and the error for the contracts
    whose style reads that field.
    """

    shape: tuple[int, int]
    columns: dict[str, Column]
    blank: Flags | None = None
    labels: Sequence[str] = ()
    label_columns: Sequence[Column] = ()
    doubts: Sequence[tuple[str, InputError]] = ()


def read_contracts(argument: Range, kind: str | None) -> Contracts:
    """Read a table or a block. `kind` is the model's name, whose parameters are no labels."""
    grid = as_grid(argument)
    if is_blank(grid[0][0]):
        top = next((i for i, row in enumerate(grid) if not all(map(is_blank, row))), None)
        if top is None:
            return Contracts((1, 1), {})  # the override pairs may yet give every field
        left = min(j for row in grid for j, cell in enumerate(row) if not is_blank(cell))
        grid = [row[left:] for row in grid[top:]]
    if len(grid) == len(grid[0]) == 1:
        reject_error_cell("the contract range", grid[0][0])
        raise InputError(
            f"the contract range is the single cell {shown(grid[0][0])}; it needs names and "
            "values, such as type, strike and expiry"
        )
    columns = list(zip(*grid, strict=True))
    if len(columns) == 1 or _count_fields(tuple(grid[0][:64])) > _count_fields(columns[0][:64]):
        return _read_table(columns, kind)
    return _read_block(grid, across=True)


@functools.lru_cache(maxsize=256)
def _count_fields(cells: tuple[Any, ...]) -> int:
    found = set(map(FIELD_NAMES.find, set(cells)))
    return len(found) - (None in found)


def _read_table(columns: Grid, kind: str | None) -> Contracts:
    height = len(columns[0]) - 1
    if height == 0:
        raise InputError("the contract table has a header but no rows; select its rows too")
    header = next(zip(*columns, strict=True))
    fields, doubts = _table_fields(header, kind)
    if height > 1 and _is_block_on_its_side(columns, fields):
        return _read_block([c for c, field in zip(columns, fields, strict=True) if field], False)

    read: dict[str, Column] = {}
    labels, label_columns, all_have_gaps = [], [], True
    for column, field in zip(columns, fields, strict=True):
        if field is not None:
            read[field] = read_column(FIELD_READERS[field], column[1:], (height, 1))
            all_have_gaps &= not read[field].plain
        elif not all(map(is_blank, column)):
            labels.append(shown(column[0]))
            # A label is never read, but an error in one still marks its row.
            check = Reader(functools.partial(_check_label, column[0]))
            label_columns.append(read_column(check, column[1:], (height, 1)))
    blank = None
    if all_have_gaps:
        rows = zip(*(column[1:] for column in columns), strict=True)
        blank = np.array([[all(map(is_blank, row))] for row in rows])
    return Contracts((height, 1), read, blank, labels, label_columns, doubts)


def _check_label(header: object, cell: object) -> float:
    reject_error_cell(f"the label {shown(header)}", cell)
    if isinstance(cell, int | float) and cell and NEWER_ROWS.find(header):
        raise _belongs_to_model(str(header))
    return 0.0


def _belongs_to_model(name: str) -> InputError:
    return InputError(
        f"the column {shown(name)} belongs to the model range, and would be ignored here; to vary "
        f'it by row, leave it out and add the pair "{name.strip()}", its cells'
    )


@functools.lru_cache(maxsize=256)
def _table_fields(
    header: tuple[Any, ...], kind: str | None
) -> tuple[tuple[str | None, ...], list[tuple[str, InputError]]]:
    """The field that each column holds, None for a label; and the doubts about labels."""
    doubts = []
    fields = tuple(FIELD_NAMES.find(name) for name in header)
    for name, field in zip(header, fields, strict=True):
        if field is not None and fields.count(field) > 1:
            raise InputError(f"the contract table has two columns for {field}; remove one")
        reject_error_cell("a header in the contract table", name)
        if field is not None or not isinstance(name, str):
            continue
        if key_of(name) in _FREE_LABELS or NEWER_ROWS.find(name):
            continue
        if _names_model_row(name, kind):
            raise _belongs_to_model(name)
        if (near := _resembled_field(name)) is not None:
            error = InputError(
                f"the column {shown(name)} is not a field; did you mean {near}? "
                "If it is only a label, give it a name less like that"
            )
            if near not in _SPECIAL_FIELDS:
                raise error
            doubts.append((near, error))
    return fields, doubts


def _resembled_field(name: str) -> str | None:
    undated = FIELD_NAMES.find(_DATE_SUFFIX.sub("", name))
    return (
        FIELD_NAMES.find(_UNIT_SUFFIX.sub("", name))
        or (undated if undated in _SPECIAL_FIELDS and undated in TIMES else None)
        or FIELD_NAMES.nearest(name, _NEAR_MATCH)
    )


def _names_model_row(name: str, kind: str | None) -> bool:
    try:
        row = find_row(kind, name)
    except InputError:  # such as "rate 2 desk"
        return False
    if row is None or row.name in MARKET_SPELLINGS:
        return row is not None
    # Beside a model with a smile, "vol" is the market's own; and one letter may be any tag.
    return len(name) > 1 and (kind == "black_scholes" or key_of(name) not in ("vol", "volatility"))


def _is_block_on_its_side(columns: Grid, fields: tuple[str | None, ...]) -> bool:
    """Whether a header has one full contract under it, and below that only a ladder.

    With two of type, strike and expiry given just once, the rows cannot be a table's, unless the
    later ones name a style that does without those.
    """
    if sum([is_blank(column[2]) for column in columns]) in (0, 1, len(columns)):
        return False
    once = set()
    for column, field in zip(columns, fields, strict=True):
        if all(map(is_blank, column[2:])):
            if not is_blank(column[1]):
                once.add(field)
        elif field is None:
            return False
    if sum(bool(once & names) for names in _ESSENTIALS) < 2:
        return False
    later = set(columns[fields.index("style")][2:]) if "style" in fields else set()
    styles = [STYLES[name] for name in map(_STYLE_NAMES.find, later) if name]
    given = [names for names in _ESSENTIALS if once & names]
    return all(any(map(style.reads, names)) for style in styles for names in given)


def _read_block(lines: Grid, across: bool) -> Contracts:
    """Each line is a name and then its value, or its ladder of values."""
    named: dict[str, Sequence[Any]] = {}
    for line in lines:
        field = FIELD_NAMES.find(line[0])
        if field is None:
            if not named and tuple(key_of(str(cell)) for cell in line[:2]) in _HEADINGS:
                continue
            if not is_blank(line[0]):
                raise FIELD_NAMES.unknown("the contract field", line[0])
            for cell in itertools.filterfalse(is_blank, line):
                raise InputError(f"the contract has a value, {shown(cell)}, with no name")
        elif field in named:
            raise InputError(f"{field} is given twice in the contract; remove one")
        elif field == "dates" and is_date_list(line[1:]):
            named[field] = (line[0], ListedCells(tuple(line[1:])), *[None] * (len(line) - 2))
        else:
            named[field] = line
    if len(lines[0]) > 2:
        return _read_ladders(named, across)
    columns = {}
    for field, (_, cell) in named.items():
        if not is_blank(cell):
            columns[field] = read_cell(FIELD_READERS[field], cell)
    return Contracts((1, 1), columns)


def _read_ladders(lines: dict[str, Sequence[Any]], across: bool) -> Contracts:
    """A lone value at the start of the ladder holds for every rung; any other, for its own."""
    places = {}
    first, last = sys.maxsize, 0
    for field, line in lines.items():
        filled = _filled_places(line)
        if filled:
            places[field] = filled
            first = min(first, filled[0])
            last = max(last, filled[-1])
    is_ladder = max(map(len, places.values()), default=0) > 1
    length = last - first + 1 if is_ladder else 1
    shape = (1, length) if across else (length, 1)
    columns = {}
    rungs: set[int] = set()
    for field, filled in places.items():
        if is_ladder and (len(filled) > 1 or filled[0] > first):
            columns[field] = read_column(
                FIELD_READERS[field], lines[field][first : last + 1], shape
            )
            rungs.update(filled)
        else:
            columns[field] = read_cell(FIELD_READERS[field], lines[field][filled[0]])
    if len(rungs) in (0, length):
        return Contracts(shape, columns)
    gaps = np.array([place not in rungs for place in range(first, last + 1)])
    return Contracts(shape, columns, gaps.reshape(shape))


def _filled_places(line: Sequence[Any]) -> Sequence[int]:
    # The first two cases, one value and a full row of numbers, only save time.
    if line[-1] is None and line.count(None) == len(line) - 2 and not is_blank(line[1]):
        return (1,)
    if {float, int}.issuperset(map(type, line[1:])):
        return range(1, len(line))
    return [j for j in range(1, len(line)) if not is_blank(line[j])]
