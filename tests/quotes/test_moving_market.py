"""A fit follows the spot, the rates and the date through the day."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xlpricer as xp
from tests.quotes.listed import SOURCES, calibrated, chain_of, curve, fit_of, index_chain
from tests.support import assert_error, black_scholes, block, column, number, numbers
from xlpricer import formulas as f

BS = {"model": "black_scholes", "sigma": 0.25}
YIELDS, RATES = {30: 0.06, 180: 0.01, 365: 0.02}, {30: 0.01, 180: 0.03, 365: 0.05}
TODAY = date(2027, 1, 4)


def on(days):
    return str(TODAY + timedelta(days))


FIT = BS | {"spot": 100, "valuation_date": on(0), "implied_spot": 100, "implied_date": on(0)}
FIT |= {f"rate {on(days)}": rate for days, rate in RATES.items()}
FIT |= {f"forward {on(d)}": 100 * math.exp((RATES[d] - q) * d / 365) for d, q in YIELDS.items()}


def price(model, contract, *pairs):
    return number(f.OPTION_PRICE(block(model), block(contract), *pairs))


def call(strike, expiry):
    return {"type": "call", "strike": strike, "expiry": expiry}


def expected(days, passed=0, spot=100, shift=0.0):
    """The rate and the yield to each date are those of the day of the fit."""
    rate, dividend = (np.interp(days, list(each), list(each.values())) for each in (RATES, YIELDS))
    return black_scholes("call", 100, (days - passed) / 365, spot, rate + shift, dividend, 0.25)


@settings(max_examples=40)
@given(st.integers(1, 500), st.floats(0, 1), st.floats(70, 130))
def test_a_typed_spot_and_date_hold_the_carry_as_pairs_and_shocks_do(days, share, spot):
    passed, contract = int(share * (days - 1)), call(100, on(days))
    right = pytest.approx(expected(days, passed, spot), abs=1e-8)
    assert price(FIT | {"spot": spot, "valuation_date": on(passed)}, contract) == right
    assert price(FIT, contract, "spot", spot, "valuation_date+", passed) == right
    assert price(FIT, contract, "spot*", spot / 100, "days_passed", passed) == right
    book, shocks = [list(contract), list(contract.values())], [["spot=", "days"], [spot, passed]]
    assert f.SCENARIOS(block(FIT), book, shocks)[1][1] + expected(days) == right


@pytest.mark.parametrize("days", [30, 100, 365])
def test_rho_and_theta_hold_the_yields(days):
    theta, rho = f.GREEKS(block(FIT), block(call(100, on(days))), "theta rho")[0]
    assert rho == pytest.approx((expected(days, shift=1e-6) - expected(days, shift=-1e-6)) / 2e-6)
    assert theta == pytest.approx((expected(days, 1e-3) - expected(days, -1e-3)) * 365 / 2e-3)
    assert price(FIT, call(100, on(days)), "rate+", 0.01) == pytest.approx(
        expected(days, shift=0.01)
    )


def test_shocks_apply_to_the_market_as_it_has_moved():
    moved, contract = FIT | {"spot": 104, "valuation_date": on(40)}, call(100, on(180))
    higher = black_scholes("call", 100, 140 / 365, 104, 0.03, 0.02, 0.25)
    for name in ("dividend+", "borrow+"):
        assert price(moved, contract, name, 0.01) == pytest.approx(higher)
    factor = math.exp(-0.01 * 140 / 365)
    assert price(moved, contract, f"forward {on(180)}*", factor) == pytest.approx(higher)


def test_tenors_count_from_the_day_of_the_fit():
    by_tenor = {name.replace(on(180), "180D").replace(on(30), "30D"): v for name, v in FIT.items()}
    later = {"valuation_date": on(45), "spot": 97}
    assert price(by_tenor | later, call(100, on(180))) == pytest.approx(expected(180, 45, 97))


def test_without_the_rows_a_range_keeps_its_forwards():
    saved = {name: value for name, value in FIT.items() if not name.startswith("implied")}
    assert price(saved | {"spot": 110}, call(100, on(180))) == pytest.approx(expected(180))


def test_a_models_own_rates_carry_the_forwards_too():
    model = dict(f.XLP_TEMPLATE("heston_hull_white")) | {"dividend": None}
    model |= {"forward 2": 106, "implied_spot": 100}
    gaps = [
        price(model, call(100, 2), *pair) - price(model, call(100, 2), "type", "put", *pair)
        for pair in ((), ("rate+", 0.01))
    ]
    discount = gaps[0] / 6  # the share's own worth stays, and the strike is discounted more
    assert gaps[1] == pytest.approx(106 * discount - 100 * discount * math.exp(-0.02))


@pytest.mark.parametrize("source", SOURCES)
def test_a_higher_spot_raises_a_fitted_call_by_its_delta(source):
    fit = fit_of(source, "bates" if source == "real" else "black_scholes", 2011)
    contract, move = call(fit["spot"], "3M"), 0.015 * fit["spot"]
    value, delta, gamma = f.GREEKS(block(fit), block(contract), "price delta gamma")[0]
    gain = price(fit | {"spot": fit["spot"] + move}, contract) - value
    assert gain == pytest.approx(delta * move + gamma * move**2 / 2, rel=0.02)


@pytest.mark.parametrize("source", SOURCES)
def test_a_fitted_call_gains_with_rates_and_loses_with_time(source):
    fit = fit_of(source, "heston")
    expiries = column(curve(fit, "forward"))
    assert (
        numbers(f.GREEKS(block(fit), block(call(6600, 1)), "rho", "expiry", expiries)) > 0
    ).all()
    fit = fit_of(source, "heston", 2020)
    contract = block(call(fit["spot"], 1))
    expiries = column(curve(fit, "forward"))[1:]
    today, later = (
        numbers(
            f.COS_PRICE(block(fit), contract, None, "expiry", expiries, "valuation_date+", days)
        )
        for days in (0, 3)
    )
    assert (later < today).all()


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("kind", ["as fitted", "with weights", "as an older release saved it"])
def test_theta_is_a_short_shock_at_every_listed_expiry(source, kind):
    fit = fit_of(source, "heston", term_structure=kind == "with weights")
    if kind.endswith("saved it"):
        fit = {name: value for name, value in fit.items() if not name.startswith("implied")}
    book = [["type", "strike", "expiry"]]
    book += [[side, 6630, day] for side in ("call", "put") for day in curve(fit, "forward")]
    thetas = numbers(f.GREEKS(block(fit), book, "theta"))
    now, later = (numbers(f.OPTION_PRICE(block(fit), book, "days_passed", d)) for d in (0, 1e-3))
    assert thetas == pytest.approx((later - now) * 365 / 1e-3, rel=2e-3)


def test_theta_on_a_pillar_takes_the_side_to_come():
    model = BS | {"spot": 100, "rate 3M": 0.01, "rate 1Y": 0.05, "rate 2Y": 0.04}

    def value(years):
        return black_scholes(
            "put", 100, years, rate=0.05 - (1 - years) * 0.04 / 0.75, dividend=0, sigma=0.25
        )

    theta = number(f.GREEKS(block(model), block(call(100, "1Y"), type="put"), "theta"))
    assert theta == pytest.approx((value(1 - 1e-6) - value(1 + 1e-6)) / 2e-6, abs=1e-5)
    assert theta == pytest.approx(-0.109, abs=5e-4)


def test_a_date_of_a_contract_on_a_pillar_is_not_straddled_either():
    model = block(BS | {"spot": 100, "rate 3M": 0.01, "rate 6M": 0.05, "rate 2Y": 0.04})
    for contract in (
        {"style": "forward_start", "type": "put", "strike_pct": 1, "start": "6M", "expiry": 0.9},
        {"style": "bermudan", "type": "put", "strike": 110, "dates": "6M", "expiry": 0.9},
    ):
        now, later = (
            number(f.OPTION_PRICE(model, block(contract), "days_passed", d)) for d in (0, 0.02)
        )
        theta = number(f.GREEKS(model, block(contract), "theta"))
        assert theta == pytest.approx((later - now) * 365 / 0.02, rel=2e-3)


AFTERNOON = {"model": "black_scholes", "sigma": 0.3, "spot": 80, "rate": 0.02}
AFTERNOON |= {"valuation_date": "2027-03-18 15:00"}
PUT = {"type": "put", "strike": 80, "expiry": "2027-03-19"}


def test_the_time_of_day_counts_whole_days():
    assert price(AFTERNOON, PUT) == pytest.approx(0.49895069, abs=1e-8)
    asian = PUT | {"style": "asian", "expiry": "2027-03-22", "dates": "2027-03-19, 2027-03-22"}
    assert price(AFTERNOON, asian) == price(AFTERNOON | {"valuation_date": "2027-03-18"}, asian)


@pytest.mark.parametrize("time", ["16:00", "4 pm", "4:00:00 PM", 2 / 3])
@pytest.mark.parametrize(
    ("expiry", "hours"),
    [
        ("2027-03-19", 25),
        ("2027-03-18", 1),
        ("2027-03-19 AM", 18.5),
        ("2027-03-19 12:00", 21),
        ("1D", 24),
    ],
)
def test_expiry_time_is_that_of_an_expiry_that_has_none(time, expiry, hours):
    right = black_scholes("put", 80, hours / 24 / 365, 80, 0.02, 0, 0.3)
    assert price(AFTERNOON | {"expiry_time": time}, PUT | {"expiry": expiry}) == pytest.approx(
        right
    )


def test_after_its_hour_an_option_is_worth_its_payoff():
    expired = PUT | {"strike": 83, "expiry": "2027-03-18"}
    assert price(AFTERNOON | {"expiry_time": "09:30"}, expired) == 3


def test_a_fit_keeps_its_curves_at_any_hour():
    fit, contract = fit_of("made up", "kou", term_structure=True), call(6600, "2026-03-20 AM")
    assert price(fit | {"valuation_date": "2026-03-13 17:30"}, contract) == price(fit, contract)


def test_a_fit_of_the_morning_is_the_start_of_the_next():
    quotes, _ = chain_of("made up")
    morning = fit_of("made up", "black_scholes") | {"spot": 6500, "implied_spot": 6400}
    morning = {name: value for name, value in morning.items() if not name.startswith("forward")}
    again = calibrated(morning | {"spot": 6600}, quotes)
    assert (again["implied_spot"], again["sigma"]) == (6600, pytest.approx(morning["sigma"]))
    # Forwards that are kept are carried to the new spot and date, and then count as given.
    vols = [["strike", on(180)], [95, 0.25], [105, 0.25]]
    moved = calibrated(FIT | {"spot": 104, "valuation_date": on(40)}, vols)
    assert (moved["implied_spot"], moved["implied_date"]) == (104, on(40))
    for days in (100, 365):
        rate = np.interp(days, list(RATES), list(RATES.values()))
        assert moved["forward " + on(365)] == pytest.approx(104 * math.exp(0.03 * 325 / 365))
        assert dict(f.XLP_EXPLAIN(block(moved), block(call(100, on(days)))))[
            "rate"
        ] == pytest.approx(rate)


def test_typed_quotes_give_a_market_that_holds_its_carry():
    read = xp.read_quotes(index_chain(), valuation_date="2026-03-13")
    fit = xp.calibrate(xp.Kou, read.market, read.quotes, term_structure=True)
    assert (fit.quality, fit.rmse_vol < 0.004) == ("good", True)
    assert xp.fit_report(fit.model, fit.market, read.quotes).vol_error.std() < 0.004
    assert xp.greeks(fit.model, fit.market, xp.European("call", 6600, 1))["rho"] > 0


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ({"expiry_time": 16}, ["expiry_time = 16", "16:00"]),
        ({"expiry_time": "25:00"}, ["not a time of day"]),
        ({"implied_spot": -1}, ["implied_spot", "spot = -1"]),
        ({"implied_date": "soon"}, ["implied_date = 'soon'"]),
        ({"implied_date": on(31), "valuation_date": on(32)}, ["implied_date", on(30)]),
        ({"borrow": 0.01}, ["both forwards and borrow"]),
    ],
)
def test_bad_rows_say_why(rows, words):
    assert_error(f.OPTION_PRICE(block(FIT | rows), block(call(100, 1)))[0][0], *words)


def test_a_column_named_like_a_new_row_is_a_label_only_if_it_holds_text():
    header, trade = ["type", "strike", "expiry", "Borrow", "Expiry Time"], ["call", 100, 1]
    assert number(f.OPTION_PRICE(block(FIT), [header, [*trade, "GC", "AM"]])) > 0
    refused = f.OPTION_PRICE(block(FIT), [header, [*trade, 0.02, "AM"]])[0][0]
    assert_error(refused, "'Borrow' belongs to the model range")
