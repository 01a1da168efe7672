"""Asians, against published values, QuantLib and an independent recursion on their moments."""

import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import xlpricer as xp
from tests.oracles import MODEL_NAMES, OracleError, random_case
from tests.oracles.asian import capped_averages
from tests.support import black_scholes, example_model, reference_cases
from xlpricer.engines.asian.asian import price_asians
from xlpricer.models.catalogue import MODELS
from xlpricer.products.fields import STYLES
from xlpricer.products.schedule import make_schedule

MARKET = xp.Market(100, 0.05, 0.02)
CURVED = xp.Market(
    100, xp.Curve([0.2, 0.5, 2], [-0.01, 0.06, 0.03]), xp.Curve([0.3, 0.9], [0.05, 0.01])
)
LEVY = [name for name, model in MODELS.items() if model._law.levy and name in MODEL_NAMES]
STRIKES = np.array([80.0, 100.0, 115.0])
ARITHMETIC, GEOMETRIC = AVERAGES = (0, 1)


def run(model, strike, expiry, dates, market=MARKET, order=0, **fields):
    fields = {"type": 1, "strike": np.atleast_1d(strike), "expiry": expiry} | (
        dict(STYLES["asian"].optional) | fields
    )
    terms = dict(zip(fields, np.array(np.broadcast_arrays(*fields.values()), float), strict=True))
    schedule = None if dates is None else make_schedule(dates, expiry, add_expiry=False)
    terms["dates"] = np.full(terms["type"].size, schedule, object)
    return price_asians(model, market, terms, order)


def price(*args, **fields):
    result = run(*args, **fields)
    assert not result.faults
    return result.values


def model_of(described):
    return MODELS[described["name"]].from_parameters(
        {name: value for name, value in described.items() if name != "name"}
    )


def oracle_calls(model, market, times, strikes, average, **options):
    described, forwards = {"name": model.name} | model.parameters, market.forward(times)
    capped, mean = capped_averages(
        described, times, forwards, strikes, geometric=average, **options
    )
    return mean - capped


@pytest.mark.parametrize("case", reference_cases(lambda c: c["contract"]["style"] == "asian"))
def test_reference_values(case):
    contract, market = case["contract"], xp.Market(**case["market"])
    fields = [contract[name] for name in ("strike", "expiry", "dates")]
    sign = 1 if contract["type"] == "call" else -1
    found = price(model_of(case["model"]), *fields, market, type=sign)
    assert abs(found - case["value"]) <= case["tolerance"]


@pytest.mark.parametrize(
    ("spot", "rate", "sigma", "expiry", "published"),
    [
        (2.0, 0.02, 0.1, 1, 0.0559860415),
        (2.0, 0.18, 0.3, 1, 0.2183875466),
        (2.0, 0.0125, 0.25, 2, 0.1722687410),
        (1.9, 0.05, 0.5, 1, 0.1931737903),
        (2.0, 0.05, 0.5, 1, 0.2464156905),
        (2.1, 0.05, 0.5, 1, 0.3062203648),
        (2.0, 0.05, 0.5, 2, 0.3500952190),
    ],
)
def test_continuous_calls_of_linetsky(spot, rate, sigma, expiry, published):
    found = price(xp.BlackScholes(sigma), 2, expiry, None, xp.Market(spot, rate))
    assert found == pytest.approx(published, abs=1e-9)


def quantlib_asian(engine, average, strike, days, past=()):
    """A put under Black-Scholes in MARKET, expiring in 365 days."""
    today = ql.Settings.instance().evaluationDate = ql.Date(1, 3, 2021)
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, level, ql.Actual365Fixed()))
        for level in (0.05, 0.02)
    )
    volatility = ql.BlackConstantVol(today, ql.NullCalendar(), 0.3, ql.Actual365Fixed())
    spot, surface = ql.QuoteHandle(ql.SimpleQuote(100)), ql.BlackVolTermStructureHandle(volatility)
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.EuropeanExercise(today + 365)
    if days is None:
        option = ql.ContinuousAveragingAsianOption(average, *payoff)
    else:
        so_far = math.prod(past) if average == ql.Average.Geometric else sum(past)
        dates = [today + day for day in days]
        option = ql.DiscreteAveragingAsianOption(average, so_far, len(past), dates, *payoff)
    option.setPricingEngine(engine(ql.BlackScholesMertonProcess(spot, dividend, rate, surface)))
    return option


@pytest.mark.parametrize("days", [None, [20, 100, 130, 300, 365]])
def test_geometric_prices_and_greeks_agree_with_quantlib(days):
    if days is None:
        engine, past, fields = ql.AnalyticContinuousGeometricAveragePriceAsianEngine, (), {}
    else:
        engine, past = ql.AnalyticDiscreteGeometricAveragePriceAsianEngine, (90.0, 120.0)
        fields = {"past_fixings": 2, "past_average": math.sqrt(90 * 120)}
    peer = quantlib_asian(engine, ql.Average.Geometric, 104, days, past)
    contract = (xp.BlackScholes(0.3), 104, 1, days and [day / 365 for day in days], MARKET)
    value, first, second = (
        price(*contract, order, type=-1, average=GEOMETRIC, **fields) for order in range(3)
    )
    assert value == pytest.approx(peer.NPV(), abs=1e-8)
    assert first / 100 == pytest.approx(peer.delta(), abs=1e-9)
    assert (second - first) / 1e4 == pytest.approx(peer.gamma(), abs=1e-9)


def test_a_seasoned_arithmetic_price_agrees_with_quantlib():
    days = [20, 100, 130, 300, 365]
    peer = quantlib_asian(ql.ChoiAsianEngine, ql.Average.Arithmetic, 104, days, (90.0, 120.0))
    fields = {"type": -1, "past_fixings": 2, "past_average": 105}
    found = price(xp.BlackScholes(0.3), 104, 1, [day / 365 for day in days], **fields)
    assert found == pytest.approx(peer.NPV(), abs=1e-6)


@pytest.mark.parametrize("average", AVERAGES)
@pytest.mark.parametrize("name", LEVY)
def test_uneven_dates_on_curves(name, average):
    model, times = example_model(name), np.array([0.004, 0.25, 0.26, 0.7, 0.99, 1])
    expected = CURVED.discount(1) * oracle_calls(model, CURVED, times, STRIKES, average)
    found = price(model, STRIKES, 1, times, CURVED, average=average)
    assert found == pytest.approx(expected, abs=1e-7, rel=0)


@pytest.mark.parametrize("average", AVERAGES)
@pytest.mark.parametrize("name", LEVY)
def test_continuous_is_the_limit_of_even_dates(name, average):
    model, counts = example_model(name), np.array([6, 12, 18, 24])
    market = xp.Market(100, xp.Curve([2, 4], [0.01, 0.06]), 0.02)
    calls = [
        oracle_calls(model, market, (np.arange(n) + 0.5) * 6 / n, STRIKES, average) for n in counts
    ]
    limit = np.polynomial.polynomial.polyfit(1 / counts**2, calls, 3)[0]
    found = price(model, STRIKES, 6, None, market, average=average)
    assert found == pytest.approx(market.discount(6) * limit, abs=2e-6, rel=0)


@pytest.mark.parametrize(
    ("model", "expiry", "dates"),
    [
        (xp.VarianceGamma(0.4, 0.1, -0.3), 1, 252),
        (xp.VarianceGamma(0.2, 0.5, -0.2), 0.05, 12),
        (MODELS["cgmy"](0.0244, 0.0765, 7.55, 1.29), 1, 26),
        # The transform dips to nothing and returns.
        (xp.Merton(0.0145, 10, -0.385, 0.144), 14, 12),
        (xp.Merton(0.02, 30, -0.05, 0), 1, 3),
    ],
    ids=repr,
)
def test_laws_with_spikes_and_fat_tails(model, expiry, dates):
    times, market = np.arange(1, dates + 1) / dates * expiry, xp.Market(100, 0)
    strikes = np.array([80.0, 95.0, 108.0])
    result = run(model, strikes, expiry, dates, market)
    assert not result.faults
    errors = abs(
        result.values - oracle_calls(model, market, times, strikes, ARITHMETIC, most=2**16)
    )
    assert (errors <= result.errors + 1e-8).all()


@pytest.mark.parametrize("name", LEVY)
def test_wide_parameters_are_priced_within_their_estimates(name):
    rng, checked = np.random.default_rng([6, *name.encode()]), 0
    for _ in range(8):
        case = random_case(name, rng)
        model, market = model_of(case.model), xp.Market(100, case.rate, case.dividend)
        times = np.append(np.sort(rng.uniform(0, case.expiry, 4)), case.expiry)
        results = [
            run(model, case.strikes, case.expiry, times, market, average=a) for a in AVERAGES
        ]
        assert not any(result.faults for result in results)
        assert (results[GEOMETRIC].values <= results[ARITHMETIC].values + 2e-6).all()
        for average, result in enumerate(results):
            try:
                calls = oracle_calls(model, market, times, case.strikes, average, most=2**14)
            except OracleError:
                continue
            errors = abs(result.values - market.discount(case.expiry) * calls)
            assert (errors <= result.errors + 2e-8).all()
            checked += 1
    assert checked >= 2


def test_today_and_past_fixings_count_in_the_average():
    model, times = example_model("kou"), np.array([0.5, 1])
    fields = {"includes_spot": 1, "past_fixings": 3, "past_average": 90}
    found = price(model, STRIKES, 1, 2, **fields)
    rest = oracle_calls(model, MARKET, times, (6 * STRIKES - 370) / 2, ARITHMETIC) / 3
    assert found == pytest.approx(math.exp(-0.05) * rest, abs=1e-7)
    known, parts = (90**3 * 100) ** (1 / 6), np.full(2, 1 / 6)
    rest = known * oracle_calls(model, MARKET, times, STRIKES / known, GEOMETRIC, parts=parts)
    found = price(model, STRIKES, 1, 2, average=GEOMETRIC, **fields)
    assert found == pytest.approx(math.exp(-0.05) * rest, abs=1e-7)


def test_elapsed_time_counts_in_a_continuous_average():
    model, market, fields = xp.BlackScholes(0.5), xp.Market(2, 0.05), {"elapsed": 3}
    found = price(model, 2.75, 1, None, market, past_average=3, **fields)
    assert found == pytest.approx(0.2464156905 / 4, abs=1e-9)  # Linetsky's call, struck at 2
    # A quarter of the log of the average is normal, with a third of the variance.
    sigma = 0.5 / 4 / math.sqrt(3)
    forward = 3**0.75 * 2**0.25 * math.exp((0.05 - 0.125) / 8 + sigma**2 / 2)
    found = price(model, 2.75, 1, None, market, past_average=3, average=GEOMETRIC, **fields)
    assert found == pytest.approx(
        black_scholes("call", 2.75, 1, forward, 0.05, 0.05, sigma), abs=1e-9
    )


@pytest.mark.parametrize("average", AVERAGES)
@pytest.mark.parametrize(
    ("dates", "fields"),
    [
        (6, {}),
        (1, {"includes_spot": 1}),
        (6, {"includes_spot": 1, "past_fixings": 2, "past_average": 110}),
        (None, {"elapsed": 0.5, "past_average": 95}),
    ],
)
@pytest.mark.parametrize("name", ["nig", "vg"])
def test_derivatives_match_differences(name, dates, fields, average):
    contract, step = (example_model(name), [20, 90, 100, 110], 1, dates), 1e-3
    fields = fields | {"type": [1, -1, 1, -1], "average": average}
    markets = [replace(CURVED, spot=100 * math.exp(n * step)) for n in (-2, -1, 1, 2)]
    for order in (1, 2):
        near = [price(*contract, market, order - 1, **fields) for market in markets]
        difference = np.dot([1, -8, 8, -1], near) / (12 * step)
        assert price(*contract, CURVED, order, **fields) == pytest.approx(difference, abs=1e-3)


def test_certain_exercise():
    fields = {"type": [1, -1], "past_fixings": 10, "past_average": 130}
    mean = (1300 + MARKET.forward([0.5, 1]).sum()) / 12
    found = price(example_model("vg"), 100, 1, 2, **fields)
    assert found == pytest.approx([math.exp(-0.05) * (mean - 100), 0], abs=1e-12)


@pytest.mark.parametrize("average", AVERAGES)
@pytest.mark.parametrize("dates", [12, None])
def test_limits(dates, average):
    model, fields = example_model("cgmy"), {"average": average}
    assert price(model, [90, 100, 110], 0, dates, **fields).tolist() == [10, 0, 0]
    assert list(run(model, [90, 100, 110], 0, dates, MARKET, 1, **fields).faults) == [1]
    far = price(model, [1e-9, 1e12], 1, dates, type=[-1, 1], **fields)
    assert ((far >= 0) & (far < 1e-7)).all()
    for sigma in (0, 0.001):
        found = price(
            xp.BlackScholes(sigma), [90, 110], 1, dates, xp.Market(100, -0.02, -0.02), **fields
        )
        assert found == pytest.approx([10 * math.exp(0.02), 0], abs=1e-7 + 10 * sigma**2 * average)


@pytest.mark.parametrize("average", AVERAGES)
def test_one_date_is_a_european(average):
    found = price(xp.BlackScholes(0.2), STRIKES, 2, 1, average=average)
    assert found == pytest.approx(black_scholes("call", STRIKES, 2), abs=1e-8)


@pytest.mark.parametrize("dates", [12, None])
def test_enormous_variance_leaves_a_geometric_average_of_nothing(dates):
    found = price(xp.Kou(0.2, 1000, 1, 1.001, 1), 100, 1, dates, type=[1, -1], average=GEOMETRIC)
    assert found == pytest.approx([0, 100 * math.exp(-0.05)], abs=1e-8)


def test_a_tolerance_out_of_reach_is_refused_alone():
    result = run(xp.BlackScholes(0.2), 100, 1, 4, tolerance=[1e-15, 1e-6])
    assert list(result.faults) == [0]
    assert "tolerance" in str(result.faults[0])
