import numpy as np
import pandas as pd
import pytest

import xlpricer as xp
from tests.support import (
    MARKET_DATA,
    PLAIN_MODELS,
    SPX_2007,
    assert_error,
    black_scholes,
    block,
    example_model,
    numbers,
    read_csv,
    spx_2007_quotes,
)
from xlpricer.formulas import CALIBRATE, COS_PRICE

# The best least-squares fits that an independent multi-start search found on these quotes.
BEST_RMSE_2007 = {"black_scholes": 8.9215, "vg": 2.0608, "meixner": 1.6697, "merton": 1.4107}
BEST_RMSE_2007 |= {"nig": 1.4088, "kou": 1.2239, "cgmy": 0.9158, "heston": 0.9139, "bates": 0.6385}

FLAT = [["model", "bs"], ["spot", 100], ["rate", 0.05], ["dividend", 0.02]]
STRIKES, YEARS = [80, 100, 120], [0.25, 1]


def fit(model, quotes, **options):
    rows = CALIBRATE(model, quotes, block({n.replace("__", " "): v for n, v in options.items()}))
    assert len(rows) > 1, rows
    return dict(rows)


def fit_2007(name, given=None, **options):
    return fit(block({"model": name} | SPX_2007 | (given or {})), spx_2007_quotes(), **options)


def price_table(kind="call"):
    rows = [[t, k, kind, black_scholes(kind, k, t, sigma=0.25)] for t in YEARS for k in STRIKES]
    return [["expiry", "strike", "type", "price"], *rows]


@pytest.mark.parametrize(("name", "best"), BEST_RMSE_2007.items())
def test_2007_quotes_with_no_starting_values(name, best):
    result = fit_2007(name, type="call")
    assert (result["fit_status"], result["fit_quotes"]) == ("converged", 100)
    assert result["fit_rmse"] == pytest.approx(best, rel=0.01)


def test_statistics_at_bus_parameters():
    # His APE, AAE and ARPE, recomputed independently with Actual/365 expiries.
    his = {"alpha": 5.0364, "beta": -3.3199, "delta": 0.0881}
    result = fit_2007("nig", his, fix="alpha beta, delta")
    found = [result[f"fit_{name}"] for name in ("ape", "aae", "arpe", "rmse")]
    assert found == pytest.approx([0.0136, 1.7623, 0.0880, 2.2911], abs=5e-5)


def test_dax_surface_reaches_quantlibs_optimum():
    grid = read_csv(MARKET_DATA / "sepp_dax_20020705_vols.csv")
    grid[0][1:] = [f"{round(int(days[:-1]) / 7)}W" for days in grid[0][1:]]
    curve = read_csv(MARKET_DATA / "sepp_dax_20020705_zero_curve.csv")[1:]
    model = [["model", "heston"], ["spot", 4468.17], *([f"rate {d}D", r] for d, r in curve)]
    result = fit(model, grid)
    assert 104 * (100 * result["fit_rmse_vol"]) ** 2 == pytest.approx(177.23, abs=0.005)
    found = [result[name] for name in ("v0", "kappa", "theta", "xi", "rho")]
    assert found == pytest.approx([0.19566, 15.6627, 0.07459, 3.36192, -0.51149], rel=1e-3)


def test_the_result_is_a_model_range_that_reprices_the_quotes():
    market = {n: v for n, v in SPX_2007.items() if n != "rate"}
    market |= {"rate 3M": 0.05, "rate 41D": 0.049, "rate 2008-06-20": 0.052, "rate 1.7": 0.053}
    quotes = spx_2007_quotes()
    model = CALIBRATE(block({"model": "heston"} | market), quotes)
    end = [name for name, _ in model].index("implied_spot")  # the first row that is newer
    assert [name for name, _ in model[end - 8 : end]] == [
        f"fit_{name}"
        for name in ["status", "quotes", "rmse", "ape", "aae", "arpe", "rmse_vol", "warning"]
    ]
    prices = numbers(COS_PRICE(model, quotes, None, "type", "call")).ravel()
    misses = prices - [float(row[2]) for row in quotes[1:]]
    assert np.sqrt(np.mean(misses**2)) == pytest.approx(dict(model)["fit_rmse"], abs=1e-7)
    assert model == CALIBRATE(block({"model": "heston"} | market), quotes)


@pytest.mark.parametrize("name", PLAIN_MODELS)
@pytest.mark.parametrize("objective", ["price", "vol", "vega"])
def test_synthetic_quotes_give_back_their_parameters(name, objective):
    model, market = example_model(name), xp.Market(100, 0.03, 0.01)
    strikes, expiries = np.linspace(75, 125, 9)[:, None], [0.2, 0.5, 1, 2]
    prices = xp.cos_price(model, market, xp.European("put", strikes, expiries))
    quotes = xp.Quotes(strikes, expiries, type="put", price=prices)
    result = xp.calibrate(type(model), market, quotes, objective=objective)
    assert result.model.parameters == pytest.approx(model.parameters, rel=1e-4)
    assert (result.status, result.warnings) == ("converged", ())


def test_a_start_in_a_local_minimum_is_left():
    start = {"sigma": 0.15, "lambda": 0.001, "jump_mean": 0.9, "jump_vol": 0.005}
    assert fit_2007("merton", start)["fit_rmse"] == pytest.approx(1.4107, abs=1e-4)


def test_fix_and_bounds():
    result = fit_2007("heston", {"kappa": 2, "xi": 3}, fix="κ", max__xi=0.4, min__rho="-50%")
    assert (result["kappa"], result["xi"], result["rho"]) == (2, 0.4, -0.5)
    assert "xi is on its upper bound" in result["fit_warning"]
    assert "rho is on its lower bound" in result["fit_warning"]


@pytest.mark.parametrize(
    ("name", "given", "options", "check"),
    [
        ("nig", {"beta": -9}, {"fix": "beta"}, lambda p: p["beta"] == -9 and p["alpha"] > 9),
        ("nig", {"beta": -45}, {"fix": "beta"}, lambda p: p["beta"] == -45 and p["alpha"] > 45),
        ("nig", {}, {"min__beta": -3}, lambda p: p["beta"] == -3),
        ("kou", {}, {"min__eta2": 300}, lambda p: p["eta2"] >= 300),
        ("vg", {}, {"max__nu": 1e-4}, lambda p: 0 < p["nu"] <= 1e-4),
        ("merton", {}, {"min__lambda": 0}, lambda p: p["fit_rmse"] < 1.411),
        ("cgmy", {"sigma": 0.05}, {}, lambda p: p["fit_rmse"] < 0.92 and p["sigma"] != 0.05),
    ],
)
def test_unusual_constraints(name, given, options, check):
    result = fit_2007(name, given, **options)
    assert check(result), result


def test_warnings_of_a_bound_and_of_a_parameter_that_does_not_matter():
    warning = fit_2007("kou", type="call")["fit_warning"]
    assert warning == "p is on its lower bound, 0; eta1 is not identified by these quotes"
    assert fit_2007("heston", type="call")["fit_warning"] == ""


def bid_ask_table():
    rows = [[*row[:3], row[3] - 0.01, row[3] + 0.01] for row in price_table()[1:]]
    return [["expiry", "strike", "type", "bid", "ask"], *rows, [1, 150, "call", 0, 5]]


def price_grid(kind):
    return [
        [None, *YEARS],
        *([k, *(black_scholes(kind, k, t, sigma=0.25) for t in YEARS)] for k in STRIKES),
    ]


@pytest.mark.parametrize(
    ("quotes", "options"),
    [
        (price_table("put"), {}),
        ([["Days", "K", "IV", "volume"], [30, 90, "25%", 7], [None] * 4, [60, 105, 0.25, 1]], {}),
        ([["strike", "vol"], [90, 0.25], [110, 0.25]], {"expiry": "3M"}),
        (bid_ask_table(), {"objective": "spread"}),
        (bid_ask_table(), {}),
        (price_grid("call"), {}),
        ([list(line) for line in zip(*price_grid("put"), strict=True)], {}),
        ([["strike", "1M", "1Y"], [90, 0.25, None], [110, 0.25, 0.25]], {}),
        ([[None, "90%", "110%"], ["1M", 0.25, 0.25]], {}),
        ([["days", 90, 110], [30, 0.25, 0.25], [100, 0.25, 0.25]], {}),
        ([["strike", 30, 90], [90, 0.25, 0.25], [110, 0.25, 0.25]], {"expiry_unit": "days"}),
    ],
)  # fmt: skip
def test_layouts(quotes, options):
    assert fit(FLAT, quotes, **options)["sigma"] == pytest.approx(0.25, abs=1e-7)


def test_strikes_in_percent():
    prices = [
        ["strike", "price"],
        *([k, black_scholes("call", 40 * k, 1, 4000)] for k in (90, 110)),
    ]
    model = block(dict(FLAT), spot=4000)
    assert_error(CALIBRATE(model, prices, [["expiry", 1]])[0][0], "strike_unit")
    assert fit(model, prices, expiry=1, strike_unit="percent")["sigma"] == pytest.approx(0.2)


def test_nothing_is_assumed_or_dropped_in_silence():
    quotes = [row[:2] + row[3:] for row in price_table()]
    quotes += [[2, 100, None], [0, 100, 1], [2, 20, 70]]
    result = fit(FLAT, quotes)
    assert (result["sigma"], result["fit_quotes"]) == (pytest.approx(0.25), 6)
    for words in ("read as calls", "row 8", "1 expired", "arbitrage bounds (row 10)"):
        assert words in result["fit_notes"]


@pytest.mark.parametrize(
    ("quotes", "options", "words"),
    [
        ([*price_table(), [1, 90, "call", "#N/A"]], {}, ["row 8", "error cell"]),
        ([*price_table(), ["2027-01-15", 90, "call", 3]], {}, ["2027-01-15", "valuation_date"]),
        ([["expiry", "strike", "price"], [1, 100, 9]], {}, ["calls or puts"]),
        ([["expiry", "strike", "prise"], [1, 100, 9]], {}, ["prise", "did you mean price"]),
        ([["expiry", "strike", "vol"], [30, 100, 0.2]], {}, ["days or years", "expiry_unit"]),
        ([["strike", "vol"], [100, 0.2]], {}, ["no expiry"]),
        ([["strike", "1M"], [110, 0.25], [120, 0.2]], {}, ["quoted_in"]),
        ([["strike", "1M"], [80, 25], [100, 2], [120, 24]], {}, ["neither"]),
        (
            [row[:2] + row[3:] for row in price_table("put")],
            {"type": "call"},
            ["arbitrage", "type"],
        ),
        (price_table(), {"type": "put"}, ["their own type"]),
        (price_table(), {"objectiv": "vol"}, ["did you mean objective"]),
        (price_table(), {"objective": "spread"}, ["bid"]),
        (price_table(), {"use": "bid"}, ["no bid column"]),
        (price_table(), {"fix": "sigma"}, ["sigma", "no value"]),
        (price_table(), {"fix": "sigm"}, ["did you mean sigma"]),
        (price_table(), {"min sigma": 0.3, "max sigma": 0.2}, ["min sigma", "above max"]),
        (price_table(), {"max sigma": 30}, ["max sigma = 30", "30%"]),
        (price_table()[:1], {}, ["at least one row"]),
    ],
)
def test_bad_quotes_and_options(quotes, options, words):
    ((cell,),) = CALIBRATE(FLAT, quotes, block(options))
    assert_error(cell, *words)


def test_too_few_quotes():
    assert_error(CALIBRATE(block(dict(FLAT), model="bates"), price_table())[0][0], "6 usable", "8")


def test_a_frame_of_quotes_and_an_instance_to_start_from():
    header, *rows = price_table()
    start = xp.Merton(0.1, 0.0, -0.1, 0.1)
    fixed = ["lambda", "jump_mean", "jump_vol"]
    frame = pd.DataFrame(rows, columns=header)
    result = xp.calibrate(start, xp.Market(100, 0.05, 0.02), frame, fix=fixed)
    assert result.model.sigma == pytest.approx(0.25, abs=1e-8)
