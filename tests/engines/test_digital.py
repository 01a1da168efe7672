"""Digitals, and the derivatives in ln(spot) of digitals and Europeans."""

import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm, poisson

import xlpricer as xp
from tests.oracles import MODEL_NAMES, european_price, random_case
from tests.support import example_model
from xlpricer.engines.fourier.digital import price_digitals
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.fourier.time_values import AUTOMATIC, CONTOUR_ONLY, SERIES_ONLY
from xlpricer.models.catalogue import MODELS

MARKET = xp.Market(100, 0.05, 0.02)
STRIKES = np.array([55.0, 90.0, 100.0, 104.0, 150.0])
CASH, ASSET = 0, 1


def terms(sign, strikes, expiry, pays=CASH, payout=1):
    arrays = np.broadcast_arrays(sign, np.atleast_1d(strikes), expiry, pays, payout)
    names = ("type", "strike", "expiry", "pays", "payout")
    return {name: np.array(array, float) for name, array in zip(names, arrays, strict=True)}


def values(result):
    assert not result.faults
    return result.values


@pytest.mark.parametrize("count", [AUTOMATIC, CONTOUR_ONLY])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", ["european", "cash", "asset"])
def test_black_scholes_agrees_with_quantlib(kind, sign, count):
    side = ql.Option.Call if sign > 0 else ql.Option.Put
    payoff = {
        "european": lambda strike: ql.PlainVanillaPayoff(side, strike),
        "cash": lambda strike: ql.CashOrNothingPayoff(side, strike, 1.0),
        "asset": lambda strike: ql.AssetOrNothingPayoff(side, strike),
    }[kind]
    peers = [
        ql.BlackCalculator(payoff(strike), 100 * math.exp(0.12), 0.4, math.exp(-0.2))
        for strike in STRIKES
    ]
    engine = price_europeans if kind == "european" else price_digitals
    contracts = terms(sign, STRIKES, 4, kind == "asset")
    price, first, second = (
        values(engine(xp.BlackScholes(0.2), MARKET, contracts, order, count)) for order in range(3)
    )
    assert price == pytest.approx([peer.value() for peer in peers], abs=1e-10)
    assert first / 100 == pytest.approx([peer.delta(100) for peer in peers], abs=1e-11)
    assert (second - first) / 1e4 == pytest.approx([peer.gamma(100) for peer in peers], abs=1e-12)


@pytest.mark.parametrize("name", [name for name in MODELS if name in MODEL_NAMES])
def test_digitals_are_the_strike_slope_of_an_independent_european(name):
    model = example_model(name)
    described = {"name": name} | model.parameters
    for strike in (85.0, 110.0):
        puts = [
            european_price(described, 100, 0.05, 0.02, "put", strike + 0.1 * step, 1)
            for step in range(-3, 4)
        ]
        slope = np.dot([-1, 9, -45, 0, 45, -9, 1], puts) / 6
        cash, asset = values(price_digitals(model, MARKET, terms(-1, strike, 1, [CASH, ASSET])))
        assert cash == pytest.approx(slope, abs=1e-10)
        assert asset == pytest.approx(strike * slope - puts[3], abs=1e-8)


@pytest.mark.parametrize("name", [name for name in MODELS if name in MODEL_NAMES])
def test_asset_less_cash_is_the_european_on_wide_parameters(name):
    rng = np.random.default_rng([4, *name.encode()])
    for _ in range(30):
        case = random_case(name, rng)
        model = MODELS[name].from_parameters({n: v for n, v in case.model.items() if n != "name"})
        market, strikes = xp.Market(100, case.rate, case.dividend), np.array(case.strikes)
        signs = rng.choice([-1, 1], strikes.size)
        asset, cash = (
            values(price_digitals(model, market, terms(signs, strikes, case.expiry, *paid)))
            for paid in ((ASSET, 1), (CASH, strikes))
        )
        european = values(price_europeans(model, market, terms(signs, strikes, case.expiry)))
        assert signs * (asset - cash) == pytest.approx(european, abs=1e-8, rel=0)


@pytest.mark.parametrize("expiry", [0.05, 2])
@pytest.mark.parametrize("engine", [price_europeans, price_digitals])
@pytest.mark.parametrize("name", MODELS)
def test_derivatives_match_differences(name, engine, expiry):
    model, step = example_model(name), 1e-4
    contracts = terms([[1], [-1]], STRIKES, expiry, [[CASH], [ASSET]])
    contracts = {field: array.ravel() for field, array in contracts.items()}
    for order in (1, 2):
        near = [
            values(
                engine(model, replace(MARKET, spot=100 * math.exp(n * step)), contracts, order - 1)
            )
            for n in (-2, -1, 1, 2)
        ]
        difference = np.dot([1, -8, 8, -1], near) / (12 * step)
        derivative = values(engine(model, MARKET, contracts, order))
        assert derivative == pytest.approx(difference, abs=1e-5, rel=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_series_and_contour_agree(name):
    contracts = terms(1, STRIKES, 2, [CASH, ASSET, CASH, ASSET, ASSET])
    for order in range(3):
        series, contour = (
            values(price_digitals(example_model(name), MARKET, contracts, order, count))
            for count in (SERIES_ONLY, CONTOUR_ONLY)
        )
        assert series == pytest.approx(contour, abs=1e-8, rel=0)


@pytest.mark.parametrize(("sigma", "expiry"), [(0.2, 0), (0, 1)])
def test_a_certain_price_pays_only_strictly_in_the_money(sigma, expiry):
    model, market, strikes = xp.BlackScholes(sigma), xp.Market(100, 0), [99.9999, 100, 100.0001]
    for sign, paid in ((1, [7, 0, 0]), (-1, [0, 0, 7])):
        contracts = terms(sign, strikes, expiry, payout=7)
        assert values(price_digitals(model, market, contracts)) == pytest.approx(paid, abs=1e-10)
        for engine in (price_digitals, price_europeans):
            for order in (1, 2):
                faults = engine(model, market, contracts, order).faults
                assert list(faults) == [1]
                assert "no derivative" in str(faults[1])


def test_an_atom_among_jumps_pays_nothing():
    model, counts = xp.Merton(0, 1, -0.125, 0.5), np.arange(1, 30)  # no drift between jumps
    above = poisson.pmf(counts, 1) @ norm.cdf(-0.25 * np.sqrt(counts))
    prices = values(price_digitals(model, xp.Market(100, 0), terms([1, -1], 100, 1)))
    assert prices == pytest.approx([above, 1 - math.exp(-1) - above], abs=1e-10)


@pytest.mark.parametrize("name", MODELS)
def test_far_strikes_and_large_payouts(name):
    contracts = terms(1, [1e-9, 1e-9, 1e12, 1e12], 1, [CASH, ASSET] * 2, 1e9)
    prices = values(price_digitals(example_model(name), MARKET, contracts)) / 1e9
    assert prices == pytest.approx([math.exp(-0.05), 100 * math.exp(-0.02), 0, 0], abs=1e-9)
    assert prices.min() >= 0
