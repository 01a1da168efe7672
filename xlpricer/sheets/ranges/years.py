"""From a column of dates and tenors to years."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlpricer.domains import YEARS
from xlpricer.errors import InputError, XlpricerError
from xlpricer.market.clock import Clock, DateGoneByError
from xlpricer.products.arrays import spread
from xlpricer.sheets.ranges.columns import Column


class ExpiredError(InputError):
    """A contract expired before the valuation date. It has no price, but a book may hold it."""


def in_years(
    name: str, column: Column, clocks: Clock | NDArray[Any], shape: tuple[int, int]
) -> Column:
    """Coded times as years, by one clock or by that of each cell in a result of this shape. The
    faults are only those that are new."""
    if isinstance(clocks, Clock):
        if type(column.values) is float:
            return _one(name, column.values, clocks.valuation_date, clocks.expiry_time)
        times = column.values.flatten()
    else:
        times = spread(column.values, shape).copy()
    waiting = np.flatnonzero((times < 0) | (times > YEARS.high)).tolist()
    faults, years = {}, []
    for i, time in zip(waiting, times[waiting].tolist(), strict=True):
        clock = clocks if isinstance(clocks, Clock) else clocks[i]
        found = _one(name, time, clock.valuation_date, clock.expiry_time)
        years.append(found.values)
        if found.faults:
            faults[i] = found.faults[0]
    times[waiting] = years
    own_shape = column.values.shape if isinstance(clocks, Clock) else shape
    return Column(times.reshape(own_shape), faults, not math.isnan(times.sum()))


@functools.lru_cache(maxsize=4096)
def _one(name: str, time: float, today: float | None, expiry_time: float | None) -> Column:
    """A sheet has few different expiries, and the calendar is slow."""
    if math.isnan(time):
        return Column(time, {}, False)
    try:
        return Column(Clock(today, expiry_time).years(name, time), {}, True)
    except XlpricerError as error:
        is_expired = name == "expiry" and isinstance(error, DateGoneByError)
        fault = (ExpiredError if is_expired else type(error))(str(error))  # with no traceback
        return Column(math.nan, {0: fault}, False)
