import json

import numpy as np
import pytest
from typer.testing import CliRunner

import xlpricer as xp
from tests.inflation.samples import RANGE, TYPICAL, nominal, real
from tests.oracles.inflation import jarrow_yildirim
from tests.support import MARKET_DATA, assert_error, block, example_model, numbers, read_csv
from xlpricer.cli.quotes import commands
from xlpricer.formulas import CALIBRATE, FIT_REPORT, OPTION_PRICE
from xlpricer.sheets.ranges.inflation_curves import curve_rows

RATES = {name: value for name, value in TYPICAL.items() if "nominal" in name or "real" in name}
FIX_RATES = " ".join(RATES)
LADDER = [("floor", -0.01), ("floor", 0.01), ("floor", 0.025), ("cap", 0.025), ("cap", 0.04)]
TENORS = ["1Y", "2Y", "3Y", "4Y"]


def grid(style, model=RANGE):
    rows = [["type", "strike", *TENORS]]
    for side, rate in LADDER:
        cap = {"style": style, "type": side, "strike_rate": rate, "quantity": 1e4, "expiry": TENORS}
        rows.append([side, rate, *numbers(OPTION_PRICE(model, cap))[0].tolist()])
    return rows


@pytest.mark.parametrize("style", ["zc_inflation", "yoy_inflation"])
@pytest.mark.parametrize("curve", [{"real_rate": 0.015}, {}])
def test_synthetic_quotes_give_back_their_parameters_and_their_curve(style, curve):
    start = block({"model": "heston_inflation", "rate": 0.04} | RATES | curve)
    rows = CALIBRATE(start, grid(style), {"style": style, "fix": FIX_RATES})
    fit = dict(rows)
    assert {name: fit[name] for name in TYPICAL} == pytest.approx(TYPICAL, rel=2e-3)
    assert (fit["fit_status"], fit["fit_quotes"]) == ("converged", 20)
    assert fit["fit_rmse"] < 1e-3
    assert ("from caps less floors" in fit["fit_notes"]) == (not curve)
    breakeven = OPTION_PRICE(rows, {"style": "zc_inflation_rate", "expiry": 4})[0][0]
    assert breakeven == pytest.approx(np.expm1(0.025), abs=1e-7)


def test_convexity_is_fitted_from_independent_prices():
    p = TYPICAL | {"xi": 0, "kappa": 0, "real_vol": 0.012}
    table = [["type", "strike", "tenor", "price"]] + [
        [side, rate, years, 1e4 * sum(
            jarrow_yildirim(p, nominal, real, 2 * (side == "cap") - 1, 1 + rate, t, t + 1)
            for t in range(years)
        )]
        for side, rate in LADDER[1::2] for years in (2, 8)
    ]  # fmt: skip
    free = ("real_vol", "rho_nominal_real")
    given = {name: value for name, value in p.items() if name not in free}
    curves = {"rate 1": 0.02, "rate 10": 0.04, "real_rate 2": -0.005, "real_rate 20": 0.015}
    options = {"style": "yoy", "fix": " ".join(given), "objective": "vega"}
    fit = dict(CALIBRATE({"model": "inflation"} | given | curves, table, options))
    assert [fit[name] for name in free] == pytest.approx([0.012, 0.6], rel=1e-5)


def test_fx_options_calibrate_like_any_others():
    model, market = example_model("heston_fx"), xp.Market(1.2, 0.04, 0.02)
    strikes, expiries = np.linspace(1, 1.6, 5)[:, None], [1, 3, 10]
    prices = xp.option_price(model, market, xp.European("put", strikes, expiries))
    rates = {n: v for n, v in model.parameters.items() if "domestic" in n or "foreign" in n}
    quotes = xp.Quotes(strikes, expiries, type="put", price=prices)
    fit = xp.calibrate(xp.HestonFX, market, quotes, start=rates, fix=list(rates))
    assert fit.model.parameters == pytest.approx(model.parameters, rel=1e-4)


def report(quotes, **options):
    rows = FIT_REPORT(RANGE, quotes, {"style": "yoy"} | options)
    assert rows[0][0] == "expiry", rows
    return sorted(rows[1:])


def test_layouts_read_alike():
    header, *body = grid("yoy")
    floors, caps = body[:3], body[3:]
    long = [["id", "Tenor", "Cap/Floor", "Strike", "Premium"]]
    long += [
        [7, t, row[0], 100 * row[1], p]
        for row in body
        for t, p in zip(TENORS, row[2:], strict=True)
    ]
    across = [
        list(line) for line in zip(*([None, *TENORS], *(row[1:] for row in body)), strict=True)
    ]
    as_text = [[f"{row[1]:%}", *row[2:]] for row in caps]
    titled = [["EUR floors"], ["strike", 1, 2, 3, 4], *(row[1:] for row in floors), [None]]
    layouts = [
        long,
        [*titled, ["Caps (bp)"], [None, *TENORS], *(row[1:] for row in caps)],
        [["floor", *TENORS], *(row[1:] for row in floors), ["cap", *TENORS], *as_text],
        [["Floors"], *(row[:4] for row in across), ["Caps"], *([r[0], *r[4:]] for r in across)],
        [[None, "Floors", None, None, "Caps"], *across],
    ]
    expected = report([header, *body])
    assert len(expected) == 20
    assert max(abs(row[5]) for row in expected) < 1e-6
    for layout in layouts:
        assert report(layout) == expected


@pytest.mark.parametrize(
    ("place", "price", "words", "used"),
    [
        ((5, 3), 0, "not above 0", False),
        ((5, 2), 70, "next strike", False),
        ((1, 5), 5, "next tenor", False),
        ((2, 5), 260, "dearer", True),
    ],
)
def test_a_bad_quote_is_named(place, price, words, used):
    quotes = grid("yoy")
    quotes[place[0]][place[1]] = price
    (row,) = (row for row in report(quotes) if row[3] == pytest.approx(price))
    assert (row[6], words in row[7]) == (used, True)
    fit = dict(CALIBRATE(RANGE, quotes, {"style": "yoy", "fix": " ".join(TYPICAL)}))
    assert f"{row[0]} {100 * row[1]:g}% {row[2]}" in fit["fit_warning" if used else "fit_notes"]


def test_doubts_are_errors():
    quotes, bare = grid("zc_inflation"), {"model": "inflation", "rate": 0.04}
    in_percent = [quotes[0], *([*row[:2], *np.divide(row[2:], 100)] for row in quotes[1:])]
    for model, cells, options, words in (
        (RANGE, quotes, None, "add the option style"),
        (RANGE, in_percent, {"style": "zc"}, "price_unit"),
        (RANGE, [row[1:] for row in quotes], {"style": "zc"}, "cap or floor"),
        (RANGE, [*quotes, ["cap", 0.04, 1, 2, 3, 4]], {"style": "zc"}, "two prices"),
        (RANGE, [*quotes, ["cap", 0.05, 1, "#N/A"]], {"style": "zc"}, "error cell"),
        (RANGE, quotes, {"style": "zc", "loss": "huber"}, "would be ignored"),
        (RANGE, quotes, {"style": "zc", "max expiry": "2Y"}, "10 usable quotes"),
        (bare, quotes[:4], {"style": "zc"}, "no inflation curve"),
    ):
        assert_error(CALIBRATE(model, cells, options)[0][0], words)


def test_the_euro_year_on_year_quotes():
    quotes = read_csv(MARKET_DATA / "inflation_eu_yoy_20071123_capfloor_bp.csv")
    curves = curve_rows(read_csv(MARKET_DATA / "inflation_eu_yoy_20071123_nominal_curve.csv"))
    start = {"model": "inflation"} | RATES | {"nominal_vol": 0.003, "real_vol": 0.002}
    options = {"style": "yoy", "fix": FIX_RATES}
    rows = CALIBRATE(block(start) + curves, quotes, options)
    fit = dict(rows)
    assert (fit["fit_quotes"], fit["fit_rmse"] < 5) == (80, True)
    assert "placeholder: 3Y 4% cap, 3Y 5% cap, 3Y -1% floor, 3Y 0% floor" in fit["fit_notes"]
    at_two = {row[0]: np.array(row[2:], float) for row in quotes[1:] if float(row[1]) == 0.02}
    swap = {"style": "yoy swap", "strike_rate": 0.02, "quantity": 1e4, "expiry": quotes[0][2:]}
    assert numbers(OPTION_PRICE(rows, swap))[0] == pytest.approx(at_two["cap"] - at_two["floor"])


def test_the_uk_zero_coupon_files_on_the_command_line():
    quotes, curves = (
        MARKET_DATA / f"inflation_uk_rpi_zc_20100601_{name}.csv"
        for name in ("capfloor_bp", "curves")
    )
    read_csv(quotes)
    settings = ["model=inflation", "style=zc", "valuation_date=2010-06-01", f"curves={curves}"]
    rates = dict(zip(RATES, (0.095, 0.012, 0.005, 0.0052, 0.524, 0.7, 0.95), strict=True))
    settings += [*(f"{name}={value}" for name, value in rates.items()), f"fix={FIX_RATES}"]
    run = CliRunner().invoke(commands, ["calibrate", str(quotes), *settings, "--json"])
    fit = dict(json.loads(run.stdout))
    assert (fit["fit_quotes"], fit["fit_rmse"] < 16) == (56, True)
    assert "cheaper than the tenor before: 5Y 6% cap, 20Y 6% cap" in fit["fit_warning"]
