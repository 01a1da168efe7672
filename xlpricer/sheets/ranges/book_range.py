"""A contract range read as a book: a row for each trade, whatever becomes of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.risk.book import NO_STRIKE, Book, Lot
from xlpricer.risk.shocks import split_shock_name
from xlpricer.sheets.cells.grid import Cell, Grid, Range, as_grid, is_blank, shown
from xlpricer.sheets.cells.names import Vocabulary
from xlpricer.sheets.ranges.columns import FIELD_NAMES, SAME_AS
from xlpricer.sheets.ranges.model_range import ModelRange, read_model_range
from xlpricer.sheets.ranges.overrides import split_pairs
from xlpricer.sheets.ranges.request import Request

_UNDERLYING = Vocabulary.of({"underlying": ("stock", "share", "shares")})
_FOR_ANY_TRADE = (None, "quantity", "tolerance")


class BookRange(NamedTuple):
    """The book, the model range that it is valued in, and a name for each row that is not blank."""

    book: Book
    base: ModelRange
    names: list[Cell]


def read_book(model: Range, contracts: Range, overrides: Sequence[Range] = ()) -> BookRange:
    """Read a table or a ladder. A pair gives one value for all trades, or one for each."""
    base = read_model_range(model)
    base.required_kind()
    grid = _trimmed(as_grid(contracts))
    priced, refused = _with_underlying(grid, overrides)
    request = Request(model, priced, overrides)
    own = request.contracts
    if min(request.shape) > 1 or (own.shape != request.shape and own.labels):
        raise InputError(
            "in a book an override pair has one value, or one for each row, and these make "
            f"{request.shape[0]} by {request.shape[1]}; for a what-if grid use SCENARIOS"
        )
    is_blank_row = np.broadcast_to(False if own.blank is None else own.blank, request.shape).ravel()
    faults = request.faults | refused
    if request.blank is not None:  # to leave the trade out would make the total wrong
        no_value = InputError("an override pair is blank for this trade; give it a value")
        faults |= dict.fromkeys(np.flatnonzero(request.blank).tolist(), no_value)
    faults = {row: error for row, error in faults.items() if not is_blank_row[row]}
    everyone = np.arange(request.size)
    lots = [
        Lot(b.model, b.market, b.style, b.method, b.terms, everyone[b.positions].ravel())
        for b in request.batches
    ]
    has_labels = own.labels and own.labels[0] == shown(grid[0][0]) and len(grid) > request.size
    labels = [row[0] for row in grid[1:]] if has_labels else [None] * request.size
    names = [
        None if blank else label_or_number(label, row)
        for row, (label, blank) in enumerate(zip(labels, is_blank_row.tolist(), strict=True))
    ]
    return BookRange(Book(request.size, lots, faults, names), base, names)


def label_or_number(label: object, row: int) -> Cell:
    """What stands for a row in a result: its label, or else its number."""
    if isinstance(label, int | float) and label == label:
        return float(label)
    return float(row + 1) if is_blank(label) else str(label).strip()


def _trimmed(grid: Grid) -> Grid:
    """Less the blank rows above the header, and the blank columns before it."""
    if not is_blank(grid[0][0]):
        return grid
    top = next((i for i, row in enumerate(grid) if not all(map(is_blank, row))), None)
    if top is None:
        raise InputError("the range of trades is empty; it needs a header such as type, strike")
    left = min(j for row in grid for j, cell in enumerate(row) if not is_blank(cell))
    return [row[left:] for row in grid[top:]]


def _with_underlying(grid: Grid, overrides: Sequence[Range]) -> tuple[Grid, dict[int, InputError]]:
    """The table with each row of the underlying written as an option, and the rows that fail."""
    fields = [FIELD_NAMES.find(name) for name in grid[0]]
    places = [j for j, field in enumerate(fields) if field in ("type", "style")]
    held = {i for j in places for i, row in enumerate(grid) if _UNDERLYING.find(row[j])}
    if not held:
        return grid, {}
    for name, _ in split_pairs(overrides):
        if FIELD_NAMES.find(split_shock_name(str(name))[0]) not in _FOR_ANY_TRADE:
            raise InputError(f"the override {shown(name)} has no meaning for the underlying")
    fields = [SAME_AS.get(field or "", field) for field in fields]
    option = {"type": "call", "strike": NO_STRIKE, "expiry": 0.0}
    added = [field for field in option if field not in fields]
    rows = [[*grid[0], *added], *([*row, *[None] * len(added)] for row in grid[1:])]
    fields += added
    refused = {}
    for i in held:
        for j, field in enumerate(fields):
            cell = rows[i][j]
            if field not in _FOR_ANY_TRADE:
                if not (is_blank(cell) or cell in (0, "0") or _UNDERLYING.find(cell)):
                    refused[i - 1] = InputError(f"the underlying has no {field}; clear it")
                rows[i][j] = option.get(str(field)) if j == fields.index(field) else None
    return rows, refused
