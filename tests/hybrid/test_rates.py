"""Whose rates a hybrid discounts by, wherever a market is used."""

import numpy as np
import pytest

import xlpricer as xp
from tests.hybrid.support import CIR, HULL_WHITE, SLIDES, STRIKES, fitted, ladder, sheet, typed
from tests.oracles import hybrid as oracle
from tests.support import assert_error, block, number, numbers
from xlpricer.formulas import (
    CALIBRATE,
    COS_DENSITY,
    COS_PRICE,
    FIT_RETURNS,
    GREEKS,
    IMPLIED_VOL,
    MODEL_VOL,
    OPTION_PRICE,
    XLP_EXPLAIN,
    XLP_TEMPLATE,
)

both = pytest.mark.parametrize("model", [HULL_WHITE, CIR], ids=["hull_white", "cir"])
CURVE = {"rate 1Y": 0.02, "rate 10Y": 0.05}


def discount(rows, expiry):
    """What a call and a put in cash are worth together."""
    digitals = [["style", "digital"], ["type", "call", "put"], ["strike", 1], ["expiry", expiry]]
    return numbers(OPTION_PRICE(rows, digitals)).sum()


@both
@pytest.mark.parametrize("changes", [{}, {"rate_speed": 1e-9}, {"rate_speed": 20}])
def test_its_own_rate_discounts(model, changes):
    for expiry in (0.01, 1.37, 12):
        expected = oracle.bond(model | changes | {"rho_sr": 0}, expiry)
        assert discount(sheet(model | changes), expiry) == pytest.approx(expected, abs=1e-10)


@both
def test_without_r0_the_curve_discounts(model):
    rows = sheet(fitted(model), **CURVE)
    assert discount(rows, 4) == pytest.approx(np.exp(-4 * 0.03), abs=1e-10)
    assert COS_PRICE(
        sheet(model | {"r0": None, "rate_mean": None}, **CURVE), ladder()
    ) == COS_PRICE(rows, ladder())


@both
def test_fitted_to_its_own_curve_it_is_the_same_model(model):
    zero = -np.log(oracle.bond(model, 5)) / 5
    rows = sheet(fitted(model), **{"rate 0": 0.08, "rate 5Y": zero, "rate 50Y": 0.03})
    assert numbers(COS_PRICE(rows, ladder())) == pytest.approx(
        numbers(COS_PRICE(sheet(model), ladder())), abs=1e-10
    )


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (sheet(SLIDES, rate=0.05), ["rate = 0.05", "r0 = 0.08", "remove rate"]),
        (sheet(SLIDES, **CURVE), ["a rate curve", "remove r0 and rate_mean"]),
        (sheet(fitted(SLIDES), r0=0.03, rate=0.03), ["go together", "rate_mean"]),
        (sheet(fitted(SLIDES)), ["needs a value for rate"]),
        (sheet(SLIDES | {"rho_sr": 0.8}), ["rho_sr = 0.8", "0.714"]),
        (sheet(SLIDES | {"rho_vr": 0.5}), ["rho_sr = 0.6", "rho_vr"]),
        (sheet(SLIDES | {"rate_vol": 1.0}), ["rate_vol = 1 means 100%"]),
        (sheet(CIR | {"r0": -0.01}), ["r0 = -0.01", "heston_hull_white"]),
        (sheet(fitted(CIR), rate=-0.01), ["rate = -0.01", "heston_hull_white"]),
    ],
)
def test_a_bad_range_says_why(rows, words):
    assert_error(COS_PRICE(rows, ladder())[0][0], *words)


def test_an_r0_of_zero_is_a_rate():
    model = HULL_WHITE | {"r0": 0, "rate_mean": 0}
    assert discount(sheet(model, rate=0), 5) == pytest.approx(oracle.bond(model, 5), abs=1e-10)


@both
def test_the_template_has_every_parameter(model):
    rows = XLP_TEMPLATE(model["name"])
    assert {*model, "model"} - {"name"} < dict(rows).keys()
    assert 5 < number(COS_PRICE(rows, ladder(1, [100]), None, "r0", 0.01)) < 12


@both
def test_volatilities_density_and_explanation_use_the_models_bond(model):
    rows, bond = sheet(model), oracle.bond(model, 5)
    prices, vols = COS_PRICE(rows, ladder()), numbers(MODEL_VOL(rows, ladder()))
    plain = block({"spot": 1, "rate": -np.log(bond) / 5})
    for market in (rows, plain):
        assert numbers(IMPLIED_VOL(market, ladder(), prices)) == pytest.approx(vols, abs=1e-8)
    assert dict(XLP_EXPLAIN(rows, ladder()))["discount"] == pytest.approx(bond, abs=1e-10)
    bump = 1e-3
    low, middle, high = numbers(COS_PRICE(rows, ladder(5, [1 - bump, 1, 1 + bump])))[0]
    density = (low - 2 * middle + high) / bump**2 / bond
    assert number(COS_DENSITY(rows, 5, 0.0)) == pytest.approx(density, rel=1e-5)


@both
def test_cash_dividends_are_escrowed_at_the_models_rates(model):
    paid = sheet(model, **{"cash_dividend 2.5": 0.1})
    less = sheet(model, spot=1 - 0.1 * oracle.bond(model, 2.5))
    assert numbers(COS_PRICE(paid, ladder())) == pytest.approx(
        numbers(COS_PRICE(less, ladder())), abs=1e-10
    )


@both
@pytest.mark.parametrize("method", [None, "contour"])
def test_greeks_move_the_discounting_too(model, method):
    def slope(*names):
        up, down = (
            oracle.approximate_calls(model | {n: model[n] + h for n in names}, 5, STRIKES, top=32)
            for h in (1e-5, -1e-5)
        )
        return (up - down) / 2e-5

    found = numbers(GREEKS(sheet(model, rate=0.08), ladder(method=method), "rho d_r0 d_rate_vol"))
    expected = [slope("r0", "rate_mean"), slope("r0"), slope("rate_vol")]
    assert pytest.approx(np.array(expected), abs=1e-6) == found.T


@both
def test_rho_on_a_curve_is_a_shift_of_it(model):
    rows = sheet(fitted(model), **CURVE)
    down, up = numbers(COS_PRICE(rows, ladder(), None, "rate+", [[-1e-5], [1e-5]]))
    assert numbers(GREEKS(rows, ladder(), "rho"))[0] == pytest.approx((up - down) / 2e-5, abs=1e-6)


def test_rho_under_cir_on_a_rate_near_zero_looks_only_upwards():
    model = block(dict(XLP_TEMPLATE("heston_cir")), r0=None, rate_mean=None, rate=0.002)
    call = {"type": "call", "strike": 100, "expiry": 1}
    ((now, later),) = OPTION_PRICE(model, call, "rate+", [[0, 1e-6]])
    assert GREEKS(model, call, "rho") == [[pytest.approx((later - now) / 1e-6, rel=2e-3)]]


def test_override_pairs():
    rows, moved = sheet(SLIDES, rate=0.08), COS_PRICE(sheet(SLIDES | {"r0": 0.04}), ladder())
    assert COS_PRICE(rows, ladder(), None, "r0", 0.04) == moved
    assert COS_PRICE(rows, ladder(), None, "r0*", 0.5) == moved
    assert_error(COS_PRICE(rows, ladder(), None, "rate", 0.09)[0][0], "r0 = 0.08")


@both
def test_the_typed_functions(model):
    law, market, calls = typed(model), xp.Market(1, 0.08), xp.European("call", STRIKES, 5)
    prices = numbers(COS_PRICE(sheet(model), ladder()))[0]
    assert xp.cos_price(law, market, calls) == pytest.approx(prices, abs=1e-14)
    own = xp.Market(1, law.rate_curve([1, 5]))
    assert xp.option_price(law, own, calls) == pytest.approx(prices, abs=1e-14)
    assert xp.model_vol(law, market, calls) == pytest.approx(xp.implied_vol(own, calls, prices))
    assert xp.cos_density(law, market, 5, 0.1) == number(COS_DENSITY(sheet(model), 5, 0.1))
    rho = numbers(GREEKS(sheet(model), ladder(), "rho"))[0]
    assert xp.greeks(law, market, calls, "rho")["rho"] == pytest.approx(rho)
    for function in (xp.cos_price, xp.option_price, xp.model_vol, xp.greeks, xp.mc_price):
        with pytest.raises(xp.InputError, match="is not r0"):
            function(law, xp.Market(1, 0.05), calls)


def quotes_of(rows):
    table = [["type", "strike", "expiry"]]
    table += [["put", k, t] for t in (0.5, 2, 5, 10) for k in (0.7, 0.9, 1.1, 1.4)]
    prices = ["price", *numbers(COS_PRICE(rows, table))[:, 0].tolist()]
    return [[*row, price] for row, price in zip(table, prices, strict=True)]


@pytest.mark.parametrize(("model", "market"), [(HULL_WHITE, {}), (fitted(CIR), CURVE)])
def test_a_calibration_holds_the_rate_and_reads_back(model, market):
    quotes = quotes_of(sheet(model, **market))
    result = CALIBRATE(sheet(model | {"v0": 0.03, "xi": 0.7, "rho_sr": 0}, **market), quotes)
    found = dict(result)
    assert {n: found[n] for n in model if n != "name"} == pytest.approx(
        {n: v for n, v in model.items() if n != "name"}, rel=1e-4
    )
    assert "rate_speed, rate_vol" in found["fit_notes"]
    assert np.array(quotes_of(result))[1:, 3].astype(float) == pytest.approx(
        [q[3] for q in quotes[1:]], abs=1e-7
    )


def test_the_typed_calibration_discounts_by_the_model():
    law, market = typed(HULL_WHITE), xp.Market(1, 0.08)
    strikes, expiries = STRIKES[:, None], [1, 3, 10]
    prices = xp.cos_price(law, market, xp.European("put", strikes, expiries))
    quotes = xp.Quotes(strikes, expiries, type="put", price=prices)
    assert xp.calibrate(law, market, quotes).rmse < 1e-8
    with pytest.raises(xp.InputError, match="rate_vol cannot be fitted"):
        xp.calibrate(law, market, quotes, bounds={"rate_vol": (0.0, 0.05)})


def test_a_history_is_not_fitted():
    assert_error(FIT_RETURNS("heston_cir", [100 + d**2 % 7 for d in range(40)])[0][0], "heston_cir")
