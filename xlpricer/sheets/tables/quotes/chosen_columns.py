"""Putting the user's word on the header, so that every layout reads it as it would a spelling."""

from collections.abc import Sequence
from typing import Any

from xlpricer.errors import InputError
from xlpricer.sheets.cells.grid import is_blank
from xlpricer.sheets.cells.headers import MOST_TITLES, ColumnChoices
from xlpricer.sheets.cells.notation import is_numeric
from xlpricer.sheets.tables.quotes.found import Line
from xlpricer.sheets.tables.quotes.headers import (
    CHOSEN,
    STRIKES,
    VALUES,
    Header,
    Told,
    is_mark,
    known_headers,
    read_header,
)
from xlpricer.sheets.tables.quotes.options import FitOptions
from xlpricer.sheets.tables.quotes.titles import is_numeric_or_date


def with_chosen_columns(lines: list[Line], options: FitOptions) -> list[Line]:
    """The rows, with the header and its repeats saying what the options say of each column."""
    has_codes = bool(options.stand_ins.keys() & {"call_means", "put_means"})
    wants_marks = options.choices.get("use") == "mark"
    if not (options.columns.given or has_codes or wants_marks):
        return lines
    header, places = _find_header(lines, options.columns)
    numeric = (*STRIKES, *VALUES)
    if any(
        j is not None and _header(name).meaning in numeric and is_numeric(header[j])
        for name, j in places.items()
    ):  # the quotes have no header, so they get one
        first = next(i for i, (_, row) in enumerate(lines) if sum(map(is_numeric, row)) > 1)
        header = [None] * len(header)
        lines = [*lines[:first], (0, header), *lines[first:]]

    def told(row: Sequence[Any], places: dict[str, int | None]) -> list[Any]:
        cells = _with_places(row, places)
        for j, cell in enumerate(cells):
            own = None if isinstance(cell, Told) else read_header(cell)
            if own and wants_marks and is_mark(cell):
                cells[j] = Told(cell, own._replace(rank=CHOSEN))
            elif own and has_codes and own.meaning == "type":
                cells[j] = Told(cell, own)
        return cells

    def relabelled(row: Sequence[Any]) -> Sequence[Any]:
        if list(row) == list(header):
            return told(row, places)
        if any(map(is_numeric, row)) or not known_headers(row):
            return row
        try:  # a further table, whose columns may be in another order
            named = options.columns.places(row)
        except InputError:
            return row
        is_alike = all(j is None or row[j] == header[places[n] or 0] for n, j in named.items())
        return told(row, named) if is_alike else row

    return [(number, relabelled(row)) for number, row in lines]


def likeliest_header(rows: Sequence[Sequence[Any]]) -> Sequence[Any]:
    """The row with the most headers that are known, and then with the most words."""

    def words(row: Sequence[Any]) -> int:
        return sum(not is_blank(cell) and not is_numeric_or_date(cell) for cell in row)

    def score(row: Sequence[Any]) -> tuple[bool, int, int]:
        # A row of quotes may say Call, and a banner Calls and Puts.
        headers = [h for h in map(read_header, row) if h and h.meaning != "side"]
        is_fact = len(headers) == 1 and words(row) == 1 and sum(map(is_numeric, row)) == 1
        return bool(headers) and not is_fact, len(headers), words(row)

    return max(rows, key=score)


def _find_header(
    lines: Sequence[Line], choices: ColumnChoices
) -> tuple[Sequence[Any], dict[str, int | None]]:
    rows = [row for _, row in lines[:MOST_TITLES]]
    fitting = []
    for row in rows:
        try:
            choices.places(row)
        except InputError:
            continue
        fitting.append(row)
    likeliest = likeliest_header(rows)
    # Where the plain header does not fit, the option's error is about that row.
    if known_headers(likeliest) > 2 or not fitting:
        return likeliest, choices.places(likeliest)
    header = likeliest_header(fitting)
    return header, choices.places(header)


def _header(meaning: str) -> Header:
    side, _, name = meaning.rpartition(" ")
    return Header(name, CHOSEN, side or None)


def _with_places(row: Sequence[Any], places: dict[str, int | None]) -> list[Any]:
    """A chosen column takes its meaning from any other that is spelt so."""
    cells = list(row)
    for name, place in places.items():
        chosen = _header(name)
        is_strike = chosen.meaning in STRIKES and place is not None
        rivals = STRIKES if is_strike else (chosen.meaning,)
        for j, own in enumerate(map(read_header, row)):
            if own and own.meaning in rivals and chosen.side in (None, own.side):
                cells[j] = Told(row[j], None)
    for name, place in places.items():
        if place is not None:
            cells[place] = Told("" if row[place] is None else row[place], _header(name))
    return cells
