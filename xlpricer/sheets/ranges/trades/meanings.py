"""What each column of a table of trades means, and whether any that is left could matter."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from xlpricer.errors import InputError
from xlpricer.sheets.cells.grid import shown
from xlpricer.sheets.cells.headers import header_key
from xlpricer.sheets.cells.names import Vocabulary
from xlpricer.sheets.cells.notation import is_missing, is_numeric
from xlpricer.sheets.cells.symbols import read_symbol
from xlpricer.sheets.ranges.columns import FIELD_NAMES
from xlpricer.sheets.ranges.trades import words
from xlpricer.sheets.ranges.trades.instruments import underlying_of
from xlpricer.sheets.ranges.trades.layout import Table
from xlpricer.sheets.ranges.trades.options import TradeOptions, way_out
from xlpricer.sheets.ranges.trades.words import ASSET_CLASS, SYMBOL, UNDERLYING

# Under these headers, systems put any of several things.
_VAGUE = {"type", "side", "position", "pos", "right", "kind", "action", "direction", "style"}
_VAGUE |= {"optiontype", "tradetype", "positiontype", "contract", "transactiontype", "producttype"}
_BY_WORDS = {"type": words.TYPES, "side": words.SIDES, "style": words.STYLES}
_SHARED = (UNDERLYING, SYMBOL, ASSET_CLASS)  # meanings that several columns may have

_OVER = Vocabulary(
    ("cancelled", "canceled", "rejected", "terminated", "unwound", "knocked in", "knocked out")
)
_HINTS = {
    "side": re.compile(r"\b(buy|sell|bought|sold|side|direction|sign)\b"),
    "quantity": re.compile(
        r"\b(qty|quantity|notional|nominal|contracts|lots|units|shares|size|position|amount)\b"
    ),
    "multiplier": re.compile(r"\b(multiplier|mult|ratio|leverage|participation)\b"),
    "barrier": re.compile(r"\b(barrier|knock\w*|ko|ki|trigger)\b"),
}
# A header with one of these is about a result or the market, and not about the trade's terms.
_OTHER_TOPICS = re.compile(
    r"\b(id|no|ref|delta|gamma|vega|theta|rho|pnl|p l|profit|gain|loss|value|mtm|price|cost|"
    r"premium|margin|fees?|commission|bid|ask|last|tick|date|time|change|chg|probability|distance)\b"
)


def distinct(column: Sequence[Any]) -> list[Any]:
    """The different cells that are not blank, in order."""
    return [cell for cell in dict.fromkeys(column) if not is_missing(cell)]


def column_meanings(table: Table, options: TradeOptions) -> list[str | None]:
    """The meaning of each column, or None. The user's word comes first."""
    chosen = options.columns.places(table.header)
    meanings = [
        None if meaning in chosen else meaning
        for meaning in map(_guess, table.header, table.columns, strict=True)
    ]
    _drop_false_types(table, meanings)
    # Beside a field under its own name, another system's word for it is a label. Two sizes are
    # always in doubt.
    named = {
        m for m, header in zip(meanings, table.header, strict=True) if FIELD_NAMES.find(header) == m
    }
    for j, header in enumerate(table.header):
        if meanings[j] in named - {"quantity"} and FIELD_NAMES.find(header) != meanings[j]:
            meanings[j] = None
    for place in options.ignored_places(table.header):
        meanings[place] = None
    for meaning, own in chosen.items():
        if own is not None:
            meanings[own] = meaning
    return meanings


def _drop_false_types(table: Table, meanings: list[str | None]) -> None:
    """Where something else tells calls from puts, a Type may be one of trade or of account."""
    types = [j for j, meaning in enumerate(meanings) if meaning == "type"]
    if len(types) > 1 or (types and SYMBOL in meanings):
        known = (words.TYPES, words.ASSET_CLASSES)
        false = [j for j in types if not any(_count(k, distinct(table.columns[j])) for k in known)]
        symbols = (c for c, name in zip(table.columns, meanings, strict=True) if name == SYMBOL)
        if len(false) < len(types) or any(any(map(read_symbol, distinct(c))) for c in symbols):
            for j in false:
                meanings[j] = None


def _guess(header: object, column: Sequence[Any]) -> str | None:
    meaning = words.header_meaning(header)
    if isinstance(header, str) and header_key(header) in _VAGUE:
        cells = [cell for cell in set(column) if not is_missing(cell)]
        counts = {name: _count(known, cells) for name, known in _BY_WORDS.items()}
        best = max(counts, key=lambda name: (counts[name], name == meaning))
        if counts[best] and not counts.get(meaning or ""):
            return best
        if not counts[best] and words.OPTION in map(words.ASSET_CLASSES.find, cells):
            return ASSET_CLASS
    elif meaning is None and _is_of_symbols(column):
        return UNDERLYING  # a name, from which only the root is taken
    if meaning == "quantity" and not FIELD_NAMES.find(header):  # such as Position, of names
        cells = distinct(column)
        return meaning if not cells or any(map(_is_a_size, cells)) else None
    if meaning == SYMBOL and not holds_names(header):  # such as Description
        return meaning if any(map(underlying_of, distinct(column))) else None
    return meaning


def holds_names(header: object) -> bool:
    """Whether any text under this header is an underlying's name, or else an option's symbol."""
    is_plain = header_key(str(header)) in ("symbol", "ticker")
    return is_plain or words.header_meaning(header) == UNDERLYING


def _is_a_size(cell: object) -> bool:
    """Or a try at one, such as 5k or an error cell, which the reader then refuses."""
    return not isinstance(cell, str) or bool(re.match(r"\W*\d|\s*#", cell))


def _count(known: Vocabulary, cells: Sequence[Any]) -> int:
    return sum(known.find(cell) is not None for cell in cells)


def _is_of_symbols(column: Sequence[Any]) -> bool:
    return any(map(read_symbol, column[:20]))


def places_of(table: Table, meanings: list[str | None]) -> dict[str, int]:
    """The column for each meaning. Of several symbols, the first that names options counts.

    A column of symbols under some other header gives the terms, if nothing else does.
    """
    places: dict[str, int] = {}
    for j, meaning in enumerate(meanings):
        if meaning is None:
            continue
        column, first = table.columns[j], places.setdefault(meaning, j)
        if meaning == SYMBOL and not any(map(read_symbol, distinct(table.columns[first]))):
            places[meaning] = j if any(map(read_symbol, distinct(column))) else first
        elif meaning not in _SHARED and first != j:
            both = " and ".join(shown(table.header[each]) for each in (first, j))
            raise InputError(
                f"the contract table has two columns for {meaning}, {both}; remove one, or "
                + way_out(f"column {meaning} = the header of the right one")
            )
    if places.keys().isdisjoint(("strike", "strike_pct", SYMBOL)):
        for j, meaning in enumerate(meanings):
            if meaning == UNDERLYING and _is_of_symbols(table.columns[j]):
                meanings[j], places[SYMBOL] = SYMBOL, j
                break
    return places


def check_ignored(
    header: object, column: Sequence[Any], read: Sequence[str | None], options: TradeOptions
) -> None:
    """Refuse a column with no meaning that looks as if it changes what the trades are worth."""
    name = shown(header) if isinstance(header, str) and header.strip() else "with no header"
    typed = str(header or "its place").strip()[:40]
    remedy = way_out(f"column ignored = {typed}")
    cells = distinct(column)
    for cell in filter(_OVER.find, cells):
        raise InputError(
            f"the column {name} says {shown(cell)} of a trade that would be valued as live; "
            f"remove such rows, or {remedy}"
        )
    for meaning, what in _resemblances(header, cells, read):
        if meaning not in options.columns.given:
            raise InputError(
                f"the column {name} is not understood, but looks like {what}. Name it {meaning} "
                f"or remove it; or {remedy}, or column {meaning} = {typed}"
            )


def _resemblances(
    header: object, cells: Sequence[Any], read: Sequence[str | None]
) -> Iterator[tuple[str, str]]:
    if not cells:
        return
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header if isinstance(header, str) else "")
    text = re.sub(r"[\W_]+", " ", spaced).lower()
    is_about_terms = not _OTHER_TOPICS.search(text)
    hinted = {name for name, hint in _HINTS.items() if is_about_terms and hint.search(text)}
    sample = cells[:50]
    are_numbers = any(map(is_numeric, sample))
    if "side" not in read and (_are_mostly(words.SIDES, sample, "sell") or "side" in hinted):
        yield "side", "a direction"
    if are_numbers and "quantity" in hinted:
        yield "quantity", "a size"
    if "quantity" not in read and is_about_terms and _are_signed_counts(sample):
        yield "quantity", "a size"
    if are_numbers and "multiplier" in hinted and "multiplier" not in read:
        yield "multiplier", "a size"
    if "barrier_type" not in read and _are_mostly(words.BARRIER_TYPES, sample):
        yield "barrier_type", "a kind of barrier"
    if "barrier" in hinted and any(cell not in (0, "0") for cell in sample):
        yield ("barrier" if are_numbers else "barrier_hit"), "a barrier"
    styles = {words.STYLES.find(cell) for cell in sample}
    if read.count("style") == 0 and None not in styles and styles - {"european", "barrier"}:
        yield "style", "a style"
    is_named_so = is_about_terms and re.search(r"\b(underl\w*|ticker|stock|asset|pair)\b", text)
    pairs = [cell for cell in sample if words.CURRENCY_PAIR.fullmatch(str(cell).strip())]
    if len(pairs) > 1 or (is_named_so and len(sample) > 1 and not are_numbers):
        yield UNDERLYING, "several underlyings"


def _are_mostly(known: Vocabulary, cells: Sequence[Any], needed: str | None = None) -> bool:
    found = [known.find(cell) for cell in cells]
    return 2 * found.count(None) < len(found) and (needed is None or needed in found)


def _are_signed_counts(cells: Sequence[Any]) -> bool:
    texts = [f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip() for cell in cells]
    are_whole = all(re.fullmatch(r"[-+(]?\d{1,3}([,.' ]?\d{3})*\)?", text) for text in texts)
    return are_whole and any(text[0] in "-(" for text in texts)
