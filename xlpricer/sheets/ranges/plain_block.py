"""A short cut for the commonest call: a block of single values, and ladders of numbers as pairs.

Reading such a call in full takes longer than pricing it. Here what its names and words mean is
worked out once, and only its numbers are read each time. Anything else, an error above all, is
left to the full reader, which must give the same terms.
"""

import functools
import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from xlpricer.errors import XlpricerError
from xlpricer.limits import MAX_RESULT_CELLS
from xlpricer.market.clock import UNDATED
from xlpricer.products.declarations import Style
from xlpricer.products.fields import COMMON_FIELDS, METHOD, STYLE, STYLES
from xlpricer.sheets.cells.date_lists import Dates
from xlpricer.sheets.cells.grid import Range, as_grid, single_cell
from xlpricer.sheets.ranges.columns import FIELD_NAMES, FIELD_READERS, read_cell
from xlpricer.sheets.ranges.model_rows import find_row
from xlpricer.sheets.ranges.overrides import MAX_OVERRIDE_PAIRS
from xlpricer.sheets.ranges.terms import implied_style

_NUMBERS = frozenset({float, int})
_LISTS = frozenset({list, tuple})


class PlainBlock(NamedTuple):
    """Contracts of one style and method, none of them blank or bad."""

    shape: tuple[int, int]
    style: str
    method: str
    terms: dict[str, Any]


class _Layout(NamedTuple):
    """Each source is a place in the block or among the pairs, a field's row, and its domain."""

    style: Style
    method: str
    fields: tuple[str, ...]
    constants: list[float]
    from_block: list[tuple[int, int, float, float]]
    from_pairs: list[tuple[int, int, float, float]]
    dates: Dates | None


def read_plain_block(
    contracts: Range, pairs: Sequence[Range], kind: str | None, default_style: str
) -> PlainBlock | None:
    """The contracts, or None if the call is not plain."""
    if type(contracts) not in _LISTS or not 2 < len(contracts) < 20 or len(pairs) % 2:
        return None
    if type(contracts[0]) not in _LISTS or len(contracts[0]) != 2:
        return None
    try:
        names, cells = zip(*contracts, strict=True)
    except TypeError, ValueError:  # rows of other lengths
        return None
    words = [float if type(cell) in _NUMBERS else cell for cell in cells]
    if "dates" in names:  # a count of dates is a rule, as a word is
        words[names.index("dates")] = cells[names.index("dates")]
    used = len(pairs)
    while used and pairs[used - 1] is None and pairs[used - 2] is None:
        used -= 2
    try:
        named = [name if type(name) is str else single_cell("", name) for name in pairs[:used:2]]
        layout = _layout(kind, default_style, names, tuple(named), *words)
        return None if layout is None else _read_numbers(layout, cells, pairs)
    except XlpricerError, TypeError, OverflowError:  # a cell that is bad, a list, or huge
        return None


def _read_numbers(
    layout: _Layout, cells: Sequence[Any], pairs: Sequence[Range]
) -> PlainBlock | None:
    style, method, fields, values, from_block, from_pairs, dates = layout
    values, ladders, height, width = values.copy(), [], 1, 1
    for place, row, least, most in from_block:
        if not least <= cells[place] <= most:
            return None
        values[row] = cells[place]
    for place, row, least, most in from_pairs:
        rows, columns, numbers = _flattened(pairs[place])
        if (
            not _NUMBERS.issuperset(map(type, numbers))
            or 1 != rows != height != 1
            or 1 != columns != width != 1
        ):
            return None
        ordered = sorted(numbers)  # quicker than min and max; NaN slips past it, but not the sum
        if not (least <= ordered[0] and ordered[-1] <= most) or math.isnan(sum(numbers)):
            return None
        if len(numbers) == 1:
            values[row] = numbers[0]
        else:
            ladders.append((row, numbers, (rows, columns)))
            height, width = max(height, rows), max(width, columns)
    size = height * width
    if size > MAX_RESULT_CELLS:
        return None
    single = np.array(values, dtype=np.float64)
    table = single[:, None] if size == 1 else single.repeat(size).reshape(-1, size)
    for row, numbers, shape in ladders:
        if len(numbers) == size:
            table[row] = numbers
        else:
            table[row].reshape(height, width)[:] = np.array(numbers).reshape(shape)
    terms: dict[str, Any] = {field: table[row] for row, field in enumerate(fields)}
    if style.dated:
        terms["dates"] = np.empty(size, dtype=object)
    if dates is not None:
        expiry = fields.index("expiry")
        if any(row == expiry for row, _, _ in ladders):
            return None
        terms["dates"].fill(dates.schedule(float(values[expiry]), UNDATED, add_expiry=True))
    if style.rules:
        # NumPy is ten times as quick with a number as with an array of one.
        checked = terms | dict(zip(fields, single, strict=True)) if size == 1 else terms
        for broken, _ in style.rules(checked, math.nan):
            if broken if size == 1 else broken.any():
                return None
    return PlainBlock((height, width), style.name, method, terms)


def _flattened(argument: Range) -> tuple[int, int, list[Any]]:
    """A range's height, width and cells. A number and a column only save time."""
    if type(argument) in _NUMBERS:
        return 1, 1, [argument]
    if type(argument) in _LISTS and argument and type(argument[0]) in _LISTS:
        try:
            return len(argument), 1, [cell for (cell,) in argument]
        except TypeError, ValueError:  # it is wider
            pass
    grid = as_grid(argument)
    return len(grid), len(grid[0]), [*chain.from_iterable(grid)]


@functools.lru_cache(maxsize=256, typed=True)
def _layout(
    kind: str | None,
    default_style: str,
    names: tuple[Any, ...],
    pair_names: tuple[Any, ...],
    *words: Any,
) -> _Layout | None:
    """`words` has the type `float` for each cell that holds a number."""
    in_block, in_pairs = ([FIELD_NAMES.find(name) for name in each] for each in (names, pair_names))
    for found in (in_block, in_pairs):
        if None in found or len(set(found)) < len(found):
            return None
    if len(in_pairs) > MAX_OVERRIDE_PAIRS or any(find_row(kind, name) for name in pair_names):
        return None
    known: dict[str, Any] = {}
    sources: tuple[list[tuple[int, str]], ...] = ([], [])
    for place, (field, word) in enumerate(zip(map(str, in_block), words, strict=True)):
        if field in in_pairs:  # replaced, so it is never read
            continue
        if word is float:
            sources[0].append((place, field))
        elif (column := read_cell(FIELD_READERS[field], word)).plain:
            known[field] = column.values
        else:
            return None
    sources[1].extend((2 * place + 1, str(field)) for place, field in enumerate(in_pairs))

    dates = known.pop("dates", None)
    given = {*known, *(field for source in sources for _, field in source)}
    name = STYLE.word(known["style"]) if "style" in known else implied_style(given, default_style)
    style = STYLES[name]
    # A style that is `struck` takes something from the market into its terms.
    if style.struck or "expiry" not in style.required or not given.issuperset(style.required):
        return None
    if not given <= {*style.required, *style.optional, *COMMON_FIELDS}:
        return None
    if dates is not None and (not style.dated or isinstance(dates.rule, tuple)):
        return None
    constants = dict.fromkeys(style.required, 0.0) | dict(style.optional) | known
    constants |= {field: 0.0 for source in sources for _, field in source}
    fields = tuple(constants)
    placed: tuple[list[tuple[int, int, float, float]], ...] = ([], [])
    for source, out in zip(sources, placed, strict=True):
        for place, field in source:
            if (domain := FIELD_READERS[field].as_is) is None:
                return None
            out.append((place, fields.index(field), domain.least, domain.most))
    method = METHOD.word(known.get("method", 0.0))
    return _Layout(style, method, fields, list(constants.values()), placed[0], placed[1], dates)
