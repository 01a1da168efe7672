"""Tables of trades in any layout, after a few slips."""

from tests.fuzz.cells import call, damaged, expect, is_refusal
from tests.support import block
from tests.trades.test_random_books import HEADERS, MODEL, random_book

_WORDS = (*(name for names in HEADERS.values() for name in names), "Total", "Sell", "future", "(5)")


def fuzz_trades(random, _folder):
    """Whatever a book is worth, it is worth the same once it has been cleaned."""
    book, _, options = random_book(random)
    book = damaged(random, book, _WORDS)
    call("XLP_COLUMNS", book)
    call("CLEAN_TRADES", MODEL, book, damaged(random, block(options), _WORDS))
    valued, cleaned = call("BOOK_VALUE", MODEL, book, "value"), call("CLEAN_TRADES", MODEL, book)
    if not (is_refusal(valued) or is_refusal(cleaned)) and isinstance(valued[-1][1], float):
        again = call("BOOK_VALUE", MODEL, cleaned, "value")[-1]
        expect(again[1:2] == valued[-1][1:2], book, valued[-1], again)
