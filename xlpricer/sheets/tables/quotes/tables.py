"""Quotes under a header row: one option a row or several, in one block or under headings."""

import re
from collections.abc import Sequence
from typing import Any

from xlpricer.errors import InputError
from xlpricer.sheets.cells.grid import is_blank, reject_error_cell, shown
from xlpricer.sheets.cells.notation import filled, is_numeric, is_total
from xlpricer.sheets.cells.symbols import read_symbol
from xlpricer.sheets.tables.quotes.found import Line, NoQuotesError, QuoteCells, unknown_columns
from xlpricer.sheets.tables.quotes.headers import (
    EXPIRIES,
    NAMES,
    OF_ONE_SIDE,
    STRIKES,
    VALUES,
    is_mark,
    read_header,
)
from xlpricer.sheets.tables.quotes.side_tables import heads_a_curve
from xlpricer.sheets.tables.quotes.sides import Group, find_groups, headers_of
from xlpricer.sheets.tables.quotes.strikes import reject_strategies
from xlpricer.sheets.tables.quotes.titles import Facts, is_numeric_or_date, read_titles

_SAMPLE = 24  # rows that show what a column holds


def is_table_header(lines: Sequence[Line], position: int) -> bool:
    """Whether this row names a column of prices or volatilities, and one that gives strikes."""
    row = lines[position][1]
    if float in map(type, row):
        return False
    meanings = {header.meaning for header in map(read_header, row) if header}
    if meanings.isdisjoint((*VALUES, "side")) or sum(map(is_numeric_or_date, filled(row))) > 1:
        return False
    if meanings.isdisjoint(STRIKES):
        below = (cell for _, line in lines[position + 1 : position + 4] for cell in line)
        is_banner = meanings <= {"side"} or any(map(is_numeric_or_date, filled(row)))
        return not is_banner and any(map(read_symbol, below))
    if not meanings.isdisjoint(VALUES):
        return True
    # Calls, Strike and Puts may be a banner over the header; with expiries, they head a grid.
    under = [cell for _, line in lines[position + 1 : position + 2] for cell in line]
    is_banner = any(header.meaning in VALUES for header in map(read_header, under) if header)
    return not is_banner and not any(map(is_numeric_or_date, filled(row)))


def read_tables(lines: Sequence[Line], start: int) -> QuoteCells:
    """The quotes under the header at `start`, and under any later header."""
    above = [row for _, row in lines[:start]]
    titles = read_titles(above)
    table = _Table(lines, start, above, titles)
    cells = table.cells(titles)
    while table.end < len(lines):
        table = _Table(lines, table.end, table.trailing, table.context)
        cells.extend(table.cells(titles))
    return cells


class _Table:
    """One header and the rows under it, up to a different header."""

    def __init__(
        self, lines: Sequence[Line], start: int, above: list[Sequence[Any]], context: Facts
    ) -> None:
        self._header = lines[start][1]
        for cell in self._header:
            reject_error_cell("a header of the quotes", cell)
        sample = [row for _, row in lines[start + 1 :: (len(lines) - start) // _SAMPLE + 1]]
        headers = headers_of(self._header, [r for r in sample if any(map(is_numeric, r))] or sample)
        if not any(header.meaning in VALUES for header in headers.values()):
            raise unrecognised(self._header)
        self._groups, self._known = find_groups(headers, above[-3:]), headers.keys()
        self._strikes, self._symbols, self._values = (
            sorted({j for group in self._groups for n, j in group.columns.items() if n in names})
            for names in (STRIKES[:3], ("symbol",), VALUES)
        )
        self._has_expiry = any(
            group.expiry or group.columns.keys() & {*EXPIRIES, "symbol"} for group in self._groups
        )
        self.context, self.trailing = context, list[Sequence[Any]]()
        self._lines, self._contexts = list[Line](), list[Facts]()
        self._skipped: list[int] = []
        self.end = self._walk(lines, start + 1)

    def _walk(self, lines: Sequence[Line], start: int) -> int:
        """Sort the rows into quotes, headings and the rest. Returns where the next table begins."""
        doubtful, in_curve = None, False
        for position in range(start, len(lines)):
            number, row = lines[position]
            # A total is near the end, and alone in saying so: there is a company of that name.
            if position + 6 > len(lines) and is_total(row) and not is_total(lines[start][1]):
                self._skipped.append(number)
                continue
            if not self._names_an_option(row) or self._is_serial_heading(row):
                if list(row) == list(self._header):
                    in_curve = False
                    continue
                if is_table_header(lines, position):
                    return position
                # Its tenors would pass for strikes.
                in_curve |= heads_a_curve(row) and any(read_header(row[j]) for j in self._strikes)
                if not self._take_text(number, row):
                    is_unread = number in self._skipped[-1:] and not is_total(row)
                    doubtful = (number, row) if is_unread and re.search(r"\d", str(row)) else None
                    continue
            if in_curve:
                self._skipped.append(number)
                continue
            if doubtful and not self._has_expiry and "heading" in self.context:
                raise InputError(
                    f"row {doubtful[0]} of the quotes, {shown(filled(doubtful[1])[0])}, may head a "
                    "block, but gives no expiry; type a date there, or remove the row"
                )
            self._lines.append(lines[position])
            self._contexts.append(self.context)
            self.trailing.clear()
        return len(lines)

    def _names_an_option(self, row: Sequence[Any]) -> bool:
        for column in self._strikes:
            if is_numeric(row[column]):
                return True
        return any(read_symbol(row[column]) for column in self._symbols)

    def _is_serial_heading(self, row: Sequence[Any]) -> bool:
        """Whether a lone number is a date. Only a table that opens with one has such headings."""
        if self._has_expiry or (self._lines and not self.context.get("serials")):
            return False
        cells = filled(row)
        return len(cells) == 1 and isinstance(cells[0], float | int) and 30_000 < cells[0] < 80_000

    def _take_text(self, number: int, row: Sequence[Any]) -> bool:
        """Deal with a row that has no strike. True if it is a quote all the same."""
        cells = filled(row)
        reject_strategies(row[column] for column in self._strikes)
        facts = read_titles([row])
        if self._is_serial_heading(row):
            facts = {"expiry": cells[0], "serials": True}
        expiry = facts.get("expiry") or facts.get("some_date") or facts.get("month")
        is_priced = any(is_numeric(row[column]) for column in self._values)
        is_labelled = "expiry" in facts and not self._has_expiry
        if is_priced and not is_labelled and not is_total(row):
            return True
        self.trailing.append(row)
        if expiry:
            kept = {name: self.context[name] for name in ("type",) if name in self.context}
            self.context = kept | facts | {"heading": expiry}
        elif "type" in facts and len(str(cells[0])) < 30:
            self.context = self.context | {"type": facts["type"]}
        else:
            self._skipped.append(number)
        return False

    def cells(self, titles: Facts) -> QuoteCells:
        """The options, row by row and then left to right."""
        groups, count = self._groups, len(self._groups)
        unnamed = not any(g.side or g.expiry or g.columns.keys() & {"type"} for g in groups)
        repeats_expiry = len({g.columns.get("expiry") for g in groups}) > 1
        by_position = count == 2 and unnamed and not (repeats_expiry and self._expiries_differ())
        if by_position:
            groups = [groups[0]._replace(side="call"), groups[1]._replace(side="put")]
        size = count * len(self._lines)
        columns: dict[str, list[Any]] = {}
        for turn, group in enumerate(groups):
            for name, cells in self._group_cells(group).items():
                if name not in columns:
                    columns[name] = [None] * size
                columns[name][turn::count] = cells
        rows = [number for number, _ in self._lines for _ in groups]
        if count > 1 and not all(present := self._present(groups)):
            columns = {name: _kept(cells, present) for name, cells in columns.items()}
            rows = _kept(rows, present)
        marked = {n for g in groups for n, j in g.columns.items() if "%" in str(self._header[j])}
        return QuoteCells(
            columns,
            rows,
            titles,
            sides_by_position=by_position,
            in_percent=marked,
            skipped=self._skipped,
            marks={n for n, j in groups[0].columns.items() if is_mark(self._header[j])},
            header=self._header,
            meanings=_meanings(groups),
            unknown=unknown_columns(self._header, self._lines, self._known),
        )

    def _expiries_differ(self) -> bool:
        left, right = (group.columns.get("expiry", 0) for group in self._groups)
        return all(row[left] != row[right] for _, row in self._lines)

    def _group_cells(self, group: Group) -> dict[str, list[Any]]:
        cells = {name: [row[j] for _, row in self._lines] for name, j in group.columns.items()}
        if group.side:
            cells["type"] = [group.side] * len(self._lines)
        elif len(self._groups) == 1 and any("type" in context for context in self._contexts):
            cells.setdefault("type", [context.get("type") for context in self._contexts])
        if group.expiry:
            cells["heading"] = [group.expiry] * len(self._lines)
        elif self._contexts and "heading" in self._contexts[-1]:
            # The first block's heading may stand above the header, among the titles.
            cells["heading"] = [
                each.get("heading") or each.get("expiry") or each.get("some_date")
                or each.get("month")
                for each in self._contexts
            ]  # fmt: skip
            for name in ("days", "forward"):
                if name in self._contexts[-1]:
                    cells.setdefault(name, [context.get(name) for context in self._contexts])
        return cells

    def _present(self, groups: list[Group]) -> list[bool]:
        """Whether each option is there at all: one side of a row may be empty."""
        own = [
            [j for name, j in group.columns.items() if name in (*VALUES, "symbol")]
            for group in groups
        ]
        return [
            not all(map(is_blank, map(row.__getitem__, columns)))
            for _, row in self._lines
            for columns in own
        ]


def _meanings(groups: Sequence[Group]) -> dict[int, str]:
    """The meaning of each column that is read, with its side unless both sides share it."""
    meanings = {}
    for group in groups:
        for name, column in group.columns.items():
            sides = {other.side for other in groups if column in other.columns.values()}
            is_sided = len(sides) == 1 and group.side and name in OF_ONE_SIDE
            meanings[column] = f"{group.side} {name}" if is_sided else name
    return meanings


def _kept(cells: list[Any], present: list[bool]) -> list[Any]:
    return [cell for cell, keep in zip(cells, present, strict=True) if keep]


def unrecognised(header: Sequence[Any]) -> NoQuotesError:
    """The error for quotes whose likeliest header is this row."""
    meanings = {found.meaning for found in map(read_header, header) if found}
    for cell in header:
        near = None if read_header(cell) else NAMES.nearest(cell, 0.8)
        if near is not None and near not in meanings:
            return NoQuotesError(
                f"the quotes' column {shown(cell)} is not known; did you mean {near}? If so, "
                f"name it in the option column {near}"
            )
    lacking = "price, vol, or bid and ask" if meanings.intersection(STRIKES) else "strike"
    options = "strike" if lacking == "strike" else "price, column vol, or column bid and column ask"
    return NoQuotesError(
        f"the quotes have no column for {lacking}: name it in the option column {options}; or give "
        "a table with the headers expiry, strike and price or vol, or a grid with strikes down one "
        "side and expiries along the other"
    )
