"""Robust losses, weights, the pull, standard errors, and the reports."""

import numpy as np
import pytest

import xlpricer as xp
from tests.quotes.chains import MARKET, SPOT, TODAY, fitted, long_table, records
from tests.support import assert_error, black_scholes, block, example_model, numbers
from xlpricer.calibration.api import compare_models, fit_report
from xlpricer.files.quotes import read_quotes
from xlpricer.formulas import CALIBRATE, COS_PRICE
from xlpricer.formulas.quotes import COMPARE_MODELS, FIT_REPORT

FLAT = {"spot": 100, "rate": 0.03, "dividend": 0.01}
TYPED = xp.Market(100, 0.03, 0.01)
HESTON = example_model("heston")
STRIKES, YEARS = np.linspace(80, 120, 9), [0.25, 0.5, 1, 2]
VOLS = xp.model_vol(HESTON, TYPED, xp.European("call", STRIKES[:, None], YEARS))


def vol_grid(vols=VOLS):
    return [["strike", *YEARS], *np.column_stack([STRIKES, vols]).tolist()]


def parameters(result):
    return {name: result[name] for name in HESTON.parameters}


def one_wild_vol():
    vols = VOLS.copy()
    vols[2, 1] = 2.0
    return vol_grid(vols)


def test_a_wild_quote_is_named():
    warning = fitted(one_wild_vol(), FLAT, "heston")["fit_warning"]
    assert warning.startswith("poor fit")
    assert "strike 90 and 0.5 years (row 4), with vol 2 against" in warning
    assert fitted(vol_grid(), FLAT, "heston")["fit_warning"] == ""


def test_calls_labelled_as_puts_carry_a_warning():
    rows = [[t, k, "put", black_scholes("call", k, t)] for t in (0.5, 1) for k in (80, 90, 100)]
    warning = fitted([["expiry", "strike", "type", "price"], *rows], FLAT, "heston")["fit_warning"]
    for words in ("poor fit", "worst quote", "puts fall with strike"):
        assert words in warning


@pytest.mark.parametrize("loss", ["huber", "cauchy"])
def test_a_robust_loss_sees_past_a_wild_quote(loss):
    result = fitted(one_wild_vol(), FLAT, "heston", loss=loss)
    assert parameters(result) == pytest.approx(HESTON.parameters, rel=1e-3)
    assert "strike 90 and 0.5 years" in result["fit_warning"]


def test_weights_give_the_weighted_mean():
    quotes = [
        ["years", "strike", "vol", "volume"],
        [1, 90, 0.2, 1],
        [1, 110, 0.2, 1],
        [2, 100, 0.3, 6],
    ]
    assert fitted(quotes, FLAT)["sigma"] == pytest.approx(0.7 / 3, abs=1e-5)
    assert fitted(quotes, FLAT, weights="volume")["sigma"] == pytest.approx(2.2 / 8, abs=1e-5)
    assert fitted(quotes, FLAT, weights="expiry")["sigma"] == pytest.approx(0.25, abs=1e-5)
    quotes[0][3] = "weight"
    assert fitted(quotes, FLAT)["sigma"] == pytest.approx(2.2 / 8, abs=1e-5)
    typed = xp.Quotes([90, 110, 100], [1, 1, 2], vol=[0.2, 0.2, 0.3], weight=[1, 1, 6])
    assert xp.calibrate(xp.BlackScholes, TYPED, typed).model.sigma == pytest.approx(
        2.2 / 8, abs=1e-5
    )


def test_the_pull_is_in_points_of_volatility():
    sigma = fitted(vol_grid(np.full((9, 4), 0.2)), FLAT | {"sigma": 0.3}, pull=50)["sigma"]
    # Where the slope of (sigma - 0.2)^2 + 50 (0.01 ln(sigma / 0.3))^2 is 0.
    assert sigma - 0.2 == pytest.approx(-50e-4 * np.log(sigma / 0.3) / sigma, rel=1e-4)
    assert_error(CALIBRATE(block(FLAT, model="bs"), vol_grid(), [["pull", 1]])[0][0], "starting")


def noisy_fits(**options):
    random = np.random.default_rng(1)
    days = (VOLS + random.normal(0, 0.002, VOLS.shape) for _ in range(40))
    return [fitted(vol_grid(v), FLAT | HESTON.parameters, "heston", **options) for v in days]


def test_standard_errors_match_the_scatter_and_the_pull_narrows_it():
    free, pulled = noisy_fits(), noisy_fits(pull=1)
    for name in HESTON.parameters:
        scatter = np.std([fit[name] for fit in free])
        # Forty draws know a standard deviation to 11%.
        assert np.mean([fit[f"fit_stderr_{name}"] for fit in free]) == pytest.approx(
            scatter, rel=0.35
        )
    assert np.std([fit["kappa"] for fit in pulled]) < 0.5 * np.std([fit["kappa"] for fit in free])


def test_the_standard_error_of_a_mean():
    vols = np.array([0.2, 0.22, 0.25, 0.21])
    result = fitted(
        [["strike", "vol"], *zip((90, 95, 105, 110), vols.tolist(), strict=True)], FLAT, expiry=1
    )
    assert result["fit_stderr_sigma"] == pytest.approx(vols.std(ddof=1) / 2, rel=1e-4)


@pytest.mark.parametrize("name", ["heston", "bates", "nig"])
def test_a_large_chain_gives_back_its_parameters_with_no_market_but_spot(name):
    model, rows = example_model(name), [["years", "strike", "type", "bid", "ask"]]
    strikes = np.linspace(75, 125, 201)
    for years in YEARS:
        for kind in ("call", "put"):
            prices = xp.cos_price(model, TYPED, xp.European(kind, strikes, years)).tolist()
            quoted = zip(strikes.tolist(), prices, strict=True)
            rows += [[years, k, kind, 0.99 * p, 1.01 * p] for k, p in quoted]
    result = fitted(rows, {"spot": 100}, name)
    assert {n: result[n] for n in model.parameters} == pytest.approx(model.parameters, rel=1e-4)
    assert (result["fit_quotes"], result["fit_share_inside"]) == (804, 1)


def test_the_report_agrees_with_the_fit_and_with_cos_price():
    model = CALIBRATE(
        block({"model": "merton", "spot": SPOT, "valuation_date": TODAY}), long_table()
    )
    rows, fit = records(FIT_REPORT(model, long_table())), dict(model)
    terms = [["type", "strike", "expiry"], *([r["type"], r["strike"], r["expiry"]] for r in rows)]
    prices = numbers(COS_PRICE(model, terms)).ravel()
    assert [row["model_price"] for row in rows] == pytest.approx(prices, abs=1e-10 * SPOT)
    inside = [row["bid"] <= price <= row["ask"] for row, price in zip(rows, prices, strict=True)]
    assert [row["inside"] for row in rows] == inside
    assert rows[0]["share_inside"] == fit["fit_share_inside"] == np.mean(inside)
    for column, name in (("price_error", "fit_rmse"), ("vol_error", "fit_rmse_vol")):
        assert np.sqrt(np.mean([row[column] ** 2 for row in rows])) == pytest.approx(fit[name])
    assert_error(FIT_REPORT(block(MARKET, model="bs"), long_table())[0][0], "CALIBRATE")


def test_models_are_ranked_and_one_failure_spares_the_rest():
    rows = records(COMPARE_MODELS(block(FLAT), vol_grid(), [["models", "BS, nig", "heston"]]))
    assert [row["model"] for row in rows] == ["heston", "nig", "black_scholes"]
    assert rows[1]["rmse_vol"] == fitted(vol_grid(), FLAT, "nig")["fit_rmse_vol"]
    few = records(COMPARE_MODELS(block(FLAT), vol_grid()[:2], [["quoted_in", "vol"]]))
    assert len(few) == 9
    assert {row["model"] for row in few if row["status"] == "failed"} == {"kou", "heston", "bates"}
    assert "4 usable quotes" in few[-1]["warning"]


def test_the_typed_functions_agree_with_the_worksheet():
    read = read_quotes(long_table(), valuation_date=TODAY, spot=SPOT, min_strike=1350)
    assert (len(read.table), read.table["used"].sum(), read.valuation_date) == (20, 8, TODAY)
    fit = xp.calibrate(xp.NIG, read.market, read.quotes)
    sheet = fitted(long_table(), {"spot": SPOT, "valuation_date": TODAY}, "nig", min_strike=1350)
    assert fit.rmse == pytest.approx(sheet["fit_rmse"], rel=1e-6)
    assert fit.standard_errors["beta"] == pytest.approx(sheet["fit_stderr_beta"], rel=1e-3)
    report = fit_report(fit.model, read.market, read.quotes)
    assert np.sqrt((report["price_error"] ** 2).mean()) == pytest.approx(fit.rmse)
    ranking = compare_models(read.market, read.quotes, [xp.BlackScholes, xp.NIG])
    assert list(ranking["model"]) == ["nig", "black_scholes"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("heston", TYPED, xp.Quotes(100, 1, vol=0.2)), "xlpricer.Heston"),
        ((int, TYPED, xp.Quotes(100, 1, vol=0.2)), "not a model"),
        ((xp.Heston, FLAT, xp.Quotes(100, 1, vol=0.2)), "Market"),
        ((xp.Heston, TYPED, None), "read_quotes"),
    ],
)
def test_a_wrong_argument_is_named(arguments, words):
    with pytest.raises(xp.InputError, match=words):
        xp.calibrate(*arguments)
