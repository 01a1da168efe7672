"""Which numbers of rights a swing's holder can have on each date, and what is then allowed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.market.clock import SAME_TIME
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats, Indices, inlined
from xlpricer.products.fields import Terms
from xlpricer.products.schedule import by_schedule

# The rows of a calendar, which has a column for each date and one for after the last: the first
# date that is free after exercise, how many exercises still fit, and the fewest and the most rights
# with which a date needs a value.
NEXT, ROOM, FEWEST, MOST = range(4)

_MOST_STATES = 2_000_000


class Rights(NamedTuple):
    """`total` rights on these dates, of which `spare` may be left unused."""

    times: Floats
    calendar: Indices
    total: int
    spare: int

    @property
    def states(self) -> int:
        """How many pairs of a date and a number of rights need work of their own."""
        _, room, fewest, most = self.calendar[:, :-1]
        repeated = np.maximum(self.spare - np.maximum(room, fewest), 0)
        return int((most - fewest + 1 - repeated).clip(0).sum())

    @property
    def depth(self) -> int:
        """How many dates' values a recursion must hold at once."""
        dates = self.times.size
        ahead = self.calendar[NEXT, :dates]
        return int((ahead - np.arange(dates))[ahead < dates].max(initial=1)) + 1


def make_rights(
    market: Market, times: Floats, count: int = 1, fewest: int = 0, wait: float = 0.0
) -> Rights:
    """Rights beyond those that fit the dates are worthless, and are dropped."""
    dates, years = times.size, market._calendar_years(times)
    following = np.searchsorted(years, years + wait - SAME_TIME).clip(np.arange(1, dates + 1))
    ahead, room, used = [*following.tolist(), dates], [0] * (dates + 1), [0] * (dates + 1)
    for j in range(dates):
        room[dates - 1 - j] = 1 + room[ahead[dates - 1 - j]]
        used[j] = max(used[j], used[j - 1] if j else 0)
        used[ahead[j]] = max(used[ahead[j]], used[j] + 1)
    if fewest > room[0]:
        raise InputError(
            f"min_rights = {fewest} cannot be met: the dates and wait leave room for {room[0]} "
            "exercises; lower it"
        )
    count = min(count, room[0])
    spare = count - fewest
    least, most = np.maximum(count - np.array(used), 1), np.minimum(count, spare + np.array(room))
    if dates * count > _MOST_STATES:
        raise InputError(
            f"rights = {count} on {dates} dates is too large: their product must be at most "
            f"{_MOST_STATES}; take the dates or the rights in blocks"
        )
    return Rights(times, np.array([ahead, room, least, most], dtype=np.intp), count, spare)


def by_rights(terms: Terms) -> Iterator[tuple[Floats, tuple[int, int, float], Indices]]:
    """Each different set of arguments for `make_rights`, with the contracts that have it. A
    Bermudan is a swing with one right."""
    for expiry, times, alike in by_schedule(terms):
        assert times is not None
        times = times if expiry else times[:1]
        if "rights" not in terms:
            yield times, (1, 0, 0.0), alike
            continue
        kinds: dict[tuple[float, ...], list[int]] = {}
        columns = [terms[name][alike] for name in ("start", "rights", "min_rights", "wait")]
        for member, key in zip(alike.tolist(), np.transpose(columns).tolist(), strict=True):
            kinds.setdefault(tuple(key), []).append(member)
        for (start, count, fewest, wait), members in kinds.items():
            yield (
                times[times >= start - SAME_TIME],
                (int(count), int(fewest), wait),
                np.array(members),
            )


def best_plan(rights: Rights, gains: Floats) -> Floats:
    """Where the gains from exercise are known: 1 on each date on which it is best, and else 0."""
    dates, ahead = gains.size, rights.calendar[NEXT].tolist()
    values = np.zeros((dates + 1, rights.total + 1))
    values[dates, rights.spare + 1 :] = -np.inf
    for j in range(dates - 1, -1, -1):
        values[j, 1:] = np.maximum(values[j + 1, 1:], gains[j] + values[ahead[j], :-1])
    plan, j, left = np.zeros(dates), 0, rights.total
    while j < dates:
        plan[j] = values[j, left] > values[j + 1, left]
        j, left = (ahead[j], left - 1) if plan[j] else (j + 1, left)
    return plan


@inlined
def must_exercise(calendar: Indices, spare: int, date: int, left: int) -> bool:
    """Whether waiting would leave too few dates for the minimum."""
    return bool(left - spare > calendar[ROOM, date + 1])


@inlined
def is_repeat(calendar: Indices, spare: int, date: int, left: int) -> bool:
    """Whether the last right can neither be used nor be owed, so that it adds nothing."""
    return bool(max(calendar[ROOM, date], calendar[FEWEST, date]) < left <= spare)
