"""Override pairs: a field's name, and values that replace it, multiply it or add to it."""

import functools
from collections.abc import Sequence
from itertools import chain
from typing import Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from xlpricer.errors import InputError
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.products.declarations import Choice
from xlpricer.products.fields import FIELDS
from xlpricer.sheets.cells.date_lists import ListedCells, is_date_list
from xlpricer.sheets.cells.grid import (
    Grid,
    Range,
    as_grid,
    is_blank,
    is_omitted,
    shown,
    single_cell,
)
from xlpricer.sheets.cells.names import Vocabulary, key_of
from xlpricer.sheets.cells.times import read_date
from xlpricer.sheets.ranges.columns import (
    FIELD_NAMES,
    FIELD_READERS,
    FIELD_SPELLINGS,
    LEVELS,
    SAME_AS,
    Column,
    Reader,
    level_reader,
    number_reader,
    read_column,
)
from xlpricer.sheets.ranges.model_rows import Row, find_row, row_name, row_spellings, unknown_row

MAX_OVERRIDE_PAIRS = 4

Operation: TypeAlias = Literal["=", "*", "+"]
_Value = TypeVar("_Value", float, Floats)


class Pair(NamedTuple):
    """A pair as it was typed."""

    name: object
    values: Grid


class Override(NamedTuple):
    """A pair, read. `target` is a contract field's name, or a row of the model range."""

    target: str | Row
    operation: Operation
    column: Column
    blank: Flags | None


def apply_operation(operation: Operation, old: _Value, new: _Value) -> _Value:
    """The value after an override."""
    return new if operation == "=" else old * new if operation == "*" else old + new


def split_pairs(arguments: Sequence[Range]) -> list[Pair]:
    """The pairs that are in use."""
    pairs = []
    for place in range(0, len(arguments), 2):
        name = arguments[place]
        values = as_grid(arguments[place + 1] if place + 1 < len(arguments) else None)
        if type(name) is not str:
            name = single_cell("the name in an override pair", name)
        if is_blank(name) or name == 0:
            if not is_omitted(values):
                raise InputError(
                    "an override pair has values but no name; is there a comma too many?"
                )
        elif is_blank(values[0][0]) and all(is_blank(cell) for row in values for cell in row):
            raise InputError(f"the override {shown(name)} has no values")
        else:
            if FIELD_NAMES.find(name) == "dates" and is_date_list(cells := [*chain(*values)]):
                values = ((ListedCells(tuple(cells)),),)
            pairs.append(Pair(name, values))
    if len(pairs) > MAX_OVERRIDE_PAIRS:
        raise InputError(f"{len(pairs)} override pairs are too many; use {MAX_OVERRIDE_PAIRS}")
    return pairs


def read_overrides(pairs: Sequence[Pair], kind: str | None) -> list[Override]:
    """Read the pairs under this model, with the replacements first."""
    overrides = []
    for name, grid in pairs:
        if not isinstance(name, str):
            raise _all_names(kind).unknown("the override name", name)
        target, operation, reader = _meaning(name, kind)
        column, blank = read_range(reader, grid)
        overrides.append(Override(target, operation, column, blank))
    if len(overrides) > 1:
        overrides.sort(key=_turn)
        targets = [override.target for override in overrides if override.operation == "="]
        replaced = [SAME_AS.get(t, t) if isinstance(t, str) else t for t in targets]
        for target in replaced:
            if replaced.count(target) > 1:
                name = target if isinstance(target, str) else row_name(target)
                raise InputError(f"two override pairs replace {name}; remove one")
    return overrides


def _turn(override: Override) -> tuple[bool, bool]:
    """Replacements come first, and a whole curve or spot (which moves forwards) before pillars."""
    target = override.target
    return override.operation != "=", isinstance(target, Row) and target.pillar is not None


def read_range(reader: Reader, grid: Grid) -> tuple[Column, Flags | None]:
    """A rectangle of values, and where it is blank, if anywhere."""
    cells, shape = list(chain.from_iterable(grid)), (len(grid), len(grid[0]))
    column = read_column(reader, cells, shape)
    return column, None if column.plain else np.array(list(map(is_blank, cells))).reshape(shape)


@functools.lru_cache(maxsize=256)
def _meaning(text: str, kind: str | None) -> tuple[str | Row, Operation, Reader]:
    name = text.strip()
    operation: Operation = "*" if name.endswith("*") else "+" if name.endswith("+") else "="
    if operation != "=":
        name = name[:-1]
    row = find_row(kind, name)
    field = FIELD_NAMES.find(name)
    target = row or field
    if target is None:
        if key_of(name) == "model":
            raise InputError("an override cannot change the model; use another model range")
        raise unknown_row(kind, name, _all_names(kind))
    label = row_name(row) if row else str(field)
    if operation == "=":
        if label == "valuation_date":
            return target, operation, Reader(functools.partial(read_date, label))
        if row is not None:
            return row, operation, (level_reader if label in LEVELS else number_reader)(label)
        return target, operation, FIELD_READERS[label]
    is_word = isinstance(FIELDS.get(label), Choice) or label == "dates"
    if is_word or (label, operation) == ("valuation_date", "*"):
        raise InputError(f"{label}{operation} has no meaning; use {label} to replace it")
    is_amount = operation == "+" and label in LEVELS
    return target, operation, (level_reader if is_amount else number_reader)(label + operation)


@functools.cache
def _all_names(kind: str | None) -> Vocabulary:
    return Vocabulary.of(FIELD_SPELLINGS | row_spellings(kind))
