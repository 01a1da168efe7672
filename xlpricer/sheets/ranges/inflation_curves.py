"""Inflation curves as desks hold them: zero-coupon swap rates, and tables of curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xlpricer.errors import InputError
from xlpricer.market.curve import Curve
from xlpricer.products.inflation import INFLATION_RATE, whole_years
from xlpricer.sheets.cells.grid import Range, Rows, as_grid, is_blank, shown, without_blanks
from xlpricer.sheets.cells.names import Vocabulary, key_of
from xlpricer.sheets.cells.numbers import read_number

_PILLARS = ("years", "days", "date", "tenor", "maturity", "expiry", "pillar")
_UNITS = {"years": "Y", "days": "D"}
_CURVES = Vocabulary.of(
    {
        "rate": ("zero rate", "nominal", "nominal zero", "nominal rate", "domestic rate"),
        "dividend": ("real", "real zero", "real rate", "foreign rate"),
        "inflation_swap": ("zc inflation swap", "zcis", "breakeven"),
    }
)


def forwards_from_swaps(rows: Mapping[str, Any]) -> Curve:
    """The forward index that a model range's `inflation_swap` rates give.

    The index's growth rate is linear between their pillars and flat outside. A market interpolates
    the real rate, so there is a forward at each of the nominal curve's pillars too.
    """
    if rows.get("dividend") or "forward" in rows:
        raise InputError(
            "inflation_swap is given with real_rate, dividend or forward, and each fixes the "
            "others; keep one"
        )
    swaps, nominal = rows["inflation_swap"], rows["rate"]
    swaps = swaps if isinstance(swaps, Curve) else Curve([1.0], [swaps])
    pillars = np.array(swaps.times)
    if pillars[0] == 0:
        raise InputError("inflation_swap has a pillar at time 0; remove it")
    rates = INFLATION_RATE.check_all("inflation_swap", swaps.values)
    growth = np.log1p(rates) * whole_years(pillars) / pillars
    times = np.union1d(
        pillars, np.maximum(nominal.times, 1e-3) if isinstance(nominal, Curve) else []
    )
    return Curve(times, rows["spot"] * np.exp(times * np.interp(times, pillars, growth)))


def curve_rows(table: Range) -> Rows:
    """The rows of a model range, from a table with a pillar and a rate in each row.

    A `curve` column says whose rate it is; without one, the rate's own header does.
    """
    header, *body = without_blanks(as_grid(table)) or [()]
    keys = [key_of(str(name)) for name in header]
    pillars = [j for j, key in enumerate(keys) if key in _PILLARS]
    values = [j for j, key in enumerate(keys) if key not in (*_PILLARS, "curve")]
    if len(pillars) != 1 or not values or ("curve" in keys and len(values) > 1):
        raise InputError(
            f"the curves' header is {', '.join(map(shown, header)) or 'missing'}; it needs one of "
            f"{', '.join(_PILLARS)}, and either curve and rate, or a column for each curve"
        )
    rows: Rows = []
    for j in values:
        name = keys[j].removesuffix("percent").removesuffix("(%)").removesuffix("%")
        for line in (line for line in body if not is_blank(line[j])):
            curve = _CURVES.read(
                "the curve", line[keys.index("curve")] if "curve" in keys else name
            )
            label = f"{curve} {line[pillars[0]]}" + _UNITS.get(keys[pillars[0]], "")
            is_in_percent = name != keys[j] and "%" not in str(line[j])
            rows.append([label, read_number(label, line[j]) / (100 if is_in_percent else 1)])
    return rows
