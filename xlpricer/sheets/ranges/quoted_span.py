"""The rows in which a fit records what its quotes span, and whether a contract is within that."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.market.clock import SAME_TIME
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.products.fields import Terms
from xlpricer.quotes.span import Band
from xlpricer.sheets.cells.grid import Rows, shown
from xlpricer.sheets.cells.numbers import read_number
from xlpricer.sheets.cells.times import read_time
from xlpricer.sheets.ranges.model_range import ModelRange
from xlpricer.sheets.ranges.model_rows import Row, pillar_text

_EXPIRIES, _STRIKES = "fit_expiries", "fit_strikes "
_LEVELS = ("strike", "barrier", "lower", "upper")


def span_rows(first: float, bands: Sequence[Band], pillar: Callable[[float], float]) -> Rows:
    """`first` is the first expiry in years, and `pillar` gives each expiry as it was typed."""
    ends = [pillar_text(pillar(years)) for years in (first, *(band.expiry for band in bands))]
    rows: Rows = [[_EXPIRIES, f"{ends[0]} to {ends[-1]}"]]
    for end, (_, lowest, highest) in zip(ends[1:], bands, strict=True):
        rows.append([_STRIKES + end, f"{lowest:.10g} to {highest:.10g}"])
    return rows


class QuotedSpan(NamedTuple):
    """The first expiry and the end of each band, in years; and each band's strikes."""

    expiries: str  # as the fit has them
    first: float
    ends: Floats
    strikes: Floats  # a row of the lowest and a row of the highest

    def strikes_at(self, expiries: Floats) -> Floats:
        """A row of the lowest quoted strike at each expiry and a row of the highest. They are NaN
        before the first expiry and after the last."""
        bands = self.ends.searchsorted(expiries - SAME_TIME)
        is_quoted = (expiries >= self.first - SAME_TIME) & (bands < self.ends.size)
        return np.where(is_quoted, self.strikes[:, bands.clip(max=self.ends.size - 1)], np.nan)


def lies_outside(terms: Terms, quoted: Floats) -> Flags:
    """Which contracts have no quoted expiry, or a strike or a barrier beyond the quoted strikes."""
    lowest, highest = quoted
    outside: Flags = np.isnan(lowest)
    for name in terms.keys() & _LEVELS:  # the margin is for the ten digits of the rows
        outside |= (terms[name] < lowest * (1 - 1e-9)) | (terms[name] > highest * (1 + 1e-9))
    return outside


def read_span(results: Mapping[str, Any], given: ModelRange) -> QuotedSpan | None:
    """The span in a fit's results, if they have all of one."""

    def ends_of(name: str) -> list[str]:
        if len(ends := str(results[name]).split(" to ")) != 2:
            raise InputError(f"{name} = {shown(results[name])} must be as CALIBRATE wrote it")
        return ends

    def years(text: str) -> float:
        return given.pillar_years(Row("forward", read_time(_EXPIRIES, text)))

    names = [name for name in results if name.startswith(_STRIKES)]
    if _EXPIRIES not in results or _STRIKES + ends_of(_EXPIRIES)[1] not in names:
        return None
    bands = sorted(
        (years(name.removeprefix(_STRIKES)), *(read_number(name, end) for end in ends_of(name)))
        for name in names
    )
    ends, *strikes = np.transpose(bands)
    return QuotedSpan(results[_EXPIRIES], years(ends_of(_EXPIRIES)[0]), ends, np.array(strikes))
