"""A pasted history as log returns, with an account of every row that is not used as it stands."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlpricer.domains import Domain
from xlpricer.errors import InputError
from xlpricer.history.sample import TRADING_DAYS
from xlpricer.market.dates import iso_text
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.sheets.cells.grid import Range
from xlpricer.sheets.cells.notation import Notation, is_missing
from xlpricer.sheets.tables.history_dates import periods_in_year, read_dates
from xlpricer.sheets.tables.history_layout import Layout, find_series
from xlpricer.sheets.tables.history_options import HistoryOptions

type _Places = list[str] | NDArray[np.str_]

_DOMAINS = {
    "prices": Domain(
        0, 1e100, remedy="clear a wrong price, or for returns set the option values to "
        "log_returns or simple_returns"
    ),
    "log_returns": Domain(-20, 20, remedy="1% is 0.01"),
    "simple_returns": Domain(-1, 1e8, remedy="1% is 0.01"),
}  # fmt: skip
_LONGEST_HOLIDAY = 11  # days between two prices
_WILD = 0.35, 15  # a log return beyond both this, and this many typical ones, is suspect


@dataclass(frozen=True)
class History:
    """Log returns, oldest first. `dates` are those of the rows used, if they have any."""

    returns: Floats
    dates: Floats | None
    reading: str  # which cells were used, and in what order
    notes: list[str]

    def periods_per_year(self, given: float | None) -> float:
        """The option; or else what the dates show; or else, with no dates, trading days."""
        found = given or (TRADING_DAYS if self.dates is None else periods_in_year(self.dates))
        if found is None:
            raise InputError(
                "the dates are not a day, a week, a month, a quarter or a year apart; set the "
                "option periods_per_year"
            )
        return found


def read_history(argument: Range, options: HistoryOptions) -> History:
    """Read prices or returns, with or without dates."""
    layout, kind = find_series(argument, options), options.values or "prices"
    notes = _noted(layout.skipped, "text that is not data was skipped")
    if layout.dates is None:
        if options.start or options.end:
            raise InputError("the options start and end need dates; select them with the history")
        newest_first = options.order == "newest_first"
        places, dates = list(layout.values)[:: -1 if newest_first else 1], None
        order = f"with no dates, taken as {'newest' if newest_first else 'oldest'} first"
    else:
        places, dates, order = _dated_places(layout, layout.dates, options, notes)
    has_value = np.array([not is_missing(layout.values[place]) for place in places], dtype=bool)
    notes += _noted(np.array(places)[~has_value], "entries with no value were skipped")
    used = np.array(places)[has_value]
    notation = Notation([list(layout.values.values())], options.decimal)
    values = np.array([_value(kind, place, layout.values[place], notation) for place in used])
    if dates is not None:
        dates = dates[has_value]
        is_new = _first_of_each_date(used, dates, values)
        notes += _noted(used[~is_new], "repeated entries were skipped")
        used, dates, values = used[is_new], dates[is_new], values[is_new]
    if values.size < 3:
        window = " between start and end" if options.start or options.end else ""
        raise InputError(f"the history has {values.size} values{window}, which is too few")
    if kind == "prices":
        returns, used = np.diff(np.log(values)), used[1:]
        if dates is not None:
            gaps = np.diff(dates)
            is_long = gaps > max(_LONGEST_HOLIDAY, 1.75 * float(np.median(gaps)))
            notes += _noted(used[is_long], "returns across a gap in the dates were left out")
            returns, used = returns[~is_long], used[~is_long]
    else:
        returns = values if kind == "log_returns" else np.log1p(values)
    is_wild = np.abs(returns) > max(_WILD[0], _WILD[1] * float(np.median(np.abs(returns))))
    notes += _noted(used[is_wild], "returns so large as to suggest a split or a slip were kept")
    return History(returns, dates, f"{kind.replace('_', ' ')} in {layout.source}, {order}", notes)


def _dated_places(
    layout: Layout, cells: dict[str, Any], options: HistoryOptions, notes: list[str]
) -> tuple[list[str], Floats, str]:
    """The places within the window and their dates, oldest first; and the order, in words."""
    is_empty = {p: is_missing(cell) and is_missing(layout.values[p]) for p, cell in cells.items()}
    notes += _noted([p for p in cells if is_empty[p]], "entries with no date or value were skipped")
    places = [place for place in cells if not is_empty[place]]
    dates = read_dates({place: cells[place] for place in places}, options.date_order)
    steps = np.diff(dates)
    order = "newest_first" if (steps < 0).sum() > (steps > 0).sum() else "oldest_first"
    if (steps < 0).any() and (steps > 0).any():
        notes.append("the dates were out of order, and have been sorted")
    elif options.order not in (None, order):
        raise InputError(f"order = {options.order}, but the dates are {order}; remove the option")
    start, end = options.start or -np.inf, options.end or np.inf
    if start > end:
        raise InputError(f"start = {iso_text(start)} is after end = {iso_text(end)}; swap them")
    rising = np.argsort(dates, kind="stable")
    # An end with no time of day takes in the whole of that day.
    times = dates[rising] if options.end and end % 1 else np.floor(dates[rising])
    rising = rising[(dates[rising] >= start) & (times <= end)]
    words = f"{order.replace('_', ' ')} by the dates"
    if outside := dates.size - rising.size:
        words += f"; {outside:,} outside start and end"
    return [places[i] for i in rising], dates[rising], words


def _value(kind: str, place: str, cell: object, notation: Notation) -> float:
    name = f"the {'price' if kind == 'prices' else 'return'} in {place}"
    if kind == "prices" and isinstance(cell, str) and cell.rstrip().endswith("%"):
        raise InputError(f"{name} is a percentage; for returns, set the option values")
    return _DOMAINS[kind].check(name, notation.number(name, cell))


def _first_of_each_date(places: _Places, dates: Floats, values: Floats) -> Flags:
    """Which entries are not repeats. Two values for one date are an error."""
    is_new = np.diff(dates, prepend=-np.inf) > 0
    for i in np.flatnonzero(~is_new):
        if values[i] != values[i - 1]:
            raise InputError(
                f"{iso_text(dates[i])} has two values, {values[i - 1]:.10g} in {places[i - 1]} and "
                f"{values[i]:.10g} in {places[i]}; remove one, or give the date a time of day"
            )
    return is_new


def _noted(places: _Places, what: str) -> list[str]:
    if not len(places):
        return []
    more = f" and {len(places) - 3:,} more" if len(places) > 3 else ""
    return [f"{what} ({', '.join(places[:3])}{more})"]
