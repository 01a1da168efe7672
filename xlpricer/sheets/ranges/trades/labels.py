"""Columns that are no field, but whose header may be a slip for one or a row of the model."""

import functools
import re
from collections.abc import Sequence
from typing import Any

from xlpricer.errors import InputError
from xlpricer.products.fields import SPECIAL_FIELDS
from xlpricer.sheets.cells.grid import shown
from xlpricer.sheets.cells.names import key_of
from xlpricer.sheets.cells.notation import is_numeric
from xlpricer.sheets.ranges.columns import FIELD_NAMES, POSITION_FIELDS, SAME_AS, TIMES
from xlpricer.sheets.ranges.model_rows import MARKET_SPELLINGS, NEWER_ROWS, find_row
from xlpricer.sheets.ranges.trades.options import way_out

# A field that a label may be a slip for, and the error for the contracts whose style reads it.
type Doubt = tuple[str, InputError]

_NEAR_MATCH = 0.8
_UNIT_SUFFIX = re.compile(r"[(\[].*|[\s_-](amount|level|value|size|usd|eur)\s*$", re.IGNORECASE)
_DATE_SUFFIX = re.compile(r"(date|time)\s*$", re.IGNORECASE)
_SPECIAL_FIELDS = set(SPECIAL_FIELDS) - SAME_AS.keys()
# Tables often carry these as results or as tags, so they stay labels under any model.
_FREE_LABELS = {"delta", "theta", "rho", "alpha", "beta", "forward", "state", "date"}


def check_label(header: object, cells: Sequence[Any], kind: str | None) -> list[Doubt]:
    """Raise if the column was surely meant to count, and give the doubt if it may have been."""
    if not isinstance(header, str) or key_of(header) in _FREE_LABELS:
        return []
    if FIELD_NAMES.find(header):  # another column has taken its place
        return []
    if NEWER_ROWS.find(header):  # as text, such a column is older than the row
        if any(is_numeric(cell) and cell not in (0, "0") for cell in cells):
            raise _belongs_to_model(header)
        return []
    if _names_model_row(header, kind):
        raise _belongs_to_model(header)
    near = _resembled_field(header)
    if near is None or near in POSITION_FIELDS:
        return []
    error = InputError(
        f"the column {shown(header)} is not a field; did you mean {near}? If it is only a label, "
        f"give it a name less like that, or {way_out(f'column ignored = {header.strip()[:40]}')}"
    )
    if near not in _SPECIAL_FIELDS:
        raise error
    return [(near, error)]


def _belongs_to_model(name: str) -> InputError:
    return InputError(
        f"the column {shown(name)} belongs to the model range, and would be ignored here; to vary "
        f'it by row, leave it out and add the pair "{name.strip()}", its cells. To ignore it, '
        + way_out(f"column ignored = {name.strip()[:40]}")
    )


@functools.lru_cache(maxsize=1024)
def _resembled_field(name: str) -> str | None:
    undated = FIELD_NAMES.find(_DATE_SUFFIX.sub("", name))
    return (
        FIELD_NAMES.find(_UNIT_SUFFIX.sub("", name))
        or (undated if undated in _SPECIAL_FIELDS and undated in TIMES else None)
        or FIELD_NAMES.nearest(name, _NEAR_MATCH)
    )


@functools.lru_cache(maxsize=1024)
def _names_model_row(name: str, kind: str | None) -> bool:
    try:
        row = find_row(kind, name)
    except InputError:  # such as "rate 2 desk"
        return False
    if row is None or row.name in MARKET_SPELLINGS:
        return row is not None
    # Beside a model with a smile, "vol" is the market's own; and one letter may be any tag.
    return len(name) > 1 and (kind == "black_scholes" or key_of(name) not in ("vol", "volatility"))
