"""Excel's functions for which formualizer 0.13 gives another number, and says nothing."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import chain

from xlpricer.errors import CellError
from xlpricer.hosts.headless.values import element, shape
from xlpricer.sheets.cells.grid import Cell, Rows

# formualizer divides in binary, so that FLOOR(0.3, 0.1) is 0.2.
TO_MULTIPLE = frozenset(
    {"CEILING", "CEILING.MATH", "CEILING.PRECISE", "ISO.CEILING"}
    | {"FLOOR", "FLOOR.MATH", "FLOOR.PRECISE"}
)

_PAIR_TERMS: dict[str, Callable[[float, float], float]] = {
    "SUMXMY2": lambda x, y: (x - y) * (x - y),
    "SUMX2MY2": lambda x, y: x * x - y * y,
    "SUMX2PY2": lambda x, y: x * x + y * y,
}
# formualizer stretches their arrays to fit, and counts text, blanks and TRUE as numbers.
ARRAY_SUMS = frozenset({"SUMPRODUCT", *_PAIR_TERMS})

# formualizer skips an error among the cells that these select, so a total would lack that trade.
CONDITIONAL = frozenset({"SUMIF", "SUMIFS", "AVERAGEIF", "AVERAGEIFS"})


def to_multiple(name: str, number: float, step: float = 1.0, mode: float = 0.0) -> Cell:
    """One of `TO_MULTIPLE`, on the 15 digits that Excel keeps."""
    if name not in ("CEILING", "FLOOR"):
        step = -abs(step) if mode and number < 0 else abs(step)
    elif step < 0 < number:
        return CellError("#NUM!", f"{name} of a positive number needs a positive multiple")
    if name == "FLOOR" and number and not step:
        return CellError("#DIV/0!", "FLOOR needs a multiple other than 0")
    if not step:
        return 0.0
    whole = math.ceil if "CEILING" in name else math.floor
    unit = Decimal(repr(step))
    multiples = whole(Decimal(f"{Decimal(number) / unit:.15g}"))
    return float(f"{multiples * unit:.15g}")


def array_sum(name: str, arrays: Sequence[Rows]) -> Cell:
    """One of `ARRAY_SUMS`. A place at which some array has no number adds nothing."""
    flat = [list(chain.from_iterable(rows)) for rows in arrays]
    sizes = " and ".join("{} by {}".format(*shape(rows)) for rows in arrays)
    for cell in chain.from_iterable(flat):
        if isinstance(cell, CellError):
            return cell
    if name == "SUMPRODUCT":
        if len(set(map(shape, arrays))) != 1:
            return CellError("#VALUE!", f"{name} needs arrays of one shape, not {sizes}")
    elif len(flat) != 2 or len(flat[0]) != len(flat[1]):
        return CellError("#N/A", f"{name} needs two arrays of one size, not {sizes}")
    total = 0.0
    for cells in zip(*flat, strict=True):
        numbers = [cell for cell in cells if isinstance(cell, float)]
        if len(numbers) == len(cells):
            total += math.prod(numbers) if name == "SUMPRODUCT" else _PAIR_TERMS[name](*numbers)
    return total


def select(tests: Rows, if_true: Rows, if_false: Rows) -> Rows:
    """IF over arrays of any sizes. A place beyond the array that it chooses is #N/A."""

    def chosen(row: int, column: int) -> Cell:
        test = element(tests, row, column)
        if isinstance(test, str):
            return CellError("#VALUE!", f"IF needs TRUE or FALSE, not {test!r}")
        if isinstance(test, CellError):
            return test
        return element(if_true if test else if_false, row, column)

    height, width = map(max, zip(shape(tests), shape(if_true), shape(if_false), strict=True))
    return [[chosen(row, column) for column in range(width)] for row in range(height)]


def keeping_errors(name: str, arguments: list[str]) -> str:
    """A call of one of `CONDITIONAL`. MAXIFS selects the same cells, and does see their errors."""
    selection = arguments
    if not name.endswith("S") and len(arguments) >= 2:
        tested, criterion, *summed = arguments
        selection = ["".join(summed[:1]) or tested, tested, criterion]
    return f"(0*MAXIFS({','.join(selection)})+{name}({','.join(arguments)}))"
