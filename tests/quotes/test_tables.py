"""The same made-up chain in the layouts of many exchanges and vendors."""

import math
from datetime import UTC, date, datetime

import pandas as pd
import pytest

from tests.quotes.chains import (
    CALLS,
    DIVIDEND,
    EXPIRIES,
    MARKET,
    OPTIONS,
    PAIRS,
    RATE,
    SPOT,
    TODAY,
    assert_read,
    cleaned,
    fitted,
    long_table,
    refusal,
)
from tests.support import assert_error
from xlpricer.formulas import CLEAN_QUOTES
from xlpricer.market.dates import to_serial
from xlpricer.sheets.cells.symbols import read_symbol
from xlpricer.sheets.tables.quotes.headers import read_header

NEAR = OPTIONS[:10]


def split(text):
    return text.split(",")


def without(*names):
    return {name: value for name, value in MARKET.items() if name not in names}


def new_cboe():
    side = "Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest"
    rows = [[""], ["XYZ INDEX", "Last: 1,500.00", "Change: -3.20"]]
    rows += [["Date: March 2, 2026 at 3:19 PM EST", "Bid: 1499", "Ask: 1501", "Size: 1*1"]]
    rows += [split(f"Expiration Date,Calls,{side},Strike,Puts,{side}")]
    for c, p in PAIRS:
        left, right = ([o.occ, "1", "unch", o.bid, o.ask, 5, 0, 0.5, 0, 9] for o in (c, p))
        rows.append([f"{c.expiry:%a %b %d %Y}", *left, f"{c.strike:.2f}", *right])
    return rows


def old_cboe():
    def cells(o):
        code = chr(ord("A") + o.expiry.month - 1 + 12 * (o.kind == "put"))
        name = f"{o.expiry:%y %b} {o.strike:.2f} (XYZ{o.expiry:%y%d}{code}{o.strike}-E)"
        return [name, 0, 0, o.bid, o.ask, 10, 7]

    side = "Last Sale,Net,Bid,Ask,Vol,Open Int"
    top = [["XYZ (XYZ INDEX)", "1500.00", "+7.24"], ["Mar 02 2026 @ 14:03 ET"]]
    return [*top, split(f"Calls,{side},Puts,{side},"), *(cells(c) + cells(p) for c, p in PAIRS)]


def mirrored(banner=("CALLS", "", "PUTS"), swap=False):
    header = ",OI,CHNG IN OI,VOLUME,IV,LTP,CHNG,BID QTY,BID,ASK,ASK QTY,STRIKE,BID QTY,BID,ASK,"
    rows = [list(banner), split(header + "ASK QTY,CHNG,LTP,IV,VOLUME,CHNG IN OI,OI,")]
    for pair in PAIRS[:5]:
        left, right = (
            [75, f"{o.bid:,.8f}", f"{o.ask:,.8f}", "1,050"] for o in pair[:: 1 - 2 * swap]
        )
        rest = ["2,54,729", "-", "1,200", "-", "-", "-"]
        rows.append(["", *rest, *left, f"{pair[0].strike:,.2f}", *right, *rest[::-1], ""])
    return [*rows, ["Total", "1,234", None, "5,678"]]


def option_metrics(days=(TODAY,)):
    header = "secid,date,symbol,exdate,last_date,cp_flag,strike_price,best_bid,best_offer,volume,"
    rows = [split(header + "impl_volatility,delta,optionid,cfadj,ticker,exercise_style")]
    for day in days:
        for i, o in enumerate(OPTIONS):
            terms = [int(f"{o.expiry:%Y%m%d}"), 20260227, o.letter, 1000 * o.strike]
            quote = [
                o.bid + (day != TODAY),
                o.ask + (day != TODAY),
                3,
                None,
                None,
                i,
                1,
                "XYZ",
                "E",
            ]
            rows.append([108105, int(f"{day:%Y%m%d}"), f"XYZ.{i}", *terms, *quote])
    return rows


def yahoo():
    header = ",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,change,percentChange,volume,"
    rows = [split(header + "openInterest,impliedVolatility,inTheMoney,contractSize,currency")]
    for i, o in enumerate(OPTIONS):
        start = [i, o.occ, f"2026-02-{i + 1:02} 15:59:01+00:00", o.strike, 1.0, o.bid, o.ask]
        rows.append([*start, 0, 0, "", 5, 1e-5, False, "REGULAR", "USD"])
    return rows


def prefixed():
    header = "[QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [DTE], [C_IV], [C_SIZE], [C_BID], "
    rows = [split(header + "[C_ASK], [STRIKE], [P_BID], [P_ASK], [P_IV], [STRIKE_DISTANCE_PCT]")]
    for c, p in PAIRS:
        start = [" 2026-03-02", SPOT, f" {c.expiry}", 365 * c.years, 0.1, "5 x 10"]
        rows.append([*start, c.bid, c.ask, c.strike, p.bid, p.ask, 0.1, 0.01])
    return rows


def blocks(heading, repeat_header=False):
    header, rows = ["Strike", "Bid", "Ask", "Strike", "Bid", "Ask"], [["Calls", None, None, "Puts"]]
    for expiry in EXPIRIES:
        top = [heading(expiry)]
        rows += [[], top, header] if repeat_header else [header, top][expiry != EXPIRIES[0] :]
        pairs = [pair for pair in PAIRS if pair[0].expiry == expiry]
        rows += [[c.strike, c.bid, c.ask, p.strike, p.bid, p.ask] for c, p in pairs]
    return [*rows, [], ["Source: a terminal, 2 March 2026. Prices are delayed."]]


def stacked():
    rows = []
    for kind in ("call", "put"):
        rows += [[f"{kind.title()}s"], ["Expiry", "Strike", "Bid", "Ask"]]
        rows += [[o.expiry, o.strike, o.bid, o.ask] for o in OPTIONS if o.kind == kind]
    return rows


def days_under_headings():
    rows = [["Exp. Date", "Bid", "Ask", "Strike", "Bid", "Ask"]]
    for i, (c, p) in enumerate(PAIRS):
        rows += [[f"{c.expiry:%B %d, %Y}"]] * (i % 5 == 0)
        rows.append([f"{c.expiry:%b %d}", c.bid, c.ask, c.strike, p.bid, p.ask])
    return rows


def two_snapshots():
    header = split("expiration,strike,option_type,bid_1545,ask_1545,bid_eod,ask_eod")
    return [header, *([*row, 1, 2] for row in long_table()[1:])]


def merged_expiries():
    rows = [
        [c.expiry if i % 5 == 0 else None, c.strike, c.price, p.price]
        for i, (c, p) in enumerate(PAIRS)
    ]
    return [["Maturity", "K", "Call", "Put"], *rows]


def by_symbol(name):
    return [["Instrument", "Bid", "Ask"], *([name(o), o.bid, o.ask] for o in OPTIONS)]


def expiries_side_by_side():
    rows = [[None, EXPIRIES[0], None, EXPIRIES[1], None], ["Strike", "Bid", "Ask", "Bid", "Ask"]]
    pairs = zip(CALLS[:5], CALLS[5:], strict=True)
    return rows + [[a.strike, a.bid, a.ask, b.bid, b.ask] for a, b in pairs]


@pytest.mark.parametrize(
    ("quotes", "market"),
    [
        (long_table(), MARKET),
        (new_cboe(), {}),
        (old_cboe(), {}),
        (option_metrics(), {"spot": SPOT}),
        (option_metrics(), {}),
        (yahoo(), without("dividend")),
        (prefixed(), {}),
        (blocks(lambda t: f"{t:%d-%b-%y} ({(t - TODAY).days}d); CSize 100"), {"spot": SPOT}),
        (blocks(lambda t: f"Expiry: {t:%B %d, %Y}", repeat_header=True), MARKET),
        (blocks(lambda t: t, repeat_header=True), MARKET),
        (blocks(to_serial), MARKET),
        (blocks(lambda t: f"{t:%b-%y}"), MARKET),
        (stacked(), MARKET),
        (days_under_headings(), MARKET),
        (two_snapshots(), MARKET),
        (merged_expiries(), MARKET),
        (by_symbol(lambda o: o.occ), MARKET),
        (by_symbol(lambda o: f"XYZ US {o.expiry:%m/%d/%y} {o.letter}{o.strike} Index"), MARKET),
        (by_symbol(lambda o: f"XYZ-{o.expiry:%d%b%y}-{o.strike}-{o.letter}"), MARKET),
        (by_symbol(lambda o: f"XYZ {o.expiry:%y%m%d}{o.letter}{1000 * o.strike}"), MARKET),
        ([["Spot", SPOT], ["As of", TODAY], ["Rate", "4%"], [], *long_table()], {}),
        ([["Spot", "Date"], [SPOT, "2 Mar 2026"], *long_table()], {}),
        ([["Underlying Index: XYZ 1,500.00 As on 02-Mar-2026 15:30:00 IST"], *long_table()], {}),
        ([list(column) for column in zip(*long_table(), strict=True)], MARKET),
        (pd.DataFrame(long_table()[1:], columns=long_table()[0]), MARKET),
    ],
)
def test_layouts(quotes, market):
    rows = cleaned(quotes, market)
    assert_read(rows, OPTIONS)
    for row in rows:
        assert row["forward"] == pytest.approx(SPOT * math.exp((RATE - DIVIDEND) * row["years"]))


@pytest.mark.parametrize(
    "quotes",
    [mirrored(), mirrored([""]), mirrored([""], swap=True), mirrored(["Puts", "Calls"], swap=True)],
)
def test_sides_mirrored_about_the_strike(quotes):
    assert_read(cleaned(quotes, expiry="17-Apr-2026"), NEAR)
    assert_error(refusal(quotes), "no expiry", "option expiry")


def test_expiries_side_by_side():
    assert_read(cleaned(expiries_side_by_side()), CALLS)
    assert_error(refusal(expiries_side_by_side(), without("valuation_date")), "valuation_date")
    unheaded = expiries_side_by_side()[1:]
    assert_error(refusal(unheaded, expiry="3M"), "two sets of prices")


@pytest.mark.parametrize("title", ["Expiry: 17 Apr 2026", "XYZ options, April 17th, 2026"])
def test_the_expiry_in_a_title(title):
    assert_read(cleaned([[title], *(row[1:] for row in long_table(NEAR))]), NEAR)


def test_the_model_range_wins_over_the_titles():
    result = fitted(old_cboe(), {"spot": 1499, "valuation_date": "2026-02-27"})
    assert (result["spot"], result["valuation_date"]) == (1499, "2026-02-27")
    assert "dated 2026-03-02" in result["fit_warning"]


def test_several_valuation_dates():
    quotes = option_metrics([date(2026, 2, 27), TODAY])
    rows = cleaned(quotes)
    assert {row["reason"] for row in rows[:20]} == {"other valuation date"}
    assert_read(rows[20:], OPTIONS)
    for market in (without("valuation_date"), MARKET | {"valuation_date": "2026-03-03"}):
        assert_error(refusal(quotes, market), "2 dates", "2026-02-27", "valuation_date")


def test_several_underlyings():
    quotes = by_symbol(lambda o: o.occ)
    quotes += [["ABC" + name[3:], 1, 2] for name, *_ in quotes[1:]]
    assert_error(refusal(quotes), "ABC, XYZ", "underlying")
    rows = cleaned(quotes, underlying="xyz")
    assert_read(rows[:20], OPTIONS)
    assert {row["reason"] for row in rows[20:]} == {"other underlying"}


@pytest.mark.parametrize("with_futures", [True, False])
def test_prices_in_coin(with_futures):
    header = ["timestamp", "instrument_name", "best_bid_price", "best_bid_amount"]
    header += ["best_ask_price", "index_price", "underlying_price"]
    stamp = 1000 * datetime(2026, 3, 2, 8, tzinfo=UTC).timestamp()
    rows = [header]
    for o in OPTIONS:
        name = f"ETH-{o.expiry:%d%b%y}-{o.strike}-{o.letter}".upper()
        prepaid = SPOT * math.exp(-DIVIDEND * o.years)
        future = prepaid * math.exp(RATE * o.years)
        rows.append([stamp, name, o.bid / prepaid, 3, o.ask / prepaid, SPOT, future])
    quotes = rows if with_futures else [row[:-1] for row in rows]
    assert_read(cleaned(quotes, {"rate": RATE}), OPTIONS)


def test_a_symbol_overrules_its_heading():
    def name(o):
        return f"XYZ {o.expiry:%m/%d/%y} {o.letter}{o.strike}"

    rows = [["Strike", "Ticker", "Bid", "Ask"] * 2, ["17-Apr-26 (46d)"]]
    for (call, _), (_, put) in zip(PAIRS[:5], PAIRS[5:], strict=True):
        rows.append([cell for o in (call, put) for cell in (o.strike, name(o), o.bid, o.ask)])
    read = cleaned(rows, without("valuation_date"))
    assert [row["expiry"] for row in read] == ["2026-04-17", "2026-09-18"] * 5
    assert ["from the symbol" in row["reason"] for row in read] == [False, True] * 5


def test_a_heading_that_cannot_be_read_is_not_passed_over():
    quotes = blocks(lambda t: t if t == EXPIRIES[0] else "Series 9")
    assert_error(refusal(quotes), "row 9", "Series 9", "expiry")


def test_out_of_hours_the_last_prices_are_used():
    quotes = [["contractSymbol", "lastPrice", "bid", "ask"]]
    quotes += [[o.occ, o.price, 0, 0] for o in OPTIONS]
    assert_read(cleaned(quotes), OPTIONS)
    assert "last column" in fitted(quotes)["fit_notes"]


def test_clean_quotes_can_be_read_again():
    first = cleaned(new_cboe(), {}, min_strike=1350)
    again = cleaned([list(first[0]), *(list(row.values()) for row in first)])
    assert [row["used"] for row in again] == [row["used"] for row in first]


@pytest.mark.parametrize(
    ("text", "expiry", "strike", "sign"),
    [
        ("SPX   200320P02300000", "2020-03-20", 2300, -1),
        ("O:BRK.B251219C00412500", "2025-12-19", 412.5, 1),
        (".SPXW190215P2000", "2019-02-15", 2000, -1),
        ("AAPL1260417C00005000", "2026-04-17", 5, 1),
        ("AAPL 1/2/22 P58.75", "2022-01-02", 58.75, -1),
        ("SX5E 12/20 C3500 Index", "2020-12-18", 3500, 1),
        ("11 Jan 1075.00 (SPXW1128M1075-E)", "2011-01-28", 1075, -1),
        ("08 Dec 900.00 (SXB LT-E)", "2008-12-19", 900, 1),
        ("BTC-5MAR21-57500-C", "2021-03-05", 57500, 1),
        ("BTC-USD-210305-57500-P", "2021-03-05", 57500, -1),
        ("XRP_USDC-30JUN23-0d625-C", "2023-06-30", 0.625, 1),
        ("AAPL Jan 21 2022 150 Put", "2022-01-21", 150, -1),
        ("AAPL 21JAN22 150 C", "2022-01-21", 150, 1),
    ],
)
def test_symbols(text, expiry, strike, sign):
    assert read_symbol(text)[1:4] == (to_serial(date.fromisoformat(expiry)), strike, sign)


@pytest.mark.parametrize(
    "header",
    [
        *("BID QTY", "Bid Size", "Bid (size)", "ask_amount", "lastTradeDate", "last_date"),
        *("CHNG IN OI", "% Change", "Price %", "STRIKE_DISTANCE", "Prev Close", "IV Rank", "Net"),
    ],
)
def test_look_alikes_are_left_alone(header):
    assert read_header(header) is None


def test_a_total_is_no_option_but_a_company_of_that_name_is():
    header, *rows = long_table()
    assert_read(cleaned([header, *rows, ["Total", 30_000, None, 1234.5, 1236.5]]), OPTIONS)
    assert_read(cleaned([["Name", *header], *(["Total", *row] for row in rows)]), OPTIONS)


def test_counts_of_days_overrule_the_date_of_an_export():
    quotes = blocks(lambda t: f"{t:%d-%b-%y} ({(t - TODAY).days}d)")
    result = fitted([["Exported on 2026-03-20"], *quotes], without("valuation_date"))
    assert result["valuation_date"] == "2026-03-02"
    assert "dated 2026-03-20" in result["fit_warning"]


def test_options_that_repeat_what_the_quotes_say_do_no_harm():
    assert_read(cleaned(long_table(CALLS[:5]), type="call", expiry="2026-04-17"), CALLS[:5])
    assert_error(refusal(long_table(), expiry="2026-04-17"), "their own expiry")


@pytest.mark.parametrize("first_column", [[], ["Calls", None, None]])
def test_one_sides_symbols_between_the_two_sides_are_not_given_to_the_other(first_column):
    rows = [
        ["Bid", "Ask", "Puts", "Bid", "Ask"],
        [12.1, 12.5, "XYZ270618P00090000", 1.1, 1.3],
        [5.1, 5.4, "XYZ270618P00100000", 4.0, 4.3],
    ]
    if first_column:
        rows = [[cell, *row] for cell, row in zip(first_column, rows, strict=True)]
    market = [["spot", 100], ["rate", 0.03], ["valuation_date", "2026-12-21"]]
    assert "between two sets of prices" in CLEAN_QUOTES(market, rows)[0][0].message
