"""What the text around the quotes says: titles above them, and headings between their blocks."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from xlpricer.market.dates import Tenor
from xlpricer.sheets.cells.notation import filled, is_numeric
from xlpricer.sheets.cells.vendor_dates import find_date, is_month, without_clock
from xlpricer.sheets.tables.quotes.headers import SIDES

# Cells, still unread, for any of: spot, rate, dividend, forward, days, type, date (of valuation),
# expiry, some_date or month (which do not say what they are), and words (all of the text).
type Facts = dict[str, Any]

_LONGEST_LINE = 1000
_GAP = r"[\s:=|]*"
_NUMBER = r"[-+]?\d+(?:[.,'\u00a0\u202f]\d+)*"
_ENDS = r"(?![\d/-]|[.,]\d|\s*(?:[dwmy]|days?|weeks?|months?|years?)\b)"
_LABELS = {
    "spot": r"(?:spot|underlying|index|stock|share|last|ref|reference|current|closing)[ _]"
    r"(?:price|level|value|last|ref|close)|spot|underlying|last|close|s0",
    "forward": r"forward(?: price)?|i?fwd",
    "rate": r"(?:^|(?<=[|;,] ))(?:interest |risk.free )?rate",
    "dividend": r"div(?:idend)?[ _]yield",
}
_LABELLED = {
    name: re.compile(rf"\b(?:{label})\b{_GAP}[$€£₹]?({_NUMBER}%?){_ENDS}", re.IGNORECASE)
    for name, label in _LABELS.items()
}
# Underlying Index: NIFTY 17,511.30. Without decimals it could be the 500 of S&P 500.
_NAMED_SPOT = re.compile(rf"\bunderlying\b[^|\d]*(?:\d+ )?({_NUMBER}[.,]\d\d)\b", re.IGNORECASE)
_TICKER = re.compile(r"[\^.$]?[A-Z][A-Z0-9&.]{1,5}\b")
_EXPIRY_LABEL = r"\b(?:expir\w*|maturity|exp|tenor)\b(?: date)?"
_IS_EXPIRY = re.compile(rf"{_EXPIRY_LABEL}[^|\d]*\|?[^|\d]*$", re.IGNORECASE)
_IS_TODAY = re.compile(r"\b(?:as o[fn]|date|valuation|pricing|quoted?)\b|_date\b", re.IGNORECASE)
_SERIAL = re.compile(
    rf"(?:({_EXPIRY_LABEL})|date|as of){_GAP}(\d{{8}}|\d{{5}})(?:\.0)?(?![\d.,])", re.IGNORECASE
)
_DAYS = re.compile(r"\((\d+) ?(?:d|days?|dte)\)|\b(\d+) (?:days|dte)\b", re.IGNORECASE)
_SIDE = re.compile(r"\b(?:call|put)(?=s?\b)|认购|认沽|看涨|看跌", re.IGNORECASE)
_HEADING_WORDS = re.compile(
    rf"{_EXPIRY_LABEL}|\b(?:calls?|puts?|options?)\b|\bT ?=|[:=|]|\s-\s|\(.*\)", re.IGNORECASE
)


def read_titles(rows: Sequence[Sequence[Any]]) -> Facts:
    """The facts in some rows of text. The later of two alike wins, as it is nearer the quotes."""
    facts: Facts = {}
    texts = []
    for row, below in zip(rows, [*rows[1:], ()], strict=False):
        cells, under = filled(row), filled(below)
        if len(cells) == len(under) > 1 and _all_labels(cells) and is_numeric_or_date(under[-1]):
            cells = [cell for pair in zip(cells, under, strict=True) for cell in pair]
        texts.append(_cut(" | ".join(map(_as_text, cells)), _LONGEST_LINE))
        found = _read_line(texts[-1])
        if "some_date" in found and "some_date" in facts:
            facts.setdefault("date", facts["some_date"])
        facts |= found
    first = filled(rows[0]) if rows else []
    if 2 <= len(first) <= 3 and _TICKER.match(str(first[0])) and all(map(is_numeric, first[1:])):
        facts.setdefault("spot", first[1])  # a name, its price, and its change
    if texts:
        facts["words"] = " ".join(texts).lower()
    return facts


def sides_named(row: Sequence[Any]) -> list[tuple[int, str]]:
    """The column of each "call" or "put" in a banner."""
    return [
        (column, SIDES[word.casefold()])
        for column, cell in enumerate(row)
        if isinstance(cell, str)
        for word in _SIDE.findall(cell)
    ]


def is_numeric_or_date(cell: object) -> bool:
    """Whether the cell is a value, as opposed to a name."""
    return is_numeric(cell) or isinstance(cell, date) or find_date(str(cell)) is not None


def _all_labels(cells: Sequence[Any]) -> bool:
    return all(isinstance(cell, str) and not is_numeric_or_date(cell) for cell in cells)


def _as_text(cell: object) -> str:
    return _cut(str(cell).removesuffix(" 00:00:00").strip(), 300)


def _cut(text: str, length: int) -> str:
    """Long text ends at a space, since the start of a number would be another number."""
    return text if len(text) <= length else text[: length + 1].rpartition(" ")[0]


def _read_line(text: str) -> Facts:
    facts: Facts = {}
    rest, kinds = "", []
    while found := find_date(text):
        before, after = text[: found.match.start()], text[found.match.end() :]
        clock = re.match(r"[\s,|@]*(?:at |T)?(\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?)", after)
        if _IS_EXPIRY.search(before) or re.match(
            r"\s*(expir|\(\d+ ?d|\(\d{1,3}\))", after, re.IGNORECASE
        ):
            kind = "expiry"
        else:
            kind = "date" if clock or _IS_TODAY.search(before) else "some_date"
        kinds.append(kind)
        facts.setdefault(kind, found.match[0] + (f" {clock[1]}" if clock else ""))
        rest, text = f"{rest}{before}; ", after
    if kinds.count("some_date") > 1:  # a banner of expiries, or a period
        del facts["some_date"]
    rest = without_clock(rest + text)
    for serial in _SERIAL.finditer(rest):
        facts.setdefault("expiry" if serial[1] else "date", serial[2])
    for name, pattern in _LABELLED.items():
        if labelled := pattern.search(rest):
            facts[name] = labelled[1]
    if named := _NAMED_SPOT.search(rest):
        facts.setdefault("spot", named[1])
    if days := _DAYS.search(rest):
        facts["days"] = days[1] or days[2]
    if len(sides := {SIDES[word.casefold()] for word in _SIDE.findall(rest)}) == 1:
        facts["type"] = sides.pop()
    term = _HEADING_WORDS.sub(" ", rest.split(";")[0]).strip()
    is_labelled = re.search(rf"{_EXPIRY_LABEL}|\bT ?=", rest, re.IGNORECASE)
    if Tenor.parse(term) or (is_labelled and (is_numeric(term) or is_month(term))):
        facts.setdefault("expiry", term)
    elif is_month(term):
        facts.setdefault("month", term)
    return facts
