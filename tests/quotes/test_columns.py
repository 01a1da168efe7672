"""The options that say what a column means, and the list of what each was taken for."""

import pytest

from tests.quotes.chains import (
    CALLS,
    EXPIRIES,
    OPTIONS,
    PAIRS,
    STRIKES,
    Option,
    assert_read,
    cleaned,
    long_table,
    refusal,
)
from tests.support import assert_error
from xlpricer import InputError
from xlpricer.sheets.tables.quotes.column_meanings import quote_columns

FOREIGN = [["Verfall", "Basis", "Art", "Geld", "Brief"], *long_table()[1:]]
BY_HEADER = {"column expiry": "Verfall", "column strike": "basis"}
BY_HEADER |= {"column bid": "Geld", "column ask": "Brief"}
BY_PLACE = {"column_expiry": 1, "column_strike": "B", "column_bid": 4.0, "column_ask": "5"}
SIDES = [[c.expiry, p.bid, p.ask, c.strike, c.bid, c.ask] for c, p in PAIRS]
GRID = [[k, *(Option(t, k, "call").vol for t in EXPIRIES)] for k in STRIKES]


def meanings(rows, options=None):
    return [column.meaning for column in quote_columns(rows, options)]


@pytest.mark.parametrize("options", [BY_HEADER, BY_PLACE])
@pytest.mark.parametrize("rows", [FOREIGN, [["Kurse"], [], *FOREIGN[:9], FOREIGN[0], *FOREIGN[9:]]])
def test_columns_by_header_or_by_place(rows, options):
    assert_read(cleaned(rows, **options), OPTIONS)
    assert meanings(rows, options) == ["expiry", "strike", "type", "bid", "ask"]


def test_a_table_with_no_header():
    assert_read(cleaned(FOREIGN[1:], **BY_PLACE), OPTIONS)


def test_a_chosen_column_displaces_one_that_is_spelt_so():
    rows = [[o.expiry, o.strike + 7, o.strike, o.price, 1.0, 2.0] for o in CALLS]
    rows = [["expiry", "strike", "adjusted", "price", "bid", "ask"], *rows]
    options = {"column strike": "adjusted", "column bid": "none", "column ask": "none"}
    assert_read(cleaned(rows, **options), CALLS)
    assert meanings(rows, options) == ["expiry", "ignored", "strike", "price", "ignored", "ignored"]


def test_columns_of_one_side():
    rows = [["expiry", "Geld", "Ask", "strike", "Geld", "Ask"], *SIDES]
    options = {"column put bid": 2, "column call bid": 5}
    assert_read(cleaned(rows, **options), OPTIONS)
    assert meanings(rows, options)[1:] == ["put bid", "put ask", "strike", "call bid", "call ask"]
    assert_error(refusal(rows, **{"column call bid": 5}), "column put ask")
    assert_error(refusal(rows, **{"column bid": "Geld"}), "2 or 5")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "option column strike"),
        ({"column strike": "Basis"}, "option column price"),
        ({"column strik": 2}, "did you mean strike"),
        ({"column strike": "Preis"}, "'Verfall'"),
        ({"column strike": 2, "column bid": 2}, "name one column"),
        ({"encoding": "cp1251"}, "reading a file"),
    ],
)
def test_a_refusal_names_the_way_out(options, words):
    assert_error(refusal(FOREIGN, **options), words)


def test_columns_are_listed_where_the_quotes_are_refused():
    rows = [["Title"], ["expiry", "Basis", "type", "bid", "ask"], *FOREIGN[1:]]
    assert quote_columns(rows, {"fix": "kappa"})[:3] == [
        (1, "expiry", "expiry"),
        (2, "Basis", "ignored"),
        (3, "type", "type"),
    ]
    with pytest.raises(InputError, match="neither a header nor a place"):
        quote_columns(rows, {"column strike": "Preis"})


def test_sides_with_no_label_are_listed_as_their_prices_show():
    rows = [["expiry", "Bid", "Ask", "strike", "Bid", "Ask"], *SIDES]
    assert meanings(rows) == ["expiry", "put bid", "put ask", "strike", "call bid", "call ask"]


def test_the_columns_of_a_grid():
    assert meanings([["strike", *EXPIRIES], *GRID]) == ["strike", "price or vol", "price or vol"]
    last = [[*EXPIRIES, "strike"], *([*row[1:], row[0]] for row in GRID)]
    assert meanings(last, {"quoted_in": "vol"}) == ["vol", "vol", "strike"]


def test_a_grids_column_can_be_chosen():
    rows = [["expiry", "Terminkurs", *STRIKES]]
    rows += [[t, 1510 + i, *[0.2] * len(STRIKES)] for i, t in enumerate(EXPIRIES)]
    market = {"spot": 1500, "rate": 0.04, "valuation_date": "2026-03-02"}
    found = cleaned(rows, market, **{"column forward": "Terminkurs"})
    assert {round(row["forward"], 6) for row in found} == {1510, 1511}
