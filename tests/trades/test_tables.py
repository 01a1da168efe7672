"""Tables of trades as people keep them. Values are from the Black-Scholes formula."""

import math
from pathlib import Path

import pytest

from tests.support import assert_error, black_scholes, block
from xlpricer import formulas as f
from xlpricer.files.reading import read_file

INDEX = {"model": "bs", "sigma": 0.2, "spot": 1500, "rate": 0.03, "valuation_date": "2027-01-04"}
STOCK = {"model": "bs", "sigma": 0.3, "spot": 50, "rate": 0.04, "valuation_date": "2027-02-01"}
FX = STOCK | {"sigma": 0.08, "spot": 1.3, "dividend": 0.03}
CALL = black_scholes("call", 55, 91 / 365, 50, 0.04, 0, 0.3)
PUT = black_scholes("put", 45, 91 / 365, 50, 0.04, 0, 0.3)
HEADER = ["Type", "Strike", "Expiry"]
TWO = [["call", 55, "2027-05-03"], ["put", 45, "2027-05-03"]]


def saved(name):
    return read_file(Path(__file__).with_name(f"trades-{name}.csv"))


def total(book, model=STOCK, *pairs):
    return f.BOOK_VALUE(block(model), book, "value", *pairs)[-1]


def value(book, model=STOCK):
    """The total, which must be the same once the book has been through CLEAN_TRADES."""
    found = total(book, model)
    assert found[0] == "total", found
    assert total(f.CLEAN_TRADES(block(model), book), model)[1] == found[1]
    return found[1]


def with_column(header, *cells):
    return [[*HEADER, header], *([*row, cell] for row, cell in zip(TWO, cells, strict=True))]


def cleaned(book, **options):
    return f.CLEAN_TRADES(block(STOCK), book, block(options))


@pytest.mark.parametrize(
    ("name", "model", "expected"),
    [
        ("notional", FX, -29_433.20),
        ("position", STOCK, -284.69),
        ("trade-date", STOCK, 13.82),
        ("broker-a", STOCK, 7_223.50),
        ("broker-b", STOCK, 414.75),
    ],
)
def test_saved_books(name, model, expected):
    assert value(saved(name), model) == pytest.approx(expected, abs=0.005)


def test_two_underlyings_are_named_and_one_can_be_chosen():
    book = saved("side")
    assert_error(total(book, INDEX)[0], "SPX, AAPL", "underlying = SPX")
    assert_error(f.OPTION_PRICE(block(INDEX), book)[0][0], "SPX, AAPL")
    assert value(book[:-1], INDEX) == pytest.approx(115_514.85, abs=0.005)
    assert total(cleaned(book, underlying="spx"), INDEX)[1] == pytest.approx(115_514.85, abs=0.005)
    assert_error(cleaned(book, underlying="DAX")[0][0], "they are on SPX, AAPL")


@pytest.mark.parametrize(
    "book",
    [
        with_column("Ticker", "AAA", "BBB"),
        with_column("Underlying", 7203, 6758),
        with_column("Instrument", "EUR/USD", "USD/JPY"),
        with_column("Ref", "AAA270503C00055000", "BBB270503P00045000"),
        [["id", *HEADER], ["AAA"], [1, *TWO[0]], ["BBB"], [2, *TWO[1]]],
        [["type", "call"], ["strike", 55], ["expiry", 1], ["underlying", "AAA", "BBB"]],
    ],
)
def test_a_second_underlying_is_found_wherever_it_is_named(book):
    assert_error(total(book)[0], "2 underlyings")


def test_one_cell_settles_the_decimal_mark_and_the_order_of_dates():
    def option(kind, strike, days):
        return black_scholes(kind, strike, days / 365, 1500, 0.03, 0, 0.2)

    deviation = 0.2 * math.sqrt(256 / 365)
    lower = (math.log(1500 / 1400) + 0.03 * 256 / 365) / deviation - deviation / 2
    digital = math.exp(-0.03 * 256 / 365) * math.erfc(lower / math.sqrt(2)) / 2
    three = 1200 * option("call", 1500.5, 165) - 2500 * option("put", 1450.25, 60) + 15 * digital
    for name in ("thousands-points", "day-first", "cp1251"):
        assert value(saved(name), INDEX) == pytest.approx(three)
    two = 10 * option("call", 1500, 365) + 2000 * option("put", 1450.5, 181)
    assert value(saved("german"), INDEX) == pytest.approx(two)


def test_scenarios_have_the_same_notation():
    shocks = [["spot=", "rate+"], ["1.600", "(0,01)"]]
    later = black_scholes("call", 1500, 1, 1600, 0.02, 0, 0.2)
    found = f.SCENARIOS(block(INDEX), [HEADER, ["call", 1500, "1Y"]], shocks)
    assert found[1][2] == pytest.approx(later)


def test_text_with_two_readings_names_its_option():
    book = [[*HEADER, "Qty"], ["call", "55", "03/05/2027", "1,200"]]
    assert_error(cleaned(book, decimal="point")[1][2], "date_order = dmy or mdy")
    assert_error(cleaned(book, date_order="dmy")[1][3], "1200 or 1.200", "decimal = point or comma")
    assert total(cleaned(book, decimal="point", date_order="dmy"))[1] == pytest.approx(1200 * CALL)
    # A lone point has always been a decimal point, but it no longer passes in silence.
    assert total(with_column("Qty", "1.200", "0"))[1:] == [
        pytest.approx(1.2 * CALL),
        "ok; quantity '1.200' is read as 1.2, with a decimal point",
    ]


@pytest.mark.parametrize(
    "header", ["Contracts", "Lots", "Units", "Size", "Amount", "Net Qty", "Notional (USD)"]
)
@pytest.mark.parametrize("short", [-4, "(4)", "4-", "\u22124", "-$4.00"])
def test_sizes(header, short):
    assert value(with_column(header, short, "+3")) == pytest.approx(3 * PUT - 4 * CALL)


@pytest.mark.parametrize(
    ("header", "sell", "buy"),
    [
        ("Side", "Sell", "Buy"),
        ("B/S", "S", "B"),
        ("Position", "Short", "Long"),
        ("Action", "Sell to Open", "BUY_TO_OPEN"),
        ("Direction", -1, 1),
    ],
)
def test_sides(header, sell, buy):
    assert value(with_column(header, sell, buy)) == pytest.approx(PUT - CALL)


def test_side_and_multiplier_are_read_wherever_quantity_is():
    terms = {"type": "call", "strike": 55, "expiry": "2027-05-03", "quantity": 2}
    sold = block(terms, side="sell", multiplier=100, underlying="AAA", trade_price=1)
    assert f.COS_PRICE(block(STOCK), sold) == [[pytest.approx(-200 * CALL)]]
    ladder = f.OPTION_PRICE(block(STOCK), block(terms), "side", [["buy", "sell"]], "multiplier*", 5)
    assert ladder == [pytest.approx([10 * CALL, -10 * CALL])]
    assert f.GREEKS(block(STOCK), sold, "delta")[0][0] < -50


def test_a_sign_beside_a_side():
    def book(*rows):
        return [[*HEADER, "side", "qty"], *([*TWO[0], *row] for row in rows)]

    assert value(book(["sell", -2], ["buy", 5])) == pytest.approx(3 * CALL)
    assert_error(total(book(["sell", -2], ["sell", 5]))[1], "one sign")
    assert_error(total(book(["buy", -2]))[1], "side is buy")
    assert_error(total(book(["sell", 2], [None, 2]))[1], "no side")


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("Way", ("B", "S"), "a direction"),
        ("We Sell?", ("x", None), "a direction"),
        ("Notional (m)", (2, 3), "a size"),
        ("Long Qty", (2, 3), "a size"),
        ("Held", (-2, 3), "a size"),
        ("Conversion Ratio", (2, 2), "a size"),
        ("KO Level", (70, None), "a barrier"),
        ("Feature", ("up and out", None), "a kind of barrier"),
        ("Product", ("american", "european"), "a style"),
        ("Cross", ("EURUSD", "USDJPY"), "several underlyings"),
    ],
)
def test_a_strange_column_that_could_matter_is_refused_with_its_remedy(header, cells, cause):
    book = with_column(header, *cells)
    assert_error(total(book)[0], header, cause, f"column ignored = {header}")
    assert total(cleaned(book, column_ignored=header))[1] == pytest.approx(CALL + PUT)


def test_any_header_can_be_given_its_meaning():
    book = [["Depot 7"], ["Art", "Preis", "Ende", "Richtung", "Menge", "Wert"]]
    book += [["C", 55, "2027-05-03", "S", 2, 9], ["P", 45, "2027-05-03", "B", 3, 9]]
    given = {
        "column type": "Art",
        "column strike": 2,
        "column expiry": "C",
        "column side": "Richtung",
    }
    assert cleaned(book, **given) == [
        ["type", "strike", "expiry", "side", "quantity"],
        ["call", 55, "2027-05-03", "sell", 2],
        ["put", 45, "2027-05-03", "buy", 3],
    ]
    assert total(cleaned(book, **given, column_quantity="none"))[1] == pytest.approx(PUT - CALL)
    assert_error(cleaned(book, column_strike="Kurs")[0][0], "neither a header nor a place", "Preis")


def test_two_sizes_need_a_choice():
    book = [[*HEADER, "Qty", "Amount"], [*TWO[0], 2, 276]]
    assert_error(total(book)[0], "'Qty' and 'Amount'", "column quantity")
    assert total(cleaned(book, column_quantity="Qty"))[1] == pytest.approx(2 * CALL)


def test_ignored_columns_are_named_beside_the_total():
    book = [["Ref", *HEADER, "Trader", "Position Delta"], ["A", *TWO[0], "Kim", -3]]
    assert total(book) == [
        "total",
        pytest.approx(CALL),
        "ok; columns ignored: 'Trader', 'Position Delta'",
    ]
    assert total([row[:4] for row in book])[2] == "ok"


def test_titles_two_header_rows_totals_and_footnotes():
    book = [
        ["Positions as of 1 Feb 2027"],
        [],
        [None, "Option", "Strike", "Expiry", "Net"],
        ["Ref", "Type", "Price", "Date", "Qty"],
        ["A", *TWO[0], "(4)"],
        ["Subtotal", None, None, None, "(4)"],
        ["B", *TWO[1], "3"],
        ["Total for account 7", None, 100, None, "(1)"],
        ["Prices may be delayed."],
    ]
    rows = f.BOOK_VALUE(block(STOCK), book, "value")
    assert [row[0] for row in rows] == ["trade", "A", None, "B", None, None, "total"]
    assert value(book) == pytest.approx(3 * PUT - 4 * CALL)
    assert "Prices may be delayed" in rows[-1][-1]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["Amounts in thousands"], [*HEADER, "Qty"], [*TWO[0], 2]], "may scale the sizes"),
        ([[*HEADER, "Qty"], [None, None, None, "(000s)"], [*TWO[0], 2]], "looks like a size"),
        ([[*HEADER, "Qty"], ["Short positions"], [*TWO[0], 2]], "may give the direction"),
    ],
)
def test_text_around_the_table_that_could_matter_is_refused(rows, cause):
    assert_error(total(rows)[0], cause)


def test_symbols_give_the_terms_and_the_stock():
    book = [
        ["Symbol", "Quantity"],
        ["-AAA270503C55", -2],
        ["AAA 05/03/2027 45.00 P", 1],
        ["AAA", 9],
    ]
    assert value(book) == pytest.approx(100 * PUT - 200 * CALL + 450)
    assert "implies 100 shares" in total(book)[2]
    assert total(book[:2], STOCK, "multiplier", 10)[1] == pytest.approx(-20 * CALL)
    for symbol in ("AAA 03MAY27 55 C", "AAA1 270503C00055000"):
        assert_error(total([book[0], [symbol, 1]])[1], "add a column multiplier")
    clash = [["Symbol", "Strike"], ["AAA270503C00055000", 50]]
    assert_error(total(clash)[1], "strike = 50", "says 55")


def test_a_type_of_account_is_no_type_of_option():
    beside_a_side = [["Type", "Call or Put", *HEADER[1:]], ["Trade", *TWO[0]]]
    assert value(beside_a_side) == pytest.approx(CALL)
    assert value([["Symbol", "Type"], ["AAA270503C55", "Margin"]]) == pytest.approx(100 * CALL)
    assert total(cleaned([["Ticker", "Position"], ["AAA", 3]], type="stock"))[1] == 150


def test_a_strategy_that_says_short_needs_a_sign():
    book = [[*HEADER, "Qty", "Strategy"], [*TWO[0], 2, "Short straddle"]]
    assert_error(total(book)[0], "no quantity is negative")
    book[1][3] = -2
    assert total(book)[1] == pytest.approx(-2 * CALL)


@pytest.mark.parametrize(
    ("book", "cause"),
    [
        ([["Options written"], *with_column("Qty", 2, 3)], "may give the direction"),
        ([["Notional in USD m"], *with_column("Notional", 2, 3)], "may scale"),
        ([["Leg", *HEADER], ["Short put", *TWO[1]]], "no quantity is negative"),
        (with_column("Security Type", "Digital Option", "Option"), "Digital Option"),
        (with_column("Product", "Digital Call", "Vanilla"), "a style"),
        (with_column("Notional Value", 2, 3), "a size"),
        (with_column("No. of Options", 2, 3), "a size"),
        (with_column("Role", "Buyer", "Seller"), "a direction"),
        (with_column("Status", "Open", "Closed"), "says 'Closed'"),
        (with_column("Ccy", "EUR", "USD"), "several currencies"),
        (with_column("Cross", "USDKRW", "USDTWD"), "several underlyings"),
        (with_column("Instrument", "AAA May 55 Call", "BBB May 45 Put"), "AAA, BBB"),
        (with_column("KO Price", 70, None), "a barrier"),
        (with_column(None, "Buy", "Sell"), "column ignored = 4"),
        (with_column("Lots", 2, None), "no quantity"),
        ([["Symbol", "Shares"], ["AAA270503C55", 1000]], "add a column multiplier"),
    ],
)
def test_more_that_could_change_a_total_is_refused(book, cause):
    assert_error(total(book)[:2][-1], cause)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Instrument", ("OTC", "LISTED")),
        ("Ticker", ("AAA C55", "AAA P45")),
        ("Asset Manager", ("North", "South")),
        ("Direction", ("Bullish", "Bearish")),
        ("Buy Reason", ("cheap", "hedge")),
        ("Hedge Ratio", (0.5, 0.2)),
        ("Position Limit", (500, 200)),
        ("Pos", (1, 2)),
    ],
)
def test_harmless_labels_stay_labels(header, cells):
    book = [
        [*row, size] for row, size in zip(with_column(header, *cells), ("Qty", 2, -3), strict=True)
    ]
    assert total(book)[1] == pytest.approx(2 * CALL - 3 * PUT)


def test_choosing_an_underlying_needs_every_trade_to_name_one():
    book = [*with_column("Underlying", "AAA", "BBB"), [*TWO[0], None]]
    assert_error(cleaned(book, underlying="AAA")[0][0], "trade 3 names no underlying")


def test_a_cancelled_order_is_not_valued():
    assert_error(total(with_column("Status", "Filled", "CANCELED"))[0], "says 'CANCELED'")


def test_a_missing_size_is_no_default():
    assert_error(total(with_column("Qty", "N/A", 1))[1], "not a number")
    assert_error(total(with_column("Multiplier", 100, None))[1], "no multiplier")


def test_columns_are_shown_for_trades_and_for_quotes():
    def meanings(table, **options):
        header, *rows = f.XLP_COLUMNS(table, block(options) or None)
        assert (header, rows[1][:2]) == (["column", "header", "meaning"], [2, table[0][1]])
        return [row[2] for row in rows]

    book = saved("broker-b")
    assert meanings(book) == ["symbol", "symbol", "expiry", "strike", "type", "quantity", "ignored"]
    assert meanings(with_column("Way", "B", "S"))[-1] == "ignored"
    assert meanings(with_column("Way", "B", "S"), column_side="Way")[-1] == "side"
    assert meanings(with_column("Mid", 1.3, 0.9)) == ["type", "strike", "expiry", "price"]
    assert meanings(with_column("Geld", 1.3, 0.9), column_price="Geld")[-1] == "price"
