"""A book as time goes by: barriers that were hit, trades that are over, forwards and futures."""

import math

import pytest

from tests.examples import template
from tests.quotes.listed import fit_of
from tests.support import BS, assert_error, black_scholes, block
from xlpricer import formulas as f
from xlpricer.models.catalogue import MODELS

DATED = BS | {"valuation_date": "2027-01-04"}
HEADER = ["type", "strike", "expiry", "barrier", "barrier_type", "rebate", "rebate_paid"]
PUT = ["put", 100, 1, 80]


@pytest.mark.parametrize("header", ["barrier_hit", "knocked_in", "Knocked Out", "Triggered"])
def test_a_barrier_that_was_hit(header):
    book = [
        [*HEADER, header],
        [*PUT, "down-and-in", 3, None, True],
        [*PUT, "down-and-out", 3, "at_expiry", "yes"],
        [*PUT, "down-and-out", 3, "at_hit", "Y"],
        [*PUT, "down-and-in", None, None, False],
        [*PUT, "down-and-out", None, None, None],
    ]
    vanilla = black_scholes("put", 100, 1)
    for function in (f.OPTION_PRICE, f.KOU_BARRIER):
        *hit, (live_in,), (live_out,) = function(block(BS), book)
        assert [cell for (cell,) in hit] == pytest.approx([vanilla, 3 * math.exp(-0.05), 0])
        assert (live_in + live_out, live_in < vanilla - 1) == (pytest.approx(vanilla), True)
    assert f.KOU_FIRST_PASSAGE(block(BS), book)[0] == [1]
    assert_error(f.SOLVE_FOR(block(BS), book, "strike", 1)[1][0], "fixed sum")
    # It stays hit in a rally, and has its vanilla's Greeks.
    gain = f.SCENARIOS(block(BS), book[:2], None, None, "spot*", 1.1)
    assert gain == [[pytest.approx(black_scholes("put", 100, 1, spot=110) - vanilla)]]
    plain = [row[:3] for row in book[:2]]
    assert f.GREEKS(block(BS), book[:2]) == f.GREEKS(block(BS), plain)


@pytest.mark.parametrize("name", MODELS)
def test_what_is_due_after_a_hit_is_cash_under_every_model(name):
    touch = {"style": "touch", "barrier": 80, "barrier_type": "down-and-in", "payout": 1000}
    model = block(template(name))
    if name == "two_asset":
        model = block(template("kou"))
    row = f.BOOK_VALUE(model, block(touch, expiry=2, barrier_hit=True), "delta, vega")[1]
    discount = dict(f.XLP_EXPLAIN(model, {"type": "call", "strike": 100, "expiry": 2}))["discount"]
    assert row[1:] == pytest.approx([1000 * discount, 0, 0, "ok"], abs=1e-6)


def test_only_a_barrier_can_be_hit():
    call = block({"type": "call", "strike": 100, "expiry": 1, "barrier_hit": True})
    assert_error(f.OPTION_PRICE(block(BS), call)[0][0], "barrier_hit would be ignored")


def test_an_expired_trade_is_worth_nothing_and_the_total_stands():
    book = [HEADER[:3], ["call", 90, "2026-12-18"], ["call", 100, "2028-01-04"]]
    _, over, live, total = f.BOOK_VALUE(block(DATED), book, "delta")
    assert (over, live[-1]) == ([1, 0, 0, "expired"], "ok")
    assert total[1::2] == [pytest.approx(black_scholes("call", 100, 1)), "ok"]
    gain = black_scholes("call", 100, 1, spot=90) - black_scholes("call", 100, 1)
    assert f.SCENARIOS(block(DATED), book, None, None, "spot*", 0.9) == [[pytest.approx(gain)]]
    assert f.BOOK_VALUE(block(DATED), book[:2])[-1] == ["total", *[0] * 6, "ok"]
    assert_error(f.OPTION_PRICE(block(DATED), book)[0][0], "before valuation_date")
    book[1][1] = "ninety"  # a row that cannot be read may have been misread as expired
    assert_error(f.BOOK_VALUE(block(DATED), book)[-1][1], "not a number")


def test_forwards_and_futures():
    book = [[*HEADER[:3], "qty"], ["forward", 98, 2, 10], ["Future", 98, 2, -3]]
    growth, discount = math.exp(0.03 * 2), math.exp(-0.05 * 2)
    gain = 100 * growth - 98
    _, forward, future, _ = f.BOOK_VALUE(block(BS), book, "delta, gamma, vega, rho")
    expected = [gain * discount, growth * discount, 0, 0, 2 * 98 * discount]
    assert forward[1:-1] == pytest.approx([10 * each for each in expected], abs=1e-6)
    expected = [gain, growth, 0, 0, 200 * growth]
    assert future[1:-1] == pytest.approx([-3 * each for each in expected], abs=1e-6)
    delivered = f.SCENARIOS(block(BS), book, None, None, "spot*", 1.1, "days", 1000)
    assert delivered == [[pytest.approx(7 * 12 - forward[1] - future[1])]]
    hybrid = block(template("heston_hull_white"))
    assert_error(f.BOOK_VALUE(hybrid, book)[2][1], "future")


@pytest.mark.parametrize("name", [*MODELS, "a fit", "cash dividends"])
def test_a_forward_is_a_call_less_a_put(name):
    model = {
        "a fit": lambda: fit_of("made up", "kou", term_structure=True),
        "cash dividends": lambda: BS | {"cash_dividend 3M": 2},
    }.get(name, lambda: template(name))()
    terms = [1.02, "6M"]
    book = [["type", "strike_pct", "expiry", "side"], ["forward", *terms, "sell"]]
    book += [["call", *terms, "buy"], ["put", *terms, "sell"]]
    if name != "two_asset":
        total = f.BOOK_VALUE(block(model), book, "delta, theta")[-1]
        assert total[1:] == pytest.approx([0, 0, 0, "ok"], abs=1e-5 * model["spot"])


def test_profit_since_the_trade():
    book = [[*HEADER[:3], "side", "multiplier", "Entry Price"]]
    book += [["call", 100, 1, "sell", 100, 12], ["future", None, 1, "buy", 50, 101]]
    book += [["stock", None, None, "buy", None, 97]]
    gains = [100 * (12 - black_scholes("call", 100, 1)), 50 * (100 * math.exp(0.03) - 101), 3]
    header, *rows = f.BOOK_VALUE(block(BS), book, "pnl")
    assert header == ["trade", "value", "pnl", "status"]
    assert [row[2] for row in rows] == pytest.approx([*gains, sum(gains)])
    book[1][-1] = None
    assert_error(f.BOOK_VALUE(block(BS), book, "pnl")[-1][2], "no trade_price")
    assert f.BOOK_VALUE(block(BS), book)[-1][-1] == "ok"


def test_dates_with_two_readings_are_refused():
    model = block(DATED, sigma=0.25, rate=0.03, dividend=0)
    put = {"type": "put", "strike": 100, "expiry": 3, "style": "bermudan"}
    for count in (20_001, 46_000):
        assert_error(f.OPTION_PRICE(model, block(put, dates=count))[0][0], "limit of 20000")
    assert_error(f.OPTION_PRICE(model, block(put, dates="1,2"))[0][0], "1.2", "1; 2")
    assert f.OPTION_PRICE(model, block(put, dates="1; 2")) == [[pytest.approx(13.1389, abs=1e-4)]]
