"""The contract range: a table with one contract in each row, or a block of names and values."""

import functools
import itertools
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.numerics.compiler import Flags
from xlpricer.products.fields import STYLES
from xlpricer.sheets.cells.date_lists import ListedCells, is_date_list
from xlpricer.sheets.cells.grid import Grid, Range, as_grid, is_blank, reject_error_cell, shown
from xlpricer.sheets.cells.names import key_of
from xlpricer.sheets.ranges.columns import (
    FIELD_NAMES,
    FIELD_READERS,
    Column,
    Reader,
    read_cell,
    read_column,
)
from xlpricer.sheets.ranges.trades import words
from xlpricer.sheets.ranges.trades.instruments import check_one_underlying, underlying_of
from xlpricer.sheets.ranges.trades.labels import Doubt
from xlpricer.sheets.ranges.trades.layout import Table, find_table, table_at
from xlpricer.sheets.ranges.trades.options import TradeOptions
from xlpricer.sheets.ranges.trades.reading import Trades, read_trades

_MOST_FIELDS = 40
_HEADINGS = {("field", "value"), ("name", "value"), ("contract", "value")}
_ESSENTIALS = ({"type"}, {"strike", "strike_pct"}, {"expiry", "days"})
_LINEAR = ("forward", "future")  # styles that may stand as a type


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
    doubts: Sequence[Doubt] = ()
    notes: Sequence[str] = ()


def read_contracts(argument: Range, kind: str | None) -> Contracts:
    """Read a table or a block. `kind` is the model's name, whose parameters are no labels."""
    grid = as_grid(argument)
    if len(grid[0]) == 2 and len(grid) < _MOST_FIELDS:
        return _read_shared(kind, *itertools.chain(*grid))
    return _read(grid, kind)


@functools.lru_cache(maxsize=256, typed=True)
def _read_shared(kind: str | None, *cells: Any) -> Contracts:
    """Many formulas on a sheet take one block of names and values, and vary it by their pairs."""
    contracts = _read([*itertools.batched(cells, 2, strict=True)], kind)
    for column in contracts.columns.values():
        if isinstance(column.values, np.ndarray):
            column.values.flags.writeable = False
    return contracts


def _read(grid: Grid, kind: str | None) -> Contracts:
    found = table_or_block(grid)
    if isinstance(found, Table):
        return contracts_of(read_trades(found, kind, TradeOptions(), is_book=False))
    return found


def table_or_block(grid: Grid) -> Table | Contracts:
    """A table, still to be read; or the contracts of a block."""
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
    across = _count_fields(tuple(grid[0][:64]))
    down = _count_fields(tuple([row[0] for row in grid[:64]]))
    if len(grid[0]) > 1 and down >= max(across, 2):
        return _read_block(grid, across=True)
    table = find_table(grid)
    if table is None and len(grid[0]) > 1 and down >= across:
        return _read_block(grid, across=True)
    table = table or table_at(grid, 0)
    fields = tuple(map(FIELD_NAMES.find, table.header))
    if len(table.columns[0]) > 1 and _is_block_on_its_side(table.columns, fields):
        lines = zip(fields, table.columns, strict=True)
        return _read_block([(field, *cells) for field, cells in lines if field], across=False)
    return table


@functools.lru_cache(maxsize=256)
def _count_fields(cells: tuple[Any, ...]) -> int:
    found = set(map(FIELD_NAMES.find, set(cells)))
    return len(found) - (None in found)


def contracts_of(trades: Trades) -> Contracts:
    """The contracts in the rows of a table."""
    check_one_underlying(trades.underlyings)
    shape, fields = (trades.height, 1), _with_linear_styles(trades.fields)
    read = {name: read_column(FIELD_READERS[name], cells, shape) for name, cells in fields.items()}
    # A label is never read, but an error in one still marks its row.
    checked = [
        read_column(Reader(functools.partial(_check_label, header)), cells, shape)
        for header, cells in trades.others
    ]
    blank = None
    if not any(column.plain for column in read.values()):
        rows = zip(*fields.values(), *(cells for _, cells in trades.others), strict=True)
        blank = np.array([[all(map(is_blank, row))] for row in rows])
    return Contracts(shape, read, blank, trades.labels, checked, trades.doubts, trades.notes)


def _check_label(header: object, cell: object) -> float:
    reject_error_cell(f"the label {shown(header)}", cell)
    return 0.0


def _with_linear_styles(fields: dict[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """With the type forward or future as a style. A blank strike is then the trade's price."""
    types = fields.get("type", ())
    linear = {
        cell: kind for cell in set(types) if (kind := words.ASSET_CLASSES.find(cell)) in _LINEAR
    }
    if not linear:
        return fields
    changed = ("type", "style", "strike", "trade_price")
    own = {name: list(fields.get(name) or [None] * len(types)) for name in changed}
    for i, cell in enumerate(types):
        if cell in linear:
            style, strike, price = (own[name][i] for name in changed[1:])
            own["type"][i], own["style"][i] = None, linear[cell]
            if words.STYLES.find(style) not in (linear[cell], "european") and not is_blank(style):
                own["style"][i] = InputError(f"a {linear[cell]} has no style; clear it")
            if (is_blank(strike) or strike in (0, price)) and not is_blank(price):
                own["strike"][i], own["trade_price"][i] = price, 0.0
    return fields | {name: own[name] for name in own if name in fields or name != "trade_price"}


def _is_block_on_its_side(columns: Grid, fields: tuple[str | None, ...]) -> bool:
    """Whether a header has one full contract under it, and below that only a ladder.

    With two of type, strike and expiry given just once, the rows cannot be a table's, unless the
    later ones name a style that does without those.
    """
    if sum([is_blank(column[1]) for column in columns]) in (0, 1, len(columns)):
        return False
    once = set()
    for column, field in zip(columns, fields, strict=True):
        if all(map(is_blank, column[1:])):
            if not is_blank(column[0]):
                once.add(field)
        elif field is None:
            return False
    if sum(bool(once & names) for names in _ESSENTIALS) < 2:
        return False
    kinds = (
        cell
        for name, c in zip(fields, columns, strict=True)
        if name in ("type", "style")
        for cell in c
    )
    if any(map(words.ASSET_CLASSES.find, kinds)):  # a holding of stock has no strike or expiry
        return False
    later = set(columns[fields.index("style")][1:]) if "style" in fields else set()
    styles = [STYLES[name] for name in map(words.STYLES.find, later) if name]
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
            if words.header_meaning(line[0]) == words.UNDERLYING:
                check_one_underlying(underlying_of(cell, is_name=True) for cell in line[1:])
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
    if "style" not in named and words.ASSET_CLASSES.find(named.get("type", (0, 0))[1]) in _LINEAR:
        named["style"] = named.pop("type")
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
