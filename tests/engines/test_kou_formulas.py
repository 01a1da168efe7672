"""Kou's European formula, perpetuals and the Kou-Wang approximation."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

import xlpricer as xp
from tests.engines.analytic_support import (
    TODAY,
    differences,
    inputs_of,
    model_of,
    quantlib_price,
    quantlib_process,
    terms_of,
    values,
)
from tests.oracles import european_price, random_case
from tests.support import black_scholes, example_model, reference_cases
from xlpricer.engines.analytic.kou.european import price_kou_europeans
from xlpricer.engines.analytic.kou.kou_wang import kou_wang_boundaries, price_kou_wang
from xlpricer.engines.analytic.kou.perpetual import perpetual_boundaries, price_perpetuals

FIELDS = {"name": "kou", "sigma": 0.16, "lambda": 1, "p": 0.4, "eta1": 10, "eta2": 5}
KOU, MIXED, MARKET = (
    model_of(FIELDS),
    example_model("hyper_exponential"),
    xp.Market(100, 0.05, 0.02),
)
BOTH = [["call"], ["put"]]


def is_kou_european(case):
    is_kou = case["model"]["name"] in ("kou", "black_scholes")
    return is_kou and case["contract"]["style"] == "european"


@pytest.mark.parametrize("case", reference_cases(is_kou_european))
def test_european_reference_values(case):
    assert (
        abs(values(price_kou_europeans(*inputs_of(case)))[0] - case["value"]) <= case["tolerance"]
    )


def test_europeans_agree_with_an_independent_integral():
    rng = np.random.default_rng(7)
    cases = [random_case("kou", rng) for _ in range(40)]
    # At these two the printed recursion gives -3e15 and NaN.
    for changes, expiry in (({"eta1": 50, "eta2": 25}, 5), ({"eta1": 100, "eta2": 50}, 2)):
        unstable = FIELDS | {"sigma": 0.3, "lambda": 3, "p": 0.3} | changes
        cases.append(cases[0]._replace(model=unstable, expiry=expiry, strikes=[60, 100, 170]))
    for case in cases:
        terms = terms_of("european", type=BOTH, strike=case.strikes, expiry=case.expiry)
        market = (100, case.rate, case.dividend)
        found = price_kou_europeans(model_of(case.model), xp.Market(*market), terms)
        expected = [
            european_price(case.model, *market, kind, strike, case.expiry)
            for (kind,) in BOTH
            for strike in case.strikes
        ]
        assert values(found) == pytest.approx(expected, abs=1e-9, rel=0)


def test_european_limits_and_refusals():
    terms = terms_of("european", type="call", strike=[1e-9, 90, 1e12], expiry=[[0], [1]])
    for model in (KOU, xp.Kou(0, 2, 0.4, 10, 5), xp.BlackScholes(0)):
        option = xp.European("call", terms["strike"], terms["expiry"])
        expected = xp.cos_price(model, MARKET, option)
        assert values(price_kou_europeans(model, MARKET, terms)) == pytest.approx(
            expected, abs=1e-8
        )
    busy = price_kou_europeans(xp.Kou(0.1, 5000, 0.5, 300, 300), MARKET, terms)
    assert sorted(busy.faults) == [3, 4, 5]
    assert "COS_PRICE" in str(busy.faults[3])
    with pytest.raises(xp.UnsupportedError, match="one rate on each side"):
        price_kou_europeans(MIXED, MARKET, terms)


def test_european_derivatives_allow_for_cash_dividends():
    terms, step = terms_of("european", type=BOTH, strike=[90, 110], expiry=1), 1e-4
    low, middle, high = (
        xp.Market(100 * math.exp(x), 0.05, cash_dividends=[(0.5, 8)]) for x in (-step, 0, step)
    )
    prices = [values(price_kou_europeans(KOU, market, terms)) for market in (low, middle, high)]
    first, second = (values(price_kou_europeans(KOU, middle, terms, order)) for order in (1, 2))
    assert first == pytest.approx((prices[2] - prices[0]) / (2 * step), rel=1e-6)
    assert second == pytest.approx(np.diff(prices, 2, axis=0)[0] / step**2, rel=1e-5)


@pytest.mark.parametrize("case", reference_cases(lambda c: "exercise_boundary" in c))
def test_early_exercise_reference_values(case):
    is_perpetual = case["contract"]["style"] == "perpetual"
    price, boundary = (
        (price_perpetuals, perpetual_boundaries)
        if is_perpetual
        else (price_kou_wang, kou_wang_boundaries)
    )
    assert abs(values(price(*inputs_of(case)))[0] - case["value"]) <= case["tolerance"]
    model, market, terms = inputs_of(case)
    level = values(boundary(model, market, terms | {"times": np.zeros(1)}))[0]
    assert level == pytest.approx(case["exercise_boundary"], abs=1e-7 if is_perpetual else 1e-5)


@pytest.mark.parametrize(
    ("kind", "rate", "dividend"),
    [("call", 0.05, 0.03), ("call", -0.02, 0.03), ("call", -0.06, 0), ("put", 0, -0.06)],
)
def test_a_perpetual_solves_the_pricing_equation_and_meets_its_payoff_smoothly(
    kind, rate, dividend
):
    terms = terms_of("perpetual", type=kind, strike=100)

    def value(x, order=0):
        market = xp.Market(100 * math.exp(x), rate, dividend)
        return values(price_perpetuals(MIXED, market, terms, order))[0]

    edge = math.log(
        values(perpetual_boundaries(MIXED, xp.Market(100, rate, dividend), terms))[0] / 100
    )
    residual = MIXED.sigma**2 / 2 * (value(0, 2) - value(0, 1)) - rate * value(0)
    residual += (rate - dividend) * value(0, 1)
    for weight, pole in (*MIXED.up, *((q, -theta) for q, theta in MIXED.down)):
        kink = [edge * pole] if 0 < edge * pole < 40 else None
        after = quad(lambda t, pole=pole: value(t / pole) * math.exp(-t), 0, 40, points=kink)[0]
        residual += MIXED.lambda_ * weight * (after - value(0) - value(0, 1) / (pole - 1))
    assert residual == pytest.approx(0, abs=1e-8)
    for order in (0, 1):
        assert value(edge - 1e-10, order) == pytest.approx(value(edge + 1e-10, order), rel=1e-7)


def test_perpetuals_with_nothing_to_gain_by_exercise_reach_their_limits():
    terms = terms_of("perpetual", type=["call", "put"], strike=120)
    assert values(price_perpetuals(KOU, xp.Market(100, 0), terms)).tolist() == [100, 120]
    nearly = values(price_perpetuals(KOU, xp.Market(100, 1e-13, 1e-13), terms))
    assert nearly == pytest.approx([100, 120], abs=1e-6)
    boundaries = perpetual_boundaries(KOU, xp.Market(100, 0), terms)
    assert ["never exercised" in str(boundaries.faults[i]) for i in (0, 1)] == [True, True]
    refused = price_perpetuals(KOU, xp.Market(100, -0.01, -0.02), terms).faults
    assert [str(refused[i]).split(":")[0] for i in (0, 1)] == ["dividend = -0.02", "rate = -0.01"]


@pytest.mark.parametrize(("rate", "dividend"), [(0.05, 0), (0.03, 0.06)])
@pytest.mark.parametrize("strike", [85, 110, 170])
def test_without_jumps_kou_wang_is_barone_adesi_whaley(rate, dividend, strike):
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, strike)
    engine = ql.BaroneAdesiWhaleyApproximationEngine(quantlib_process(0.25, rate, dividend))
    theirs = quantlib_price(
        ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + 365)), engine
    )
    for kind, market, level in (
        ("put", xp.Market(100, rate, dividend), strike),
        ("call", xp.Market(strike, dividend, rate), 100),
    ):
        terms = terms_of("american", type=kind, strike=level, expiry=1)
        price = values(price_kou_wang(xp.BlackScholes(0.25), market, terms))[0]
        assert price == pytest.approx(theirs, abs=2e-4)  # QuantLib's boundary is to 1e-6 K


def test_a_kou_wang_call_is_the_put_of_the_dual_model():
    ups, downs = 0.6 * 5 / 6, 0.4 * 10 / 9
    dual = xp.Kou(0.16, ups + downs, ups / (ups + downs), 6, 9)
    call = price_kou_wang(
        KOU, xp.Market(100, 0.02, 0.05), terms_of("american", type="call", strike=90, expiry=1)
    )
    put = price_kou_wang(
        dual, xp.Market(90, 0.05, 0.02), terms_of("american", type="put", strike=100, expiry=1)
    )
    assert values(call) == pytest.approx(values(put), abs=1e-7)


def test_kou_wang_lies_between_the_european_and_the_perpetual_and_tends_to_it():
    market, options = xp.Market(100, 0.15, 0.12), {"type": BOTH, "strike": [60, 100, 160]}
    forever = values(price_perpetuals(MIXED, market, terms_of("perpetual", **options)))
    for expiry in (0, 0.01, 2, 200):
        terms = terms_of("american", **options, expiry=expiry)
        prices = values(price_kou_wang(MIXED, market, terms))
        european = xp.cos_price(MIXED, market, xp.European(BOTH, options["strike"], expiry))
        payoffs = terms["type"] * (100 - terms["strike"])
        assert np.all(prices >= np.maximum(european.ravel(), payoffs) - 1e-7)
        assert np.all(prices <= forever + 1e-7)
    assert prices == pytest.approx(forever, abs=1e-6)


def test_kou_wang_with_no_early_exercise_or_with_two_boundaries():
    terms = terms_of("american", type=["call", "put"], strike=100, expiry=1)
    found = price_kou_wang(xp.BlackScholes(0.2), xp.Market(100, 0), terms)
    assert values(found) == pytest.approx(black_scholes("put", 100, 1, 100, 0, 0), abs=1e-7)
    found = price_kou_wang(KOU, xp.Market(100, -0.01, -0.03), terms)
    assert found.values[0] == pytest.approx(
        european_price(FIELDS, 100, -0.01, -0.03, "call", 100, 1)
    )
    assert "two exercise boundaries" in str(found.faults[1])
    paying = xp.Market(100, 0.05, cash_dividends=[(0.5, 1)])
    with pytest.raises(xp.UnsupportedError, match="cash dividend"):
        xp.option_price(KOU, paying, xp.American("put", 100, 1), method="kou_wang_approximation")


@pytest.mark.parametrize(
    ("engine", "style"),
    [
        (price_kou_europeans, "european"),
        (price_kou_wang, "american"),
        (price_perpetuals, "perpetual"),
    ],
)
def test_derivatives_match_differences(engine, style):
    terms = terms_of(style, type=BOTH, strike=[15, 90, 115, 300], expiry=0.7)
    for order, expected in enumerate(differences(engine, KOU, MARKET, terms, 4e-3), 1):
        assert values(engine(KOU, MARKET, terms, order)) == pytest.approx(expected, abs=1e-3)
