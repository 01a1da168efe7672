"""time_weight and day_weight, under every one-asset model and engine."""

import math
from datetime import date, timedelta

import numpy as np
import pytest

import xlpricer as xp
from tests.examples import CONTRACTS
from tests.oracles import weighted
from tests.support import ONE_ASSET_MODELS, assert_error, black_scholes, block, number, numbers
from xlpricer import CellError
from xlpricer import formulas as f
from xlpricer.products.fields import STYLES

TODAY = date(2027, 1, 4)
MARKET = {"spot": 100, "rate": 0.05, "dividend": 0.02, "valuation_date": str(TODAY)}
BS = {"model": "black_scholes", "sigma": 0.25} | MARKET
HESTON = {"model": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.05, "xi": 0.4, "rho": -0.6}
KOU = {"model": "kou", "sigma": 0.16, "lambda": 1, "p": 0.4, "eta1": 10, "eta2": 5}
EARNINGS, HOLIDAY = (str(TODAY + timedelta(days)) for days in (40, 100))
WEIGHTS = {"time_weight 73D": 3, "time_weight 146D": 0.4, "time_weight 1Y": 1.2}
WEIGHTS |= {f"day_weight {EARNINGS}": 12, f"day_weight {HOLIDAY}": 0.001}
PUT = {"type": "put", "strike": 105, "expiry": "219D"}
DOWN = {"barrier": 85, "barrier_type": "down-and-out"}


def weight(years):
    day = math.ceil(years * 365)
    return (3 if day <= 73 else 0.4 if day <= 146 else 1.2) * {40: 12, 100: 0.001}.get(day, 1)


def price(model, contract, *pairs):
    return number(f.OPTION_PRICE(block(model), block(contract), *pairs))


def assert_simulated(model, contract, expected, bias=0.0):
    found, error = (
        number(function(block(model), block(contract), 60_000, 3))
        for function in (f.MC_PRICE, f.MC_STDERR)
    )
    assert abs(found - expected) < 4 * error + bias + 1e-9


def put(prices):
    return np.maximum(105 - prices, 0.0)


def test_weighted_time_is_the_integral_and_is_not_rescaled():
    model = block(BS | {"time_weight 0.5": 3, "time_weight 1": 1})
    call = block({"type": "call", "strike": 100, "expiry": 1})
    vols = numbers(f.MODEL_VOL(model, call, "expiry", [0.25, 1, 3]))
    assert vols[0] == pytest.approx(0.25 * np.sqrt([3, 2, 4 / 3]), abs=1e-9)
    assert dict(f.XLP_EXPLAIN(model, call))["weighted years"] == pytest.approx(2)


def test_rates_and_black_volatilities_stay_on_the_calendar():
    sigma = math.sqrt(weighted.variance(weight, 0, 0.6) / 0.6)
    expected = black_scholes("put", 105, 0.6, sigma=sigma)
    model, contract = block(BS | WEIGHTS), block(PUT)
    for function in (f.COS_PRICE, f.FFT_PRICE, f.KOU_PRICE, f.OPTION_PRICE):
        assert number(function(model, contract)) == pytest.approx(expected, abs=1e-8)
    assert price(BS | WEIGHTS, PUT | {"method": "pide"}) == pytest.approx(expected, abs=1e-4)
    assert number(f.MODEL_VOL(model, contract, "method", "pide")) == pytest.approx(sigma, abs=1e-5)
    assert number(f.IMPLIED_VOL(model, contract, expected)) == pytest.approx(sigma, abs=1e-9)
    assert_simulated(BS | WEIGHTS, PUT, expected)

    variance = sigma**2 * 0.6
    mean = 0.03 * 0.6 - variance / 2
    assert f.MODEL_MOMENTS(model, "219D")[1][:3] == pytest.approx([0.6, mean, variance])
    peak = number(f.COS_DENSITY(model, "219D", mean))
    assert peak == pytest.approx((2 * math.pi * variance) ** -0.5)


def test_simulated_paths_move_most_on_the_day_of_an_event():
    market = xp.Market(100, 0.05, day_weights=xp.Curve([2 / 365], [16]))
    paths = xp.simulate_paths(xp.BlackScholes(0.25), market, np.arange(4) / 365, paths=20_000)
    moves = np.diff(np.log(paths), axis=0).std(axis=1)
    assert moves == pytest.approx(0.25 * np.sqrt(np.array([1, 16, 1]) / 365), rel=0.02)


def test_barriers_against_finite_differences_on_the_calendar():
    expected = weighted.solve(weight, put, 219, lower=85, hit=2.0)
    contract = PUT | DOWN | {"rebate": 2, "rebate_paid": "at_hit"}
    found = number(f.KOU_BARRIER(block(BS | WEIGHTS), block(contract)))
    assert found == pytest.approx(expected, abs=2e-4)
    assert_simulated(BS | WEIGHTS, contract, expected)
    # Heston with a constant variance is the same model, by another engine.
    still = HESTON | {"v0": 0.0625, "theta": 0.0625, "xi": 1e-4, "rho": 0} | MARKET | WEIGHTS
    assert price(still, contract) == pytest.approx(expected, abs=3e-4)


def test_the_chance_of_a_hit():
    alive = weighted.solve(weight, np.ones_like, 219, lower=85) * math.exp(0.05 * 0.6)
    touch = block({"expiry": "219D", "barrier": 85, "barrier_type": "down-and-in"})
    assert number(f.KOU_FIRST_PASSAGE(block(BS | WEIGHTS), touch)) == pytest.approx(1 - alive, 1e-4)
    survival = {"style": "survival", "expiry": "219D", "barrier": 85}
    assert price(BS | WEIGHTS, survival) == pytest.approx(alive, abs=2e-5)


def test_early_exercise_against_finite_differences_on_the_calendar():
    bermudan = weighted.solve(weight, put, 219, exercise=(73, 146))
    contract = PUT | {"style": "bermudan", "dates": 3}
    assert price(BS | WEIGHTS, contract) == pytest.approx(bermudan, abs=2e-4)
    coarse, fine = (
        weighted.solve(weight, put, 219, exercise="always", points=n) for n in (800, 1600)
    )
    # Projection leaves an error of the first order in the step.
    american = 2 * fine - coarse
    assert price(BS | WEIGHTS, PUT | {"style": "american"}) == pytest.approx(american, abs=5e-4)


def test_a_boundary_is_at_the_calendar_time_that_is_asked_for():
    """From day 146 on the weight is 1.2, so that is the boundary of a higher volatility."""
    american, faster = block(PUT | {"style": "american"}), BS | {"sigma": 0.25 * math.sqrt(1.2)}
    found, expected = (
        number(f.EXERCISE_BOUNDARY(block(model), american, "180D"))
        for model in (BS | WEIGHTS, faster)
    )
    assert found == pytest.approx(expected, rel=1e-3)


def test_a_continuous_average_weighs_each_calendar_day_alike():
    times = (np.arange(219_000) + 0.5) / 365_000
    rates = 0.25**2 * np.repeat([weight((day + 0.5) / 365) for day in range(219)], 1000)
    left, step = 1 - times / 0.6, 1 / 365_000
    mean, variance = left @ (0.03 - rates / 2) * step, left**2 @ rates * step
    dividend = 0.05 - (mean + variance / 2) / 0.6
    expected = black_scholes("put", 105, 0.6, dividend=dividend, sigma=math.sqrt(variance / 0.6))
    asian = PUT | {"style": "asian", "average": "geometric"}
    assert price(BS | WEIGHTS, asian) == pytest.approx(expected, abs=2e-6)
    assert_simulated(BS | WEIGHTS, asian, expected)
    seasoned = PUT | {"style": "asian", "elapsed": 0.3, "past_average": 98}
    assert_simulated(
        KOU | MARKET | WEIGHTS, seasoned, price(KOU | MARKET | WEIGHTS, seasoned), 1e-3
    )


def test_variance_is_annualised_by_the_calendar():
    swap = {"style": "variance_strike", "start": "73D", "expiry": "219D"}
    expected = math.sqrt(weighted.variance(weight, 0.2, 0.6) / 0.4)
    assert price(BS | WEIGHTS, swap) == pytest.approx(expected, abs=1e-9)
    assert_simulated(BS | WEIGHTS, swap, expected)


def test_premiums_accrue_by_the_calendar():
    """With interest on what has accrued, premiums on dates are worth a running one."""
    nothing = np.zeros_like
    protection = weighted.solve(weight, nothing, 219, lower=70, hit=0.6)
    annuity = weighted.solve(
        weight, nothing, 219, lower=70, running=lambda years: 1 - 0.05 * (years % 0.2)
    )
    swap = {"style": "cds_spread", "expiry": "219D", "barrier": 70, "dates": 3}
    assert price(BS | WEIGHTS, swap) == pytest.approx(protection / annuity, rel=2e-4)
    assert_simulated(BS | WEIGHTS, swap, protection / annuity)


def test_a_swing_waits_by_the_calendar():
    """Only the first date and the last are 140 days apart, and both rights must be used."""
    swing = PUT | {"style": "swing", "dates": 3, "rights": 2, "min_rights": 2, "wait": "140D"}
    expected = sum(105 * math.exp(-0.05 * t) - 100 * math.exp(-0.02 * t) for t in (0.2, 0.6))
    assert price(BS | WEIGHTS, swing) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "faster"),
    [
        (KOU, {"sigma": 0.32, "lambda": 4}),
        (HESTON, {"v0": 0.16, "kappa": 6, "theta": 0.2, "xi": 1.6}),
        ({"model": "mean_reverting", "sigma": 0.2, "kappa": 1}, {"sigma": 0.4, "kappa": 4}),
    ],
    ids=lambda fields: fields.get("model", ""),
)
def test_a_constant_weight_is_a_faster_process_for_every_style(model, faster):
    market, compared = MARKET | {"precision": 1e-5}, 0
    for style, contract in CONTRACTS.items():
        for function, *arguments in ((f.OPTION_PRICE,), (f.MC_PRICE, 4000)):
            ((expected,),) = function(block(model | faster | market), block(contract), *arguments)
            if isinstance(expected, CellError):
                continue
            inputs = block(model | market | {"time_weight": 4}), block(contract), *arguments
            error = number(f.MC_STDERR(*inputs)) if arguments else 0.0
            slack = 3e-5 * max(abs(expected), 100 * (abs(expected) > 1), 1) + 4 * error
            assert number(function(*inputs)) == pytest.approx(expected, abs=slack), style
            compared += 1
    assert compared > 15


@pytest.mark.parametrize("name", ONE_ASSET_MODELS)
def test_every_model_runs_for_the_weighted_time(name):
    """A year that counts as two is two years at half the rate and half the yield."""
    own = {n: v for n, v in f.XLP_TEMPLATE(name) if n not in ("r0", "rate_mean")}
    weights = {"rate": 0.04, "dividend": 0.02, "time_weight 0.5": 3, "time_weight 1": 1}
    call = {"type": "call", "strike": 105, "expiry": 1}
    # A square-root rate starts from the market's own level, which is twice as high.
    slack = 0.1 if name == "heston_cir" else 1e-8
    expected = price(own | {"rate": 0.02, "dividend": 0.01}, call | {"expiry": 2})
    assert price(own | weights, call) == pytest.approx(expected, abs=slack)
    assert_simulated(own | weights, call, price(own | weights, call), bias=0.03)


def test_a_models_own_rates_stay_on_the_calendar():
    model = dict(f.XLP_TEMPLATE("heston_hull_white"))
    forward = {"type": "call", "strike": 100, "expiry": 5}
    values = [
        price(each, forward) - price(each, forward, "type", "put")
        for each in (model, model | {"time_weight 1": 3, "time_weight 2": 0.5})
    ]
    assert values[1] == pytest.approx(values[0], abs=1e-7)


def test_inflation_is_paid_on_calendar_years():
    model = dict(f.XLP_TEMPLATE("heston_inflation")) | {"nominal_vol": 0, "real_vol": 0}
    model |= {"xi": 0, "theta": 0.0002, "time_weight 1": 1, "time_weight 2": 4}
    cap = {"style": "yoy_inflation", "type": "call", "strike_rate": 0.03, "expiry": 2}
    sigmas = np.sqrt([0.0002, 0.0008])
    expected = black_scholes("call", 1.03, 1, 1, sigma=sigmas) @ np.exp([0, -0.05])
    assert price(model, cap) == pytest.approx(expected, abs=1e-10)
    assert_simulated(model, cap, expected)
    zero = cap | {"style": "zc_inflation"}
    expected = black_scholes("call", 1.03**2, 2, 1, sigma=math.sqrt(0.0005))
    assert price(model, zero) == pytest.approx(expected, abs=1e-10)


def test_cash_dividends_keep_their_dates():
    model = BS | WEIGHTS | {"dividend": 0, "cash_dividend 120D": 3}
    sigma = math.sqrt(weighted.variance(weight, 0, 0.6) / 0.6)
    risky = 100 - 3 * math.exp(-0.05 * 120 / 365)
    expected = black_scholes("put", 105, 0.6, risky, dividend=0, sigma=sigma)
    assert price(model, PUT) == pytest.approx(expected, abs=1e-8)
    early = {"type": "call", "strike": 60, "expiry": "219D", "style": "bermudan", "dates": "119D"}
    assert_simulated(model, early, price(model, early), bias=0.01)


def test_passing_days_use_the_weights_up():
    later = price(BS | WEIGHTS, PUT, "days_passed", 45)
    sigma = math.sqrt(weighted.variance(weight, 45 / 365, 0.6) / (174 / 365))
    assert later == pytest.approx(black_scholes("put", 105, 174 / 365, sigma=sigma), abs=1e-8)


@pytest.mark.parametrize(("days", "speed"), [(0, 3), (39, 36), (39.5, 36), (40, 3), (73, 0.4)])
def test_theta_runs_at_the_weight_of_the_day_to_come(days, speed):
    model = block(BS | WEIGHTS)
    theta, delta, gamma, value = numbers(
        f.GREEKS(model, block(PUT), "theta delta gamma price", "days_passed", days)
    )[0]
    expected = 0.05 * value - 0.03 * 100 * delta - speed * 0.25**2 * 100**2 * gamma / 2
    assert theta == pytest.approx(expected, rel=1e-5)


def test_weights_can_be_shocked():
    book, shocks = [list(PUT), list(PUT.values())], [["scenario", "time_weight*"], ["Fast", 4]]
    gain = price(BS | {"sigma": 0.5}, PUT) - price(BS, PUT)
    assert f.SCENARIOS(block(BS), book, shocks)[1][1] == pytest.approx(gain)
    assert price(BS, PUT, "time_weight*", 4) == pytest.approx(price(BS | {"sigma": 0.5}, PUT))
    quiet = price(BS | WEIGHTS, PUT, f"day_weight {EARNINGS}=", 1)
    assert quiet == pytest.approx(price(BS | WEIGHTS | {f"day_weight {EARNINGS}": 1}, PUT))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ({"time_weight 1Y": 0}, ["time_weight 1Y = 0", "0.001"]),
        ({"time_weight": -1}, ["time_weight = -1"]),
        ({"day_weight": 3}, ["day_weight needs a pillar"]),
        ({"time_weight 0": 2}, ["covers no time"]),
        ({"time_weight": 2, "time_weight 1Y": 1}, ["both flat and as a curve"]),
        ({"day_weight 40D": 2, f"day_weight {EARNINGS}": 3}, ["two pillars"]),
    ],
)
def test_bad_weights_say_why(rows, words):
    assert_error(f.OPTION_PRICE(block(BS | rows), block(PUT))[0][0], *words)


def test_what_cannot_follow_weights_refuses_them():
    def refusal(model, contract):
        return f.OPTION_PRICE(block(model), block(contract))[0][0]

    assert_error(refusal(BS | WEIGHTS, CONTRACTS["perpetual"]), "flat for ever", "time weights")
    assert_error(refusal(BS | WEIGHTS, CONTRACTS["cds"] | {"method": "laplace"}), "time_weight")
    pair = dict(f.XLP_TEMPLATE("two_asset")) | {"time_weight": 2}
    for style in (name for name, style in STYLES.items() if style.on_two_assets):
        assert_error(refusal(pair, CONTRACTS[style]), "time_weight", "one asset")
        simulated = f.MC_PRICE(block(pair), block(CONTRACTS[style]))[0][0]
        assert_error(simulated, "time_weight", "one asset")
