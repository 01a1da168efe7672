"""Which columns of a table belong to which option, where a row holds more than one."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from xlpricer.errors import InputError
from xlpricer.sheets.cells.notation import is_missing, is_numeric
from xlpricer.sheets.cells.symbols import read_symbol
from xlpricer.sheets.cells.vendor_dates import is_date
from xlpricer.sheets.tables.quotes.headers import (
    BARE_VOL,
    OF_ONE_SIDE,
    SIDES,
    SOME_DATE,
    VALUES,
    Header,
    Told,
    read_header,
)
from xlpricer.sheets.tables.quotes.titles import read_titles, sides_named


class Group(NamedTuple):
    """One option of each row: the column for each meaning, and what its banner says of it."""

    columns: dict[str, int]
    side: str | None = None
    expiry: Any = None


def headers_of(row: Sequence[Any], sample: Sequence[Sequence[Any]]) -> dict[int, Header]:
    """What each column means, by its header and, where that is not enough, some of its cells."""
    named = [read_header(cell) for cell in row]
    meanings = {header.meaning for header in named if header and header[:2] != BARE_VOL[:2]}
    headers = {}
    for column, header in enumerate(named):
        cells = [line[column] for line in sample if not is_missing(line[column])]
        meaning = header.meaning if header else None
        numeric = 2 * sum(map(is_numeric, cells)) > len(cells)
        if isinstance(row[column], Told):
            if header is None:
                continue
        elif meaning in (None, "symbol", "side", "underlying") and any(map(read_symbol, cells)):
            header = Header("symbol", header.rank if header else 99, header and header.side)
        elif meaning in (None, "type") and any(str(c).strip().lower() in SIDES for c in cells):
            if header is None and not all(str(c).strip().lower() in SIDES for c in cells):
                continue
            header = header or Header("type", 99)
        elif header is None:
            if not cells or not all(map(is_date, cells)):
                continue
            header = Header(SOME_DATE)
        elif meaning == "type" and header.rank > 0 and "type" not in str(row[column]).lower():
            if not numeric:
                continue
        elif meaning == "side":
            if numeric and not meanings.intersection(VALUES):
                header = Header("price", 0, header.side)
        elif meaning == "symbol":
            if numeric or 4 * len(set(map(str, cells))) > 3 * len(cells):
                continue  # an identifier of each option, and not the name of what underlies it
            header = Header("underlying", 50 + header.rank)
        elif meaning == "underlying" and numeric and "id" not in str(row[column]).lower():
            header = Header("underlying_price", 99)
        elif header[:2] == BARE_VOL[:2] and _is_volume(meanings, cells):
            header = Header("volume", 99, header.side)
        headers[column] = header
    return _without_copies(headers, sample)


def _without_copies(
    headers: dict[int, Header], sample: Sequence[Sequence[Any]]
) -> dict[int, Header]:
    """A column of prices that is shown twice is not a second option."""
    kept, seen = {}, set()
    for column, header in headers.items():
        prices = tuple(str(line[column]) for line in sample if is_numeric(line[column]))
        is_priced = header.meaning in ("price", "last") and len(set(prices)) > 2
        if not (is_priced and (header, prices) in seen):
            kept[column] = header
        seen.add((header, prices))
    return kept


def _is_volume(meanings: set[str], cells: Sequence[Any]) -> bool:
    whole = all(str(cell).strip().removesuffix(".0").replace(",", "").isdigit() for cell in cells)
    priced = bool(meanings & {"bid", "ask", "last", "price"})
    return "volume" not in meanings and ("vol" in meanings or (priced and whole))


def find_groups(headers: dict[int, Header], banners: Sequence[Sequence[Any]]) -> list[Group]:
    """The options of a row, left to right. Equal headers go to them in turn."""
    # Calls and Puts over columns of symbols mark where each side begins.
    markers = [
        (j, h.side) for j, h in headers.items() if h.side and h.meaning in ("side", "symbol")
    ]
    sides = list(dict.fromkeys(h.side for h in headers.values() if h.side and h.meaning in VALUES))
    places: dict[Header, list[int]] = defaultdict(list)
    for column, header in headers.items():
        if header.meaning == "side" or (sides and not header.side and header.meaning == "price"):
            continue  # beside call and put prices, a bare price is the underlying's
        places[header if sides else header._replace(side=None)].append(column)
    repeats = _share_out(places, sides)
    repeated = [found for found in places.values() if len(found) == repeats]
    spans = [(min(each), max(each)) for each in zip(*repeated, strict=True)]
    symbols = [column for column, header in headers.items() if header.meaning == "symbol"]
    if len(symbols) == 1 and any(a[1] < symbols[0] < b[0] for a, b in pairwise(spans)):
        raise InputError(
            f"the quotes' only symbols, in column {symbols[0] + 1}, stand between two sets of "
            "prices and could be either's; select the other side's symbols too, or set the option "
            "column symbol to none"
        )

    groups = []
    for turn in range(repeats):
        for side in sides or (None,):
            columns: dict[str, int] = {}
            for header in sorted(places, key=lambda each: (each.side is None, each.rank)):
                found = places[header]
                column = found[turn * len(found) // repeats]
                is_stray = len(found) < repeats and header.meaning in OF_ONE_SIDE
                if header.side in (None, side) and not (is_stray and _owner(spans, column) != turn):
                    second = header.meaning == "expiry" and "expiry" in columns
                    columns.setdefault("term" if second else header.meaning, column)
            groups.append(Group(columns, side))
    if repeats == 1:
        return groups
    if sum(header.meaning == "type" for header in headers.values()) == 1:
        twice = next(h.meaning for h in places if h.meaning in VALUES and len(places[h]) > 1)
        raise InputError(
            f"the quotes have two columns for {twice}; give the place of one in the option "
            f"column {twice}"
        )
    return _under_banners(groups, spans, markers, banners)


def _share_out(places: dict[Header, list[int]], sides: list[str]) -> int:
    """How many times a row repeats its options. Twin columns go to the sides that others name."""

    def counts(is_sided: bool) -> list[int]:
        return [
            len(found)
            for header, found in places.items()
            if header.meaning in VALUES and bool(header.side) == is_sided
        ]

    if set(counts(True)) == {1}:
        twins = [h for h, at in places.items() if not h.side and len(at) == 2]
        for header in (twin for twin in twins if twin.meaning in OF_ONE_SIDE):
            if len(sides) == 2:
                for side, column in zip(sides, places.pop(header), strict=True):
                    places[header._replace(side=side)].append(column)
            elif header.meaning in VALUES:
                raise InputError(
                    f"the quotes have two columns for {header.meaning}, but name only the "
                    f"{sides[0]}s'; give the options column call {header.meaning} and column put "
                    f"{header.meaning}"
                )
    most = max(counts(True) + counts(False))
    # An option has one bid, though a screen may show its last price twice.
    bids = max((len(at) for header, at in places.items() if header.meaning == "bid"), default=0)
    return bids if bids > 1 and most % bids == 0 else most


def _owner(spans: list[tuple[int, int]], column: int) -> int:
    return min(range(len(spans)), key=lambda i: max(spans[i][0] - column, column - spans[i][1]))


def _under_banners(
    groups: list[Group],
    spans: list[tuple[int, int]],
    markers: Sequence[tuple[int, str]],
    banners: Sequence[Sequence[Any]],
) -> list[Group]:
    """The groups, with the side and the expiry that stand above each."""
    per_span = len(groups) // len(spans)

    def above(labels: Sequence[tuple[int, Any]], i: int) -> Any:
        if len(labels) == len(spans):  # in order, since a saved file loses the merged cells
            return labels[i // per_span][1]
        reached = [label for column, label in labels if column <= spans[i // per_span][1]]
        return reached[-1] if reached else None

    named = [markers, *map(sides_named, reversed(banners))]
    sides = next((labels for labels in named if len({side for _, side in labels}) == 2), None)
    if sides:
        groups = [g._replace(side=g.side or above(sides, i)) for i, g in enumerate(groups)]
    for banner in banners:
        facts = [(j, read_titles([[cell]])) for j, cell in enumerate(banner)]
        times = [(j, f.get("expiry") or f.get("some_date") or f.get("month")) for j, f in facts]
        if len(expiries := [(j, time) for j, time in times if time]) > 1:
            groups = [g._replace(expiry=above(expiries, i)) for i, g in enumerate(groups)]
    return groups
