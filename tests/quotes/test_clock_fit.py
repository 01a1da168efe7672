"""Fitting time weights and events, and the verdict on a fit."""

import itertools
import math
from datetime import date, timedelta

import numpy as np
import pytest

from tests.oracles import european_price
from tests.quotes.listed import SOURCES, calibrated, chain_of, curve, fit_of, real
from tests.support import ROOT, assert_error, block
from xlpricer import formulas as f
from xlpricer.files.reading import read_file

TODAY, DAYS = date(2027, 1, 4), (4, 11, 25, 60, 120, 240, 500)
MARKET = {"spot": 100, "rate": 0.03, "dividend": 0.01, "valuation_date": str(TODAY)}
KOU = {"name": "kou", "sigma": 0.18, "lambda": 1.2, "p": 0.3, "eta1": 14, "eta2": 7}
HESTON = {"name": "heston", "v0": 0.05, "kappa": 2, "theta": 0.07, "xi": 0.7, "rho": -0.5}
EVENT = str(TODAY + timedelta(8))


def quotes_of(model, weighted_days):
    """Independent prices: a weighted time at a lower rate has the same forward and discount."""
    rows = [["expiry", "strike", "type", "price"]]
    for days, step in itertools.product(DAYS, range(-2, 3)):
        years = weighted_days(days) / 365
        strike, kind = 100 + step * 15 * math.sqrt(years), "call" if step >= 0 else "put"
        rates = (rate * days / 365 / years for rate in (0.03, 0.01))
        price = float(european_price(model, 100, *rates, kind, strike, years))
        rows.append([str(TODAY + timedelta(days)), strike, kind, price])
    return rows


def parameters(fit, model):
    return {name: fit[name] for name in model if name != "name"}


def weighted(days):
    """3 for 25 days, and then what makes the mean 1."""
    return 3 * min(days, 25) + max(days - 25, 0) * 425 / 475


@pytest.mark.parametrize("model", [KOU, HESTON], ids=lambda model: model["name"])
@pytest.mark.parametrize(
    "options", [{"objective": "vol"}, {"objective": "price"}, {"loss": "huber"}]
)
def test_exact_quotes_give_back_their_weights_and_parameters(model, options):
    quotes = quotes_of(model, weighted)
    fit = calibrated({"model": model["name"]} | MARKET, quotes, term_structure=True, **options)
    assert [*curve(fit, "time_weight").values()] == pytest.approx(
        [3] * 3 + [425 / 475] * 4, rel=2e-3
    )
    assert parameters(fit, model) == pytest.approx(parameters(model, model), rel=1e-2)
    assert (fit["fit_quality"], fit["fit_warning"]) == ("good", "")


def test_weights_that_are_given_stay_unless_they_are_fitted():
    given = {"model": "kou", "time_weight 25D": 3, "time_weight 2Y": 425 / 475} | MARKET
    quotes = quotes_of(KOU, weighted)
    fit = calibrated(given, quotes)
    assert (fit["time_weight 25D"], parameters(fit, KOU)) == (
        3,
        pytest.approx(parameters(KOU, KOU), rel=1e-3),
    )
    refitted = calibrated(given | {"time_weight 25D": 9}, quotes, term_structure=True)
    assert (len(curve(refitted, "time_weight")), refitted["fit_rmse"] < 1e-4) == (7, True)


def test_with_every_parameter_held_the_weights_take_the_level():
    quotes = quotes_of({"name": "black_scholes", "sigma": 0.4}, lambda days: days)
    held = {"model": "black_scholes", "sigma": 0.2} | MARKET
    fit = calibrated(held, quotes, term_structure=True, fix="sigma")
    assert [*curve(fit, "time_weight").values()] == pytest.approx([4] * 7, rel=1e-5)


@pytest.mark.parametrize("source", SOURCES)
def test_kou_keeps_its_jumps_with_a_term_structure(source):
    flat, fit = fit_of(source, "kou"), fit_of(source, "kou", term_structure=True)
    assert (flat["fit_quality"] != "good", "term_structure = TRUE" in flat["fit_notes"]) == (
        True,
        True,
    )
    assert (fit["fit_rmse_vol"] < 0.004, fit["lambda"] > 0.05, fit["fit_quality"]) == (
        True,
        True,
        "good",
    )
    steps = np.diff(np.log([*curve(fit, "time_weight").values()]))
    assert np.abs(steps).max() < math.log(2.5)


@pytest.mark.parametrize(
    "options",
    [{"event": EVENT}, {f"event {EVENT}": True}, {f"event {EVENT}": None, "term_structure": True}],
)
def test_an_event_gives_its_weight_and_its_move(options):
    flat = {"name": "black_scholes", "sigma": 0.25}
    for model in (flat, HESTON):
        quotes = quotes_of(model, lambda days: days + 19 * (days >= 8))
        fit = calibrated({"model": model["name"]} | MARKET, quotes, objective="vol", **options)
        assert fit[f"day_weight {EVENT}"] == pytest.approx(20, rel=2e-3)
        assert parameters(fit, model) == pytest.approx(parameters(model, model), rel=5e-3)
        if model is flat:
            assert fit[f"fit_move {EVENT}"] == pytest.approx(0.25 * math.sqrt(20 / 365), rel=1e-3)


def test_apple_either_side_of_its_earnings():
    quotes, market = real("aapl_20160426_27.txt"), {"model": "heston", "rate": 0.005}
    without, before, after = (
        calibrated(market | {"valuation_date": day}, quotes, exercise="american", **event)
        for day, event in (
            ("2016-04-26", {}),
            ("2016-04-26", {"event": "2016-04-27"}),
            ("2016-04-27", {}),
        )
    )
    assert ["bound" in fit["fit_warning"] for fit in (without, before, after)] == [
        True,
        False,
        False,
    ]
    assert 0.04 < before["fit_move 2016-04-27"] < 0.07


@pytest.mark.parametrize(
    ("event", "row", "words"),
    [
        (str(TODAY), "fit_warning", "belongs to the next day"),
        ("2026-10-20", "fit_notes", "has gone by"),
        ("2030-01-01", "fit_warning", "after the last expiry"),
    ],
)
def test_an_event_that_cannot_be_fitted_is_mentioned(event, row, words):
    fit = calibrated({"model": "kou"} | MARKET, quotes_of(KOU, lambda days: days), event=event)
    assert (words in fit[row], curve(fit, "day_weight")) == (True, {})


def test_one_expiry_cannot_tell_an_event_from_the_level():
    quotes = [["strike", "1M"], [95, 0.4], [100, 0.4], [105, 0.4]]
    fit = calibrated({"model": "black_scholes"} | MARKET, quotes, event=EVENT)
    assert "event in 8 days is not identified" in fit["fit_warning"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"event": True}, ["event"]),
        ({"event": 3}, ["event = 3 is not a date"]),
        ({"event": f"{EVENT} 16:30"}, ["first close after"]),
        ({"term_structure": "maybe"}, ["term_structure", "'maybe'"]),
    ],
)
def test_bad_options_say_why(options, words):
    quotes = [["strike", "1M"], [95, 0.4], [100, 0.4]]
    assert_error(f.CALIBRATE(block({"model": "bs"} | MARKET), quotes, block(options))[0][0], *words)


def test_models_are_compared_each_with_its_own_weights():
    options = [["term_structure", True], ["models", "black_scholes, kou"]]
    header, best, _ = f.COMPARE_MODELS(block(MARKET), quotes_of(KOU, weighted), options)
    best = dict(zip(header, best, strict=True))
    assert (best["model"], best["rmse"] < 1e-4, best["quality"]) == ("kou", True, "good")


@pytest.mark.parametrize(("noise", "quality"), [(0.005, "good"), (0.02, "fair"), (0.04, "poor")])
@pytest.mark.parametrize("objective", ["vol", "price"])
def test_the_verdict_is_the_error_over_the_level(noise, quality, objective):
    quotes = [["strike", "1Y"], *([96 + i, 0.2 + noise * (-1) ** i] for i in range(8))]
    fit = calibrated({"model": "black_scholes"} | MARKET, quotes, objective=objective)
    assert (fit["fit_quality"], "poor fit" in fit["fit_warning"]) == (quality, quality == "poor")


def test_a_large_error_in_volatility_is_poor_in_a_fit_to_prices():
    quotes = read_file(ROOT / "tests" / "quotes" / "cases" / "large_vol_error_no_warning.csv")
    fit = calibrated({"model": "heston"} | MARKET | {"dividend": 0}, quotes)
    assert (fit["fit_rmse_vol"] > 0.2, fit["fit_quality"]) == (True, "poor")
    assert "poor fit" in fit["fit_warning"]


@pytest.mark.parametrize("source", SOURCES)
def test_the_warning_is_blank_when_all_is_well_and_new_rows_come_last(source):
    fit = fit_of(source, "heston", term_structure=True)
    assert (fit["fit_warning"], fit["fit_quality"]) == ("", "good")
    assert "in the money" in fit["fit_notes"]
    names = list(fit)[list(fit).index("fit_warning") + 1 :]
    assert names[:5] == ["implied_spot", "implied_date", "fit_quality", "fit_notes", "fit_expiries"]
    assert len(names) <= 13


@pytest.mark.parametrize("source", SOURCES)
def test_a_contract_outside_the_quotes_is_pointed_out(source):
    fit = block(fit_of(source, "heston"))

    def warning(*pairs, **fields):
        contract = block({"type": "call", "strike": 6620, "expiry": "3M"} | fields)
        explained = dict(f.XLP_EXPLAIN(fit, contract, *pairs))
        assert explained["status"] == "ok"
        return explained.get("warning", "")

    assert warning() == warning(strike=7000, expiry="2028-12-15") == warning("days_passed", 3) == ""
    for fields in ({"strike": 7000}, {"strike": 3300}, {"expiry": "10Y"}, {"expiry": "1D"}):
        assert "the contract lies outside" in warning(**fields)
    ladder = [[6620], [7000], [9000]]
    assert "2 of the contracts, the first in row 2, column 1" in warning("strike", ladder)


def test_every_quote_lies_within_the_span_and_a_barrier_counts():
    (quotes, _), fit = chain_of("made up"), block(fit_of("made up", "black_scholes"))
    book = [[row[0], *row[2:4]] for row in f.FIT_REPORT(fit, quotes)]
    assert "warning" not in dict(f.XLP_EXPLAIN(fit, book))
    barrier = {"type": "call", "strike": 6600, "expiry": "3M", "barrier_type": "up-and-out"}
    explained = dict(f.XLP_EXPLAIN(fit, block(barrier, barrier=7000)))
    assert [explained[f"{end} quoted strike"] for end in ("lowest", "highest")] == [6555, 6640]
    assert "outside" in explained["warning"]
