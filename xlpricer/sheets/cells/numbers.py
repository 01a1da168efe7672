"""Reading a number from a cell. Text counts only where it has a single reading."""

import math
import numbers
import re
import unicodedata
from decimal import Decimal

from xlpricer.errors import InputError
from xlpricer.sheets.cells.grid import Range, is_blank, reject_error_cell, shown, single_cell

_NUMBER = re.compile(r"([+-]?)([0-9.,' ]*[0-9][.]?)(e[+-]?[0-9]{1,3})? ?(%|bps?)?")
_PLAIN = re.compile(r"[0-9]*(?:[.][0-9]*)?")
_GROUPED = re.compile(
    r"([1-9][0-9]{0,2}(?:([,.' ])[0-9]{3})(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?"
)
_DECIMAL_COMMA = re.compile(r"[0-9]+,[0-9]+")
_SHIFTS = {None: 0, "%": -2, "bp": -4, "bps": -4}


class DoubtError(InputError):
    """Two readings are possible. It concerns the whole table, so no row is just set aside."""


def read_number(name: str, cell: object) -> float:
    """The cell as a finite number."""
    if (type(cell) is float or type(cell) is int) and -1e308 < cell < 1e308:
        return float(cell)
    reject_error_cell(name, cell)
    value = None
    if isinstance(cell, str):
        value = parse_number(name, cell)
    elif isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
        try:
            value = float(cell)
        except OverflowError:
            raise InputError(f"{name} is too large to be a number") from None
    if value is None or not math.isfinite(value):
        raise InputError(f"{name} = {shown(cell)} is not a number")
    return value


def parse_number(name: str, text: str) -> float | None:
    """Text such as 20%, 1,300.5 or 0,25 as a number; None if it is not one."""
    found = _NUMBER.fullmatch(_plain_characters(text))
    if found is None:
        return None
    sign, digits, exponent, unit = found.groups()
    if not _PLAIN.fullmatch(digits):
        grouped, decimal_comma = _GROUPED.fullmatch(digits), _DECIMAL_COMMA.fullmatch(digits)
        if grouped and decimal_comma:
            raise InputError(
                f"{name} = {shown(text)} could be {digits.replace(',', '')} or "
                f"{digits.replace(',', '.')}; enter it as a number, not as text"
            )
        if grouped:
            digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
        elif decimal_comma:
            digits = digits.replace(",", ".")
        else:
            return None
    # Shifting the exponent, unlike dividing, makes 5.7% exactly the double that 0.057 is.
    return float(f"{sign}{digits}e{int((exponent or 'e0')[1:]) + _SHIFTS[unit]}")


def _plain_characters(text: str) -> str:
    spaced = " ".join(text.replace("\u2212", "-").lower().split())
    # Full-width digits are digits, but a superscript is not.
    return "".join(
        unicodedata.normalize("NFKC", c) if "\uff00" < c < "\uff60" else c for c in spaced
    )


def read_count(name: str, argument: Range, most: int) -> int:
    """An optional count. Blank gives 0, as does the 0 that some hosts pass for a skipped one."""
    cell = single_cell(name, argument)
    if is_blank(cell):
        return 0
    if isinstance(cell, str) and cell.strip()[0].isalpha():
        raise InputError(
            f"{name} = {shown(cell)} is not a number; to skip {name}, leave its place empty: "
            f'two commas before "{cell.strip()[:40]}"'
        )
    count = read_number(name, cell)
    if count % 1 or not 0 <= count <= most:
        raise InputError(
            f"{name} = {count:.10g} is not allowed: it must be a whole number from 1 to {most}, "
            "or blank for automatic"
        )
    return int(count)
