"""What a cell and a range are, and how an argument becomes a rectangle of cells."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from xlpricer.errors import CellError, InputError

type Cell = float | str | bool | CellError | None
type Rows = list[list[Cell]]
# What a caller may pass: a cell, a list of rows, or an array, frame or dict that gives one.
type Range = Any
type Grid = Sequence[Sequence[Any]]

# How hosts that cannot return a real error show one of ours.
ERROR_MARKER = "#XLP!"

_ERROR_TEXT = re.compile(
    r"#(N/A|(VALUE|NUM|REF|DIV/0|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|XLP)!"
    r"|NAME\?|UNKNOWN!|GETTING_DATA)|Err:\d{3}",
    re.IGNORECASE,
)
_SCALARS = frozenset({float, int, str, type(None)})
_SEQUENCES = frozenset({list, tuple})


def as_grid(argument: Range) -> Grid:
    """The argument as rows of equal length. A flat list is one row."""
    kind = type(argument)
    if kind in _SCALARS:
        return ((argument,),)
    if kind not in _SEQUENCES:
        if isinstance(argument, Mapping):
            argument = [[name, *_flat(values)] for name, values in argument.items()]
        elif hasattr(argument, "columns"):  # a data frame, whose NaN means blank
            body = argument.astype(object).where(argument.notna(), None)
            argument = [list(argument.columns), *body.to_numpy().tolist()]
        else:
            argument = _flat(argument)
    if not _SEQUENCES.issuperset(map(type, argument)):
        rows = [_flat(row) for row in argument]
        nested = any(hasattr(row, "__len__") and not isinstance(row, str) for row in argument)
        argument = rows if nested else [argument]
    widths = set(map(len, argument))
    if len(widths) == 1 and 0 not in widths:
        return argument  # type: ignore[no-any-return]
    width = max({1, *widths})
    return [[*row, *[None] * (width - len(row))] for row in argument] or ((None,),)


def _flat(values: Any) -> list[Any]:
    if getattr(getattr(values, "dtype", None), "kind", "") == "M":
        values = values.astype("datetime64[us]")  # in nanoseconds they would list as integers
    values = values.tolist() if hasattr(values, "tolist") else values
    return list(values) if isinstance(values, list | tuple | range) else [values]


def is_blank(cell: object) -> bool:
    """Whether a cell is empty, or holds only spaces."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_omitted(grid: Grid) -> bool:
    """Whether an optional range is blank, or the 0 that some hosts pass for a skipped argument."""
    if len(grid) == len(grid[0]) == 1 and type(grid[0][0]) in (int, float):
        return not grid[0][0]
    return all(is_blank(cell) for row in grid for cell in row)


def without_blanks(grid: Grid) -> Grid:
    """The grid less its blank rows and columns; it has no rows if it is all blank."""
    rows = [row for row in grid if not all(map(is_blank, row))]
    columns = [column for column in zip(*rows, strict=True) if not all(map(is_blank, column))]
    return list(zip(*columns, strict=True))


def single_cell(name: str, argument: Range) -> Any:
    """The only cell of an argument."""
    grid = as_grid(argument)
    if len(grid) > 1 or len(grid[0]) > 1:
        raise InputError(f"{name} must be one cell, not a range of {len(grid)} by {len(grid[0])}")
    return grid[0][0]


def reject_error_cell(name: str, cell: object) -> None:
    """Raise if the cell holds an error, in any of the forms in which hosts pass one."""
    if isinstance(cell, CellError):
        detail = f" ({cell.message})" if cell.message else ""
        raise InputError(f"{name} is an error cell, {cell.code}{detail}; mend that cell first")
    if isinstance(cell, str) and _ERROR_TEXT.match(cell.strip()):
        raise InputError(f"{name} is an error cell, {shown(cell)}; mend that cell first")
    if isinstance(cell, float) and cell != cell:
        raise InputError(f"{name} is an error cell, NaN; mend that cell first")
    if isinstance(cell, list):
        raise InputError(f"a cell of {name} holds a list; give a list of rows")


def shown(cell: object) -> str:
    """A cell as a message quotes it."""
    if is_blank(cell):
        return "blank"
    if isinstance(cell, float):
        return f"{cell:.10g}"
    text = str(cell).strip()
    text = text if len(text) <= 80 else text[:77] + "..."
    return f"'{text}'" if isinstance(cell, str) else text
