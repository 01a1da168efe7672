"""The rates, forwards and borrow that put-call parity gives on listed chains."""

import itertools
import math

import numpy as np
import pytest

from tests.quotes import listed
from tests.quotes.listed import CASH, SOURCES, STOCK, calibrated, chain_of, curve, fit_of, real
from tests.support import assert_error, black_scholes, block, numbers
from xlpricer import formulas as f
from xlpricer.numerics.smoothing import smooth


def cleaned(market, quotes, **options):
    header, *rows = f.CLEAN_QUOTES(block(market), quotes, block(options) or None)
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize("source", SOURCES)
def test_rates_lie_on_one_smooth_curve(source):
    rates = np.array([*curve(fit_of(source, "black_scholes"), "rate").values()])
    assert (rates.min() > 0.03, rates.max() < 0.05) == (True, True)
    assert np.abs(np.diff(rates)).max() < 0.001
    if source == "made up":
        assert rates == pytest.approx(listed.RATE, abs=0.001)


@pytest.mark.parametrize("seed", range(5))
def test_a_sloping_curve_is_found_through_ticks(seed):
    rng, rows = np.random.default_rng(seed), [["expiry", "strike", "type", "bid", "ask"]]
    short, long = rng.uniform(0.0, 0.06, 2)
    rates = {days: long + (short - long) * math.exp(-days / 365) for days in listed.DAYS}
    for (days, rate), kind in itertools.product(rates.items(), ("call", "put")):
        for strike in range(5000, 8001, 200) if days > 60 else range(6500, 6701, 20):
            price = black_scholes(kind, strike, days / 365, 6600, rate, 0.01, 0.2)
            rows.append([f"{days}D", strike, kind, *listed.on_tick(price, rng.uniform(0.2, 0.4))])
    found = curve(calibrated({"model": "black_scholes", "spot": 6600}, rows), "rate")
    errors = np.abs(np.array([*found.values()]) - [*rates.values()])
    assert (errors.max() < 0.006, errors[-5:].max() < 2e-4) == (True, True)


def test_smoothing_keeps_sure_values_and_overrules_doubtful_ones():
    times = np.linspace(0.1, 2, 12)
    truth, errors = 0.02 + 0.01 * np.sqrt(times), np.full(12, 1e-6)
    values, errors[3] = truth + 0.05 * (np.arange(12) == 3), 0.05
    found = smooth(values, errors, np.ones((12, 1)), np.minimum.outer(times, times), 0.01)
    assert found == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize(
    ("source", "year"), [("made up", 2026), ("real", 2026), ("real", 2020), ("real", 2011)]
)
def test_no_forward_can_be_traded_against_the_quotes_near_the_money(source, year):
    (quotes, market), fit = chain_of(source, year), fit_of(source, "black_scholes", year)
    forwards, rates = curve(fit, "forward"), curve(fit, "rate")
    rows = {(row["expiry"], row["strike"], row["type"]): row for row in cleaned(market, quotes)}
    checked = 0
    for (expiry, strike, kind), call in rows.items():
        put = rows.get((expiry, strike, "put"))
        if kind == "call" and expiry in forwards and abs(strike / forwards[expiry] - 1) < 0.01:
            gap = (forwards[expiry] - strike) * math.exp(-rates[expiry] * call["years"])
            if call["bid"] and put["bid"]:
                assert call["bid"] - put["ask"] - 1e-9 <= gap <= call["ask"] - put["bid"] + 1e-9
                checked += 1
    assert checked >= 30


def test_an_expiry_with_a_wide_market_takes_its_forward_from_its_neighbours():
    rows = [["expiry", "strike", "type", "bid", "ask"]]
    for days, kind in itertools.product((30, 60, 90, 120, 150, 180), ("call", "put")):
        for strike in (6600,) if days == 90 else range(6500, 6701, 20):
            price = black_scholes(kind, strike, days / 365, 6600, 0.04, 0.01, 0.2)
            bid, ask = listed.on_tick(price, 0.2)
            rows.append([f"{days}D", strike, kind, bid, ask + 40 * (days == 90 and kind == "call")])
    fit = calibrated({"model": "black_scholes", "spot": 6600, "rate": 0.04}, rows)
    # Its own mids are 20 too high.
    assert fit["forward 90D"] == pytest.approx(6600 * math.exp(0.03 * 90 / 365), abs=0.5)


@pytest.mark.parametrize("source", SOURCES)
def test_am_and_pm_expiries_are_apart(source):
    quotes, market = chain_of(source)
    rows = cleaned(market, quotes)
    years = {row["expiry"]: row["years"] for row in rows}
    assert "duplicate" not in {row["reason"] for row in rows}
    assert (years["2026-03-20"], years["2026-03-20 AM"]) == pytest.approx(
        [7 / 365, (7 - 6.5 / 24) / 365]
    )
    # The report's expiries and the cleaned quotes read back as they were fitted.
    fit = block(fit_of(source, "kou", term_structure=True))
    header, *report = f.FIT_REPORT(fit, quotes)
    book = [["expiry", "strike", "type"], *([row[0], *row[2:4]] for row in report)]
    prices = [row[header.index("model_price")] for row in report]
    assert numbers(f.COS_PRICE(fit, book)).ravel() == pytest.approx(prices, abs=1e-5)
    table = [
        ["expiry", "strike", "type", "price"],
        *([*a, b] for a, b in zip(book[1:], prices, strict=True)),
    ]
    again = cleaned(market | {"spot": 6600, "rate": 0.04}, table)
    assert [row["years"] for row in again] == [row[1] for row in report]


@pytest.mark.parametrize("source", SOURCES)
def test_a_weekend_stamp_is_queried_until_a_date_is_given(source):
    quotes, _ = chain_of(source)
    warning = calibrated({"model": "black_scholes"}, quotes)["fit_warning"]
    assert warning.startswith("the quotes are stamped on a Saturday")
    assert "set valuation_date to 2026-03-13" in warning
    for day, is_queried in (("2026-03-13", False), ("2026-03-14", False), ("2026-03-12", True)):
        fit = calibrated({"model": "black_scholes", "valuation_date": day}, quotes)
        assert ("valuation_date" in fit["fit_warning"]) == is_queried


@pytest.mark.parametrize("source", SOURCES)
def test_a_chain_taken_at_the_close_needs_its_time(source):
    quotes, market = chain_of(source)
    timed = {"model": "black_scholes", "expiry_time": "16:00"}
    at_close = calibrated(timed | {"valuation_date": "2026-03-13 16:00"}, quotes)
    assert at_close["sigma"] == pytest.approx(fit_of(source, "black_scholes")["sigma"])
    assert "stands for midnight" in calibrated(timed | market, quotes)["fit_warning"]


def test_a_stale_spot_is_noted():
    quotes, market = chain_of("made up")
    assert "stale" not in fit_of("made up", "black_scholes")["fit_notes"]
    stale = calibrated({"model": "black_scholes", "spot": 6700} | market, quotes)
    assert "-1.5% from spot" in stale["fit_notes"]


def test_an_am_expiry_never_misses_the_dividend_of_its_day():
    model = {"model": "bs", "sigma": 0.2, "spot": 100, "rate": 0, "cash_dividend 2027-03-19": 2}
    call = block({"type": "call", "strike": 100, "expiry": "2027-03-19 AM"})
    refused = f.COS_PRICE(block(model, valuation_date="2027-01-04"), call)[0][0]
    assert_error(refused, "expiry_time")
    timed = block(model, valuation_date="2027-01-04 09:30", expiry_time="16:00")
    assert f.COS_PRICE(timed, call) == [
        [pytest.approx(black_scholes("call", 100, 74 / 365, 98, 0, 0, 0.2))]
    ]


def apple():
    days = (
        "2016-05-05",
        "2016-08-04",
        "2016-11-03",
        "2017-02-09",
        "2017-05-11",
        "2017-08-10",
        "2017-11-10",
    )
    market = {"valuation_date": "2016-04-27", "rate": 0.005}
    return real("aapl_20160426_27.txt"), market | {f"cash_dividend {day}": 0.57 for day in days}


@pytest.mark.parametrize("source", SOURCES)
def test_beside_cash_dividends_parity_implies_a_borrow(source):
    quotes, market = apple() if source == "real" else (listed.stock_chain(), STOCK | CASH)
    strike = 97.5 if source == "real" else 100

    def gap(**more):
        rows = [
            row
            for row in cleaned(market | more, quotes, exercise="american")
            if row["strike"] == strike and row["vol"]
        ]
        call, put = (row["vol"] for row in sorted(rows, key=lambda row: row["years"])[-2:])
        return abs(call - put)

    assert (gap() < 0.002, gap(borrow=0) > 0.02) == (True, True)
    fit = calibrated({"model": "heston"} | market, quotes, exercise="american")
    assert ("borrow is implied" in fit["fit_notes"], "parity" in fit["fit_warning"]) == (
        True,
        False,
    )
    none = calibrated({"model": "black_scholes", "borrow": 0} | market, quotes, exercise="american")
    assert "parity gives the forward" in none["fit_warning"]
    if source == "made up":
        assert [*curve(fit, "borrow").values()] == pytest.approx([listed.BORROW] * 3, abs=1e-3)
        american = {"style": "american", "type": "put", "strike": 105, "expiry": "365D"}
        assert f.OPTION_PRICE(block(fit), block(american))[0][0] == pytest.approx(
            quotes[-3][3] + 0.02, abs=0.01
        )


def test_a_fit_that_is_cut_within_its_borrow_prices_nothing():
    fit = block(calibrated({"model": "black_scholes"} | STOCK | CASH, listed.stock_chain()))
    cut = fit[: [name for name, _ in fit].index("borrow 1")]
    assert_error(
        f.OPTION_PRICE(cut, {"type": "put", "strike": 100, "expiry": 1})[0][0], "cut short"
    )


def test_a_spot_that_no_borrow_explains_is_named():
    quotes, model = listed.stock_chain(), {"model": "black_scholes"} | STOCK | CASH
    assert "check spot" in calibrated(model | {"spot": 107}, quotes)["fit_warning"]
    assert_error(f.CALIBRATE(block(model, spot=150), quotes)[0][0], "no borrow explains", "spot")


def test_borrow_is_added_to_the_yield():
    model = {"model": "black_scholes", "sigma": 0.2, "spot": 100, "rate": 0.05}
    call = block({"type": "call", "strike": 100, "expiry": 1})
    for carry in (
        {"dividend": 0.01, "borrow": 0.02},
        {"dividend 6M": 0.0, "dividend 18M": 0.02, "borrow 9M": 0.01, "borrow 15M": 0.03},
    ):
        assert f.COS_PRICE(block(model | carry), call) == [
            [pytest.approx(black_scholes("call", 100, 1, dividend=0.03))]
        ]
    for row in ("borrow", "borrow 1Y"):
        assert_error(f.COS_PRICE(block(model | {row: 5}), call)[0][0], "borrow", "means 500%")
