"""What is set aside and flagged, what parity implies, and the early-exercise premium."""

import math

import numpy as np
import pytest
import QuantLib as ql

import xlpricer as xp
from tests.quotes.chains import (
    DIVIDEND,
    EXPIRIES,
    MARKET,
    OPTIONS,
    RATE,
    SPOT,
    TODAY,
    cleaned,
    fitted,
    long_table,
    refusal,
)
from tests.support import assert_error, black_scholes, block
from xlpricer.formulas import CALIBRATE
from xlpricer.quotes.early_exercise import exercise_premiums

FAR = EXPIRIES[1]


def with_column(name, cell):
    header, *rows = long_table()
    return [[*header, name], *([*row, cell(o)] for row, o in zip(rows, OPTIONS, strict=True))]


def test_a_chain_defaults_to_out_of_the_money_mids():
    rows = cleaned(long_table())
    assert list(rows[0]) == "expiry years strike type bid ask price vol forward used reason".split()  # noqa: SIM905
    for row, option in zip(rows, OPTIONS, strict=True):
        is_out = (option.kind == "call") == (option.strike > 1550)
        assert (row["used"], row["reason"]) == (is_out, "ok" if is_out else "in the money")
        assert row["price"] == pytest.approx(option.price)
    assert all(row["used"] for row in cleaned(long_table(), keep="all"))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ([FAR, 1800, "call", 0, 2], "zero bid"),
        ([FAR, 1800, "call", "-", 2], "no bid"),
        ([FAR, 1800, "call", 2, "N/A"], "no ask"),
        ([FAR, 1800, "call", 3, 2], "crossed"),
        ([TODAY, 1800, "call", 1, 2], "expired"),
        (["2026-01-16", 1800, "call", 1, 2], "expired"),
        ([FAR, 1700, "call", 1, 90], "duplicate"),
        ([FAR, 1000, "put", 1001, 1002], "outside arbitrage bounds"),
        ([FAR, None, "call", 1, 2], "no strike"),
        ([None, 1800, "call", 1, 2], "no expiry"),
        ([FAR, 1800, None, 1, 2], "no type"),
        ([FAR, 1800, "cal", 1, 2], "unreadable; type = 'cal'"),
        ([FAR, 1800, "call", "1.2.3", 2], "unreadable; bid = '1.2.3'"),
        (["2026-02-30", 1800, "call", 1, 2], "unreadable; expiry = '2026-02-30'"),
    ],
)
def test_each_fault_has_its_reason_and_leaves_the_fit_alone(row, reason):
    quotes = [*long_table(), row]
    last = cleaned(quotes)[-1]
    assert last["used"] is False
    assert last["reason"].startswith(reason)
    result = fitted(quotes)
    assert result["sigma"] == fitted(long_table())["sigma"]
    assert f"1 {reason.split(';')[0]} (row 22)" in result["fit_notes"]


def test_an_error_cell_is_an_error():
    for cell in ("#REF!", xp.CellError("#N/A", "")):
        assert_error(refusal([*long_table(), [FAR, 1800, "call", cell, 2]]), "row 22", "error cell")


@pytest.mark.parametrize(("name", "good"), [("price", 160.0), ("vol", 0.25)])
def test_a_zero_is_set_aside(name, good):
    quotes = [["expiry", "strike", "type", name], [1, 1500, "call", good], [1, 2500, "call", 0]]
    result = fitted(quotes)
    assert (result["fit_quotes"], result["fit_rmse"]) == (1, pytest.approx(0, abs=1e-5))
    assert f"1 zero {name} (row 3)" in result["fit_notes"]
    typed = xp.Quotes([1500, 2500], 1, type="call", **{name: [good, 0]})
    assert xp.calibrate(xp.BlackScholes, xp.Market(SPOT, RATE), typed).quotes == 1


@pytest.mark.parametrize(
    ("option", "value", "passes"),
    [
        ("min moneyness", "90%", lambda o: o.strike > 1300),
        ("max strike", 1600, lambda o: o.strike <= 1600),
        ("min expiry", "3M", lambda o: o.expiry == FAR),
        ("max expiry", "2026-04-17", lambda o: o.expiry != FAR),
        ("max days", 46, lambda o: o.expiry != FAR),
        ("min price", 20, lambda o: o.price >= 20),
        ("min volume", 1500, lambda o: o.strike >= 1500),
        ("max spread", 0.1, lambda o: True),
        ("max spread_pct", "0.5%", lambda o: o.price >= 20),
    ],
)
def test_filters(option, value, passes):
    rows = cleaned(with_column("Volume", lambda o: f"{o.strike:,}"), keep="all", **{option: value})
    assert [row["used"] for row in rows] == [passes(o) for o in OPTIONS]
    assert all(row["used"] or option in row["reason"] for row in rows)


def test_a_filter_that_cannot_apply_is_an_error():
    assert_error(refusal(long_table(), min_volume=1), "no volume")
    assert_error(refusal(long_table(), max_spread="5%"), "spread_pct")
    assert_error(refusal(long_table(), min_moneyness=80), "80%")


def test_butterfly_and_calendar_violations_are_flagged():
    def flagged(kind, vols):
        quotes = [
            ["strike", "6M", "1Y"],
            *([k, *v] for k, v in zip((95, 100, 105), vols, strict=True)),
        ]
        rows = cleaned(quotes, {"spot": 100, "rate": 0}, quoted_in="vol")
        assert all(row["used"] for row in rows)
        return [(row["years"], row["strike"]) for row in rows if kind in row["reason"]]

    assert flagged("arbitrage", [(0.2, 0.2)] * 3) == []
    assert flagged("butterfly", [(0.2, 0.2), (0.23, 0.2), (0.2, 0.2)]) == [(0.5, 100)]
    assert flagged("calendar", [(0.2, 0.2), (0.2, 0.14), (0.2, 0.2)]) == [(0.5, 100), (1, 100)]
    assert flagged("calendar", [(0.2, 0.142)] * 3) == []


def test_other_columns_are_used_or_mentioned():
    rows = cleaned(with_column("barrier", lambda o: 1000 if o.strike == 1300 else None))
    assert [row["reason"] == "barrier option" for row in rows] == [
        o.strike == 1300 for o in OPTIONS
    ]
    bare = {"spot": SPOT, "valuation_date": TODAY}
    for cell in (0.03, 3, "3%"):
        assert fitted(with_column("rate", lambda _, cell=cell: cell), bare)["rate"] == 0.03
    assert_error(refusal(with_column("rate", lambda _: 0.5), bare), "percent", "give rate")
    assert fitted(with_column("forward", lambda _: 1510), bare)[f"forward {FAR}"] == 1510
    for name, cell in (("rate", 0.03), ("forward", 1510)):
        notes = fitted(with_column(name, lambda _, cell=cell: cell))["fit_notes"]
        assert f"{name} is not used" in notes


def noisy_chain(seed, rates):
    """Rounded to ticks, with one quote in twelve stale."""
    random, rows = np.random.default_rng(seed), [["years", "strike", "type", "bid", "ask"]]
    for years, rate in rates.items():
        for strike in range(70, 131, 2):
            for kind in ("call", "put"):
                price = black_scholes(kind, strike, years, 100, rate, 0.02, 0.3)
                price += random.normal(0, 0.005) + (random.random() < 1 / 12) * random.uniform(
                    0.5, 2
                )
                rows.append([years, strike, kind, round(price - 0.03, 2), round(price + 0.03, 2)])
    return rows


@pytest.mark.parametrize("seed", range(5))
def test_parity_gives_forwards_and_rates_in_spite_of_stale_quotes(seed):
    rates = {0.5: 0.03, 1: 0.04, 2: 0.05}
    result = fitted(noisy_chain(seed, rates), {"spot": 100}, loss="cauchy")
    for years, rate in rates.items():
        # A tick of 0.01 over some 20 pairs and 40 of strike: about 2e-4 in the discount factor.
        assert result[f"rate {years}"] == pytest.approx(rate, abs=6e-4 / years)
        forward = 100 * math.exp((rate - 0.02) * years)
        assert result[f"forward {years}"] == pytest.approx(forward, abs=0.01)
    assert result["sigma"] == pytest.approx(0.3, abs=2e-4)


def test_what_is_given_is_not_implied():
    with_rate = fitted(long_table(), {"spot": SPOT, "rate": 0.05, "valuation_date": TODAY})
    assert [name for name in with_rate if name.startswith("rate")] == ["rate"]
    wrong = fitted(long_table(), MARKET | {"dividend": DIVIDEND + 0.05})
    assert not any(name.startswith("forward") for name in wrong)
    assert "parity gives the forward" in wrong["fit_warning"]


def test_calls_and_puts_the_wrong_way_round():
    swapped = [
        [*row[:2], {"call": "put", "put": "call"}.get(row[2], row[2]), *row[3:]]
        for row in long_table()
    ]
    assert_error(CALIBRATE(block(MARKET, model="bs"), swapped)[0][0], "parity", "type")


def american(kind, strike, days, rate, dividend, vol, cash=()):
    """The American's price and the European's, by QuantLib."""
    today, count = ql.Date(2, 3, 2026), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (dividend, rate)
    ]
    vols = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), vol, count))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), *curves, vols)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + days))
    if cash:
        paid = ql.DividendVector([today + day for day, _ in cash], [amount for _, amount in cash])
        escrowed = ql.FdBlackScholesVanillaEngine.Escrowed
        scheme = (800, 800, 0, ql.FdmSchemeDesc.Douglas(), False, -1.0, escrowed)
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, paid, *scheme))
    else:
        option.setPricingEngine(ql.QdFpAmericanEngine(process))
    spot = 100 - sum(amount * math.exp(-rate * day / 365) for day, amount in cash)
    return option.NPV(), float(black_scholes(kind, strike, days / 365, spot, rate, dividend, vol))


def test_early_exercise_premiums_agree_with_quantlib():
    random, worst = np.random.default_rng(5), 0.0
    for _ in range(150):
        kind, days = random.choice(["call", "put"]), int(random.integers(5, 900))
        rate, dividend, vol = random.uniform((0, 0, 0.1), (0.08, 0.08, 0.7))
        sign, deviation = (1.0 if kind == "call" else -1.0), vol * math.sqrt(days / 365)
        strike = 100 * math.exp(sign * deviation * random.uniform(-0.3, 2))
        price, european = american(kind, strike, days, rate, dividend, vol)
        arrays = (np.array([value]) for value in (sign, strike, days / 365, price))
        (premium,) = exercise_premiums(xp.Market(100, rate, dividend), *arrays)
        worst = max(worst, abs(price - premium - european) / (40 * math.sqrt(days / 365)))
    assert worst < 1e-4  # in volatility at the money


@pytest.mark.parametrize(("kind", "strike"), [("call", 95), ("call", 105), ("put", 100)])
def test_premiums_with_a_cash_dividend(kind, strike):
    price, european = american(kind, strike, 146, 0.04, 0, 0.25, [(100, 3.0)])
    market = xp.Market(100, 0.04, cash_dividends=[(100 / 365, 3.0)])
    arrays = (np.array([v], float) for v in (1 if kind == "call" else -1, strike, 0.4, price))
    assert price - european > 0.02
    assert price - exercise_premiums(market, *arrays)[0] == pytest.approx(european, abs=0.01)


@pytest.mark.parametrize("dividend", [0.01, 0.08])
def test_american_quotes_give_back_their_volatility_and_forwards(dividend):
    quotes = [["days", "strike", "type", "bid", "ask"]]
    for days in (73, 365):
        for strike in range(80, 125, 5):
            for kind in ("call", "put"):
                price = american(kind, strike, days, 0.06, dividend, 0.25)[0]
                quotes.append([days, strike, kind, price - 0.01, price + 0.01])
    market = {"spot": 100, "rate": 0.06}
    result = fitted(quotes, market, exercise="american")
    assert result["sigma"] == pytest.approx(0.25, abs=1e-4)
    assert result["forward 1"] == pytest.approx(100 * math.exp(0.06 - dividend), abs=0.01)
    assert result["fit_rmse_vol"] < 1e-4 < 1e-3 < fitted(quotes, market)["fit_rmse_vol"]
    styled = [[*row, "A" if i else "exercise_style"] for i, row in enumerate(quotes)]
    assert fitted(styled, market) == result
